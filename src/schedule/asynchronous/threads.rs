//! The asynchronous schedule on real threads, with no barrier: what they share, and their checks.
//!
//! At the end of a sweep, one worker checks a snapshot while the others carry on. To revert to the
//! best point it publishes a new [`Generation`], which each worker joins when it next polls; what a
//! late worker still writes to the old one is harmless.

use std::sync::Arc;

use parking_lot::Mutex;

use super::Asynchronous;
use super::delay_bound::DelayBound;
use super::selection::Part;
use crate::runtime::{Control, Delays, Extra};
use crate::schedule::iterate::SharedIterate;
use crate::schedule::tracker::{Action, IterateTracker};
use crate::schedule::{ScheduleOutcome, UpdateRule};
use crate::sync::{Backoff, Flag, Gauges, ThreadPool, TripleBuffer, UpdateClock};

/// An iterate, until it is reverted or the workers stop.
pub(super) struct Generation {
    pub(super) iterate: SharedIterate,
    pub(super) is_over: Flag,
}

/// What the checking worker holds. The others only try its lock, and never wait for it.
struct CheckState<'a> {
    tracker: IterateTracker<'a>,
    snapshot: Vec<f64>,
}

pub(super) struct ThreadedRun<'a, R> {
    pub(super) settings: &'a Asynchronous,
    pub(super) rule: &'a R,
    pub(super) control: &'a Control,
    pub(super) parts: Vec<Part>,
    pub(super) workers: usize,
    /// `None` once the workers are to stop.
    pub(super) generation: TripleBuffer<Option<Arc<Generation>>>,
    pub(super) clock: UpdateClock,
    pub(super) delay_bound: Option<Mutex<DelayBound>>,
    /// For each part, the largest prox residual of its last sweep. Infinite if there is none.
    pub(super) prox_residuals: Gauges,
    /// Whether, since the last check, an update has found its block being written.
    pub(super) has_collided: Flag,
    /// Set when the epochs run out. The last check then has the whole pool.
    pub(super) is_out_of_epochs: Flag,
    /// The clock at the last check.
    clock_at_check: UpdateClock,
    /// Set at each check: [`WEIGHT`] and [`NEXT_CHECK`].
    gauges: Gauges,
    state: Mutex<CheckState<'a>>,
}

const WEIGHT: usize = 0;
/// In epochs.
const NEXT_CHECK: usize = 1;

/// What each thread does, given its number, until the workers stop.
type Work<R> = fn(&ThreadedRun<'_, R>, usize) -> Delays;

pub(super) fn run<R: UpdateRule>(
    settings: &Asynchronous,
    work: Work<R>,
    rule: &R,
    start: Vec<f64>,
    pool: &ThreadPool,
    control: &Control,
) -> ScheduleOutcome {
    let (snapshot, weight) = (start.clone(), settings.weight.scaled(|| rule.mean_curvature()));
    let tracker = IterateTracker::new(rule, start, Some(weight), Extra::default(), pool, control);
    if tracker.has_stopped() {
        return tracker.finish(pool);
    }
    let (parts, workers) = settings.assign_blocks(rule, pool.size());
    settings.stragglers.check(workers);
    tracker.begin_updates(workers);
    let prox_residuals = Gauges::new(parts.len());
    (0..parts.len()).for_each(|part| prox_residuals.publish(part, f64::INFINITY));
    let run = ThreadedRun {
        settings,
        rule,
        control,
        parts,
        workers,
        generation: TripleBuffer::new(|| None),
        clock: UpdateClock::new(workers),
        delay_bound: settings.max_delay.map(|most| Mutex::new(DelayBound::new(most))),
        prox_residuals,
        has_collided: Flag::default(),
        is_out_of_epochs: Flag::default(),
        clock_at_check: UpdateClock::new(workers),
        gauges: Gauges::new(2),
        state: Mutex::new(CheckState { tracker, snapshot }),
    };
    // The workers return early only for a change of form, which takes them all.
    while run.resume(work, pool) {}
    let mut tracker = run.state.into_inner().tracker;
    tracker.work.updates = run.clock.total();
    tracker.finish(pool)
}

impl<R: UpdateRule> ThreadedRun<'_, R> {
    /// Runs the workers from the last snapshot until they stop, and says whether to go on.
    fn resume(&self, work: Work<R>, pool: &ThreadPool) -> bool {
        {
            let state = self.state.lock();
            self.publish_gauges(&state, self.epochs());
            self.begin_generation(Some(&state.snapshot));
        }
        let delays = pool.map(0..self.workers, |worker| work(self, worker));
        let state = &mut *self.state.lock();
        delays.iter().for_each(|delays| state.tracker.work.delays.merge(delays));
        // A run that was halted, or is out of epochs, has moved on since its last check.
        if let Some(generation) = self.generation.read(Clone::clone) {
            self.check(state, &generation, pool);
        }
        state.tracker.change_form_if_due(pool)
    }

    pub(super) fn weight(&self) -> f64 {
        self.gauges.of(WEIGHT)
    }

    /// An epoch takes a sweep of every part.
    pub(super) fn epochs(&self) -> f64 {
        self.parts.iter().map(Part::sweeps).fold(f64::INFINITY, f64::min)
    }

    fn updates_since_check(&self, worker: usize) -> u64 {
        self.clock.of(worker).saturating_sub(self.clock_at_check.of(worker))
    }

    /// Whether a worker may have lost its core while writing a block. Checks would see no progress
    /// in that block, and take it for a stall.
    pub(super) fn may_be_blocked(&self) -> bool {
        self.has_collided.is_set() && (0..self.workers).any(|w| self.updates_since_check(w) == 0)
    }

    /// Whether `worker` would hold the run up by checking: it limits the epochs, or has made under
    /// half the mean number of updates.
    fn is_slow(&self, worker: usize) -> bool {
        if self.settings.shares_blocks() {
            let all: u64 = (0..self.workers).map(|w| self.updates_since_check(w)).sum();
            return 2 * self.updates_since_check(worker) * (self.workers as u64) < all;
        }
        let own = self.parts[worker].sweeps();
        self.workers > 1 && (0..self.workers).all(|w| w == worker || self.parts[w].sweeps() > own)
    }

    pub(super) fn check_if_due(&self, worker: usize, generation: &Generation, serial: &ThreadPool) {
        /// The epochs for which a slow worker leaves a check to the others, who may be gone.
        const PATIENCE: f64 = 2.0;
        if self.control.rules.max_epochs.is_some_and(|most| self.epochs() >= most) {
            return self.is_out_of_epochs.set();
        }
        let is_due = || {
            let overdue = self.epochs() - self.gauges.of(NEXT_CHECK);
            overdue >= 0.0 && (overdue >= PATIENCE || !self.is_slow(worker))
        };
        if is_due()
            && !self.may_be_blocked()
            && let Some(mut state) = self.state.try_lock()
            && !generation.is_over.is_set()
            && is_due()
        {
            self.check(&mut state, generation, serial);
        }
    }

    fn check(&self, state: &mut CheckState<'_>, generation: &Generation, pool: &ThreadPool) {
        let CheckState { tracker, snapshot } = state;
        tracker.work.epochs = self.epochs();
        (0..self.workers).for_each(|w| self.clock_at_check.publish(w, self.clock.of(w)));
        self.has_collided.take();
        generation.iterate.x.snapshot(snapshot);
        tracker.work.updates = self.clock_at_check.total();
        let residuals = (0..self.parts.len()).map(|part| self.prox_residuals.of(part));
        tracker.prox_residual = residuals.reduce(f64::max).filter(|it| it.is_finite());
        let action = tracker.check(snapshot, self.rule.objective(snapshot, pool), pool);
        if action == Action::Revert {
            snapshot.copy_from_slice(tracker.best());
        }
        let stops = action == Action::Stop || tracker.change_of_form_is_due();

        // Where the others can sweep on alone, count from now, or one check would follow another.
        let is_in_step = action == Action::Continue && !self.settings.shares_blocks();
        let epochs = if is_in_step { tracker.work.epochs } else { self.epochs() };
        self.publish_gauges(state, epochs);
        if stops || action == Action::Revert {
            self.begin_generation((!stops).then_some(&state.snapshot));
            generation.is_over.set();
        }
    }

    fn publish_gauges(&self, state: &CheckState<'_>, epochs: f64) {
        self.gauges.publish(WEIGHT, state.tracker.weight());
        self.gauges.publish(NEXT_CHECK, epochs.floor() + state.tracker.interval());
    }

    /// Restarts the workers from `start`, or with `None` stops them.
    fn begin_generation(&self, start: Option<&[f64]>) {
        let generation = start.map(|start| {
            let iterate = SharedIterate::new(self.rule, start, self.workers);
            Arc::new(Generation { iterate, is_over: Flag::default() })
        });
        // A slot is held only while a worker copies a pointer out of it.
        let mut backoff = Backoff::default();
        while !self.generation.try_publish(|slot| slot.clone_from(&generation)) {
            backoff.wait();
        }
    }
}
