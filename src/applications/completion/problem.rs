//! The terms of the objective, block by block.

use super::{Factors, KnownEntries, Ratings, Triplets};
use crate::linalg::kernels::{dot, sum};
use crate::linalg::short::PickedRows;
use crate::sync::ThreadPool;

/// Entries processed at a time: few enough to stay in the first-level cache.
pub(super) const TILE: usize = 48;

pub(crate) struct Completion<'a> {
    pub(crate) factors: Factors,
    pub(crate) lambda: f64,
    pub(crate) bias_lambda: f64,
    /// The most conjugate-gradient steps of a response. 0 makes all responses exact.
    pub(crate) cg_steps: usize,
    pub(super) by_row: &'a KnownEntries,
    pub(super) by_column: KnownEntries,
    pub(super) test: Option<&'a Triplets>,
}

/// The entries of one row or column.
pub(super) struct BlockEntries<'a> {
    /// Of each entry, the number of its column or row. The list runs on into later blocks, for
    /// prefetching.
    pub(super) partners: &'a [u32],
    pub(super) values: &'a [f64],
    /// Where the partners are: 0 for the rows, and 1 for the columns.
    pub(super) other_side: usize,
}

impl<'a> Completion<'a> {
    /// With exact responses, and one lambda for factors and biases.
    pub(crate) fn new(
        ratings: &'a Ratings,
        factors: Factors,
        lambda: f64,
        pool: &ThreadPool,
    ) -> Self {
        let (by_row, test) = (&ratings.entries, ratings.test.as_ref());
        let by_column = by_row.transposed(factors.columns, pool);
        Self { factors, lambda, bias_lambda: lambda, cg_steps: 0, by_row, by_column, test }
    }

    #[inline]
    pub(super) fn entries(&self, block: usize) -> BlockEntries<'_> {
        let (side, k, other_side) = match block.checked_sub(self.factors.rows) {
            None => (self.by_row, block, 1),
            Some(column) => (&self.by_column, column, 0),
        };
        let range = side.range(k);
        BlockEntries {
            partners: &side.columns[range.start..],
            values: &side.values[range],
            other_side,
        }
    }

    pub(super) fn count(&self, block: usize) -> usize {
        self.entries(block).values.len()
    }

    /// Calls `visit` for one tile of `block`'s entries at a time, with the partners' blocks and
    /// the residuals, which still lack `u_i' v_j`.
    #[inline]
    fn tiles(
        &self,
        block: usize,
        x: &[f64],
        mut visit: impl FnMut(PickedRows<'_, f64>, &mut [f64]),
    ) {
        let BlockEntries { partners, values, other_side } = self.entries(block);
        let (rank, stride) = (self.factors.rank, self.factors.width());
        let table = self.factors.sides(x)[other_side];
        let (mean, bias) =
            (self.factors.mean, self.factors.block(x, block).get(rank).unwrap_or(&0.0));
        let mut residuals = [0.0; TILE];
        for (first, values) in (0..).step_by(TILE).zip(values.chunks(TILE)) {
            let (picks, residuals) = (&partners[first..], &mut residuals[..values.len()]);
            // A large mean would round the bias away.
            residuals.iter_mut().zip(values).for_each(|(r, z)| *r = (mean - z) + bias);
            if self.factors.biases {
                let biases = picks.iter().map(|&other| table[other as usize * stride + rank]);
                residuals.iter_mut().zip(biases).for_each(|(r, bias)| *r += bias);
            }
            visit(PickedRows { table, stride, picks, is_cold: true }, residuals);
        }
    }

    /// Writes the gradient of `block`, and shows `visit` each tile's partners and their count while
    /// they are in cache. Returns the sum of the squares of the partners' factors.
    pub(super) fn differentiate(
        &self,
        block: usize,
        x: &[f64],
        gradient: &mut [f64],
        visit: &mut dyn FnMut(PickedRows<'_, f64>, usize),
    ) -> f64 {
        let (own, bias) = self.factors.block(x, block).split_at(self.factors.rank);
        let (of_factors, of_bias) = gradient.split_at_mut(self.factors.rank);
        of_factors.iter_mut().zip(own).for_each(|(g, u)| *g = self.lambda * u);
        of_bias.iter_mut().zip(bias).for_each(|(g, b)| *g = self.bias_lambda * b);
        let mut trace = 0.0;
        self.tiles(block, x, |partners, residuals| {
            trace += partners.add_normal_product_and_trace(own, residuals, of_factors);
            of_bias.iter_mut().for_each(|slope| *slope += sum(residuals));
            visit(partners, residuals.len());
        });
        trace
    }

    /// The terms of the objective that belong to `block`: its penalty and, for a row, its entries.
    pub(super) fn terms(&self, block: usize, x: &[f64]) -> f64 {
        let (own, bias) = self.factors.block(x, block).split_at(self.factors.rank);
        let mut total = self.lambda * dot(own, own);
        bias.iter().for_each(|b| total += self.bias_lambda * b * b);
        if block < self.factors.rows {
            self.tiles(block, x, |partners, residuals| {
                partners.add_product(own, residuals);
                total += dot(residuals, residuals);
            });
        }
        0.5 * total
    }
}
