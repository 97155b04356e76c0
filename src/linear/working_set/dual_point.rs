//! The dual point that a Newton step's model gives, which certifies a path after fewer steps.
//!
//! The gap at the loss's own slopes is linear in the violation, while the objective's error is
//! quadratic. But a step from `z` to `z'` that minimises the model with the row curvatures `D` leaves
//! no violation at the slopes `u = F'(z) + D (z' - z)`, however old `D` is. The gap at `u` is then
//! quadratic too. It is computed from the data, as any other. Needed by `late` and `shirts-logistic` (1.3).

use super::selection::WorkingSet;
use crate::linalg::kernels;
use crate::linear::certificate::GapCheck;
use crate::linear::kkt::BlockKkt;
use crate::linear::rows::{DualPoint, divergence_bound};
use crate::linear::{Evaluation, LinearProblem, Prediction};
use crate::runtime::Certificate;
use crate::sync::ThreadPool;

/// A slope goes at most this part of the way from the loss's own to the edge of the dual domain. The
/// rest is room to balance the slopes in, since no curvature exceeds its slope's distance from an edge.
const REACH: f64 = 0.9;

pub(super) struct ModelDual {
    /// The slopes `u`, and their products with the columns.
    evaluation: Evaluation,
}

impl ModelDual {
    /// Of a whole step between these predictions, under the logistic or the Poisson loss.
    pub(super) fn new(
        problem: &LinearProblem<'_>,
        curvatures: &[f64],
        from: &Prediction,
        to: &Prediction,
    ) -> Option<Self> {
        let balance = |slopes: &mut [f64], along: &[f64]| {
            let step = if problem.is_centered() {
                -kernels::sum(slopes) / kernels::sum(along)
            } else {
                0.0
            };
            kernels::axpy(step, along, slopes);
            step
        };
        let mut slopes = to.fitted.clone();
        kernels::update_triples(&mut slopes, &from.fitted, curvatures, |to, from, d| {
            d * (to - from)
        });
        balance(&mut slopes, curvatures);
        let (rows, is_logistic) = (&problem.rows, problem.rows.loss.is_binary());
        let each = slopes
            .iter_mut()
            .zip(from.slopes.iter().zip(&to.slopes))
            .zip(rows.target.iter().zip(&rows.weights));
        kernels::simd(
            #[inline(always)]
            || {
                for ((u, (before, &own)), (&b, &weight)) in each {
                    let least = -weight * if b > 0.0 { b } else { 0.0 };
                    let most = if is_logistic || weight == 0.0 { least + weight } else { f64::MAX };
                    let (change, down, up) =
                        (*u + before - own, REACH * (least - own), REACH * (most - own));
                    let change = if change < down { down } else { change };
                    *u = own + if change > up { up } else { change };
                }
            },
        );
        let is_in_domain = balance(&mut slopes, &to.curvatures).abs() < 1.0 - REACH;
        let prediction = Prediction { slopes, ..Prediction::default() };
        is_in_domain.then(|| Self { evaluation: Evaluation::exact(prediction, vec![]) })
    }

    /// Whether the rows' part of the gap, which needs no pass over the data, is within what is `wanted`.
    pub(super) fn may_certify(&self, at: &Prediction, wanted: f64) -> bool {
        divergence_bound(at, &self.evaluation.prediction.slopes, 1.0) <= wanted
    }

    /// As [`LinearProblem::set_gradient`], with its own products from the same pass.
    pub(super) fn set_gradients(
        &mut self,
        problem: &LinearProblem<'_>,
        evaluation: &mut Evaluation,
        columns: &[usize],
        pool: &ThreadPool,
    ) {
        let (dual, mut all) = (&mut self.evaluation, problem.centered());
        let centers: Vec<f64> = all.centers.iter().flat_map(|&center| [center; 2]).collect();
        (all.centers, all.outputs) = (&centers, 2);
        let chosen: Vec<usize> = columns.iter().flat_map(|j| [2 * j, 2 * j + 1]).collect();
        let slopes = [&evaluation.prediction.slopes[..], &dual.prediction.slopes].concat();
        let products = all.transposed_times(&slopes, Some(&chosen), pool);
        dual.gradient = vec![0.0; problem.columns()];
        for (&j, &both) in columns.iter().zip(products.as_chunks().0) {
            [evaluation.gradient[j], dual.gradient[j]] =
                if problem.norm(j) > 0.0 { both } else { [0.0; 2] };
        }
    }

    /// Its certificate of the problem on the `set`, if that meets the tolerance where `own` does not.
    pub(super) fn certify_set(
        &mut self,
        problem: &LinearProblem<'_>,
        set: &WorkingSet,
        own: Certificate,
        check: GapCheck<'_>,
    ) -> Option<Certificate> {
        let dual = &self.evaluation;
        let kkts =
            problem.unsettled_among(&set.blocks, check.x, &dual.gradient, check.lambda, check.pool);
        self.certificate(problem, &kkts, own, check)
    }

    /// The same of the whole problem, after [`Self::certify_set`].
    pub(super) fn certify(
        mut self,
        problem: &LinearProblem<'_>,
        set: &WorkingSet,
        own: Certificate,
        check @ GapCheck { x, evaluation, lambda, pool, .. }: GapCheck<'_>,
    ) -> Option<Certificate> {
        let dual = &mut self.evaluation;
        if set.columns.len() < problem.columns() {
            // Outside the set, the loss's own gradient is an estimate.
            let exact = std::mem::replace(&mut dual.gradient, evaluation.gradient.clone());
            dual.error_bounds.clone_from(&evaluation.error_bounds);
            for &j in &set.columns {
                dual.gradient[j] = exact[j];
                dual.error_bounds.get_mut(j).into_iter().for_each(|bound| *bound = 0.0);
            }
            problem.update_gradient(
                dual,
                (&evaluation.prediction.slopes, set.contains()),
                lambda,
                pool,
            );
            problem.safe_screen(dual, lambda, pool);
        }
        let kkts = problem.unsettled_blocks(x, &dual.gradient, lambda, pool);
        self.certificate(problem, &kkts, own, check)
    }

    fn certificate(
        &mut self,
        problem: &LinearProblem<'_>,
        kkts: &[(usize, BlockKkt)],
        own: Certificate,
        check: GapCheck<'_>,
    ) -> Option<Certificate> {
        if kkts.iter().any(|(block, kkt)| problem.is_free(*block, kkt)) {
            return None;
        }
        let slopes = &mut self.evaluation.prediction.slopes;
        let dual = DualPoint { slopes: std::mem::take(slopes), shift: vec![], is_in_domain: true };
        let gap = problem.scaled_gap(Some(&dual), kkts, check.tolerance * own.scale, check);
        *slopes = dual.slopes;
        tracing::debug!(error = gap / own.scale, "the model's dual point");
        Some(Certificate { gap: Some(gap), ..own }).filter(|it| it.meets(check.tolerance))
    }
}
