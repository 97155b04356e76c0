//! What a run says about itself, whatever its method: its workers, set-up and parameters.

use super::Extra;

/// Collected through [`super::Control`] by all solves of one run.
#[derive(Debug, Clone, Default)]
pub(crate) struct RunFacts {
    /// The most threads that updated blocks at once. `None` if no method has said.
    pub(crate) workers: Option<usize>,
    /// The seconds before the first update. `None` if no method has said.
    pub(crate) setup_seconds: Option<f64>,
    /// The share of the run in which only one of several threads had work.
    #[cfg(feature = "cli")]
    pub(crate) serial_fraction: Option<f64>,
    /// The values that the method used, under the names of their config keys.
    pub(crate) parameters: Extra,
}
