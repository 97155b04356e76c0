//! DDPS (Xi and Khan 2016): projected subgradient steps with a surplus `y`, on a directed graph.
//!
//! ```text
//! x+ = project((I - W) x + coupling y - step grad f(x) / sqrt(k + 1))
//! y+ = W x + (I - Q) y - coupling y
//! ```
//!
//! Its theory assumes that all agents have the same set, and its error falls with the step.

use super::AgentContext;
use crate::network::graph::MixingWeights;
use crate::network::problem::LocalProblem;
use crate::network::{Agent, Agents};

struct Ddps<'p> {
    local: &'p LocalProblem<'p>,
    weights: MixingWeights,
    step: f64,
    coupling: f64,
    rounds: f64,
    x: Vec<f64>,
    surplus: Vec<f64>,
    average: Vec<f64>,
    next: Vec<f64>,
    outflow: Vec<f64>,
}

pub(super) fn build<'p>(locals: &'p [LocalProblem<'p>], context: &AgentContext) -> Agents<'p> {
    let mixing = context.mixing();
    let step = context.step(locals, 1.0);
    let coupling = context.parameter("epsilon", mixing.gap / context.backoff);
    let zero = || vec![0.0; context.start.len()];
    context.map_agents(locals, |id, local| Ddps {
        local,
        weights: mixing.weights(id),
        step,
        coupling,
        rounds: 0.0,
        x: context.start_of(id),
        surplus: zero(),
        average: zero(),
        next: zero(),
        outflow: zero(),
    })
}

impl Agent for Ddps<'_> {
    fn wake(&mut self, inbox: &[Vec<f64>]) {
        let Self { x, surplus, average, next, outflow, .. } = self;
        self.rounds += 1.0;
        let step = self.step / self.rounds.sqrt();
        self.weights.average(x, inbox, 0, average);
        self.weights.outflow(surplus, inbox, x.len(), outflow);
        self.local.objective.evaluate(x, next);
        for j in 0..x.len() {
            // x+ before its projection, and y+ = W x + (I - Q) y - coupling y.
            next[j] = average[j] + self.coupling * surplus[j] - step * next[j];
            surplus[j] += x[j] - average[j] - outflow[j] - self.coupling * surplus[j];
        }
        self.local.prox(next, x, step);
        std::mem::swap(x, next);
    }

    fn write(&self, _: usize, message: &mut Vec<f64>) {
        message.extend(&self.x);
        message.extend(&self.surplus);
    }

    fn estimate(&self) -> &[f64] {
        &self.x
    }
}
