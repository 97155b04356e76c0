//! A round in residual form.
//!
//! Each worker keeps a private residual. Several times a sweep it publishes its own changes of it in
//! a buffer that it alone writes, and adds in the others' newest.
//!
//! Sparse columns of one sign all have a component along the constant vector, and workers that each
//! corrected that common direction would overshoot it. So the residual's mean component, one number
//! for each output, is exchanged far more often than the rest.

use super::costs::VISIT_ENTRIES;
use super::image::{Image, Iterate, add_all};
use super::shrinking;
use super::sweep::{Round, RoundStats, Tracker};
use crate::linalg::memory::Buffer;
use crate::linalg::{Real, kernels};
use crate::linear::Columns;
use crate::runtime::Delays;
use crate::sync::{Gauges, ThreadPool, TripleBuffer, UpdateClock, balance, split};

/// Neighbouring columns are visited together until they have about this many entries, so that the
/// processor reads ahead. The order stays well shuffled with short batches, and enough of them.
const BATCH_ENTRIES: usize = 1 << 14;
const LONGEST_BATCH: usize = 16;
const LEAST_BATCHES: usize = 200;

/// The means are exchanged once the squared mean components of the columns moved add up to this.
const MEAN_EXCHANGE_INTERVAL: f64 = 0.05;

/// A worker's changes to the residual in this round.
struct ResidualDelta<T> {
    values: Buffer<T>,
    means: Vec<f64>,
    updates: u64,
}

/// What the workers of a round share. It is kept between rounds for its memory alone.
pub(super) struct ResidualExchange<T> {
    buffers: Vec<TripleBuffer<ResidualDelta<T>>>,
}

impl<T: Real> ResidualExchange<T> {
    pub(super) fn new() -> Self {
        Self { buffers: vec![] }
    }

    pub(super) fn run(
        &mut self,
        round: Round<'_>,
        columns: &Columns<'_, T>,
        point: &mut Iterate<T>,
        pool: &ThreadPool,
    ) -> RoundStats {
        let (model, workers, height) = (round.model, round.plan.workers, columns.height());
        let outputs = point.image.means.len();
        if workers > 1 {
            let blank = || ResidualDelta {
                values: Buffer::zeroed(height),
                means: vec![0.0; outputs],
                updates: 0,
            };
            self.buffers.resize_with(workers, || TripleBuffer::new(blank));
            // A delta of no updates is skipped, whatever its values.
            for buffer in &self.buffers {
                buffer.try_publish(|delta| delta.updates = 0);
            }
        }
        let cost = |block: usize| {
            let visit = |k: usize| {
                VISIT_ENTRIES + columns.entry_range(k).len() * if point.y[k] == 0.0 { 1 } else { 2 }
            };
            model.coordinates(block..block + 1).map(visit).sum()
        };
        let owned = if workers > 1 {
            balance((0..model.blocks()).map(cost).collect::<Vec<usize>>().iter().copied(), workers)
        } else {
            vec![0..model.blocks(); 1]
        };
        let (clock, gauges) = (UpdateClock::new(workers), Gauges::new(workers * outputs));
        let (start, buffers) =
            (&point.image, &self.buffers[..if workers > 1 { workers } else { 0 }]);
        let batch = BATCH_ENTRIES * columns.len() / columns.stored().max(1);
        let batch = batch.clamp(1, LONGEST_BATCH).min(1 + columns.len() / LEAST_BATCHES);
        let parts =
            split(&mut point.y, owned.iter().map(|blocks| model.coordinates(blocks.clone()).len()));
        let results = pool.par_map(workers, parts.enumerate(), |(worker, y)| {
            let copy = |len| {
                let mut buffer = Buffer::zeroed(len);
                buffer.copy_from_slice(&start.values[..len]);
                buffer
            };
            let mut tracker = ResidualTracker {
                columns,
                scratch: vec![],
                start,
                residual: copy(height),
                foreign: copy(if workers > 1 { height } else { 0 }),
                buffers,
                clock: &clock,
                gauges: &gauges,
                worker,
                own_mean: vec![0.0; outputs],
                folded_mean: vec![0.0; outputs],
                fresh_mean: vec![0.0; outputs],
                unshared_mean: 0.0,
                entries: 0,
                interval: round.plan.interval * columns.stored().div_ceil(columns.len()),
                updates: 0,
                exchanged: 0,
                folded_updates: 0,
                delays: Delays::default(),
            };
            if workers > 1 && clock.others(worker) > 0 {
                // A late start: the others may even have finished.
                tracker.residual.fill(T::default());
                tracker.fold();
            }
            let revisits = round.plan.is_slow && columns.is_sparse() && model.groups.is_empty();
            let before = revisits.then(|| y.to_vec());
            let stats = round.sweep(owned[worker].clone(), batch, y, &mut tracker);
            if let Some(before) = before {
                shrinking::revisit(round, columns, owned[worker].start, &before, y, &mut tracker);
            }
            tracker.finish();
            (RoundStats { delays: tracker.delays, ..stats }, tracker.residual, tracker.own_mean)
        });
        match &results[..] {
            [(_, whole, _)] => point.image.values.copy_from_slice(whole),
            all => add_all(all.iter().map(|it| (1.0, &it.1[..])), &mut point.image.values, pool),
        }
        let mut total = RoundStats::default();
        for (stats, _, means) in results {
            point.image.means.iter_mut().zip(means).for_each(|(sum, mean)| *sum += mean);
            total = total.merge(stats);
        }
        total
    }
}

struct ResidualTracker<'a, T: Real> {
    columns: &'a Columns<'a, T>,
    scratch: Vec<T::Code>,
    start: &'a Image<T>,
    residual: Buffer<T>,
    /// The part of `residual` that is not this worker's doing.
    foreign: Buffer<T>,
    /// Empty for a worker on its own.
    buffers: &'a [TripleBuffer<ResidualDelta<T>>],
    clock: &'a UpdateClock,
    gauges: &'a Gauges,
    worker: usize,
    own_mean: Vec<f64>,
    /// The others' means as far as `residual` holds it, and as last heard.
    folded_mean: Vec<f64>,
    fresh_mean: Vec<f64>,
    unshared_mean: f64,
    /// The stored entries moved since the last exchange, and how many call for the next.
    entries: usize,
    interval: usize,
    updates: u64,
    /// This worker's updates at the last exchange, and the others' that it folded in.
    exchanged: u64,
    folded_updates: u64,
    delays: Delays,
}

impl<T: Real> ResidualTracker<'_, T> {
    fn others(&self) -> impl Iterator<Item = usize> + use<T> {
        let worker = self.worker;
        (0..self.buffers.len()).filter(move |&other| other != worker)
    }

    fn publish_mean(&mut self) {
        self.unshared_mean = 0.0;
        self.clock.publish(self.worker, self.updates);
        let outputs = self.own_mean.len();
        for output in 0..outputs {
            self.gauges.publish(self.worker * outputs + output, self.own_mean[output]);
            self.fresh_mean[output] =
                self.others().map(|other| self.gauges.of(other * outputs + output)).sum();
        }
    }

    /// Leaves only this worker's changes in `residual`, and posts it.
    fn post(&mut self) {
        self.publish_mean();
        let unseen = self.clock.others(self.worker).saturating_sub(self.folded_updates);
        self.delays.record(unseen, self.updates - self.exchanged);
        (self.exchanged, self.entries) = (self.updates, 0);
        kernels::update_pairs(&mut self.residual, &self.foreign, |residual, foreign| {
            residual - foreign
        });
        self.buffers[self.worker].try_publish(|delta| {
            delta.values.copy_from_slice(&self.residual);
            delta.means.copy_from_slice(&self.own_mean);
            delta.updates = self.updates;
        });
    }

    /// Adds the start and the others' newest changes to this worker's.
    fn fold(&mut self) {
        self.foreign.copy_from_slice(&self.start.values);
        self.folded_mean.fill(0.0);
        self.folded_updates = 0;
        for other in self.others() {
            self.buffers[other].read(|delta| {
                if delta.updates > 0 {
                    kernels::axpy(T::narrow(1.0), &delta.values, &mut self.foreign);
                    self.folded_mean
                        .iter_mut()
                        .zip(&delta.means)
                        .for_each(|(sum, mean)| *sum += mean);
                    self.folded_updates += delta.updates;
                }
            });
        }
        kernels::axpy(T::narrow(1.0), &self.foreign, &mut self.residual);
        self.publish_mean();
    }

    fn finish(&mut self) {
        if self.buffers.is_empty() {
            self.delays.record(0, self.updates);
        } else {
            self.post();
        }
    }
}

impl<T: Real> Tracker for ResidualTracker<'_, T> {
    #[inline(always)]
    fn expect(&self, k: usize) {
        self.columns.expect(k);
    }

    #[inline(always)]
    fn gradient(&mut self, k: usize) -> f64 {
        let product = self.columns.view(k, &mut self.scratch).dot(&self.residual);
        let (output, folded) = (self.columns.output(k), self.folded_mean[self.columns.output(k)]);
        let missing = match self.columns.is_centered() {
            true => -(self.start.means[output] + self.own_mean[output] + folded),
            false => self.fresh_mean[output] - folded,
        };
        product + self.columns.mean_component(k) * missing
    }

    #[inline(always)]
    fn moved(&mut self, k: usize, change: f64) {
        let (view, mean_component) =
            (self.columns.view(k, &mut self.scratch), self.columns.mean_component(k));
        view.axpy(change, &mut self.residual);
        self.entries += view.codes.len();
        self.own_mean[self.columns.output(k)] += change * mean_component;
        self.unshared_mean += mean_component * mean_component;
    }

    #[inline(always)]
    fn exchange(&mut self) {
        self.updates += 1;
        if self.buffers.is_empty() {
            return;
        }
        if self.entries >= self.interval {
            self.post();
            self.fold();
        } else if self.unshared_mean >= MEAN_EXCHANGE_INTERVAL {
            self.publish_mean();
        }
    }
}
