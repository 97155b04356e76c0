//! State that is cut into stripes, each with one writer at a time, who applies every worker's
//! logged changes to it. So no cell needs an atomic addition, and a change is applied once.
//!
//! Worker `s` writes stripe `s`. A worker whose changes have waited too long writes that stripe
//! itself, and nobody waits for a stripe that is being written.

use std::sync::{Arc, OnceLock};

use crossbeam::utils::CachePadded;

use super::shim::atomic::Ordering::{Acquire, Relaxed, Release};
use super::shim::atomic::{AtomicBool, AtomicUsize};
use super::shim::{AtomicF64, UnsafeCell};
use super::update_log::UpdateLog;

/// A sender takes over a stripe that has left its changes unapplied for this many exchanges. An
/// owner of the same speed needs one, or two if it has just passed.
const PATIENCE: u32 = 2;
/// After this many, the stripe's writer has stopped in the middle.
const MOST_WAIT: u32 = 8;

/// What the stripes' writers publish. A reader may find some cells newer than others.
pub(crate) struct Cells(Vec<AtomicF64>);

impl Cells {
    pub(crate) fn zeros(length: usize) -> Self {
        Self((0..length).map(|_| AtomicF64::new(0.0)).collect())
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> f64 {
        self.0[index].load(Relaxed)
    }

    #[inline]
    pub(crate) fn set(&self, index: usize, value: f64) {
        self.0[index].store(value, Relaxed);
    }

    pub(crate) fn set_from(&self, first: usize, values: &[f64]) {
        self.0[first..].iter().zip(values).for_each(|(cell, &value)| cell.store(value, Relaxed));
    }

    pub(crate) fn copy_to(&self, out: &mut [f64]) {
        out.iter_mut().zip(&self.0).for_each(|(out, cell)| *out = cell.load(Relaxed));
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Routing {
    /// Every stripe gets every change, from one log for each worker.
    Broadcast,
    /// A change goes to one stripe, through a log for each worker and stripe.
    Direct,
}

/// An index and an amount, which mean what the stripes' state makes of them.
pub(crate) type Change = (usize, f64);

pub(crate) struct Stripes<T> {
    stripes: Vec<CachePadded<Stripe<T>>>,
    /// Each worker makes its own logs, so that they lie in its own memory.
    logs: Vec<OnceLock<Vec<UpdateLog>>>,
    routing: Routing,
    /// Of a log, which is a ring. A power of two.
    capacity: usize,
}

struct Stripe<T> {
    is_held: AtomicBool,
    /// How much of each worker's log is in the state, and in what was published from it.
    applied: Vec<AtomicUsize>,
    writer: UnsafeCell<Writer<T>>,
}

struct Writer<T> {
    state: T,
    /// Scratch: the changes in hand, and the new `applied` of the workers that they came from.
    changes: Vec<Change>,
    ends: Vec<(usize, usize)>,
}

// SAFETY: `is_held` admits one thread at a time to `writer`.
unsafe impl<T: Send> Sync for Stripe<T> {}

impl<T> Stripes<T> {
    pub(crate) fn new(states: Vec<T>, workers: usize, routing: Routing, capacity: usize) -> Self {
        let stripe = |state| Stripe {
            is_held: AtomicBool::new(false),
            applied: (0..workers).map(|_| AtomicUsize::new(0)).collect(),
            writer: UnsafeCell::new(Writer { state, changes: vec![], ends: vec![] }),
        };
        Self {
            stripes: states.into_iter().map(stripe).map(CachePadded::new).collect(),
            logs: (0..workers).map(|_| OnceLock::new()).collect(),
            routing,
            capacity: capacity.next_power_of_two(),
        }
    }

    /// Which of a worker's logs `stripe` reads.
    #[inline]
    fn log_of(&self, stripe: usize) -> usize {
        if self.routing == Routing::Direct { stripe } else { 0 }
    }

    /// Hands the stripe and its new changes to `write`, unless another worker is writing it.
    fn try_write(&self, index: usize, write: &mut impl FnMut(&mut T, &[Change])) {
        let stripe = &self.stripes[index];
        // Acquire: we continue from the last writer's state.
        if stripe.is_held.compare_exchange(false, true, Acquire, Relaxed).is_err() {
            return;
        }
        stripe.writer.with_mut(|writer| {
            // SAFETY: we hold the stripe.
            let Writer { state, changes, ends } = unsafe { &mut *writer };
            changes.clear();
            for (worker, logs) in self.logs.iter().enumerate() {
                let Some(log) = logs.get().map(|logs| &logs[self.log_of(index)]) else { continue };
                let new = stripe.applied[worker].load(Relaxed)..log.len();
                if !new.is_empty() {
                    ends.push((worker, new.end));
                    changes.extend(new.map(|entry| log.read(entry & (self.capacity - 1))));
                }
            }
            write(state, changes);
            // Release: the sender may reuse these entries, and finds them in the cells.
            ends.drain(..).for_each(|(worker, end)| stripe.applied[worker].store(end, Release));
        });
        stripe.is_held.store(false, Release);
    }
}

/// One worker's end of the stripes.
pub(crate) struct Sender<T> {
    stripes: Arc<Stripes<T>>,
    worker: usize,
    /// For each of its logs, the entries that are known to be applied, those that it is waiting
    /// for, and all.
    applied: Vec<usize>,
    awaited: Vec<usize>,
    sent: Vec<usize>,
    /// Changes for which their log had no room, by stripe.
    overflow: Vec<(usize, Change)>,
    /// The exchanges for which it has waited.
    waited: u32,
    round: u64,
}

impl<T> Sender<T> {
    /// There must be only one for each worker.
    pub(crate) fn new(stripes: Arc<Stripes<T>>, worker: usize) -> Self {
        let count = stripes.log_of(stripes.stripes.len() - 1) + 1;
        let logs = (0..count).map(|_| UpdateLog::new(stripes.capacity)).collect();
        assert!(stripes.logs[worker].set(logs).is_ok(), "a log has one writer");
        let [applied, awaited, sent] = [(); 3].map(|()| vec![0; count]);
        Self { stripes, worker, applied, awaited, sent, overflow: vec![], waited: 0, round: 0 }
    }

    /// The number of the round in which changes are now sent.
    pub(crate) fn round(&self) -> u64 {
        self.round
    }

    /// Whether every change of that round is in the cells that this worker reads from now on.
    pub(crate) fn has_applied(&self, round: u64) -> bool {
        self.round >= round + 2
    }

    fn logs(&self) -> &[UpdateLog] {
        self.stripes.logs[self.worker].get().expect("it has made its logs")
    }

    /// Logs a change, for `stripe` if the routing is direct. Those are published at the next
    /// exchange, which saves touching a stripe's cache line for each.
    #[inline]
    pub(crate) fn send(&mut self, stripe: usize, (index, amount): Change) {
        let (log, capacity) = (self.stripes.log_of(stripe), self.stripes.capacity);
        let entry = self.sent[log];
        if entry - self.applied[log] == capacity {
            return self.overflow.push((stripe, (index, amount)));
        }
        self.logs()[log].write(entry & (capacity - 1), index, amount);
        self.sent[log] = entry + 1;
        if self.stripes.routing == Routing::Broadcast {
            self.logs()[log].publish(entry + 1);
        }
    }

    /// Publishes its changes, and calls `write` on its own stripe and on any that lags.
    ///
    /// False if it should make no more changes for now, since some stripe's writer has stopped.
    pub(crate) fn exchange(&mut self, mut write: impl FnMut(&mut T, &[Change])) -> bool {
        loop {
            let logs = self.logs().iter().zip(&self.sent);
            logs.filter(|(log, sent)| log.len() != **sent).for_each(|(log, &it)| log.publish(it));
            let stripes = &*self.stripes;
            let lags = |stripe: usize| {
                stripes.stripes[stripe].applied[self.worker].load(Acquire)
                    < self.awaited[stripes.log_of(stripe)]
            };
            let is_urgent = self.waited >= PATIENCE || !self.overflow.is_empty();
            let mut is_applied = true;
            for stripe in 0..stripes.stripes.len() {
                if stripe == self.worker || is_urgent && lags(stripe) {
                    stripes.try_write(stripe, &mut write);
                }
                is_applied = is_applied && !lags(stripe);
            }
            if !is_applied {
                self.waited = self.waited.saturating_add(1);
                return self.overflow.is_empty() && self.waited <= MOST_WAIT;
            }
            std::mem::swap(&mut self.applied, &mut self.awaited);
            self.awaited.copy_from_slice(&self.sent);
            self.waited = 0;
            if self.overflow.is_empty() {
                self.round += 1;
                return true;
            }
            for (stripe, change) in std::mem::take(&mut self.overflow) {
                self.send(stripe, change);
            }
        }
    }
}
