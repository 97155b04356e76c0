//! A round in residual form.
//!
//! Each worker keeps a private residual. Several times a sweep it adds its own changes to the common
//! one and takes the sum, a stripe of rows at a time. So an exchange costs the same however many
//! workers there are. A stripe that another worker is at is left for the next exchange: nobody waits.
//!
//! Sparse columns of one sign all have a component along the constant vector, and workers that each
//! corrected that common direction would overshoot it. So the residual's mean component, one number
//! for each output, is projected out or else exchanged far more often than the rest.

use std::ops::Range;

use crossbeam::utils::CachePadded;
use parking_lot::Mutex;

use super::costs::VISIT_ENTRIES;
use super::image::{Image, Iterate};
use super::shrinking;
use super::sweep::{Round, RoundStats, Tracker};
use crate::linalg::memory::Buffer;
use crate::linalg::{Real, kernels};
use crate::linear::Columns;
use crate::runtime::Delays;
use crate::sync::{Gauges, ThreadPool, UpdateClock, balance, split};

/// Neighbouring columns are visited together until they have about this many entries, so that the
/// processor reads ahead. The order stays well shuffled with short batches, and enough of them.
const BATCH_ENTRIES: usize = 1 << 14;
const LONGEST_BATCH: usize = 16;
const LEAST_BATCHES: usize = 200;

/// The means are exchanged once the squared mean components of the columns moved add up to this.
const MEAN_EXCHANGE_INTERVAL: f64 = 0.05;
/// The rows of a stripe: a few cache lines at least, and no more than stay in the first cache.
const STRIPE_ROWS: (usize, usize) = (64, 2048);

/// Some rows of one output of the common residual.
struct Stripe<'a, T> {
    rows: Range<usize>,
    values: CachePadded<Mutex<&'a mut [T]>>,
}

/// `start` is the image that `point` has.
pub(super) fn run<T: Real>(
    round: Round<'_>,
    columns: &Columns<'_, T>,
    start: &Image<T>,
    point: &mut Iterate<T>,
    pool: &ThreadPool,
) -> RoundStats {
    let (model, workers, outputs) = (round.model, round.plan.workers, start.means.len());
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
    let stripes = stripes(&mut point.image.values, outputs, workers);
    let batch = BATCH_ENTRIES * columns.len() / columns.stored().max(1);
    let batch = batch.clamp(1, LONGEST_BATCH).min(1 + columns.len() / LEAST_BATCHES);
    let parts =
        split(&mut point.y, owned.iter().map(|blocks| model.coordinates(blocks.clone()).len()));
    let results = pool.par_map(workers, parts.enumerate(), |(worker, y)| {
        let mut tracker = ResidualTracker {
            columns,
            scratch: vec![],
            start,
            residual: Buffer::copy_of(&start.values),
            common: Buffer::copy_of(if workers > 1 { &start.values } else { &[] }),
            stripes: &stripes,
            clock: &clock,
            gauges: &gauges,
            worker,
            workers,
            own_mean: vec![0.0; outputs],
            taken_mean: vec![0.0; outputs],
            fresh_mean: vec![0.0; outputs],
            unshared_mean: 0.0,
            entries: 0,
            interval: round.plan.interval * columns.stored().div_ceil(columns.len()),
            updates: 0,
            exchanged: (0, 0),
            delays: Delays::default(),
        };
        if clock.others(worker) > 0 {
            // A late start: the others may even have finished.
            tracker.merge();
        }
        let revisits = round.plan.is_slow && columns.is_sparse() && model.groups.is_empty();
        let before = revisits.then(|| y.to_vec());
        let stats = round.sweep(owned[worker].clone(), batch, y, &mut tracker);
        if let Some(before) = before {
            shrinking::revisit(round, columns, owned[worker].start, &before, y, &mut tracker);
        }
        let left = tracker.finish();
        (RoundStats { delays: std::mem::take(&mut tracker.delays), ..stats }, tracker, left)
    });
    let mut total = RoundStats::default();
    for (stats, tracker, left) in results {
        left.into_iter().for_each(|it| tracker.give(it.rows.clone(), &mut it.values.lock()));
        point.image.means.iter_mut().zip(tracker.own_mean).for_each(|(sum, mean)| *sum += mean);
        total = total.merge(stats);
    }
    total
}

fn stripes<T>(values: &mut [T], outputs: usize, workers: usize) -> Vec<Stripe<'_, T>> {
    let (height, mut end) = (values.len() / outputs, 0);
    let length = (height / (2 * workers)).clamp(STRIPE_ROWS.0, STRIPE_ROWS.1);
    let length = if workers > 1 { length.next_multiple_of(STRIPE_ROWS.0) } else { height };
    let parts = values.chunks_mut(height).flat_map(|output| output.chunks_mut(length));
    parts
        .map(|values| {
            let rows = end..end + values.len();
            end = rows.end;
            Stripe { rows, values: CachePadded::new(Mutex::new(values)) }
        })
        .collect()
}

struct ResidualTracker<'a, 'v, T: Real> {
    columns: &'a Columns<'a, T>,
    scratch: Vec<T::Code>,
    start: &'a Image<T>,
    residual: Buffer<T>,
    /// The common residual as this worker last left it. Empty for a worker on its own.
    common: Buffer<T>,
    stripes: &'a [Stripe<'v, T>],
    clock: &'a UpdateClock,
    gauges: &'a Gauges,
    worker: usize,
    workers: usize,
    own_mean: Vec<f64>,
    /// The others' means as far as `residual` holds it, and as last heard.
    taken_mean: Vec<f64>,
    fresh_mean: Vec<f64>,
    unshared_mean: f64,
    /// The stored entries moved since the last exchange, and how many call for the next.
    entries: usize,
    interval: usize,
    updates: u64,
    /// This worker's updates at the last exchange, and the others'.
    exchanged: (u64, u64),
    delays: Delays,
}

impl<'a, 'v, T: Real> ResidualTracker<'a, 'v, T> {
    /// Columns that are centred have no use for the others' means.
    fn exchange_means(&mut self) {
        self.unshared_mean = 0.0;
        let outputs = if self.columns.is_centered() { 0 } else { self.own_mean.len() };
        for output in 0..outputs {
            self.gauges.publish(self.worker * outputs + output, self.own_mean[output]);
            let others = (0..self.workers).filter(|&other| other != self.worker);
            self.fresh_mean[output] =
                others.map(|other| self.gauges.of(other * outputs + output)).sum();
        }
    }

    fn count_delay(&mut self) {
        self.clock.publish(self.worker, self.updates);
        let now = (self.updates, self.clock.others(self.worker));
        let before = std::mem::replace(&mut self.exchanged, now);
        self.delays.record(now.1 - before.1, now.0 - before.0);
    }

    /// Each worker begins at a stripe of its own.
    fn stripes_in_turn(&self) -> impl Iterator<Item = &'a Stripe<'v, T>> + use<'a, 'v, T> {
        let (later, first) = self.stripes.split_at(self.stripes.len() * self.worker / self.workers);
        first.iter().chain(later)
    }

    /// Adds this worker's changes to these rows of the common residual.
    fn give(&self, rows: Range<usize>, common: &mut [T]) {
        let Some(before) = self.common.get(rows.clone()) else {
            return common.copy_from_slice(&self.residual[rows]);
        };
        kernels::update_triples(common, &self.residual[rows], before, |sum, own, before| {
            sum + (own - before)
        });
    }

    /// Gives this worker's changes, and takes the others'.
    fn merge(&mut self) {
        self.count_delay();
        self.entries = 0;
        let height = self.columns.problem().rows.len();
        for Stripe { rows, values } in self.stripes_in_turn() {
            let Some(mut common) = values.try_lock() else { continue };
            self.give(rows.clone(), &mut common);
            self.common[rows.clone()].copy_from_slice(&common);
            drop(common);
            let (now, own) = (&self.common[rows.clone()], &mut self.residual[rows.clone()]);
            if self.columns.is_sparse() {
                kernels::update_pairs(own, now, |own, now| now - own);
                self.taken_mean[rows.start / height] +=
                    self.columns.mean_component_of(rows.clone(), own);
            }
            own.copy_from_slice(now);
        }
        self.exchange_means();
    }

    /// Gives its last changes, and returns the stripes that could not take them.
    fn finish(&mut self) -> Vec<&'a Stripe<'v, T>> {
        self.count_delay();
        self.exchange_means();
        let is_taken = |stripe: &&Stripe<'_, T>| {
            stripe
                .values
                .try_lock()
                .map(|mut common| self.give(stripe.rows.clone(), &mut common))
                .is_none()
        };
        self.stripes_in_turn().filter(is_taken).collect()
    }
}

impl<T: Real> Tracker for ResidualTracker<'_, '_, T> {
    #[inline(always)]
    fn expect(&self, k: usize) {
        self.columns.expect(k);
    }

    #[inline(always)]
    fn gradient(&mut self, k: usize) -> f64 {
        let product = self.columns.view(k, &mut self.scratch).dot(&self.residual);
        let (output, taken) = (self.columns.output(k), self.taken_mean[self.columns.output(k)]);
        let missing = match self.columns.is_centered() {
            true => -(self.start.means[output] + self.own_mean[output] + taken),
            false => self.fresh_mean[output] - taken,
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
        if self.workers == 1 {
            return;
        }
        if self.entries >= self.interval {
            self.merge();
        } else if self.unshared_mean >= MEAN_EXCHANGE_INTERVAL {
            self.exchange_means();
        }
    }
}
