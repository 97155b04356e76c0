//! What the workers of an asynchronous run share, real or simulated, and its checks.
//!
//! At the end of a sweep one worker checks a snapshot, while the others carry on.

use std::sync::Arc;

use parking_lot::{Mutex, MutexGuard};

use super::generation::Generation;
use super::selection::Part;
use super::settings::Asynchronous;
use crate::runtime::{Control, Extra};
use crate::schedule::iterate::LIFETIME;
use crate::schedule::tracker::{Action, IterateTracker};
use crate::schedule::{ScheduleOutcome, UpdateRule};
use crate::sync::{Flag, Gauges, ThreadPool, UpdateClock};

/// What the checking worker holds. The others only try its lock, and never wait for it.
pub(super) struct Checker<'a, R: UpdateRule> {
    pub(super) tracker: IterateTracker<'a>,
    pub(super) snapshot: Vec<f64>,
    /// One that was the newest at the last check, and the epoch in which the checks began it.
    generation: Option<Arc<Generation<'a, R>>>,
    born: f64,
    /// For each worker, the checks in a row before which it made no update.
    silences: Vec<u32>,
}

impl<R: UpdateRule> Checker<'_, R> {
    pub(super) fn has_shared_views(&self) -> bool {
        self.generation.as_ref().is_some_and(|it| it.shared_views.is_some())
    }
}

/// What a check leads to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Continue,
    /// From the best point.
    Revert,
    /// From the iterate as it is now, with its shared views made anew.
    Rebuild,
    Stop,
}

pub(super) struct Run<'a, R: UpdateRule> {
    pub(super) settings: &'a Asynchronous,
    pub(super) rule: &'a R,
    pub(super) control: &'a Control,
    pub(super) parts: Vec<Part>,
    pub(super) workers: usize,
    pub(super) clock: UpdateClock,
    /// For each part, the largest prox residual of its last sweep. Infinite if there is none.
    pub(super) prox_residuals: Gauges,
    /// Whether, since the last check, an update has found its block being written.
    pub(super) has_collided: Flag,
    /// Set when the epochs run out. The last check then has the whole pool.
    is_out_of_epochs: Flag,
    /// The clock at the last check.
    clock_at_check: UpdateClock,
    /// Set at each check: [`WEIGHT`] and [`NEXT_CHECK`].
    gauges: Gauges,
    pub(super) checker: Mutex<Checker<'a, R>>,
}

const WEIGHT: usize = 0;
/// In epochs.
const NEXT_CHECK: usize = 1;

impl<'a, R: UpdateRule> Run<'a, R> {
    /// Certifies `start`, which may already end the run.
    pub(super) fn new(
        settings: &'a Asynchronous,
        rule: &'a R,
        start: Vec<f64>,
        pool: &ThreadPool,
        control: &'a Control,
    ) -> Self {
        let asked = settings.simulation.map_or(pool.size(), |it| it.workers);
        let (parts, workers) = settings.assign_blocks(rule, asked);
        let mut labels = Extra::default();
        if settings.simulation.is_some() {
            labels = labels.with("simulated", true).with("simulated_workers", workers);
            labels = labels.with("simulated_time", 0.0).with("work", 0.0);
        }
        let (snapshot, weight) = (start.clone(), settings.weight.scaled(|| rule.mean_curvature()));
        let tracker = IterateTracker::new(rule, start, Some(weight), labels, pool, control);
        settings.stragglers.check(workers);
        tracker.begin_updates(if settings.simulation.is_some() { 1 } else { workers });
        let prox_residuals = Gauges::new(parts.len());
        (0..parts.len()).for_each(|part| prox_residuals.publish(part, f64::INFINITY));
        let silences = vec![0; workers];
        Self {
            settings,
            rule,
            control,
            parts,
            workers,
            clock: UpdateClock::new(workers),
            prox_residuals,
            has_collided: Flag::default(),
            is_out_of_epochs: Flag::default(),
            clock_at_check: UpdateClock::new(workers),
            gauges: Gauges::new(2),
            checker: Mutex::new(Checker {
                tracker,
                snapshot,
                generation: None,
                born: 0.0,
                silences,
            }),
        }
    }

    /// The generation for the workers to start from, unless the run has ended. They stop before
    /// that only for a change of form, which takes them all.
    pub(super) fn resume(&self, pool: &ThreadPool) -> Option<Arc<Generation<'a, R>>> {
        let checker = &mut *self.checker.lock();
        if checker.tracker.has_stopped() {
            return None;
        }
        checker.tracker.change_form_if_due(pool);
        self.publish_gauges(checker, self.epochs());
        checker.generation = Some(self.generation_at(&checker.snapshot, pool));
        checker.generation.clone()
    }

    pub(super) fn finish(self, pool: &ThreadPool) -> ScheduleOutcome {
        let mut tracker = self.checker.into_inner().tracker;
        tracker.work.updates = self.clock.total();
        tracker.finish(pool)
    }

    #[inline]
    pub(super) fn weight(&self) -> f64 {
        self.gauges.of(WEIGHT)
    }

    /// An epoch takes a sweep of every part.
    pub(super) fn epochs(&self) -> f64 {
        self.parts.iter().map(Part::sweeps).fold(f64::INFINITY, f64::min)
    }

    #[inline]
    pub(super) fn is_halted(&self) -> bool {
        self.control.halted().is_some() || self.is_out_of_epochs.is_set()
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

    /// Makes `worker` the checker, if a check is due and no other is under way.
    pub(super) fn claim_check(&self, worker: usize) -> Option<MutexGuard<'_, Checker<'a, R>>> {
        /// The epochs for which a slow worker leaves a check to the others, who may be gone.
        const PATIENCE: f64 = 2.0;
        let epochs = self.epochs();
        if self.control.rules.max_epochs.is_some_and(|most| epochs >= most.ceil()) {
            self.is_out_of_epochs.set();
            return None;
        }
        let is_due = || {
            let overdue = epochs - self.gauges.of(NEXT_CHECK);
            overdue >= 0.0 && (overdue >= PATIENCE || !self.is_slow(worker))
        };
        let is_wanted = !self.checker.is_locked() && is_due() && !self.may_be_blocked();
        is_wanted.then(|| self.checker.try_lock())?.filter(|_| is_due())
    }

    /// Checks a snapshot of the iterate. `None` if the workers have been stopped.
    pub(super) fn check(&self, checker: &mut Checker<'a, R>, pool: &ThreadPool) -> Option<Verdict> {
        let Checker { tracker, snapshot, generation, born, silences } = checker;
        let generation = generation.insert(generation.as_ref()?.latest()?);
        tracker.work.epochs = self.epochs().floor();
        for (worker, silence) in silences.iter_mut().enumerate() {
            *silence =
                if self.updates_since_check(worker) == 0 { silence.saturating_add(1) } else { 0 };
            self.clock_at_check.publish(worker, self.clock.of(worker));
        }
        self.has_collided.take();
        generation.iterate.snapshot(self.rule.blocks(), snapshot, pool);
        tracker.work.updates = self.clock_at_check.total();
        let residuals = (0..self.parts.len()).map(|part| self.prox_residuals.of(part));
        tracker.prox_residual = residuals.reduce(f64::max).filter(|it| it.is_finite());
        let action = tracker.check(snapshot, self.rule.objective(snapshot, pool), pool);
        if action == Action::Revert {
            snapshot.copy_from_slice(tracker.best());
        }
        // Shared views gather rounding errors, and lack any change that a worker made just before it
        // lost its core. The last checker may seem silent once.
        let is_inexact = generation.shared_views.is_some()
            && (tracker.work.epochs - *born > LIFETIME as f64 || silences.contains(&2));
        Some(match action {
            _ if action == Action::Stop || tracker.change_of_form_is_due() => Verdict::Stop,
            Action::Revert => Verdict::Revert,
            _ if is_inexact => Verdict::Rebuild,
            _ => Verdict::Continue,
        })
    }

    /// Lets the workers know the result of a check.
    pub(super) fn announce(
        &self,
        checker: &mut Checker<'a, R>,
        verdict: Verdict,
        pool: &ThreadPool,
    ) {
        // Where the others can sweep on alone, count from now, or one check would follow another.
        let is_in_step = verdict == Verdict::Continue && !self.settings.shares_blocks();
        let epochs = if is_in_step { checker.tracker.work.epochs } else { self.epochs() };
        self.publish_gauges(checker, epochs);
        let generation = checker.generation.as_ref().expect("a check has a generation");
        match verdict {
            Verdict::Continue => return,
            Verdict::Revert => {
                generation.end_latest(Some(&self.generation_at(&checker.snapshot, pool)))
            }
            Verdict::Rebuild => self.rebuild(generation, pool),
            Verdict::Stop => generation.end_latest(None),
        }
        checker.born = epochs;
    }

    /// Goes on from the iterate as it is, with new views. Any number of workers may try at once.
    pub(super) fn rebuild(&self, generation: &Generation<'a, R>, pool: &ThreadPool) {
        let mut x = vec![0.0; self.rule.blocks().coordinates()];
        generation.iterate.x.snapshot(&mut x);
        generation.try_end(Some(self.generation_at(&x, pool)));
    }

    fn generation_at(&self, x: &[f64], pool: &ThreadPool) -> Arc<Generation<'a, R>> {
        Generation::new(self.rule, x, self.workers, self.weight(), pool)
    }

    fn publish_gauges(&self, checker: &Checker<'a, R>, epochs: f64) {
        self.gauges.publish(WEIGHT, checker.tracker.weight());
        self.gauges.publish(NEXT_CHECK, epochs.floor() + checker.tracker.interval());
    }
}
