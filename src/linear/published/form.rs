//! The choice between the Gram form and the residual form, by their costs.
//!
//! A solve starts in the residual form, and builds the Gram matrix once the time lost without it
//! equals the cost of building it. Whatever the epochs to come, that takes at most twice as long
//! as the better form alone.

use super::gram::GramForm;
use super::instance::Instance;
use super::method::Form;
use crate::linear::Gram;
use crate::runtime::Control;
use crate::sync::ThreadPool;

/// A dense Gram product makes this many multiply-adds in the time that a sweep makes one. Measured
/// on Nesterov's problem at 2,500 x 5,000, on one core with AVX-512.
const PRODUCT_SPEED: f64 = 12.0;
/// Hardly any solve takes fewer epochs, so a Gram matrix that repays in these is built at once.
const FEWEST_EPOCHS: f64 = 16.0;

impl Instance<'_> {
    pub(super) fn has_gram_form(&self) -> bool {
        self.problem.rows.loss.is_quadratic() && self.problem.rows.outputs() == 1
    }

    pub(super) fn gram_fits(&self) -> bool {
        let order = self.order.len();
        order < 1 << 28 && Gram::<f64>::bytes(order) <= self.method.gram_bytes
    }

    /// Whether to build the Gram matrix now, at `x` and after these epochs of this solve.
    pub(super) fn gram_is_due(&self, x: &[f64], epochs: f64) -> bool {
        let is_possible =
            self.shared.built.get().is_none() && self.has_gram_form() && self.gram_fits();
        if !is_possible || self.method.form != Form::Auto {
            return is_possible && self.method.form == Form::Gram;
        }
        let (matrix, order) = (self.problem.matrix, self.order.len() as f64);
        let stored = matrix.stored() as f64;
        // A sparse problem is not to take more memory than its data does.
        if matrix.is_sparse() && order * order > stored {
            return false;
        }
        let [in_residual_form, in_gram_form] = self.epoch_work(x);
        let epochs = (self.shared.epochs + epochs).max(FEWEST_EPOCHS);
        epochs * (in_residual_form - in_gram_form) >= self.gram_work()
    }

    /// What building the Gram matrix is worth, in the multiply-adds of a sweep.
    pub(super) fn gram_work(&self) -> f64 {
        let speed = if self.problem.matrix.is_sparse() { 1.0 } else { PRODUCT_SPEED };
        self.problem.matrix.stored() as f64 * self.order.len() as f64 / 2.0 / speed
    }

    pub(super) fn build_gram(&self, pool: &ThreadPool, control: &Control) {
        self.shared.built.get_or_init(|| GramForm::new(self.problem, &self.order, pool, control));
    }
}
