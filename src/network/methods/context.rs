//! What agents are told when they are set up, and what they report of their parameters.

use std::cell::RefCell;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::scales::Scales;
use crate::network::graph::Mixing;
use crate::network::problem::LocalProblem;
use crate::network::problem::consensus::Units;
use crate::network::{Agent, Agents, Graph, Instruments, Settings};
use crate::runtime::{Extra, Ranks, Value};

/// What agents are told when they are set up, beside their own data.
pub(in crate::network) struct AgentContext<'a> {
    pub(in crate::network) graph: &'a Graph,
    pub(in crate::network) ranks: &'a dyn Ranks,
    pub(in crate::network) start: &'a [f64],
    /// A start for each agent, in place of `start`.
    pub(in crate::network) agent_starts: Option<&'a [Vec<f64>]>,
    /// The deviation of the Gaussian noise on an agent's start.
    pub(in crate::network) start_spread: f64,
    /// Of a consensus problem's variables.
    pub(in crate::network) units: Option<&'a Units>,
    /// 1 at first, and doubled after each run that oscillates or diverges.
    pub(in crate::network) backoff: f64,
    pub(in crate::network) options: &'a Settings,
    pub(in crate::network) instruments: &'a Instruments,
    /// The values that the method uses, under the names of their keys.
    pub(in crate::network) parameters: &'a RefCell<Extra>,
}

impl AgentContext<'_> {
    /// Makes an agent of each of this rank's parts, given its number.
    pub(super) fn map_agents<'p, S, A: Agent + 'p>(
        &self,
        local_data: impl IntoIterator<Item = S>,
        agent: impl Fn(usize, S) -> A,
    ) -> Agents<'p> {
        let numbered = self.ranks.agents(self.graph.agents()).zip(local_data);
        numbered.map(|(id, part)| Box::new(agent(id, part)) as Box<dyn Agent>).collect()
    }

    pub(super) fn scales(&self, locals: &[LocalProblem]) -> Scales {
        Scales::measure(locals, self.start, self.ranks)
    }

    /// `solver.step`, or else `factor` over the largest curvature.
    pub(super) fn step(&self, locals: &[LocalProblem], factor: f64) -> f64 {
        self.parameter("step", factor / (self.scales(locals).curvature * self.backoff))
    }

    /// Where agent `id` starts its copy of the variable.
    pub(super) fn start_of(&self, id: usize) -> Vec<f64> {
        let start = self.agent_starts.map_or(self.start, |starts| &starts[id]);
        let mut random = Random::seed_from_u64(self.options.seed ^ (id as u64 + 1).rotate_right(8));
        start
            .iter()
            .map(|x| x + self.start_spread * random.sample::<f64, _>(StandardNormal))
            .collect()
    }

    /// The value that the user gave for `key`, or else `chosen`. It is recorded.
    pub(super) fn parameter(&self, key: &'static str, chosen: f64) -> f64 {
        let value = self.options.given.number(key).unwrap_or(chosen);
        self.record(key, value);
        value
    }

    /// The averaging weights: the paper's if the method runs as published.
    pub(super) fn mixing(&self) -> Mixing<'_> {
        Mixing::new(self.graph, self.options.as_published)
    }

    /// Puts a value among the result's `parameters`. The last attempt's value stands.
    pub(super) fn record(&self, key: &'static str, value: impl Into<Value>) {
        self.parameters.borrow_mut().set(key, value);
    }
}
