//! Atomics, cells and threads behind a shim, which `tests/loom` replaces with loom's.

mod idle;

use std::hint::spin_loop;
pub(super) use std::sync::{Arc, atomic};
pub(super) use std::thread;

pub(super) use atomic_float::AtomicF64;

pub(super) use crate::linalg::tuning;
pub(super) use idle::{Contention, Spinner};

/// `std`'s cell with loom's interface, which scopes every access.
pub(super) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    pub(super) fn new(value: T) -> Self {
        Self(std::cell::UnsafeCell::new(value))
    }

    pub(super) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0.get())
    }

    pub(super) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.0.get())
    }
}

/// Waits for another thread: spins first, then yields the core.
#[derive(Default)]
pub(crate) struct Backoff(u32);

impl Backoff {
    const SPINS: u32 = 200;
    /// About a millisecond of yielding, which outlasts the serial steps between parallel ones.
    const YIELDS: u32 = 3000;

    pub(crate) fn wait(&mut self) {
        self.0 = self.0.saturating_add(1);
        if self.0 <= Self::SPINS {
            spin_loop();
        } else {
            thread::yield_now();
        }
    }

    /// As [`Self::wait`], but parks in the end. The caller must arrange to be unparked.
    pub(super) fn wait_or_park(&mut self) {
        if self.0 < Self::SPINS + Self::YIELDS {
            self.wait();
        } else {
            thread::park();
        }
    }
}
