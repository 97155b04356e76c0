//! A feasible dual point when some columns have no penalty.
//!
//! Such a column must be orthogonal to the dual point. The slopes are corrected by what a Newton
//! step on those columns would do to them, which leaves a gap close to the true distance from
//! the optimum, however badly the columns are conditioned.

use super::pull::Pull;
use super::{Columns, Evaluation, Gram, LinearProblem};
use crate::linalg::factor::Cholesky;
use crate::linalg::kernels;
use crate::shared::Crew;

/// With more unpenalised columns than this there is no gap, and stationarity decides.
const MOST_COLUMNS: usize = 4000;

/// A cosine this small between a column and the dual point is a rounding error.
const ROUNDING: f64 = 1e-13;

impl LinearProblem<'_> {
    /// The duality gap. The correction is skipped when it cannot bring the gap down to `wanted`.
    pub(super) fn gap(
        &self,
        x: &[f64],
        evaluation: &Evaluation,
        mut pulls: Vec<(usize, Pull)>,
        lambda: f64,
        wanted: f64,
        crew: &Crew,
    ) -> Option<f64> {
        let prediction = &evaluation.prediction;
        let (fitted, own) = (&prediction.fitted, &prediction.slopes);
        let noise = ROUNDING * prediction.sums.squared_slope.sqrt();
        let (mut chosen, mut corrected) = (vec![], None::<(Vec<f64>, Vec<f64>)>);
        for _ in 0..4 {
            let gradient = corrected.as_ref().map_or(&evaluation.gradient, |dual| &dual.1);
            let mut free: Vec<_> =
                pulls.iter_mut().filter(|(g, pull)| self.is_free(*g, pull)).collect();
            let mut excesses = vec![];
            for (block, _) in &free {
                self.pull_on(
                    *block,
                    self.blocks.columns(*block),
                    x,
                    gradient,
                    lambda,
                    |j, excess| excesses.push((j, excess)),
                );
            }
            excesses.retain(|&(j, excess)| {
                self.norm(j) > 0.0 && (excess != 0.0 || x[j] != 0.0 && self.is_inside(j, x))
            });
            if excesses.iter().all(|&(j, excess)| excess.abs() <= noise * self.raw_norm(j)) {
                for (_, pull) in &mut free {
                    pull.force = pull.strength.l1;
                    pull.work = pull.size * pull.strength.l1;
                }
                let slopes = corrected.as_ref().map(|dual| &dual.0[..]);
                let gap = self.scaled_gap(fitted, slopes, own, &pulls, crew);
                if gap.is_finite() {
                    return Some(gap);
                }
                break;
            }
            if excesses.len() > MOST_COLUMNS {
                return None;
            }
            // So many columns leave nothing orthogonal to them but zero.
            if excesses.len() > 2 * own.len() {
                break;
            }
            let worst = free.iter().fold(0.0, |most, (_, pull)| pull.violation.max(most));
            let curvature = self.rows.loss.max_curvature().unwrap_or_else(|| {
                let rows = prediction.curvatures.iter().zip(&self.rows.weights);
                rows.fold(0.0, |most, (curvature, weight)| (curvature / weight).max(most))
            });
            if corrected.is_none() && 0.5 * worst * worst / curvature > 100.0 * wanted {
                break;
            }
            // Columns that an earlier round balanced must stay balanced.
            let mut excess = vec![0.0; self.columns()];
            excesses.iter().for_each(|&(j, value)| excess[j] = value);
            chosen.extend(excesses.iter().map(|&(j, _)| j));
            chosen.sort_unstable();
            chosen.dedup();
            let mut slopes = corrected.map_or_else(|| own.clone(), |dual| dual.0);
            if self.cancel(&chosen, &excess, &prediction.curvatures, &mut slopes, crew).is_none() {
                break;
            }
            let gradient = self.correlate(&slopes, crew);
            pulls = self.pulls(x, &gradient, lambda, crew);
            corrected = Some((slopes, gradient));
        }
        // Zero is always a feasible dual point.
        Some(self.rows.mismatch(fitted, own, 0.0, crew) + self.penalty(x, lambda))
    }

    fn is_inside(&self, j: usize, x: &[f64]) -> bool {
        let (lower, upper) = self.bounds(j);
        lower < x[j] && x[j] < upper
    }

    /// The norm that the rounding errors of a product with the column grow with.
    fn raw_norm(&self, j: usize) -> f64 {
        let offset = if self.matrix.is_sparse() { self.center(j) } else { 0.0 };
        self.norm(j).hypot(offset * self.rows.total_weight.sqrt())
    }

    /// Changes `slopes` as little as the `curvatures` allow, so that the gradient of each chosen
    /// column falls by its `excess` and the slopes keep their sum.
    fn cancel(
        &self,
        chosen: &[usize],
        excess: &[f64],
        curvatures: &[f64],
        slopes: &mut [f64],
        crew: &Crew,
    ) -> Option<()> {
        let mut columns = Columns::<f64>::new(self);
        columns.reweigh(curvatures);
        columns.extend(chosen, crew);
        let mut gram = Gram::default();
        gram.extend(&columns, crew);
        let order = chosen.len();
        let mut hessian: Vec<f64> = (0..order).flat_map(|k| gram.column(k)).copied().collect();
        // Dependent columns make the system singular, but it stays consistent.
        let jitter = 8.0 * f64::EPSILON * (order as f64 + 8.0);
        hessian.iter_mut().step_by(order + 1).for_each(|diagonal| *diagonal += jitter);
        let factor = Cholesky::new(order, &hessian)?;
        let wanted: Vec<f64> = (0..order).map(|k| excess[chosen[k]] / columns.length(k)).collect();
        let mut step = vec![0.0; order];
        for _ in 0..4 {
            let mut rest: Vec<f64> =
                (0..order).map(|k| wanted[k] - kernels::dot(gram.column(k), &step)).collect();
            factor.solve(&mut rest);
            kernels::axpy(1.0, &rest, &mut step);
        }
        let change = columns.centered_product(&step);
        for ((slope, change), curvature) in slopes.iter_mut().zip(change).zip(curvatures) {
            *slope -= curvature.sqrt() * change;
        }
        Some(())
    }
}
