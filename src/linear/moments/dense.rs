//! The moments of a dense matrix, a panel of rows at a time.

use super::layout::{Layout, MomentInputs, anchor, rounding_of};
use crate::linalg::memory::zeroed;
use crate::linalg::{GramPanel, kernels, tuning};
use crate::runtime::Control;
use crate::sync::{ThreadPool, shard};

const HEIGHT: usize = GramPanel::<f64>::HEIGHT;
/// A lambda takes about three passes over the data. They cost as much as this many columns of
/// the moments do.
const COLUMNS_PER_FIT: usize = 24;
/// And the first lambda takes several more.
const COLUMNS_AT_LEAST: usize = 64;

pub(super) fn build(
    source: &MomentInputs<'_>,
    folds: Option<&[Vec<usize>]>,
    pool: &ThreadPool,
    control: &Control,
) -> Option<(Layout, Vec<Vec<f64>>)> {
    let (matrix, weights) = (source.matrix, &source.rows.weights);
    let (height, order) = (matrix.rows(), matrix.columns() + 2);
    let (parts, workers) =
        (folds.map_or(1, <[_]>::len), pool.workers_for(matrix.stored() * order / 8));
    // Beside the parts: each worker's own sums, and later the moments of its fold's training rows.
    let fits = (parts * (workers + 1) + 1).saturating_mul(order * order * size_of::<f64>())
        <= source.bytes;
    let pays = height >= 2 * order && order <= COLUMNS_AT_LEAST + COLUMNS_PER_FIT * source.fits;
    if !fits || !tuning().moments.unwrap_or(pays) {
        return None;
    }
    let (target, sample) = (source.target(), source.sample());
    let sampled = matrix.copy(Some(&sample), &(0..order - 2).collect::<Vec<_>>(), pool)?;
    let anchors = (0..order - 2).map(|j| anchor(sampled.column(j).values().iter().copied()));
    let anchors: Vec<f64> = anchors.chain([anchor(sample.iter().map(|&i| target[i]))]).collect();

    // A worker takes each fold's rows from one block of rows in turn, so it reads that block once.
    let shares = pool.par_map(workers, 0..workers, |worker| {
        let own = shard(height, workers, worker);
        let mut sums: Vec<Vec<f64>> = (0..parts).map(|_| zeroed(order * order)).collect();
        let (mut panel, mut roots) = (GramPanel::new(&matrix, 1), [0.0; HEIGHT]);
        let block_height = if folds.is_some() { parts * (HEIGHT - 64) } else { HEIGHT };
        for first in own.clone().step_by(block_height).take_while(|_| control.halted().is_none()) {
            let block: Vec<usize> = (first..own.end.min(first + block_height)).collect();
            for (part, sums) in sums.iter_mut().enumerate() {
                let chosen = folds.map_or(&block[..], |folds| {
                    let before = |row: usize| folds[part].partition_point(|&i| i < row);
                    &folds[part][before(first)..before(first + block.len())]
                });
                for rows in chosen.chunks(HEIGHT) {
                    let roots = &mut roots[..rows.len()];
                    match source.rows.uniform {
                        true => roots.fill(weights[0].sqrt()),
                        false => kernels::update_pairs(roots, rows, |_, i| weights[i].sqrt()),
                    }
                    matrix.add_weighted_gram((rows, roots), &[&target], &anchors, &mut panel, sums);
                }
            }
        }
        sums
    });
    if control.halted().is_some() {
        return None;
    }
    let mut shares = shares.into_iter();
    let mut sums = shares.next().expect("there is a worker");
    for share in shares {
        sums.iter_mut().zip(share).for_each(|(sum, share)| kernels::axpy(1.0, &share, sum));
    }
    pool.par_map(workers, &mut sums, |sum| {
        for j in 0..order {
            (0..j).for_each(|l| sum[l * order + j] = sum[j * order + l]);
        }
    });
    let rounding = rounding_of(HEIGHT + 2 * height / HEIGHT + parts + workers + order);
    Some((Layout { anchors, pattern: None, rounding }, sums))
}
