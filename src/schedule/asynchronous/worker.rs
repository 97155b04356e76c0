//! One thread of the asynchronous schedule: read the others' changes, claim updates, make them.

use super::selection::Selector;
use super::settings::Update;
use super::threads::{Generation, ThreadedRun};
use crate::runtime::Delays;
use crate::schedule::iterate::{IterateReader, SharedIterate};
use crate::schedule::straggler::Throttle;
use crate::schedule::{Steps, UpdateRule};
use crate::sync::{Backoff, ThreadPool, cores};

pub(super) struct Worker<'r, 'a, R> {
    run: &'r ThreadedRun<'a, R>,
    index: usize,
    selector: Selector<'r>,
    steps: Steps,
    throttle: Throttle,
    /// The least number of updates between two refreshes, unless the settings fix it.
    batch: usize,
    /// Scratch, of the size of the largest block.
    response: Vec<f64>,
    values: Vec<f64>,
    updates: u64,
    delays: Delays,
    /// The others' updates when it last looked, and its own sweeps since they made one.
    peer_updates: u64,
    solo_sweeps: u32,
}

impl<'r, 'a, R: UpdateRule> Worker<'r, 'a, R> {
    pub(super) fn new(run: &'r ThreadedRun<'a, R>, index: usize) -> Self {
        let selector = run.settings.selector(&run.parts, index);
        let size = run.rule.blocks().max_size();
        Self {
            run,
            index,
            steps: run.settings.steps,
            throttle: run.settings.stragglers.throttle(index),
            batch: batch_length(run, &run.parts[selector.home].blocks),
            selector,
            response: vec![0.0; size],
            values: vec![0.0; size],
            updates: run.clock.of(index),
            delays: Delays::default(),
            peer_updates: 0,
            solo_sweeps: 0,
        }
    }

    pub(super) fn work(mut self) -> Delays {
        let (run, serial) = (self.run, ThreadPool::serial());
        while let Some(generation) = run.generation.read(Clone::clone) {
            if self.work_on(&generation, &serial).is_none() {
                break;
            }
        }
        self.delays
    }

    /// Sweeps until the generation is over. `None` if the run has to stop first.
    fn work_on(&mut self, generation: &Generation, serial: &ThreadPool) -> Option<()> {
        let (run, iterate, home) = (self.run, &generation.iterate, self.selector.home);
        let is_partial = run.rule.has_partial_views();
        let reader_of = |part: usize| {
            let span =
                if is_partial { run.parts[part].span() } else { 0..run.rule.blocks().count() };
            IterateReader::new(run.rule, iterate, span)
        };
        let mut own = reader_of(home);
        // A partial view of the part that it helped last, which is caught up only while helping.
        let mut guest: Option<(usize, IterateReader<'_, R>)> = None;
        loop {
            let part = self.selector.part;
            let reader = if part == home || !is_partial {
                &mut own
            } else {
                guest.take_if(|(helped, _)| *helped != part);
                &mut guest.get_or_insert_with(|| (part, reader_of(part))).1
            };
            while !self.selector.sweep_is_over() {
                if generation.is_over.is_set() {
                    return Some(());
                }
                self.within_delay_bound(|worker| worker.update_batch(iterate, reader))?;
            }
            if let Some(residual) = reader.take_prox_residual() {
                run.prox_residuals.publish(part, residual);
            }
            run.check_if_due(self.index, generation, serial);
            self.yield_if_ahead();
            self.selector.begin_sweep();
        }
    }

    /// Runs `update` once the bound on delays, if any, admits it. `None` if the run must stop.
    #[inline]
    fn within_delay_bound(&mut self, update: impl FnOnce(&mut Self)) -> Option<()> {
        let run = self.run;
        let is_running =
            || (run.control.halted().is_none() && !run.is_out_of_epochs.is_set()).then_some(());
        is_running()?;
        let Some(bound) = &run.delay_bound else {
            update(self);
            return Some(());
        };
        let (number, mut backoff) = (bound.lock().enqueue(), Backoff::default());
        while !bound.lock().try_start(number) {
            is_running()?;
            backoff.wait();
        }
        update(self);
        bound.lock().finish(number);
        Some(())
    }

    /// One refresh, and the updates until the next.
    fn update_batch(&mut self, iterate: &SharedIterate, reader: &mut IterateReader<'_, R>) {
        let ThreadedRun { settings, rule, control, clock, workers, .. } = self.run;
        let others = clock.others(self.index);
        let (weight, step) = (self.run.weight(), self.steps.at(others + self.updates));
        // A worker that falls behind refreshes less often, or it would only catch up.
        let backlog = self.throttle.time(|| reader.catch_up(iterate)) / workers;
        let fixed = settings.max_delay.map(|_| 1).or(settings.refresh);
        let claimed = self.selector.claim(fixed.unwrap_or(self.batch.max(backlog)));
        let count = claimed.end - claimed.start;
        // A straggler idles between its read and its write, which makes the read stale.
        self.throttle.idle(control);
        let is_contended = *workers > 1 && settings.shares_blocks();
        self.throttle.time(|| {
            for update in claimed {
                let block = self.selector.block(update);
                let response = &mut self.response[..rule.blocks().range(block).len()];
                if is_contended {
                    reader.refresh_block(iterate, block);
                }
                if reader.respond(iterate, block, weight, response) {
                    let update = Update { block, read: reader.last_read(block), response };
                    if !settings.write(*rule, iterate, update, step, &mut self.values) {
                        self.run.has_collided.set();
                    }
                    iterate.announce(self.index, block);
                    reader.refresh_block(iterate, block);
                }
            }
        });
        self.delays.record(clock.others(self.index) - others, count);
        self.updates += count;
        clock.publish(self.index, self.updates);
    }

    /// More sweeps achieve little while blocks wait for a worker that has no core.
    fn yield_if_ahead(&mut self) {
        /// In sweeps. Twice the lead of a worker beside a fourfold straggler, which has a core.
        const LEAD: u32 = 8;
        let (run, updates) = (self.run, self.run.clock.others(self.index));
        let is_solo = run.workers > 1 && updates == self.peer_updates;
        self.solo_sweeps = if is_solo { self.solo_sweeps.saturating_add(1) } else { 0 };
        self.peer_updates = updates;
        let is_ahead = if run.settings.shares_blocks() {
            run.may_be_blocked()
        } else {
            let own = run.parts[self.selector.home].sweeps();
            self.solo_sweeps > LEAD || own > f64::from(LEAD) * (run.epochs() + 1.0)
        };
        if run.workers > cores() || is_ahead {
            std::thread::yield_now();
        }
    }
}

/// The updates between refreshes: enough to amortise reading the other workers' cache lines.
fn batch_length<R: UpdateRule>(run: &ThreadedRun<'_, R>, own: &[usize]) -> usize {
    /// For each worker: about ten times what the transfer of its cache lines is worth.
    const WORK_PER_REFRESH: f64 = 4000.0;
    const REFRESHES_PER_SWEEP: usize = 8;
    const MAX_BATCH: usize = 64;
    let mean_cost = own.iter().map(|&block| run.rule.cost(block)).sum::<f64>() / own.len() as f64;
    let amortised = WORK_PER_REFRESH * run.workers as f64 / mean_cost;
    let share = own.len() * run.parts.len() / run.workers;
    (amortised as usize).min(share / REFRESHES_PER_SWEEP).clamp(1, MAX_BATCH)
}
