//! Rough prices of the solver's options, in nanoseconds of one core.
//!
//! Only their ratios matter. They come from sizes and never from a clock, so a run repeats.

use super::hessian::Hessian;
use crate::linalg::{Matrix, Real};

/// A pass over the data, with the products and bookkeeping around it.
pub(super) fn pass(matrix: &Matrix) -> f64 {
    let entry = if matrix.is_sparse() { 1.5 } else { 0.1 };
    entry * matrix.stored() as f64 + 10.0 * (matrix.rows() + matrix.columns()) as f64 + 5e3
}

/// A face step on this many free coordinates.
pub(super) fn face_step(free: usize) -> f64 {
    let free = free as f64;
    free.powi(3) / 100.0 + 8.0 * free * free + 2e3
}

impl<T: Real> Hessian<'_, T> {
    const WIDTH: f64 = size_of::<T>() as f64 / 4.0;

    /// A sweep that changes this fraction of the coordinates.
    pub(super) fn sweep_cost(&self, gram_form: bool, moving: f64) -> f64 {
        let (order, stored) = (self.columns.len() as f64, self.columns.stored() as f64);
        let entries = match (gram_form, self.columns.is_sparse()) {
            (true, _) => 0.07 * Self::WIDTH * moving * order * order,
            (false, true) => 0.5 * (1.0 + moving) * stored,
            (false, false) => {
                let unpacked = 1.0 - self.columns.packed() as f64 / order;
                (0.05 * Self::WIDTH * Self::WIDTH * (1.0 + 0.8 * moving) + 0.5 * unpacked) * stored
            }
        };
        entries + 25.0 * order
    }

    /// Bringing the Gram matrix up to date.
    pub(super) fn gram_cost(&self) -> f64 {
        if self.has_gram() {
            return 0.0;
        }
        let (order, known) = (self.columns.len() as f64, self.gram.order() as f64);
        let (products, length) =
            (0.5 * (order * order - known * known), self.columns.stored() as f64 / order);
        let product = if self.columns.is_sparse() {
            0.6 * length + 8.0
        } else {
            0.028 * Self::WIDTH * length + 3.0
        };
        products * product + self.sweep_cost(false, 0.0)
    }
}
