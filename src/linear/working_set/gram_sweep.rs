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

/// One worker's rows of the Gram matrix. `image` is their part of the point's.
pub(super) trait OwnRows<T>: Send {
    /// A hint that coordinate `k` changes soon.
    fn expect(&self, _k: usize) {}

    /// Takes in a change of any coordinate.
    fn note(&mut self, k: usize, change: f64, image: &mut [T]);

    /// Of one of the worker's own coordinates.
    fn gradient(&self, k: usize, image: &[T]) -> f64;

    /// Leaves no change out of `image`.
    fn flush(&mut self, _image: &mut [T]) {}
}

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
    let owned: Vec<_> = (0..workers).map(own_blocks).collect();
    run_on(round, &owned, |_, rows| DenseRows { gram, rows, pending: vec![] }, point, pool).0
}

/// A round in which each worker has its `owned` blocks, and the rows that `own` makes of its number and
/// its coordinates. It also gives the last worker's, which have taken in every change.
pub(super) fn run_on<T: Real, R: OwnRows<T>>(
    round: Round<'_>,
    owned: &[Range<usize>],
    own: impl Fn(usize, Range<usize>) -> R + Sync,
    point: &mut Iterate<T>,
    pool: &ThreadPool,
) -> (RoundStats, R) {
    let (model, workers) = (round.model, owned.len());
    let sizes = || owned.iter().map(|blocks| model.coordinates(blocks.clone()).len());
    let logs: Vec<_> =
        sizes().map(|size| UpdateLog::new(if workers > 1 { size } else { 0 })).collect();
    let parts =
        split(&mut point.y, sizes()).zip(split(&mut point.image.values, sizes())).enumerate();
    let parts = pool.par_map(workers, parts, |(worker, (y, image))| {
        let mut tracker = GramTracker {
            rows: own(worker, model.coordinates(owned[worker].clone())),
            image: Buffer::copy_of(image),
            logs: &logs,
            worker,
            read: vec![0; workers],
            interval: round.plan.interval,
            written: 0,
            updates: 0,
            delays: Delays::default(),
        };
        tracker.catch_up();
        let stats = round.sweep(owned[worker].clone(), 1, y, &mut tracker);
        tracker.catch_up();
        (stats, tracker, image)
    });
    let ends = pool.par_map(workers, parts, |(stats, mut tracker, image)| {
        tracker.catch_up();
        tracker.rows.flush(&mut tracker.image);
        image.copy_from_slice(&tracker.image);
        (RoundStats { delays: tracker.delays, ..stats }, tracker.rows)
    });
    ends.into_iter().reduce(|all, next| (all.0.merge(next.0), next.1)).expect("there is a worker")
}

struct DenseRows<'a, T> {
    gram: &'a Gram<T>,
    rows: Range<usize>,
    /// Changes that the image lacks, with their part of the Gram column. Four are applied at once.
    pending: Vec<(T, &'a [T])>,
}

impl<T: Real> OwnRows<T> for DenseRows<'_, T> {
    #[inline(always)]
    fn note(&mut self, k: usize, change: f64, image: &mut [T]) {
        self.pending.push((T::narrow(change), &self.gram.column(k)[self.rows.clone()]));
        if let Some(four) = self.pending.first_chunk() {
            kernels::axpy_four(four, image);
            self.pending.clear();
        }
    }

    #[inline(always)]
    fn gradient(&self, k: usize, image: &[T]) -> f64 {
        let k = k - self.rows.start;
        self.pending
            .iter()
            .fold(image[k], |sum, &(change, column)| sum + change * column[k])
            .widen()
    }

    fn flush(&mut self, image: &mut [T]) {
        self.pending.drain(..).for_each(|(change, column)| kernels::axpy(change, column, image));
    }
}

struct GramTracker<'a, T, R> {
    rows: R,
    image: Buffer<T>,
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

impl<T: Real, R: OwnRows<T>> GramTracker<'_, T, R> {
    /// Publishes this worker's changes, and takes in the others'.
    fn catch_up(&mut self) {
        if self.read[self.worker] != self.written {
            self.logs[self.worker].publish(self.written);
            self.read[self.worker] = self.written;
        }
        let mut unseen = 0;
        for (worker, log) in self.logs.iter().enumerate().filter(|it| it.0 != self.worker) {
            let entries = self.read[worker]..log.len();
            (self.read[worker], unseen) = (entries.end, unseen + entries.len());
            for entry in entries.clone() {
                self.rows.expect(log.read((entry + 2).min(entries.end - 1)).0);
                let (k, change) = log.read(entry);
                self.rows.note(k, change, &mut self.image);
            }
        }
        self.delays.record(unseen as u64, std::mem::take(&mut self.updates) as u64);
    }
}

impl<T: Real, R: OwnRows<T>> Tracker for GramTracker<'_, T, R> {
    #[inline(always)]
    fn expect(&self, k: usize) {
        self.rows.expect(k);
    }

    #[inline(always)]
    fn gradient(&mut self, k: usize) -> f64 {
        self.rows.gradient(k, &self.image)
    }

    #[inline(always)]
    fn moved(&mut self, k: usize, change: f64) {
        if self.logs.len() > 1 {
            self.logs[self.worker].write(self.written, k, change);
            self.written += 1;
        }
        self.rows.note(k, change, &mut self.image);
    }

    #[inline(always)]
    fn exchange(&mut self) {
        self.updates += 1;
        let unpublished = self.written - self.read[self.worker];
        if self.logs.len() > 1
            && (unpublished >= self.interval || self.updates >= IDLE_INTERVALS * self.interval)
        {
            self.catch_up();
        }
    }
}
