//! The loss summed over the rows, as a function of the linear predictors.
//!
//! With `K` outputs, a vector over the rows holds all of output 0, then all of output 1, and so on.

mod cox;
mod intercept;
pub(super) mod multinomial;
mod prediction;
mod separable;
mod weighted;

pub(super) use self::prediction::DualPoint;
pub(crate) use self::prediction::{Prediction, Response, Sums};
pub(super) use self::separable::divergence_bound;
pub(crate) use self::weighted::Rows;
use super::loss::{Loss, RowLoss, with_row_loss};
use crate::sync::ThreadPool;

impl Rows<'_> {
    /// The loss at the linear predictors `fitted`.
    pub(crate) fn evaluate(&self, fitted: Vec<f64>, pool: &ThreadPool) -> Prediction {
        match &self.risk_sets {
            Some(risk_sets) => risk_sets.evaluate(fitted, &self.weights),
            None if self.loss.is_coupled() => multinomial::evaluate(fitted, self, pool),
            None => separable::evaluate(fitted, self, pool),
        }
    }

    /// The gradient's entry for this row alone, under a row loss with one output.
    #[inline]
    pub(super) fn slope_of(&self, row: usize, z: f64) -> f64 {
        let (weight, b) = (self.weights[row], self.target[row]);
        let slope = with_row_loss!(self.loss, self.width, loss => loss.at(z, b).slope);
        if weight > 0.0 { weight * slope } else { 0.0 }
    }

    /// The Hessian at `at`, times `v`.
    pub(crate) fn hessian_product(&self, at: &Prediction, v: &[f64]) -> Vec<f64> {
        match &self.risk_sets {
            Some(risk_sets) => risk_sets.hessian_product(at, v),
            None if self.loss.is_coupled() => multinomial::hessian_product(at, v, &self.weights),
            None => at.curvatures.iter().zip(v).map(|(curvature, v)| curvature * v).collect(),
        }
    }

    /// Curvatures that are positive on every row that counts, and safe for a long step from `at`.
    pub(crate) fn safe_curvatures(&self, at: &Prediction) -> Vec<f64> {
        if !self.loss.is_coupled() {
            return separable::safe_curvatures(at, self);
        }
        // A row's share of a softmax has a curvature of at most a quarter.
        let weights = self.weights.iter().cycle();
        at.curvatures.iter().zip(weights).map(|(own, weight)| own.max(0.25 * weight)).collect()
    }

    /// The safe curvatures, for a step that a line search checks. A row far on the right side of its
    /// margin can move in proportion to that distance before it counts, and so is held less.
    pub(crate) fn damping_curvatures(&self, at: &Prediction) -> Vec<f64> {
        let mut curvatures = self.safe_curvatures(at);
        if matches!(self.loss, Loss::Logistic | Loss::SquaredHinge) {
            let rows = at.fitted.iter().zip(self.target).zip(&self.weights);
            for (curvature, ((z, b), weight)) in curvatures.iter_mut().zip(rows) {
                *curvature = curvature.min(2.0 * weight / (b * z).clamp(1.0, 1e100).powi(2));
            }
        }
        curvatures
    }

    /// A bound on the curvature of a row of weight one; for a loss that has none, the largest that
    /// is safe at `at`.
    pub(crate) fn curvature_bound(&self, at: &Prediction) -> f64 {
        let narrowest = (self.width > 0.0).then(|| self.width.recip());
        narrowest.or(self.loss.max_curvature()).unwrap_or_else(|| {
            let rows = self.safe_curvatures(at).into_iter().zip(self.weights.iter().cycle());
            rows.fold(0.0, |most, (curvature, weight)| (curvature / weight).max(most))
        })
    }

    /// A bound on `F(z) + F*(s u) - s u'z`, the loss's part of a duality gap, at the `scale` `s` of
    /// the dual point `u`. That is the loss's gradient `g` at `z`, or the multipliers
    /// that `at` has, unless `dual` is given. The bound
    /// is tight unless `suffices` accepts a cheaper one.
    pub(super) fn fenchel_young_gap(
        &self,
        at: &Prediction,
        dual: Option<&DualPoint>,
        scale: f64,
        suffices: impl Fn(f64) -> bool,
        pool: &ThreadPool,
    ) -> f64 {
        match dual {
            None if scale == 1.0 && !at.has_multipliers => 0.0,
            // The conjugate at zero is minus the least loss.
            _ if scale == 0.0 && self.least == 0.0 && !self.loss.is_coupled() => at.sums.loss,
            None if self.loss.is_quadratic() => (1.0 - scale).powi(2) * at.sums.loss,
            _ if self.loss.is_coupled() => {
                // `F*` is convex and `F*(0) = -inf F`, so the gap at `s u` is at most `s` times
                // that at `u` plus `1 - s` times `F(z) - inf F`.
                let excess = (at.sums.loss - self.perfect_loss()).max(0.0);
                let at_dual = dual.map_or(0.0, |dual| chi_squared(at, dual));
                (1.0 - scale) * excess + if scale > 0.0 { scale * at_dual } else { 0.0 }
            }
            _ => separable::fenchel_young_gap(at, dual, scale, suffices, self, pool),
        }
    }
}

/// A coupled loss is a sum of log-sum-exp terms, each with probabilities `p`. Its dual point
/// `g - H d` has the probabilities `q = p (1 - d + p'd)`, which are valid if `d` varies by less
/// than one. The gap is then the sum of `KL(q, p)`, and so at most `sum (q - p)^2 / p = d'H d`.
fn chi_squared(at: &Prediction, dual: &DualPoint) -> f64 {
    let counted = dual.shift.iter().zip(&at.curvatures).filter(|(_, curvature)| **curvature > 0.0);
    let (least, most) =
        counted.fold((0_f64, 0_f64), |ends, (&d, _)| (ends.0.min(d), ends.1.max(d)));
    let changes = at.slopes.iter().zip(&dual.slopes).map(|(own, dual)| own - dual);
    let product: f64 = changes.zip(&dual.shift).map(|(change, d)| change * d).sum();
    if most - least < 1.0 { product.abs() } else { f64::INFINITY }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::kernels;
    use crate::linear::Ties;

    /// Every coupled loss on twelve rows with ties, strata, censoring and a weight of zero.
    fn each_loss(check: impl Fn(&Rows<'_>, Vec<f64>)) {
        let target: Vec<f64> = (0..12).map(|i| f64::from(i * i % 7 % 3)).collect();
        let events: Vec<f64> = (0..12).map(|i| f64::from(i % 4 != 1)).collect();
        let strata: Vec<usize> = (0..12).map(|i| i / 8).collect();
        let weights: Vec<f64> = (0..12).map(|i| f64::from((i + 1) % 5) / 2.0).collect();
        let cox = |ties| (Loss::Cox { ties }, 1);
        for (loss, outputs) in [(Loss::Multinomial, 3), cox(Ties::Efron), cox(Ties::Breslow)] {
            let (events, strata) = (Some(&events[..]), Some(&strata[..]));
            let response = Response { target: &target, outputs, offset: None, events, strata };
            let z = (0..12 * outputs).map(|i| 2.0 * (i as f64 * 1.3).sin()).collect();
            check(&Rows::new(loss, response, Some(&weights), (12, true)), z);
        }
    }

    #[test]
    fn a_shift_that_ends_without_exponentials_matches_the_loss_there() {
        let pool = ThreadPool::serial();
        let linear: Vec<f64> = (0..40).map(|i| 3.0 * (f64::from(i) * 1.3).sin()).collect();
        let weights: Vec<f64> = (0..40).map(|i| f64::from(i % 4)).collect();
        for (loss, labels) in [(Loss::Logistic, [-1.0, 1.0, 1.0]), (Loss::Poisson, [0.0, 2.0, 7.0])]
        {
            let target: Vec<f64> = (0..40).map(|i| labels[i % 3]).collect();
            let rows = Rows::new(loss, target[..].into(), Some(&weights), (40, true));
            let mut shift = [0.0];
            rows.best_shifts(&linear, &mut shift, &pool);
            shift[0] += 1.9e-3;
            let quick = rows.best_shifts(&linear, &mut shift, &pool);
            let whole = rows.shifted(&linear, &shift, &pool);
            assert!(whole.sums.slope.abs() < 1e-14);
            assert!((quick.sums.loss - whole.sums.loss).abs() < 1e-14);
            assert!(kernels::distance(&quick.slopes, &whole.slopes) < 1e-14);
            assert!(kernels::distance(&quick.fitted, &whole.fitted) < 1e-13);
        }
    }

    #[test]
    fn coupled_derivatives_match_finite_differences() {
        let pool = ThreadPool::serial();
        each_loss(|rows, z| {
            let at = rows.evaluate(z.clone(), &pool);
            for i in 0..z.len() {
                let unit: Vec<f64> = (0..z.len()).map(|l| f64::from(l == i)).collect();
                let [below, above] = [-1e-6, 1e-6].map(|h| {
                    rows.evaluate(z.iter().zip(&unit).map(|(z, e)| z + h * e).collect(), &pool)
                });
                assert!(((above.sums.loss - below.sums.loss) / 2e-6 - at.slopes[i]).abs() < 1e-8);
                let column = rows.hessian_product(&at, &unit);
                assert!(column[i] <= at.curvatures[i] + 1e-15);
                for (l, entry) in column.into_iter().enumerate() {
                    assert!(((above.slopes[l] - below.slopes[l]) / 2e-6 - entry).abs() < 1e-8);
                }
            }
        });
    }

    /// By definition, the gap at `u` is the most by which `F(z) + u'(y - z)` exceeds any `F(y)`.
    #[test]
    fn the_coupled_gap_bounds_the_height_of_the_dual_plane_above_the_loss() {
        let pool = ThreadPool::serial();
        each_loss(|rows, z| {
            let at = rows.evaluate(z.clone(), &pool);
            let shift: Vec<f64> = (0..z.len()).map(|i| 0.3 * (i as f64 * 2.1).cos()).collect();
            let mut slopes = at.slopes.clone();
            kernels::axpy(-1.0, &rows.hessian_product(&at, &shift), &mut slopes);
            let dual = DualPoint { slopes, shift, is_in_domain: false };
            for scale in [1.0, 0.9, 0.0] {
                let gap = rows.fenchel_young_gap(&at, Some(&dual), scale, |_| false, &pool);
                let mut y = z.clone();
                for _ in 0..3000 {
                    let there = rows.evaluate(y.clone(), &pool);
                    let rise = kernels::dot(&dual.slopes, &y) - kernels::dot(&dual.slopes, &z);
                    assert!(at.sums.loss + scale * rise - there.sums.loss <= gap + 1e-12);
                    kernels::axpy(-2.0, &there.slopes, &mut y);
                    kernels::axpy(2.0 * scale, &dual.slopes, &mut y);
                }
            }
        });
    }

    #[test]
    fn coupled_losses_stay_finite_for_predictors_thousands_apart() {
        each_loss(|rows, z| {
            let at = rows.evaluate(z.iter().map(|z| 3e3 * z).collect(), &ThreadPool::serial());
            assert!(at.sums.loss >= rows.perfect_loss() && at.sums.loss < 1e5);
            assert!(at.sums.squared_slope.is_finite() && at.sums.slope.abs() < 1e-12);
        });
    }
}
