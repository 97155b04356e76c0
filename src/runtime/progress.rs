//! Progress reports of a running method, and the work counters of a finished one.

use super::{Delays, Extra, Value};

/// One sample of a run. Numbers that do not apply are `None`.
#[derive(Debug, Clone, Default, serde::Serialize)]
#[non_exhaustive]
pub struct Progress {
    /// Since the solve began.
    pub seconds: f64,
    /// Sweeps over the blocks so far.
    pub epochs: f64,
    /// At the iterate.
    pub objective: Option<f64>,
    /// The duality gap, where it was computed.
    pub gap: Option<f64>,
    /// The violation of the first-order conditions, where it was computed.
    pub stationarity: Option<f64>,
    /// Of each agent of a network, on request.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub estimates: Vec<Vec<f64>>,
    /// What each agent keeps beside its estimate, on request.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub states: Vec<Vec<f64>>,
    /// What the method adds.
    #[serde(flatten)]
    pub(crate) extra: Extra,
}

impl Progress {
    pub(crate) fn with(mut self, field: &'static str, value: impl Into<Value>) -> Self {
        self.extra.set(field, value);
        self
    }

    /// A number that the method adds, by its name in the records.
    pub fn number(&self, field: &str) -> Option<f64> {
        self.extra.number(field)
    }

    /// Whether it announces a restart, which no log may skip.
    pub fn is_restart(&self) -> bool {
        self.extra.holds("event", Value::Name("restart"))
    }
}

/// The effort behind a result.
#[derive(Debug, Clone, Default, serde::Serialize)]
pub struct Work {
    /// Sweeps over the blocks that the method works on.
    pub epochs: f64,
    /// Block updates, whether or not they changed the block.
    pub updates: u64,
    /// How stale their reads were.
    #[serde(rename = "delay")]
    pub delays: Delays,
}

impl Work {
    pub(crate) fn add(&mut self, other: &Self) {
        self.epochs += other.epochs;
        self.updates += other.updates;
        self.delays.merge(&other.delays);
    }
}
