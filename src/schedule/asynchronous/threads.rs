//! The asynchronous schedule on real threads, with no barrier.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::delay_bound::DelayBound;
use super::run::Run;
use super::worker::Worker;
use crate::runtime::Delays;
use crate::schedule::UpdateRule;
use crate::schedule::straggler::Throttle;
use crate::sync::{Backoff, ThreadPool, Volunteers, cores};

/// Runs the pool's workers until the run ends.
pub(super) fn drive<R: UpdateRule>(run: &Run<'_, R>, pool: &ThreadPool) {
    let delay_bound = run.settings.max_delay.map(|most| Mutex::new(DelayBound::new(most)));
    // A check would wait for the pieces of volunteers that have lost their cores.
    let volunteers = Arc::new(Volunteers::new(if run.workers > cores() { 1 } else { run.workers }));
    loop {
        let started = Instant::now();
        let Some(generation) = run.resume(pool) else { return };
        let patience =
            (started.elapsed() * run.workers as u32).clamp(LEAST_PATIENCE, MOST_PATIENCE);
        let delays = pool.map(0..run.workers, |index| {
            let thread = Thread {
                run,
                index,
                worker: Worker::new(run, index, generation.clone()),
                throttle: run.settings.stragglers.throttle(index),
                delay_bound: delay_bound.as_ref(),
                volunteers: &volunteers,
                patience,
                peer_updates: 0,
                solo_sweeps: 0,
            };
            thread.work()
        });
        let checker = &mut *run.checker.lock();
        delays.iter().for_each(|delays| checker.tracker.work.delays.merge(delays));
        // A run that was halted, or is out of epochs, has moved on since its last check.
        run.check(checker, pool);
    }
}

/// A worker waits for a stopped one as long as it would take to rebuild the views alone, which
/// at worst doubles the loss. These bounds are a short time slice and a very long one.
const LEAST_PATIENCE: Duration = Duration::from_millis(1);
const MOST_PATIENCE: Duration = Duration::from_millis(100);

struct Thread<'r, 'a, R: UpdateRule> {
    run: &'r Run<'a, R>,
    index: usize,
    worker: Worker<'r, 'a, R>,
    throttle: Throttle,
    delay_bound: Option<&'r Mutex<DelayBound>>,
    volunteers: &'r Arc<Volunteers>,
    patience: Duration,
    /// The others' updates when it last looked, and its own sweeps since they made one.
    peer_updates: u64,
    solo_sweeps: u32,
}

impl<R: UpdateRule> Thread<'_, '_, R> {
    fn work(mut self) -> Delays {
        let (run, pool) = (self.run, ThreadPool::of_volunteers(self.volunteers.clone()));
        while self.worker.follow() {
            if !self.worker.selector.sweep_is_over() {
                self.within_delay_bound(Self::update_batch);
                self.volunteers.help();
                continue;
            }
            self.worker.end_sweep();
            if let Some(mut checker) = run.claim_check(self.index) {
                self.worker.exchange();
                if let Some(verdict) = run.check(&mut checker, &pool) {
                    run.announce(&mut checker, verdict, &pool);
                }
            }
            self.yield_if_ahead();
            self.worker.selector.begin_sweep();
        }
        self.worker.into_delays()
    }

    /// Runs `update` once the bound on delays, if any, admits it, unless the run is halted first.
    #[inline]
    fn within_delay_bound(&mut self, update: impl FnOnce(&mut Self)) {
        let Some(bound) = self.delay_bound else { return update(self) };
        let (number, mut backoff) = (bound.lock().enqueue(), Backoff::default());
        while !bound.lock().try_start(number) {
            if self.run.is_halted() {
                return;
            }
            backoff.wait();
        }
        update(self);
        bound.lock().finish(number);
    }

    /// One refresh, and the updates until the next.
    fn update_batch(&mut self) {
        let worker = &mut self.worker;
        if !self.throttle.time(|| worker.begin_batch()) {
            return self.outlast_stopped_writer();
        }
        // A straggler idles between its read and its write, which makes the read stale.
        self.throttle.idle(self.run.control);
        self.throttle.time(|| {
            while let Some(block) = worker.next_block() {
                if worker.respond(block) {
                    worker.write(block);
                }
            }
        });
        worker.end_batch();
    }

    /// Gives the worker that holds up the shared views a moment, and then leaves them to it.
    #[cold]
    fn outlast_stopped_writer(&mut self) {
        let (started, mut backoff) = (Instant::now(), Backoff::default());
        while !self.worker.generation.is_over() && !self.run.is_halted() && !self.worker.exchange()
        {
            if started.elapsed() > self.patience {
                return self.run.rebuild(&self.worker.generation, &ThreadPool::serial());
            }
            backoff.wait();
        }
    }

    /// More sweeps achieve little while blocks wait for a worker that has no core.
    fn yield_if_ahead(&mut self) {
        /// In sweeps. Twice the lead of a worker beside a fourfold straggler, which has a core.
        const LEAD: u32 = 8;
        let run = self.run;
        let is_ahead = if run.settings.shares_blocks() {
            run.may_be_blocked()
        } else {
            let updates = run.clock.others(self.index);
            let is_solo = run.workers > 1 && updates == self.peer_updates;
            self.solo_sweeps = if is_solo { self.solo_sweeps.saturating_add(1) } else { 0 };
            self.peer_updates = updates;
            let own = run.parts[self.worker.selector.home].sweeps();
            self.solo_sweeps > LEAD || own > f64::from(LEAD) * (run.epochs() + 1.0)
        };
        if run.workers > cores() || is_ahead {
            std::thread::yield_now();
        }
    }
}
