//! The residual form of a loss with several outputs, or with coupled rows: a worker keeps private
//! linear predictors, and evaluates the loss anew after they have moved.

use super::instance::Instance;
use super::newton::{EVALUATION, LEAST_WEIGHT};
use super::slopes::Slopes;
use crate::linalg::Weights;
use crate::linalg::kernels;
use crate::sync::ThreadPool;

pub(super) struct CoupledView {
    fitted: Vec<f64>,
    slopes: Vec<f64>,
    /// The diagonal of the loss's Hessian, plus the proximal term.
    curvatures: Vec<f64>,
    /// The proximal weight in `curvatures`. `None` when they have yet to follow `fitted`.
    weight: Option<f64>,
    work: usize,
}

impl CoupledView {
    pub(super) fn new(instance: &Instance<'_>, x: &[f64]) -> Self {
        let fitted = instance.predict(x, &ThreadPool::serial()).1.fitted;
        Self { fitted, slopes: vec![], curvatures: vec![], weight: None, work: 0 }
    }

    fn refresh(&mut self, instance: &Instance<'_>, weight: f64) {
        let (rows, pool) = (&instance.problem.rows, &ThreadPool::serial());
        let at = match instance.problem.model.intercept {
            true => rows.best_shifts(&self.fitted, &mut vec![0.0; rows.outputs()], pool),
            false => rows.evaluate(std::mem::take(&mut self.fitted), pool),
        };
        self.work += 2 * EVALUATION * at.fitted.len();
        self.curvatures = rows.safe_curvatures(&at);
        let proximal = weight.max(LEAST_WEIGHT);
        kernels::update_pairs(&mut self.curvatures, &at.curvatures, |safe, own| {
            own + proximal * safe
        });
        (self.fitted, self.slopes, self.weight) = (at.fitted, at.slopes, Some(weight));
    }
}

impl Slopes for CoupledView {
    fn absorb(&mut self, instance: &Instance<'_>, k: usize, change: f64) {
        instance.problem.add_column(instance.order[k], change, &mut self.fitted);
        self.work += instance.stored(k) as usize;
        self.weight = None;
    }

    fn model(&mut self, instance: &Instance<'_>, k: usize, weight: f64) -> (f64, f64) {
        if self.weight != Some(weight) {
            self.refresh(instance, weight);
        }
        let (problem, j) = (instance.problem, instance.order[k]);
        let own =
            problem.output(j) * problem.rows.len()..(problem.output(j) + 1) * problem.rows.len();
        let (column, slopes, curvatures) =
            (problem.column(j), &self.slopes[own.clone()], Weights::new(&self.curvatures[own]));
        self.work += 3 * (column.values().len() + slopes.len());
        let total = if problem.matrix.is_sparse() { kernels::sum(slopes) } else { 0.0 };
        let (mean, squares) = column.mean_and_squares(&curvatures);
        let uncentered = if problem.is_centered() { 0.0 } else { curvatures.total * mean * mean };
        (column.centered_dot(problem.center(j), slopes, total), squares + uncentered)
    }

    fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work) as f64
    }
}
