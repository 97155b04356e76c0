//! Atomics, cells and threads behind a shim that loom replaces.

#[cfg(not(asyopt_loom))]
pub(super) use {
    atomic_float::AtomicF64,
    native::UnsafeCell,
    std::sync::{Arc, atomic},
    std::thread,
};
#[cfg(asyopt_loom)]
pub(super) use {
    loom::cell::UnsafeCell,
    loom::sync::{Arc, atomic},
    loom::thread,
    modelled::AtomicF64,
};

#[cfg(not(asyopt_loom))]
mod native {
    /// `std`'s cell with loom's interface, which scopes every access.
    pub(in crate::shared) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

    impl<T> UnsafeCell<T> {
        pub(in crate::shared) fn new(value: T) -> Self {
            Self(std::cell::UnsafeCell::new(value))
        }

        pub(in crate::shared) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
            read(self.0.get())
        }

        pub(in crate::shared) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
            write(self.0.get())
        }
    }
}

#[cfg(asyopt_loom)]
mod modelled {
    use loom::sync::atomic::{AtomicU64, Ordering};

    pub(in crate::shared) struct AtomicF64(AtomicU64);

    impl AtomicF64 {
        pub(in crate::shared) fn new(value: f64) -> Self {
            Self(AtomicU64::new(value.to_bits()))
        }

        pub(in crate::shared) fn load(&self, order: Ordering) -> f64 {
            f64::from_bits(self.0.load(order))
        }

        pub(in crate::shared) fn store(&self, value: f64, order: Ordering) {
            self.0.store(value.to_bits(), order);
        }

        pub(in crate::shared) fn compare_exchange(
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
}

/// Waits for another thread: spins first, then yields the core.
#[derive(Default)]
pub(crate) struct Patience(u32);

impl Patience {
    const SPINS: u32 = if cfg!(asyopt_loom) { 0 } else { 200 };
    /// About a millisecond of yielding, which outlasts the serial steps between parallel ones.
    const YIELDS: u32 = if cfg!(asyopt_loom) { 0 } else { 3000 };

    pub(crate) fn wait(&mut self) {
        self.0 = self.0.saturating_add(1);
        if self.0 <= Self::SPINS {
            std::hint::spin_loop();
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
