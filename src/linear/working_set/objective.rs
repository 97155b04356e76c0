//! The true objective, from the rows or, for least squares, from the second moments.

use crate::linalg::kernels;
use crate::linear::certificate::GapCheck;
use crate::linear::kkt::BlockKkt;
use crate::linear::moments::Moments;
use crate::linear::{Evaluation, LinearProblem, Point, Prediction};
use crate::runtime::Certificate;
use crate::sync::ThreadPool;

/// The moments serve while their rounding errors take no more than this part of the tolerance.
const ROUNDING_SHARE: f64 = 0.25;
/// The relative error of a long sum.
pub(super) const ROUNDING: f64 = 64.0 * f64::EPSILON;

pub(super) struct Objective<'a> {
    pub(super) problem: &'a LinearProblem<'a>,
    moments: Option<MomentBounds<'a>>,
}

/// Each entry `(j, l)` of the moments is off by at most `gamma r_j r_l`. With
/// `R(x) = r_b + sum_j r_j |x_j|`, the duality gap from them is then off by at most
/// `gamma R(x) (R(x) + R(x*))`, and `R(x*)` is bounded through the optimum's penalty.
struct MomentBounds<'a> {
    moments: &'a Moments,
    /// `r`, for the features and then the target. It allows for the intercept.
    norms: Vec<f64>,
    /// The most `sum_j r_j |x_j|` at which the norms of the blocks add up to 1, and at which their
    /// squares do.
    reach: (f64, f64),
}

impl<'a> Objective<'a> {
    pub(super) fn new(problem: &'a LinearProblem<'a>) -> Self {
        let bounds = |moments: &'a Moments| {
            let mut norms = moments.raw_norms();
            let root = norms.pop().expect("the last is that of the ones");
            (0..norms.len()).for_each(|j| norms[j] += moments.total(j).abs() / root);
            let (mut largest, mut sum) = (0_f64, 0.0);
            for block in 0..problem.blocks.len() {
                let columns = problem.blocks.columns(block).filter(|&j| problem.norm(j) > 0.0);
                let squares: f64 = columns.map(|j| (norms[j] / problem.scale(j)).powi(2)).sum();
                if squares > 0.0 {
                    largest = largest.max(squares.sqrt() / problem.penalty_weight(block));
                    sum += squares / problem.penalty_weight(block);
                }
            }
            MomentBounds { moments, norms, reach: (largest, f64::sqrt(sum)) }
        };
        Self { problem, moments: problem.moments.as_deref().map(bounds) }
    }

    pub(super) fn uses_moments(&self) -> bool {
        self.moments.is_some()
    }

    pub(super) fn use_rows(&mut self) {
        self.moments = None;
    }

    /// The loss at `point`, whose intercepts are first moved to their best values.
    pub(super) fn predict(&self, point: &mut Point, pool: &ThreadPool) -> Prediction {
        match &self.moments {
            Some(bounds) => bounds.moments.predict(point, self.problem.model.intercept),
            None => self.problem.predict(point, pool),
        }
    }

    /// Adds the whole gradient.
    pub(super) fn evaluate(&self, mut prediction: Prediction, pool: &ThreadPool) -> Evaluation {
        if self.moments.is_none() {
            return self.problem.evaluate(prediction, pool);
        }
        let mut gradient = std::mem::take(&mut prediction.gradient);
        kernels::update_pairs(&mut gradient, &self.problem.stats.norms, |g, norm| {
            if norm > 0.0 { g } else { 0.0 }
        });
        Evaluation::exact(prediction, gradient)
    }

    /// The change of the loss near `x` that may be rounding alone.
    pub(super) fn resolution(&self, x: &[f64], at: &Prediction) -> f64 {
        // The predictions' own rounding errors grow with their size, not with the loss's.
        let size = match &self.moments {
            Some(bounds) => bounds.size(x).powi(2),
            None => kernels::sum_pairs(&at.slopes, &at.fitted, |slope, z| (slope * z).abs()),
        };
        ROUNDING * (at.sums.magnitude + size)
    }

    /// The certificate, with the rounding errors of the moments added. `None` if those are too
    /// large, or if the gap needs a dual point that only the rows can give.
    pub(super) fn certify(
        &self,
        kkts: Vec<(usize, BlockKkt)>,
        check: GapCheck<'_>,
    ) -> Option<Certificate> {
        let (problem, at) = (self.problem, &check.evaluation.prediction);
        let Some(bounds) = &self.moments else { return Some(problem.certify_blocks(kkts, check)) };
        let is_convex = problem.model.penalty.is_convex();
        if is_convex && kkts.iter().any(|(block, kkt)| problem.is_free(*block, kkt)) {
            return None;
        }
        let mut certificate = problem.certify_blocks(kkts, check);
        let (size, gamma) = (bounds.size(check.x), bounds.moments.rounding());
        if !is_convex {
            // A norm about the mean is at least a thirtieth of `r_j`, or the moments were refused.
            let error = 64.0 * gamma * size / problem.slope_scale(at);
            certificate.stationarity += error;
            return (error <= ROUNDING_SHARE * check.tolerance).then_some(certificate);
        }
        let (Certificate { objective, .. }, gap) = (certificate, certificate.gap?);
        let weights = problem.model.penalty.majorizer(0.0, check.lambda);
        let l1 = weights.l1 + problem.model.penalty.entrywise(check.lambda);
        let error_under = |penalty: f64| {
            let reach = (bounds.reach.0 * penalty / l1)
                .min(bounds.reach.1 * (2.0 * penalty / weights.l2).sqrt());
            gamma * size * (size + bounds.norms[problem.columns()] + reach)
        };
        // A point within `d` of the optimum has residuals within `sqrt(2 d)` of the optimum's. So
        // the optimum's penalty is at most `2 sqrt(loss d)` above this one's.
        let distance = gap + error_under(objective);
        let error = error_under(objective - at.sums.loss + 2.0 * (at.sums.loss * distance).sqrt());
        certificate.gap = Some(gap + error);
        (error <= ROUNDING_SHARE * gap.max(check.tolerance * objective)).then_some(certificate)
    }
}

impl MomentBounds<'_> {
    /// `R(x)`.
    fn size(&self, x: &[f64]) -> f64 {
        self.norms[x.len()]
            + kernels::sum_pairs(x, &self.norms[..x.len()], |x, norm| x.abs() * norm)
    }
}
