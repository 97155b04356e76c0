//! What one agent's thread hands to another's: the newest message, and word that it has acted.

use super::shim::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use super::shim::atomic::{AtomicU8, AtomicU64};
use super::shim::{Arc, UnsafeCell};

/// Marks a middle slot that has not been received. The bits below are its index.
const FRESH: u8 = 4;

/// Three slots: the sender's, the receiver's, and a middle one that either swaps for its own.
struct Slots<T> {
    values: [UnsafeCell<T>; 3],
    middle: AtomicU8,
}

// SAFETY: each slot belongs to the sender, the receiver or `middle`, and changes hands only by
// an acquire-release swap of `middle`.
unsafe impl<T: Send> Sync for Slots<T> {}

/// The sending end of a newest-value mailbox.
pub(crate) struct Sender<T> {
    slots: Arc<Slots<T>>,
    own: u8,
}

/// The receiving end of a newest-value mailbox.
pub(crate) struct Receiver<T> {
    slots: Arc<Slots<T>>,
    own: u8,
}

/// A mailbox that keeps only the newest value. Neither end ever waits, copies or allocates:
/// values are swapped in and out, so their buffers circulate.
pub(crate) fn mailbox<T: Default>() -> (Sender<T>, Receiver<T>) {
    let values = std::array::from_fn(|_| UnsafeCell::new(T::default()));
    let slots = Arc::new(Slots { values, middle: AtomicU8::new(1) });
    (Sender { slots: slots.clone(), own: 0 }, Receiver { slots, own: 2 })
}

impl<T> Slots<T> {
    /// Swaps `value` with the contents of `slot`.
    ///
    /// # Safety
    /// The caller must own `slot`.
    unsafe fn trade(&self, slot: u8, value: &mut T) {
        // SAFETY: nobody else touches a slot that the caller owns.
        self.values[slot as usize].with_mut(|held| std::mem::swap(unsafe { &mut *held }, value));
    }
}

impl<T> Sender<T> {
    /// Makes `value` the newest, and leaves a spent value in its place.
    pub(crate) fn send(&mut self, value: &mut T) {
        // SAFETY: `own` is ours until the swap below.
        unsafe { self.slots.trade(self.own, value) };
        // Release hands over our slot; acquire takes one that the receiver has finished with.
        self.own = self.slots.middle.swap(self.own | FRESH, AcqRel) & !FRESH;
    }

    /// Whether the last value sent has been received. A hint, which orders nothing.
    pub(crate) fn is_empty(&self) -> bool {
        self.slots.middle.load(Relaxed) & FRESH == 0
    }
}

impl<T> Receiver<T> {
    /// Swaps the newest value into `value`, unless it has been received before.
    pub(crate) fn receive(&mut self, value: &mut T) -> bool {
        // Only we clear the mark, so it is still there at the swap.
        let fresh = self.slots.middle.load(Relaxed) & FRESH != 0;
        if fresh {
            self.own = self.slots.middle.swap(self.own, AcqRel) & !FRESH;
            // SAFETY: the swap has made `own` ours.
            unsafe { self.slots.trade(self.own, value) };
        }
        fresh
    }
}

/// Tells one receiver that its sender has acted, and tells the sender whether to unpark it.
///
/// Every change is a read-modify-write of one word, so a notification and a request to be woken cannot
/// miss each other.
#[derive(Default)]
pub(crate) struct Notifier(AtomicU64);

impl Notifier {
    const PENDING: u64 = 1;
    const AWAITED: u64 = 2;
    const COUNT_SHIFT: u32 = 2;

    /// Publishes the sender's `count`. True when the receiver has asked to be unparked.
    pub(crate) fn notify(&self, count: u64) -> bool {
        // Release: whoever takes it finds what was sent before.
        self.0.swap(count << Self::COUNT_SHIFT | Self::PENDING, AcqRel) & Self::AWAITED != 0
    }

    /// The newest count, if there is one that has not been taken.
    pub(crate) fn take(&self) -> Option<u64> {
        let pending = self.0.load(Relaxed) & Self::PENDING != 0;
        pending.then(|| self.0.swap(0, Acquire) >> Self::COUNT_SHIFT)
    }

    /// The count that has not been taken, or 0. A statistic, which orders nothing.
    pub(crate) fn peek(&self) -> u64 {
        self.0.load(Relaxed) >> Self::COUNT_SHIFT
    }

    /// Asks to be unparked at the next notification. False when one is pending: do not park.
    pub(crate) fn request_wakeup(&self) -> bool {
        self.0.fetch_or(Self::AWAITED, AcqRel) & Self::PENDING == 0
    }

    /// Withdraws [`Self::request_wakeup`], to spare the receiver a needless wake-up.
    pub(crate) fn cancel_wakeup(&self) {
        if self.0.load(Relaxed) & Self::AWAITED != 0 {
            self.0.fetch_and(!Self::AWAITED, Relaxed);
        }
    }
}
