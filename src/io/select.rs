//! Keeping some rows and columns of a matrix, in the memory that it already has.

use super::limits::allocate_dense;
use crate::error::Result;
use crate::linalg::Matrix;

/// The rows marked in `keep` (all, without it) of `columns`, in the order given. Only columns
/// out of order cost a copy, which is dense.
pub(super) fn select(matrix: Matrix, keep: Option<&[bool]>, columns: &[usize]) -> Result<Matrix> {
    if keep.is_none() && columns.iter().copied().eq(0..matrix.columns()) {
        return Ok(matrix);
    }
    if columns.is_sorted_by(|a, b| a < b) {
        return Ok(matrix.retain(keep, columns));
    }
    let (rows, width) = (matrix.rows(), columns.len());
    let mut values = allocate_dense(rows, width)?;
    for (k, &j) in columns.iter().enumerate() {
        values[k * rows..][..rows].copy_from_slice(&matrix.column(j).spread(rows));
    }
    select(Matrix::of((rows, width), None, values), keep, &Vec::from_iter(0..width))
}

/// The values of the rows marked in `keep`.
pub(super) fn retain<T>(values: &mut Vec<T>, keep: &[bool]) {
    let mut marks = keep.iter();
    values.retain(|_| marks.next() == Some(&true));
}
