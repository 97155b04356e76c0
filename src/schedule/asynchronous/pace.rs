//! Keeps workers with partial views in step.
//!
//! There nearly all work is absorbing changes, so a worker that is 1% slower than the others has no
//! time left for its own blocks, while they sweep theirs again and again. Without a pause,
//! `lasso-scaling` in the Gram form takes twice the updates on 16 workers.

/// A pause that ran out was for a worker that is slow or gone, so these sweeps have none.
const SWEEPS_WITHOUT_PAUSE: u32 = 8;

/// A worker that is ahead pauses its updates, for at most the work of two mean sweeps. So a worker
/// that is gone costs the others a quarter more. Times are the worker's multiply-adds so far.
#[derive(Default)]
pub(super) struct Pace {
    sweeps: u32,
    pause_ends: Option<f64>,
    exempt_sweeps: u32,
}

impl Pace {
    pub(super) fn end_sweep(&mut self, now: f64) {
        self.sweeps = self.sweeps.saturating_add(1);
        self.exempt_sweeps = self.exempt_sweeps.saturating_sub(1);
        let end = now + 2.0 * now / f64::from(self.sweeps);
        self.pause_ends = (self.exempt_sweeps == 0).then_some(end);
    }

    pub(super) fn may_pause(&self) -> bool {
        self.pause_ends.is_some()
    }

    /// Whether the pause goes on.
    pub(super) fn pauses(&mut self, now: f64, is_ahead: bool) -> bool {
        if is_ahead && self.pause_ends.is_some_and(|end| now < end) {
            return true;
        }
        self.exempt_sweeps = if is_ahead { SWEEPS_WITHOUT_PAUSE } else { 0 };
        self.pause_ends = None;
        false
    }
}
