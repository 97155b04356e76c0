//! Loom's stand-ins for `src/sync/shim`.

pub(crate) use loom::cell::UnsafeCell;
use loom::sync::atomic::{AtomicU64, Ordering};
pub(crate) use loom::sync::{Arc, atomic};
pub(crate) use loom::thread;

pub(crate) struct Tuning {
    pub(crate) cores: usize,
    pub(crate) work_per_worker: usize,
}

pub(crate) fn tuning() -> Tuning {
    Tuning { cores: 2, work_per_worker: 1 }
}

pub(crate) struct AtomicF64(AtomicU64);

impl AtomicF64 {
    pub(crate) fn new(value: f64) -> Self {
        Self(AtomicU64::new(value.to_bits()))
    }

    pub(crate) fn load(&self, order: Ordering) -> f64 {
        f64::from_bits(self.0.load(order))
    }

    pub(crate) fn store(&self, value: f64, order: Ordering) {
        self.0.store(value.to_bits(), order);
    }

    pub(crate) fn compare_exchange(
        &self,
        old: f64,
        new: f64,
        success: Ordering,
        failure: Ordering,
    ) -> Result<f64, f64> {
        let swapped = self.0.compare_exchange(old.to_bits(), new.to_bits(), success, failure);
        swapped.map(f64::from_bits).map_err(f64::from_bits)
    }
}

#[derive(Default)]
pub(crate) struct Backoff {}

impl Backoff {
    pub(crate) fn wait(&mut self) {
        thread::yield_now();
    }

    pub(crate) fn wait_or_park(&mut self) {
        thread::park();
    }
}

pub(crate) struct Spinner;

impl Spinner {
    pub(crate) fn new() -> Self {
        Self
    }

    pub(crate) fn wait_or_park(&self) -> bool {
        thread::park();
        true
    }
}

pub(crate) struct Contention;

impl Contention {
    pub(crate) fn new() -> Self {
        Self
    }

    pub(crate) fn restart(&mut self) {}

    pub(crate) fn pause(&mut self, _: impl Fn(bool), _: impl Fn() -> bool) {}
}
