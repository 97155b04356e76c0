//! What the levels of the solver hand down to each other.

use super::objective::Objective;
use super::selection::{Revision, WorkingSet};
use crate::linear::Evaluation;
use crate::runtime::{Certificate, Control, Work};
use crate::sync::ThreadPool;

#[derive(Debug, Clone, Copy)]
pub(crate) struct WorkingSetOptions {
    pub(crate) seed: u64,
    /// The most memory that the Gram matrix and its factor may take.
    pub(crate) gram_bytes: usize,
}

/// What every step of a solve shares.
pub(super) struct Context<'a> {
    pub(super) pool: &'a ThreadPool,
    pub(super) control: &'a Control,
    pub(super) work: &'a mut Work,
}

impl Context<'_> {
    pub(super) fn epochs_left(&self) -> f64 {
        self.control.rules.max_epochs.map_or(f64::INFINITY, |most| most - self.work.epochs)
    }
}

/// Where a step starts from.
#[derive(Clone, Copy)]
pub(super) struct Start<'a> {
    pub(super) objective: &'a Objective<'a>,
    pub(super) set: &'a WorkingSet,
    pub(super) revision: &'a Revision,
    pub(super) evaluation: &'a Evaluation,
    pub(super) certificate: Certificate,
    pub(super) lambda: f64,
    /// The steps taken so far at this lambda.
    pub(super) steps: usize,
    /// Whether the step is to end at its model's minimum, which gives a [dual point](super::dual_point).
    pub(super) wants_dual: bool,
}
