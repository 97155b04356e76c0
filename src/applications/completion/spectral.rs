//! The spectral start (Jain, Netrapalli and Sanghavi 2013): the leading singular subspaces of the
//! known entries, by subspace iteration in `f32`.
//!
//! The first sweeps from random factors would do much the same, at several times the cost each.

use super::problem::BlockEntries;
use super::{Completion, Factors, basis};
use crate::linalg::kernels::axpy;
use crate::linalg::memory::{Buffer, zeroed};
use crate::linalg::short::PickedRows;
use crate::linalg::small::padded;
use crate::sync::ThreadPool;

/// Each costs a fifth of an inexact sweep. On the ratings of `scripts/block_problems.py` the
/// fourth and fifth together save a whole sweep.
const ITERATIONS: usize = 5;
/// The weight of the random start in the result, so that no direction is exactly zero.
const RANDOM_WEIGHT: f64 = 0.03;
/// Blocks per parallel task: enough to hide the cost of handing one out.
const PIECE: usize = 256;

impl Completion<'_> {
    /// The spectral start from the random factors of `seed`.
    pub(crate) fn start(&self, seed: u64, pool: &ThreadPool) -> Vec<f64> {
        let Factors { rows, columns, .. } = self.factors;
        let mut x = zeroed((rows + columns) * self.factors.width());
        let observed = |column: usize| self.count(rows + column) > 0;
        self.factors.randomise(self.factors.sides_mut(&mut x)[1], observed, seed);
        self.spectral_start(&mut x, pool);
        x
    }

    /// Replaces all factors by the spectral start, which the columns' random factors seed.
    pub(crate) fn spectral_start(&self, x: &mut [f64], pool: &ThreadPool) {
        let (factors, size) = (&self.factors, self.factors.typical_size());
        let [rows, columns] = factors.sides_mut(x);
        let random = columns.to_vec();
        let [mut left, mut right] =
            [factors.rows, factors.columns].map(|len| Buffer::zeroed(len * padded(factors.rank)));
        for iteration in 0..ITERATIONS {
            self.narrow(columns, &mut right);
            self.regress(0, &mut left, &right, pool);
            self.regress(factors.rows, &mut right, &left, pool);
            self.widen(&right, columns, pool);
            if !basis::whiten(factors, columns, size, pool) {
                columns.copy_from_slice(&random);
            } else if iteration + 1 == ITERATIONS {
                axpy(RANDOM_WEIGHT, &random, columns);
            }
        }
        self.narrow(columns, &mut right);
        self.regress(0, &mut left, &right, pool);
        self.widen(&left, rows, pool);
    }

    /// `u_i = sum_j z_ij v_j / (n_i + rank)` for the blocks from `first`: least squares on `n_i`
    /// entries if the `v_j` are uncorrelated with variance 1. Adding `rank` damps blocks with few.
    fn regress(&self, first: usize, own: &mut [f32], table: &[f32], pool: &ThreadPool) {
        let Factors { rank, mean, .. } = self.factors;
        let (stride, per_value) = (padded(rank), self.factors.unit().powi(-2));
        let pieces = (first..).step_by(PIECE).zip(own.chunks_mut(PIECE * stride));
        pool.par_map(pool.workers_for(self.by_row.len() * rank), pieces, |(first, piece)| {
            let mut weights = vec![];
            for (block, own) in (first..).zip(piece.chunks_mut(stride)) {
                let BlockEntries { partners, values, .. } = self.entries(block);
                let scale = per_value / (values.len() + rank) as f64;
                weights.clear();
                weights.extend(values.iter().map(|z| ((z - mean) * scale) as f32));
                own.fill(0.0);
                PickedRows { table, stride, picks: partners, is_cold: true }
                    .add_transposed_product(&mut weights, own);
            }
        });
    }

    /// From the blocks of one side to padded factors, in units of their typical size.
    fn narrow(&self, side: &[f64], table: &mut [f32]) {
        let (rank, scale) = (self.factors.rank, self.factors.unit().recip());
        for (row, block) in table.chunks_mut(padded(rank)).zip(side.chunks(self.factors.width())) {
            row.iter_mut().zip(&block[..rank]).for_each(|(to, from)| *to = (from * scale) as f32);
        }
    }

    /// The inverse of [`Self::narrow`].
    fn widen(&self, table: &[f32], side: &mut [f64], pool: &ThreadPool) {
        let (rank, width, unit) = (self.factors.rank, self.factors.width(), self.factors.unit());
        let pieces = side.chunks_mut(PIECE * width).zip(table.chunks(PIECE * padded(rank)));
        pool.par_map(pool.workers_for(table.len()), pieces, |(side, table)| {
            for (block, row) in side.chunks_mut(width).zip(table.chunks(padded(rank))) {
                block[..rank]
                    .iter_mut()
                    .zip(row)
                    .for_each(|(to, &from)| *to = unit * f64::from(from));
            }
        });
    }
}
