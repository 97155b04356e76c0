//! The memory that a solve needs beside its data.

use crate::error::Result;
use crate::linalg::Design;
use crate::linear::Penalty;
use crate::memory::require_memory;

/// The peak of one solver for each coefficient, and for each row of each output. `tests/cli/linear/limits.rs`
/// runs problems of both shapes on either side of the limit that these give.
const BYTES_PER_COEFFICIENT: u128 = 128;
const BYTES_PER_PREDICTOR: u128 = 96;

/// A stored coefficient and its place.
const BYTES_PER_NONZERO: u128 = 16;

pub(super) struct Size<'a> {
    pub(super) matrix: Design<'a>,
    pub(super) outputs: usize,
    pub(super) penalty: Penalty,
    pub(super) lambdas: usize,
    /// The problems that are held at once: the whole, and the folds that run side by side.
    pub(super) problems: usize,
    /// Whether the features are copied for each target.
    pub(super) is_stacked: bool,
}

impl Size<'_> {
    /// Refuses a solve that would not fit. Gram matrices are left out, since they are optional.
    pub(super) fn require(&self) -> Result<()> {
        let (rows, columns, outputs) = (self.matrix.rows(), self.matrix.columns(), self.outputs);
        // The size of a sparse fit is not known beforehand, and is seldom what matters.
        let nonzeros = if self.penalty.is_sparse() { 0 } else { columns.min(self.matrix.stored()) };
        let each = BYTES_PER_COEFFICIENT * columns as u128
            + BYTES_PER_PREDICTOR * rows as u128
            + BYTES_PER_NONZERO * nonzeros as u128 * self.lambdas as u128;
        let copy =
            if self.is_stacked { BYTES_PER_NONZERO * self.matrix.stored() as u128 } else { 0 };
        let mut what = format!("fitting {rows} rows and {columns} columns");
        if outputs > 1 {
            what += &format!(" for each of {outputs} classes or targets");
        }
        require_memory((each * self.problems as u128 + copy) * outputs as u128, &what)
            .map_err(|error| error.remedy("use fewer columns, classes or threads, or more memory"))
    }
}
