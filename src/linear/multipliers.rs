//! The method of multipliers, for the hinge and quantile losses (Rockafellar 1976).
//!
//! Each round minimises the objective with the loss replaced by its Moreau envelope of width `mu`, at
//! the predictions shifted by `mu u`. That is smooth, so the other solvers do it. Its slopes become the
//! new multipliers `u`, which lie in the loss's dual domain, and so give the true duality gap.

use super::{Estimate, Evaluation, LinearProblem, Point, Prediction};
use crate::linalg::kernels;
use crate::runtime::{Check, Control, ConvergenceMonitor, StallRule, Status, StopRules, Work};
use crate::sync::ThreadPool;

const STALL_RULE: StallRule = StallRule { patience: 8, growth: 0, fraction: 0.9 };
/// The width shrinks by this factor after a round that cuts the gap by less.
const SHRINKING: f64 = 0.25;
/// The least width, over the first. Narrower envelopes lose their slopes to rounding.
const LEAST_WIDTH: f64 = 1e-7;
/// The next lambda begins this much wider than the last ended.
const WIDENING: f64 = 16.0;
/// A round is solved to this share of the gap that the last one left, or of the tolerance.
const INNER_SHARE: (f64, f64) = (0.1, 0.4);
/// That gap, before the first round.
const FIRST_ERROR: f64 = 0.3;

/// Solves a smooth problem from a point.
pub(super) type Inner<'i> = dyn Fn(&LinearProblem<'_>, Point, &Control) -> Estimate + 'i;

pub(super) struct Multipliers<'a> {
    problem: &'a LinearProblem<'a>,
    point: Point,
    /// One for each row, per unit of its weight.
    multipliers: Vec<f64>,
    first_width: f64,
    width: f64,
}

impl<'a> Multipliers<'a> {
    pub(super) fn new(problem: &'a LinearProblem<'a>) -> Self {
        // About the size of a residual, so that most rows begin on the parabola.
        let Prediction { sums, slopes, .. } = &problem.null.1;
        let pull = kernels::sum_pairs(slopes, slopes, |slope, _| slope.abs());
        let width = Some(sums.loss / pull).filter(|it| it.is_normal()).unwrap_or(1.0);
        let multipliers = vec![0.0; problem.rows.len()];
        Self { problem, point: problem.origin_point(), multipliers, first_width: width, width }
    }

    pub(super) fn restart(&mut self, point: Point) {
        self.point = self.problem.project(point);
    }

    /// Goes on from multipliers that are nearly optimal, which a narrow envelope suits.
    pub(super) fn resume(&mut self, multipliers: Vec<f64>) {
        (self.multipliers, self.width) = (multipliers, self.first_width / WIDENING.powi(2));
    }

    /// The estimate, and the evaluation that certifies it.
    pub(super) fn solve(
        &mut self,
        lambda: f64,
        inner: &Inner<'_>,
        pool: &ThreadPool,
        control: &Control,
    ) -> (Estimate, Evaluation) {
        let (problem, rules) = (self.problem, control.rules);
        let (mut monitor, mut work) = (ConvergenceMonitor::new(STALL_RULE), Work::default());
        if let Some(found) = self.certified_origin(lambda, pool, control) {
            return found;
        }
        self.width = self.first_width.min(WIDENING * self.width);
        let mut error = FIRST_ERROR;
        loop {
            let tolerance = (INNER_SHARE.0 * error).max(INNER_SHARE.1 * rules.tolerance);
            let max_epochs = rules.max_epochs.map(|most| most - work.epochs);
            let quiet = control.silent(StopRules {
                tolerance,
                max_epochs,
                target_objective: None,
                ..rules
            });
            let evaluation = self.round(
                |smooth, start| {
                    let estimate = inner(smooth, start, &quiet);
                    work.add(&estimate.work);
                    estimate.point
                },
                pool,
            );
            work.epochs += 1.0;
            let certificate = problem.certify_evaluated(
                &self.point.x,
                &evaluation,
                lambda,
                rules.tolerance,
                pool,
            );
            let (epochs, objective) = (work.epochs, certificate.objective);
            tracing::debug!(
                epochs,
                objective,
                self.width,
                error = certificate.error(),
                "multipliers"
            );
            control.report(super::smooth::progress(epochs, objective, Some(certificate), lambda));
            let resolution = (1e-3 * rules.tolerance).max(1e-14) * objective;
            let check = Check { epochs, objective, resolution, certificate: Some(certificate) };
            if let Some(status) = monitor.observe(check, control) {
                return (
                    Estimate { status, point: self.point.clone(), certificate, work },
                    evaluation,
                );
            }
            control.offer_checkpoint(|| self.point.x.clone());
            if certificate.error() > SHRINKING * error {
                self.width = (SHRINKING * self.width).max(LEAST_WIDTH * self.first_width);
            }
            error = error.min(certificate.error());
        }
    }

    /// The point nearest to zero, if it is optimal, as it is from `lambda_max` up.
    fn certified_origin(
        &self,
        lambda: f64,
        pool: &ThreadPool,
        control: &Control,
    ) -> Option<(Estimate, Evaluation)> {
        let (problem, tolerance) = (self.problem, control.rules.tolerance);
        let (point, evaluation) = (self.point.nonzeros() == 0).then(|| problem.origin(pool))?;
        let certificate = problem.certify_evaluated(&point.x, &evaluation, lambda, tolerance, pool);
        let (status, work) = (Status::Converged, Work::default());
        certificate.meets(tolerance).then(|| {
            control.skip_updates();
            (Estimate { status, point, certificate, work }, evaluation)
        })
    }

    /// Minimises the envelope and updates the multipliers. Returns the true loss, with them as its slopes.
    fn round(
        &mut self,
        minimise: impl FnOnce(&LinearProblem<'_>, Point) -> Point,
        pool: &ThreadPool,
    ) -> Evaluation {
        let (rows, width) = (&self.problem.rows, self.width);
        let mut offset =
            rows.response.offset.map_or_else(|| vec![0.0; rows.len()], <[f64]>::to_vec);
        kernels::axpy(width, &self.multipliers, &mut offset);
        let smooth = self.problem.smoothed(&offset, width);
        self.point = minimise(&smooth, self.point.clone());
        let mut evaluation = smooth.evaluate(smooth.predict(&mut self.point, pool), pool);

        let at = &mut evaluation.prediction;
        kernels::axpy(-width, &self.multipliers, &mut at.fitted);
        let exact = rows.evaluate(at.fitted.clone(), pool).sums;
        at.has_multipliers = true;
        (at.sums.loss, at.sums.magnitude) = (exact.loss, exact.magnitude);
        kernels::update_triples(
            &mut self.multipliers,
            &at.slopes,
            &rows.weights,
            |_, slope, weight| {
                if weight > 0.0 { slope / weight } else { 0.0 }
            },
        );
        evaluation
    }
}
