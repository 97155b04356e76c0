//! The residual form of any other loss: a worker keeps private predictions, and the loss's slope
//! and curvature at each (the second-order surrogate; Cannelli 2019, eq. 2.6).

use super::instance::Instance;
use super::rule::Slopes;
use crate::linalg::{Column, kernels};
use crate::shared::Crew;

/// Keeps the surrogate strongly convex where the loss is flat.
const LEAST_WEIGHT: f64 = 1e-6;

/// The passes' worth of work after which the intercept is moved to its best value. In between,
/// the second-order model accounts for its moving.
const PASSES_PER_SETTLING: usize = 32;

pub(super) struct NewtonView {
    fitted: Vec<f64>,
    slopes: Vec<f64>,
    /// The loss's curvature plus `weight` times its safe curvature, so that the proximal term has
    /// an effect on rows where the loss is flat.
    curvatures: Vec<f64>,
    /// Of `slopes` and of `curvatures`.
    totals: (f64, f64),
    /// The proximal weight in `curvatures`. `None` when the rows have yet to follow `fitted`.
    weight: Option<f64>,
    /// The entries touched since the intercept was at its best.
    unsettled: usize,
}

impl NewtonView {
    pub(super) fn new(instance: &Instance<'_>, x: &[f64]) -> Self {
        let prediction = instance.predict(x, &Crew::solo()).1;
        Self {
            fitted: prediction.fitted,
            slopes: prediction.slopes,
            curvatures: prediction.curvatures,
            totals: (0.0, 0.0),
            weight: None,
            unsettled: 0,
        }
    }

    #[inline]
    fn evaluate(&mut self, instance: &Instance<'_>, i: usize, weight: f64) {
        let rows = &instance.problem.rows;
        let (z, b, share) = (self.fitted[i], rows.target[i], rows.weights[i]);
        if share > 0.0 {
            let at = rows.loss.at(z, b);
            // A row that is nearly fitted is nearly flat too, and must not slow the others.
            let need = if at.curvature > 0.0 { at.slope.abs().min(1.0) } else { 1.0 };
            let safe = weight.max(need * LEAST_WEIGHT) * rows.loss.safe_curvature(z, b);
            let (slope, curvature) = (share * at.slope, share * (at.curvature + safe));
            self.totals.0 += slope - std::mem::replace(&mut self.slopes[i], slope);
            self.totals.1 += curvature - std::mem::replace(&mut self.curvatures[i], curvature);
        }
    }

    fn refresh(&mut self, instance: &Instance<'_>, weight: f64) {
        let (problem, rows) = (instance.problem, self.fitted.len());
        if problem.model.intercept && self.unsettled > PASSES_PER_SETTLING * rows {
            self.fitted = problem.rows.best_shift(&self.fitted, 0.0, &Crew::solo()).1.fitted;
            (self.weight, self.unsettled) = (None, 0);
        }
        if self.weight != Some(weight) {
            (0..rows).for_each(|i| self.evaluate(instance, i, weight));
            self.totals = (kernels::sum(&self.slopes), kernels::sum(&self.curvatures));
            self.weight = Some(weight);
        }
    }
}

impl Slopes for NewtonView {
    fn absorb(&mut self, instance: &Instance<'_>, k: usize, change: f64) {
        let (problem, j) = (instance.problem, instance.order[k]);
        let (center, column) = (problem.center(j), problem.matrix.column(j));
        self.unsettled += column.values().len();
        match column {
            Column::Dense(a) => {
                kernels::update_pairs(&mut self.fitted, a, move |z, a| z + change * (a - center));
                self.weight = None;
            }
            Column::Sparse { rows, .. } => {
                column.axpy(change, &mut self.fitted);
                // Centring a column this full costs little, and it may lie close to the constant.
                if center != 0.0 && 2 * rows.len() > self.fitted.len() {
                    self.fitted.iter_mut().for_each(|z| *z -= change * center);
                    self.weight = None;
                }
                if let Some(weight) = self.weight {
                    rows.iter().for_each(|&i| self.evaluate(instance, i as usize, weight));
                }
            }
        }
    }

    fn model(&mut self, instance: &Instance<'_>, k: usize, weight: f64) -> (f64, f64) {
        let (problem, j) = (instance.problem, instance.order[k]);
        let (center, column) = (problem.center(j), problem.matrix.column(j));
        self.unsettled += column.values().len() + 1;
        self.refresh(instance, weight);
        let (slopes, curvatures) = (&self.slopes, &self.curvatures);
        let (slope, curvature, pull) = match column {
            Column::Dense(a) => (
                column.centered_dot(center, slopes, self.totals.0),
                kernels::sum_pairs(a, curvatures, move |a, h| h * (a - center) * (a - center)),
                column.centered_dot(center, curvatures, self.totals.1),
            ),
            Column::Sparse { .. } => column.entries().fold((0.0, 0.0, 0.0), |sums, (i, a)| {
                let weighted = curvatures[i] * a;
                (sums.0 + slopes[i] * a, sums.1 + weighted * a, sums.2 + weighted)
            }),
        };
        if !problem.model.intercept {
            return (slope, curvature);
        }
        // The model with the intercept minimised out; rounding may have eaten its curvature.
        let mean = pull / self.totals.1;
        (slope - mean * self.totals.0, (curvature - mean * pull).max(1e-14 * curvature))
    }
}
