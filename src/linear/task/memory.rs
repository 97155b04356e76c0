//! The memory that a solve needs beside its data.

use crate::error::Result;
use crate::linalg::Design;
use crate::linear::{LinearModel, Loss};
use crate::memory::require_memory;

/// The address space of one solver, measured as `VmPeak` on problems with two million coefficients
/// or linear predictors. The resident memory is about two thirds of it.
const BYTES_PER_COEFFICIENT: u128 = 160;
const BYTES_PER_DENSE_COEFFICIENT: u128 = 208;
const BYTES_PER_ROW: u128 = 128;
const BYTES_PER_ROW_AND_CLASS: u128 = 240;

/// A stored coefficient and its place.
const BYTES_PER_NONZERO: u128 = 16;

pub(super) struct Size<'a> {
    pub(super) matrix: Design<'a>,
    pub(super) outputs: usize,
    pub(super) model: &'a LinearModel,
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
        let (per_column, nonzeros) = match self.model.penalty.is_sparse() {
            true => (BYTES_PER_COEFFICIENT, 0),
            false => (BYTES_PER_DENSE_COEFFICIENT, columns.min(self.matrix.stored())),
        };
        let is_multinomial = self.model.loss == Loss::Multinomial;
        let per_row = if is_multinomial { BYTES_PER_ROW_AND_CLASS } else { BYTES_PER_ROW };
        let each = per_column * columns as u128
            + per_row * rows as u128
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
