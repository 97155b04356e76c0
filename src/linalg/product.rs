//! Inner products of many columns at once.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

use super::Real;

/// Columns of `rows` entries each, `stride` apart.
#[derive(Clone, Copy)]
pub(crate) struct Panel<'a, T> {
    pub(crate) values: &'a [T],
    pub(crate) rows: usize,
    pub(crate) stride: usize,
}

/// For each column `k` in `run` and each `l <= k`, adds their inner product to entry `l` of
/// column `k - run.start` of `out`, whose columns are `stride` apart.
pub(crate) fn add_inner_products<T: Real>(
    panel: Panel<'_, T>,
    run: Range<usize>,
    out: &mut [T],
    stride: usize,
) {
    let all = MatRef::from_column_major_slice_with_stride(
        panel.values,
        panel.rows,
        run.end,
        panel.stride,
    );
    let (earlier, own) = all.split_at_col(run.start);
    let out =
        MatMut::from_column_major_slice_mut(&mut out[..stride * run.len()], stride, run.len());
    let (above, square) = out.subrows_mut(0, run.end).split_at_row_mut(run.start);
    let (one, whole) = (T::narrow(1.0), BlockStructure::Rectangular);
    matmul(above, Accum::Add, earlier.transpose(), own, one, Par::Seq);
    let upper = BlockStructure::TriangularUpper;
    triangular::matmul(
        square,
        upper,
        Accum::Add,
        own.transpose(),
        whole,
        own,
        whole,
        one,
        Par::Seq,
    );
}
