//! Dealing samples into folds, and the workers among the folds.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::error::Result;
use crate::runtime::Control;
use crate::sync::{ThreadPool, cores, shard};

/// Deals the shuffled samples round `count` folds, one class after the other, so that the folds'
/// sizes and their counts of each class differ by at most one. Each fold is in increasing order.
pub(crate) fn deal<T: Copy + Ord, C: Ord>(
    mut samples: Vec<T>,
    count: usize,
    seed: u64,
    class: impl Fn(T) -> C,
) -> Vec<Vec<T>> {
    samples.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
    samples.sort_by_key(|&sample| class(sample));
    let fold = |first| {
        let mut fold: Vec<T> = samples.iter().copied().skip(first).step_by(count).collect();
        fold.sort_unstable();
        fold
    };
    (0..count).map(fold).collect()
}

/// The results of `run(fold, at_once, pool)` for `count` folds, of which `at_once` share memory.
///
/// Each worker takes whole folds while there are enough to go round. The folds left over then
/// divide the workers among themselves, unless those are pinned: threads started by a pinned worker
/// would all inherit its one core.
pub(crate) fn share_threads<T: Send>(
    count: usize,
    is_pinned: bool,
    pool: &ThreadPool,
    control: &Control,
    run: impl Fn(usize, usize, &ThreadPool) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let workers = pool.size().min(cores());
    let left = count / workers * workers..count;
    control.begin_updates(workers.min(count));
    let mut all =
        pool.par_map(workers, 0..left.start, |fold| run(fold, workers, &ThreadPool::serial()));
    if left.len() <= 1 || is_pinned {
        all.extend(left.map(|fold| run(fold, 1, pool)));
    } else {
        tracing::debug!("{} folds divide {workers} workers", left.len());
        all.extend(pool.par_map(left.len(), left.clone(), |fold| {
            let own = shard(workers, left.len(), fold - left.start).len();
            run(fold, left.len(), &control.pool(own)?)
        }));
    }
    all.into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folds_partition_the_rows_and_share_out_a_rare_class() {
        let rare = |row: usize| row.is_multiple_of(9);
        for seed in 0..20 {
            let folds = deal((0..103).collect(), 5, seed, rare);
            let mut all = folds.concat();
            all.sort_unstable();
            assert!(all.into_iter().eq(0..103));
            for fold in &folds {
                assert!((20..=21).contains(&fold.len()));
                assert!((2..=3).contains(&fold.iter().filter(|&&row| rare(row)).count()));
            }
            assert_ne!(folds, deal((0..103).collect(), 5, seed + 1, rare));
        }
    }
}
