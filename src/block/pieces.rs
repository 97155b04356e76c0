//! Sums over blocks that do not depend on the number of threads.

use std::ops::Range;

use crate::sync::ThreadPool;

/// Cuts `0..len` into pieces that do not depend on the pool, so that neither do sums over them.
pub(crate) fn pieces(len: usize) -> impl Iterator<Item = Range<usize>> {
    const MAX_PIECES: usize = 256; // Several for each worker of a large machine.
    let size = len.div_ceil(MAX_PIECES).max(1);
    (0..len).step_by(size).map(move |first| first..len.min(first + size))
}

/// The sum of `term` over the pieces of `0..len`, which costs about `work` multiply-adds.
pub(crate) fn parallel_sum(
    pool: &ThreadPool,
    work: usize,
    len: usize,
    term: &(dyn Fn(Range<usize>) -> f64 + Sync),
) -> f64 {
    pool.par_map(pool.workers_for(work), pieces(len), term).iter().sum()
}
