//! The residual form of a quadratic loss: a worker keeps a private residual, and applies every
//! change to it through the changed column.

use super::instance::Instance;
use super::slopes::Slopes;
use crate::sync::ThreadPool;

/// The intercept needs no updates: a centred column is orthogonal to every constant residual.
pub(super) struct ResidualView {
    /// Times the sample weights.
    residual: Vec<f64>,
    /// Its sum, which sparse columns are centred with.
    total: f64,
    work: usize,
}

impl ResidualView {
    pub(super) fn new(instance: &Instance<'_>, x: &[f64]) -> Self {
        let prediction = instance.predict(x, &ThreadPool::serial()).1;
        Self { residual: prediction.slopes, total: prediction.sums.slope, work: 0 }
    }
}

impl Slopes for ResidualView {
    fn absorb(&mut self, instance: &Instance<'_>, k: usize, change: f64) {
        let (problem, j) = (instance.problem, instance.order[k]);
        let (rows, center, column) = (&problem.rows, problem.center(j), problem.matrix.column(j));
        self.work += column.values().len();
        match rows.uniform {
            true => column.centered_axpy(change * rows.weights[0], center, &mut self.residual),
            false => column.weighted_axpy(change, center, &rows.weights, &mut self.residual),
        }
        self.total += change * column.implicit_center(center) * rows.total_weight;
    }

    fn model(&mut self, instance: &Instance<'_>, k: usize, weight: f64) -> (f64, f64) {
        let (problem, j) = (instance.problem, instance.order[k]);
        let column = problem.matrix.column(j);
        self.work += column.values().len();
        let slope = column.centered_dot(problem.center(j), &self.residual, self.total);
        (slope, (1.0 + weight) * problem.norm(j).powi(2))
    }

    fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work) as f64
    }
}
