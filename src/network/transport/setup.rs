//! What a transport is given, and what it reports.

use std::time::Duration;

use super::Faults;
use crate::network::{Graph, Timing};
use crate::runtime::Control;
use crate::sync::ThreadPool;

/// What an agent reports to the observer.
#[derive(Debug, Clone, Default)]
pub(crate) struct AgentReport {
    pub(crate) estimate: Vec<f64>,
    pub(crate) disagreement: f64,
    pub(crate) state: Vec<f64>,
    pub(crate) finished: bool,
    pub(crate) updates: u64,
    /// Lost messages count as sent.
    pub(crate) messages: u64,
    pub(crate) scalars: u64,
    /// The time of its last wake-up on a simulated clock, in rounds.
    pub(crate) clock: Option<f64>,
}

/// The conditions of one run.
#[derive(Clone, Copy)]
pub(crate) struct RunSetup<'a> {
    pub(crate) graph: &'a Graph,
    pub(crate) timing: Timing,
    pub(crate) faults: Faults,
    pub(crate) seed: u64,
    /// The rounds that the epoch limit leaves.
    pub(crate) rounds: f64,
    /// Whether a simulation is checked after every round.
    pub(crate) every_round: bool,
    pub(crate) control: &'a Control,
    pub(crate) pool: &'a ThreadPool,
}

/// Checks the agents from outside. Nothing that it sees goes back to them.
pub(crate) trait AgentObserver: Send {
    /// Takes one report from each of this process's agents. False ends the run.
    ///
    /// Every rank calls it at once, and gets the same answer.
    fn check(&mut self, reports: &[AgentReport]) -> bool;

    /// How long agents that run in real time should be left alone before the next check.
    fn pause(&self) -> Duration;
}
