//! When to rebuild the Hessian of a loss that is not quadratic.
//!
//! An old Hessian makes steps gain less. A step that cuts the violation by `r`, where `R` was aimed
//! at, wastes the part `1 - ln r / ln R` of its cost. The Hessian is rebuilt once the waste equals
//! the cost of rebuilding it, which at most doubles the best cost in hindsight. Needed by `rentals` (2.9).

use super::rounds::Task;

/// A new Hessian gains about this much in a step of a path, so no more is expected.
const MOST_EXPECTED: f64 = 30.0;

#[derive(Default)]
pub(super) struct Reuse {
    waste: f64,
    /// Of the last step at this lambda: the violation before it, the gain aimed at, and its cost.
    last: Option<(f64, f64, f64)>,
    /// The lambdas that have been begun with this Hessian.
    pub(super) lambdas: usize,
}

impl Reuse {
    /// Whether the Hessian should serve a step from this `violation` too.
    pub(super) fn keeps(&mut self, violation: f64, rebuilding: f64) -> bool {
        if let Some((before, aim, cost)) = self.last.take() {
            let (gain, aim) = (before / violation, aim.clamp(2.0, MOST_EXPECTED));
            self.waste += (1.0 - gain.ln() / aim.ln()).max(0.0) * cost;
        }
        self.waste < rebuilding
    }

    /// Notes a step from this `violation`, whose rounds `spent` so much.
    pub(super) fn record(&mut self, violation: f64, task: &Task, spent: f64) {
        let aim = task.initial / task.interim.max(task.last);
        self.last = Some((violation, aim, task.step_cost + spent));
    }

    /// The problem has changed, so the next violation says nothing of the last step.
    pub(super) fn forget_step(&mut self) {
        self.last = None;
    }
}
