//! What the bulk operations need of a pool of threads.

use std::ops::Range;

pub(crate) trait Workers {
    /// How many workers repay their hand-over on `work` multiply-adds.
    fn count_for(&self, work: usize) -> usize;

    /// Does `job` on every item, on up to `workers` workers, and returns the results in order.
    fn share<T: Send, R: Send>(
        &self,
        workers: usize,
        items: impl IntoIterator<Item = T>,
        job: impl Fn(T) -> R + Sync,
    ) -> Vec<R>;

    /// The workers for `work` multiply-adds, and how many of its `items` to deal at a time.
    fn deal(&self, work: usize, items: usize) -> (usize, usize);

    /// Does `job` on parts of a long vector, which are whole multiples of `unit` entries, and tells
    /// it where each lies. A part stays in the cache, so several loops over it cost little more than one.
    fn in_parts<T: Send, R: Send>(
        &self,
        values: &mut [T],
        unit: usize,
        job: impl Fn(&mut [T], Range<usize>) -> R + Sync,
    ) -> Vec<R> {
        const PART: usize = 1 << 13;
        /// An entry of a vector costs this much less than one of a product with the matrix.
        const CHEAPER: usize = 4;
        let (workers, part) = (self.count_for(values.len() / CHEAPER), PART.next_multiple_of(unit));
        self.share(workers, values.chunks_mut(part).zip((0..).step_by(part)), |(values, first)| {
            let own = first..first + values.len();
            job(values, own)
        })
    }
}

/// The calling thread.
pub(crate) struct Alone;

impl Workers for Alone {
    fn count_for(&self, _: usize) -> usize {
        1
    }

    fn share<T: Send, R: Send>(
        &self,
        _: usize,
        items: impl IntoIterator<Item = T>,
        job: impl Fn(T) -> R + Sync,
    ) -> Vec<R> {
        items.into_iter().map(job).collect()
    }

    fn deal(&self, _: usize, items: usize) -> (usize, usize) {
        (1, items.max(1))
    }
}
