//! A round in Gram form.
//!
//! Each worker keeps the gradient of its own coordinates. It appends its changes to a log that
//! it alone writes, and applies everyone's through its rows of the Gram matrix. No worker waits for
//! another: what it has not seen when its sweep ends is applied afterwards.

use std::ops::Range;

use super::image::Iterate;
use super::sweep::{Round, RoundStats, Tracker};
use crate::linalg::memory::Buffer;
use crate::linalg::{Real, kernels};
use crate::linear::Gram;
use crate::runtime::Delays;
use crate::sync::{ThreadPool, UpdateLog, shard, split};

/// Scalar blocks are shared out in multiples of this many, so that rows begin on a cache line.
const ALIGNMENT: usize = 16;
/// A worker that changes little still looks at the others after this many intervals of visits.
const IDLE_INTERVALS: usize = 8;

pub(super) fn run<T: Real>(
    round: Round<'_>,
    gram: &Gram<T>,
    point: &mut Iterate<T>,
    pool: &ThreadPool,
) -> RoundStats {
    let (model, workers) = (round.model, round.plan.workers);
    let grain = if model.groups.is_empty() { ALIGNMENT } else { 1 };
    let own_blocks = |worker| {
        let grains = shard(model.blocks().div_ceil(grain), workers, worker);
        (grains.start * grain).min(model.blocks())..(grains.end * grain).min(model.blocks())
    };
    let sizes = || (0..workers).map(|worker| model.coordinates(own_blocks(worker)).len());
    let logs: Vec<_> =
        sizes().map(|size| UpdateLog::new(if workers > 1 { size } else { 0 })).collect();
    let parts =
        split(&mut point.y, sizes()).zip(split(&mut point.image.values, sizes())).enumerate();
    let parts = pool.par_map(workers, parts, |(worker, (y, image))| {
        let mut tracker = GramTracker {
            gram,
            own: model.coordinates(own_blocks(worker)),
            image: Buffer::zeroed(image.len()),
            pending: vec![],
            logs: &logs,
            worker,
            read: vec![0; workers],
            interval: round.plan.interval,
            written: 0,
            updates: 0,
            delays: Delays::default(),
        };
        tracker.image.copy_from_slice(image);
        tracker.catch_up();
        let stats = round.sweep(own_blocks(worker), 1, y, &mut tracker);
        tracker.catch_up();
        (stats, tracker, image)
    });
    let all_stats = pool.par_map(workers, parts, |(stats, mut tracker, image)| {
        tracker.catch_up();
        tracker.apply(true);
        image.copy_from_slice(&tracker.image);
        RoundStats { delays: tracker.delays, ..stats }
    });
    all_stats.into_iter().fold(RoundStats::default(), RoundStats::merge)
}

struct GramTracker<'a, T> {
    gram: &'a Gram<T>,
    own: Range<usize>,
    image: Buffer<T>,
    /// Changes that `image` lacks, with their part of the Gram column. Four are applied at once.
    pending: Vec<(T, &'a [T])>,
    /// One for each worker.
    logs: &'a [UpdateLog],
    worker: usize,
    /// Per worker, the entries of its log that have been read, or for this one published.
    read: Vec<usize>,
    interval: usize,
    written: usize,
    /// Since the last look at the others.
    updates: usize,
    delays: Delays,
}

impl<T: Real> GramTracker<'_, T> {
    fn note(&mut self, k: usize, change: f64) {
        self.pending.push((T::narrow(change), &self.gram.column(k)[self.own.clone()]));
    }

    fn apply(&mut self, all: bool) {
        let (fours, rest) = self.pending.as_chunks::<4>();
        fours.iter().for_each(|four| kernels::axpy_four(four, &mut self.image));
        let applied = if all { self.pending.len() } else { 4 * fours.len() };
        if all {
            rest.iter()
                .for_each(|&(change, column)| kernels::axpy(change, column, &mut self.image));
        }
        self.pending.drain(..applied);
    }

    /// Publishes this worker's changes, and takes in the others'.
    fn catch_up(&mut self) {
        let mut unseen = 0;
        for (worker, log) in self.logs.iter().enumerate() {
            if worker == self.worker {
                if self.read[worker] != self.written {
                    log.publish(self.written);
                    self.read[worker] = self.written;
                }
                continue;
            }
            let entries = self.read[worker]..log.len();
            (self.read[worker], unseen) = (entries.end, unseen + entries.len());
            for (k, change) in entries.map(|entry| log.read(entry)) {
                self.note(k, change);
            }
        }
        self.delays.record(unseen as u64, std::mem::take(&mut self.updates) as u64);
        self.apply(false);
    }
}

impl<T: Real> Tracker for GramTracker<'_, T> {
    #[inline(always)]
    fn gradient(&mut self, k: usize) -> f64 {
        let k = k - self.own.start;
        self.pending
            .iter()
            .fold(self.image[k], |sum, &(change, column)| sum + change * column[k])
            .widen()
    }

    #[inline(always)]
    fn moved(&mut self, k: usize, change: f64) {
        if self.logs.len() > 1 {
            self.logs[self.worker].write(self.written, k, change);
            self.written += 1;
        }
        self.note(k, change);
    }

    #[inline(always)]
    fn exchange(&mut self) {
        self.updates += 1;
        let unpublished = self.written - self.read[self.worker];
        if self.logs.len() > 1
            && (unpublished >= self.interval || self.updates >= IDLE_INTERVALS * self.interval)
        {
            self.catch_up();
        } else if self.pending.len() >= 4 {
            self.apply(false);
        }
    }
}
