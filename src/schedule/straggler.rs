//! Workers that are slow on purpose.

use std::time::{Duration, Instant};

use crate::runtime::Control;

/// The factor by which each worker is slowed, from worker 0 on. The rest run at full speed.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Stragglers(pub Box<[f64]>);

impl Stragglers {
    pub(super) fn factor(&self, worker: usize) -> f64 {
        self.0.get(worker).copied().unwrap_or(1.0)
    }

    /// Warns if a factor is left without a worker.
    pub(super) fn check(&self, workers: usize) {
        if self.0.iter().skip(workers).any(|&factor| factor > 1.0) {
            tracing::warn!("a straggler is left out, since the run has only {workers} workers");
        }
    }

    pub(super) fn throttle(&self, worker: usize) -> Throttle {
        Throttle { excess: self.factor(worker) - 1.0, pending: Duration::ZERO }
    }
}

/// Makes one worker idle in proportion to the time that it works.
pub(super) struct Throttle {
    excess: f64,
    pending: Duration,
}

impl Throttle {
    /// Runs `work`, and adds `excess` times its duration to the pending idle time.
    #[inline]
    pub(super) fn time<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let started = (self.excess > 0.0).then(Instant::now);
        let result = work();
        if let Some(started) = started {
            self.pending += started.elapsed().mul_f64(self.excess);
        }
        result
    }

    /// Idles for the pending time. It spins, since a sleep cannot be as short as an update.
    #[inline]
    pub(super) fn idle(&mut self, control: &Control) {
        if !self.pending.is_zero() {
            let until = Instant::now() + std::mem::take(&mut self.pending);
            while Instant::now() < until && control.halted().is_none() {
                std::hint::spin_loop();
            }
        }
    }
}
