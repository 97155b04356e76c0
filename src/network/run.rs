//! What a run is given, and the attempts that it is made of.

use strum::IntoStaticStr;

use super::{Graph, NetworkMethod, NetworkProblem, Settings, Transport};
use crate::error::{Error, Result};
use crate::runtime::{Control, Ranks, Status};

/// The named error of a solution with this objective, where the truth is known.
pub(crate) type AgainstTruth<'a> = &'a (dyn Fn(&[f64], f64) -> Option<(&'static str, f64)> + Sync);

pub(crate) struct NetworkRun<'a> {
    pub(crate) problem: &'a dyn NetworkProblem,
    pub(crate) graph: &'a Graph,
    /// It must fit the problem and the faults.
    pub(crate) method: NetworkMethod,
    pub(crate) transport: &'a Transport,
    /// The method was left to asyopt, which may therefore change it at a restart, or search
    /// the pooled constraints for a start.
    pub(crate) automatic: bool,
    pub(crate) options: &'a Settings,
    pub(crate) control: &'a Control,
    pub(crate) against_truth: AgainstTruth<'a>,
}

impl NetworkRun<'_> {
    /// Ranks may be stopped at different moments, so they take the worst status among them.
    pub(super) fn worst(&self, own: Option<Status>) -> Option<Status> {
        let worst = self.transport.ranks().max(own.map_or(-1.0, |own| own.severity() as f64));
        (worst >= 0.0).then(|| Status::BY_SEVERITY[worst as usize])
    }
}

/// Where an attempt starts, by the name in its `restart` record.
#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Origin {
    FirstStart,
    BestPoint,
    Random,
    /// The observer pooled all constraints to find it.
    FeasibilitySearch,
}

pub(super) struct Attempt {
    pub(super) method: NetworkMethod,
    pub(super) start: Vec<f64>,
    pub(super) origin: Origin,
    /// 1 at first, and doubled at each back-off.
    pub(super) backoff: f64,
    /// The rounds after which `newton` takes over, on a network with no faults.
    pub(super) trial: Option<f64>,
}

/// Why an attempt ended, by the reason in its `restart` record.
#[derive(Debug, Clone, Copy, PartialEq, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum AttemptEnd {
    #[strum(serialize = "converged")]
    Finished(Status),
    BlewUp,
    /// Neither the error nor the objective has fallen.
    Oscillating,
    /// The error falls like a small power of the rounds, which no tolerance is within reach of.
    #[strum(serialize = "slow")]
    Sublinear,
    /// The rounds of a trial have run out.
    Slow,
    /// Every agent has finished.
    Stopped,
}

/// Ends every rank if any has failed.
pub(crate) fn agreed<T>(outcome: Result<T>, ranks: &dyn Ranks) -> Result<T> {
    ranks.agree(outcome.as_ref().map(drop).map_err(Error::clone)).and(outcome)
}
