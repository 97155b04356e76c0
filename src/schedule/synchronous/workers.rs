//! The workers of a synchronous method, each with its range of blocks.

use std::ops::Range;

use crate::runtime::Control;
use crate::schedule::blocks::partition;
use crate::schedule::{BlockLayout, Composite, Problem, Stragglers};
use crate::sync::{ThreadPool, split};

pub(crate) struct SyncWorkers<'a> {
    pub(super) pool: &'a ThreadPool,
    pub(super) blocks: &'a BlockLayout,
    pub(super) parts: Vec<Range<usize>>,
    stragglers: Stragglers,
    control: &'a Control,
}

/// One worker's range of blocks, and its slice of a vector.
pub(super) struct WorkerSlice<'a> {
    pub(super) own: Range<usize>,
    /// The coordinates that `values` holds.
    pub(super) range: Range<usize>,
    pub(super) values: &'a mut [f64],
}

impl WorkerSlice<'_> {
    /// The values at `coordinates` of the whole vector.
    #[inline]
    pub(super) fn at(&mut self, coordinates: Range<usize>) -> &mut [f64] {
        &mut self.values[coordinates.start - self.range.start..coordinates.end - self.range.start]
    }
}

impl<'a> SyncWorkers<'a> {
    /// Uses no more workers than the work of an iteration justifies, unless some are to be slowed.
    pub(super) fn new(
        problem: &'a dyn Problem,
        stragglers: Stragglers,
        pool: &'a ThreadPool,
        control: &'a Control,
    ) -> Self {
        let blocks = problem.blocks();
        let work: f64 = (0..blocks.count()).map(|block| problem.cost(block)).sum();
        let workers =
            if stragglers.0.is_empty() { pool.workers_for(work as usize) } else { pool.size() };
        let parts = partition(0..blocks.count(), workers, |block| problem.cost(block));
        stragglers.check(parts.len());
        Self { pool, blocks, parts, stragglers, control }
    }

    /// Runs `job` on each worker's slice of `vector` and its item of `items`, and waits for all.
    pub(super) fn map_with<I: Send, T: Send>(
        &self,
        vector: &mut [f64],
        items: impl IntoIterator<Item = I>,
        job: impl Fn(WorkerSlice<'_>, I) -> T + Sync,
    ) -> Vec<T> {
        let (stragglers, control) = (&self.stragglers, self.control);
        let ranges = self.parts.iter().map(|own| self.blocks.coordinates_of(own.clone()));
        let slices =
            split(vector, ranges.clone().map(|range| range.len())).zip(ranges.zip(&self.parts));
        let slices =
            slices.map(|(values, (range, own))| WorkerSlice { own: own.clone(), range, values });
        self.pool.map(slices.zip(items).enumerate(), |(worker, (slice, item))| {
            let mut throttle = stragglers.throttle(worker);
            let result = throttle.time(|| job(slice, item));
            throttle.idle(control);
            result
        })
    }

    pub(super) fn map<T: Send>(
        &self,
        vector: &mut [f64],
        job: impl Fn(WorkerSlice<'_>) -> T + Sync,
    ) -> Vec<T> {
        self.map_with(vector, std::iter::repeat(()), |slice, ()| job(slice))
    }

    /// The proximal gradient step from `at` to `out`, with `curvature` of each block's own.
    /// Returns `gradient'(out - at)` and `|out - at|^2`, weighted by the blocks' curvatures.
    pub(super) fn descend(
        &self,
        problem: &impl Composite,
        at: &[f64],
        gradient: &[f64],
        curvature: impl Fn(f64) -> f64 + Sync,
        out: &mut [f64],
    ) -> [f64; 2] {
        let blocks = self.blocks;
        totals(self.map(out, |mut slice| {
            let mut sums = [0.0; 2];
            for block in slice.own.clone() {
                let range = blocks.range(block);
                let (at, gradient) = (&at[range.clone()], &gradient[range.clone()]);
                let out = slice.at(range);
                let own = problem.curvature(block);
                problem.descend(block, at, gradient, curvature(own), out);
                for ((out, at), slope) in out.iter().zip(at).zip(gradient) {
                    sums[0] += slope * (out - at);
                    sums[1] += own * (out - at) * (out - at);
                }
            }
            sums
        }))
    }
}

/// Adds up the workers' sums, in the workers' order.
pub(super) fn totals<const N: usize>(sums: Vec<[f64; N]>) -> [f64; N] {
    std::array::from_fn(|k| sums.iter().map(|sums| sums[k]).sum())
}
