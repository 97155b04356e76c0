//! The settings of a run.

use strum::{EnumString, IntoStaticStr, VariantNames};

use super::Faults;
use crate::runtime::Extra;

/// What an ASYMM agent sends to show who is satisfied. The iterates are the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum LogicAnd {
    /// Its column of the paper's matrix, which is as long as the graph's diameter.
    BitMatrix,
    /// The number of ones in that column.
    Counter,
}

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
    /// By default the counter, or as published the bit matrix.
    pub logic_and: Option<LogicAnd>,
    /// Progress reports carry every agent's estimate.
    pub(crate) paths: bool,
    /// Progress reports carry the quantities that the papers plot.
    pub(crate) paper_measures: bool,
}

impl Settings {
    /// Fixes a parameter of a consensus method, such as `step` or `rho`, by the name of its key.
    pub fn fix(&mut self, key: &'static str, value: f64) {
        self.given.set(key, value);
    }

    pub(crate) fn logic_and(&self) -> LogicAnd {
        let usual = if self.as_published { LogicAnd::BitMatrix } else { LogicAnd::Counter };
        self.logic_and.unwrap_or(usual)
    }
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
            logic_and: None,
            paths: false,
            paper_measures: false,
        }
    }
}
