//! The settings of a run.

use super::Faults;
use crate::runtime::Extra;

/// How the agents run. Start from the default and change fields.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Settings {
    /// None by default.
    pub faults: Faults,
    /// Of the faults, the simulated clock and the random starts.
    pub seed: u64,
    /// The paper's own rules and defaults, with no safeguard, scaling or restart.
    pub as_published: bool,
    /// The most restarts, if they are limited.
    pub back_offs: Option<usize>,
    /// The parameters of a consensus method that the user fixed, under the names of their keys.
    pub(crate) given: Extra,
    /// The deviation of the Gaussian noise on each agent's first start.
    pub start_spread: f64,
    /// Consensus methods work in scaled and centred variables, where the problem has any.
    pub scaling: bool,
    /// The attempts at a nonconvex problem after which the lowest minimum is taken.
    pub starts: usize,
    /// Progress reports carry every agent's estimate.
    pub(crate) paths: bool,
    /// Progress reports carry the quantities that the papers plot.
    pub(crate) paper_measures: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            faults: Faults::NONE,
            seed: 0,
            as_published: false,
            back_offs: None,
            given: Extra::default(),
            start_spread: 0.0,
            scaling: true,
            // They miss a basin that draws half of all starts in under 1% of runs.
            starts: 8,
            paths: false,
            paper_measures: false,
        }
    }
}
