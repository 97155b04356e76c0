//! One worker of the asynchronous schedule: read the others' changes, claim updates, make them.
//!
//! A thread takes these steps in a loop, and a simulation one at a time.

use std::ops::Range;
use std::sync::Arc;

use super::generation::Generation;
use super::pace::Pace;
use super::run::Run;
use super::selection::{MOST_LAG, Selector};
use crate::runtime::Delays;
use crate::schedule::iterate::IterateReader;
use crate::schedule::step::Step;
use crate::schedule::{POLL_WORK, Steps, UpdateRule};

pub(super) struct Worker<'r, 'a, R: UpdateRule> {
    run: &'r Run<'a, R>,
    index: usize,
    pub(super) generation: Arc<Generation<'a, R>>,
    pub(super) selector: Selector<'r>,
    /// For `reader_part`, or for all parts unless the rule has partial views.
    pub(super) reader: IterateReader<'a, R>,
    reader_part: usize,
    /// Its own part's while it helps, and else that of the part that it helped last.
    spare: Option<(usize, IterateReader<'a, R>)>,
    /// The least number of updates between two refreshes, unless the settings fix it.
    batch: usize,
    /// The batch's updates that have yet to begin, and their weight and step.
    claimed: Range<u64>,
    weight: f64,
    step: Step,
    steps: Steps,
    /// Scratch, of the size of the largest block.
    response: Vec<f64>,
    values: Vec<f64>,
    before: Vec<f64>,
    updates: u64,
    delays: DelaySampler,
    /// The multiply-adds that its bookkeeping is worth, since they were last taken.
    work: f64,
    /// Those that have been taken, and those of its updates.
    past_work: f64,
    pace: Pace,
}

impl<'r, 'a, R: UpdateRule> Worker<'r, 'a, R> {
    pub(super) fn new(
        run: &'r Run<'a, R>,
        index: usize,
        generation: Arc<Generation<'a, R>>,
    ) -> Self {
        let selector = run.settings.selector(run.rule, &run.parts, index);
        let (size, mut steps) = (run.rule.blocks().max_size(), run.settings.steps);
        let shared_batch = generation.shared_views.as_ref().map(|views| views.batch);
        // Reading all clocks for every few batches keeps its cost from growing with the workers.
        let period = if run.settings.max_delay.is_some() { 1 } else { run.workers / 2 };
        // A shared view holds what its writers had applied one batch earlier.
        let span = 1 + usize::from(shared_batch.is_some());
        Self {
            run,
            index,
            reader: reader_of(run, &generation, index, selector.home),
            reader_part: selector.home,
            spare: None,
            batch: shared_batch
                .unwrap_or_else(|| batch_length(run, &run.parts[selector.home].blocks)),
            generation,
            selector,
            claimed: 0..0,
            weight: 0.0,
            step: steps.at(0),
            steps,
            response: vec![0.0; size],
            values: vec![0.0; size],
            before: vec![],
            updates: run.clock.of(index),
            delays: DelaySampler { period: period.max(span), span, ..DelaySampler::default() },
            work: 0.0,
            past_work: 0.0,
            pace: Pace::default(),
        }
    }

    /// Joins the newest generation, with a view of the part that it is on. False if it must stop.
    #[inline]
    pub(super) fn follow(&mut self) -> bool {
        let (run, home) = (self.run, self.selector.home);
        if run.is_halted() {
            return false;
        }
        if self.generation.is_over() {
            let Some(latest) = self.generation.latest() else { return false };
            self.reader = reader_of(run, &latest, self.index, home);
            (self.generation, self.reader_part, self.spare) = (latest, home, None);
        }
        let part = self.selector.part;
        if part != self.reader_part && run.rule.has_partial_views() {
            let kept = self.spare.take_if(|(spare, _)| *spare == part).map(|(_, reader)| reader);
            let reader = kept.unwrap_or_else(|| reader_of(run, &self.generation, self.index, part));
            let last = (self.reader_part, std::mem::replace(&mut self.reader, reader));
            self.reader_part = part;
            if last.0 == home || part == home {
                self.spare = Some(last);
            }
        }
        true
    }

    /// Sends its changes to the shared views, if there are any. False if they are held up.
    #[inline]
    pub(super) fn exchange(&mut self) -> bool {
        self.weight = self.run.weight();
        self.generation.shared_views.is_none()
            || self.run.rule.exchange(self.reader.view(), self.weight)
    }

    /// Reads the others' changes, and claims the updates until it next does. False, with none
    /// claimed, if shared views are held up.
    #[inline]
    pub(super) fn begin_batch(&mut self) -> bool {
        let Run { settings, clock, workers, .. } = self.run;
        self.delays.begin_batch(|| clock.others(self.index));
        if !self.exchange() {
            return false;
        }
        // A worker that falls behind refreshes less often, or it would only catch up.
        let backlog = self.reader.catch_up(&self.generation.iterate) / workers;
        let count = settings.fixed_batch().unwrap_or(self.batch.max(backlog));
        let is_paused = self.pace.may_pause() && self.pauses();
        self.claimed = self.selector.claim(if is_paused { 0 } else { count });
        self.delays.unmeasured += self.claimed.end - self.claimed.start;
        self.step = self.steps.at(self.selector.epoch());
        self.work += POLL_WORK * (2 + 2 * workers / self.delays.period) as f64;
        true
    }

    fn pauses(&mut self) -> bool {
        let (run, home) = (self.run, self.selector.home);
        self.work += POLL_WORK * run.parts.len() as f64;
        let is_ahead =
            self.selector.part == home && run.epochs() + MOST_LAG < run.parts[home].sweeps();
        let now = self.all_work();
        self.pace.pauses(now, is_ahead)
    }

    fn all_work(&mut self) -> f64 {
        self.work += self.reader.take_work();
        self.past_work + self.work
    }

    /// The block of the batch's next update.
    #[inline]
    pub(super) fn next_block(&mut self) -> Option<usize> {
        let update = self.claimed.next()?;
        self.updates += 1;
        Some(self.selector.block(update))
    }

    /// Computes the response of `block`, and says whether it is to be written.
    #[inline]
    pub(super) fn respond(&mut self, block: usize) -> bool {
        let (Run { settings, rule, workers, .. }, iterate) = (self.run, &self.generation.iterate);
        if *workers > 1 && settings.shares_blocks() {
            self.reader.refresh_block(iterate, block);
        }
        let response = &mut self.response[..rule.blocks().range(block).len()];
        self.reader.respond(iterate, block, self.weight, response)
    }

    /// Steps `block` from the value that it has now towards the last response. The update is
    /// dropped if another worker is writing the block.
    #[inline]
    pub(super) fn write(&mut self, block: usize) {
        let (Run { settings, rule, .. }, iterate) = (self.run, &self.generation.iterate);
        let read = self.reader.last_read(block);
        let (response, values) = (&self.response[..read.len()], &mut self.values[..read.len()]);
        let is_shared = self.generation.shared_views.is_some();
        let (step, mut has_moved) = (self.step, false);
        let mut take_step = |values: &mut [f64]| {
            // A response to a value that a helper has since replaced would undo the helper's work.
            has_moved = !settings.takes_over() || values == read;
            if has_moved && is_shared {
                self.before.clear();
                self.before.extend_from_slice(values);
            }
            if has_moved {
                step.take(*rule, block, response, values);
            }
        };
        if !settings.shares_blocks() {
            iterate.x.read(block, values);
            take_step(values);
            iterate.x.write(block, values);
        } else if !iterate.x.try_update(block, values, take_step) {
            return self.run.has_collided.set();
        }
        if !is_shared {
            iterate.announce(self.index, block);
            self.reader.refresh_block(iterate, block);
        } else if has_moved {
            values.iter_mut().zip(&self.before).for_each(|(value, before)| *value -= before);
            rule.send(self.reader.view(), block, values);
        }
    }

    #[inline]
    pub(super) fn end_batch(&mut self) {
        self.delays.end_batch(|| self.run.clock.others(self.index));
        self.run.clock.publish(self.index, self.updates);
    }

    /// Publishes what the sweep has found. The worker may then check, before it begins the next.
    pub(super) fn end_sweep(&mut self) {
        if let Some(residual) = self.reader.take_prox_residual() {
            self.run.prox_residuals.publish(self.selector.part, residual);
        }
        // It reads every part's count to know the epoch, and again to choose a part.
        self.work += 2.0 * POLL_WORK * self.run.parts.len() as f64;
        let Run { settings, rule, parts, workers, .. } = self.run;
        if *workers > 1 && settings.takes_over() && rule.has_partial_views() {
            let blocks = &parts[self.selector.part].blocks;
            self.past_work += blocks.len() as f64 * rule.update_work(blocks[0]);
            let now = self.all_work();
            self.pace.end_sweep(now);
        }
    }

    /// Its multiply-adds since the last call, apart from [`UpdateRule::update_work`].
    pub(super) fn take_work(&mut self) -> f64 {
        self.past_work = self.all_work();
        std::mem::take(&mut self.work)
    }

    pub(super) fn into_delays(self) -> Delays {
        let DelaySampler { mut delays, last, unmeasured, .. } = self.delays;
        delays.record(last, unmeasured);
        delays
    }
}

fn reader_of<'a, R: UpdateRule>(
    run: &Run<'a, R>,
    generation: &Generation<'a, R>,
    worker: usize,
    part: usize,
) -> IterateReader<'a, R> {
    let (rule, iterate) = (run.rule, &generation.iterate);
    match &generation.shared_views {
        Some(views) => IterateReader::of_shared(rule, (views.of)(worker)),
        None if rule.has_partial_views() => {
            IterateReader::new(rule, iterate, run.parts[part].span())
        }
        None => IterateReader::new(rule, iterate, 0..rule.blocks().count()),
    }
}

/// Once in `period` batches, counts the others' updates during `span` of them. That delay stands
/// for all updates since the last.
#[derive(Default)]
struct DelaySampler {
    period: usize,
    span: usize,
    /// The batches since the count began, and the others' updates by then.
    phase: usize,
    before: u64,
    last: u64,
    unmeasured: u64,
    delays: Delays,
}

impl DelaySampler {
    #[inline]
    fn begin_batch(&mut self, others: impl FnOnce() -> u64) {
        if self.phase == 0 {
            self.before = others();
        }
    }

    #[inline]
    fn end_batch(&mut self, others: impl FnOnce() -> u64) {
        self.phase += 1;
        if self.phase == self.span {
            self.last = others() - self.before;
            self.delays.record(self.last, std::mem::take(&mut self.unmeasured));
        }
        if self.phase == self.period {
            self.phase = 0;
        }
    }
}

/// The updates between refreshes: enough to amortise reading the other workers' cache lines.
fn batch_length<R: UpdateRule>(run: &Run<'_, R>, own: &[usize]) -> usize {
    /// For each worker: about ten times what the transfer of its cache lines is worth.
    const WORK_PER_REFRESH: f64 = 4000.0;
    const REFRESHES_PER_SWEEP: usize = 8;
    const MAX_BATCH: usize = 64;
    let mean_cost = own.iter().map(|&block| run.rule.cost(block)).sum::<f64>() / own.len() as f64;
    let amortised = WORK_PER_REFRESH * run.workers as f64 / mean_cost;
    let share = own.len() * run.parts.len() / run.workers;
    (amortised as usize).min(share / REFRESHES_PER_SWEEP).clamp(1, MAX_BATCH)
}
