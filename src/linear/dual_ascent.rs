//! Dual coordinate ascent, for the hinge, squared hinge and quantile losses under a plain ridge, on
//! sparse rows with no intercept (Hsieh, Chang, Lin, Keerthi and Sundararajan 2008).
//!
//! With a multiplier `u_i` for each row, `x = -A'W u / lambda`. A step is exact in one multiplier.
//! Most of them sit on a bound and are left alone. Its last digits come slowly, so it hands over to
//! a Newton method once it gains little. `definitions-svm` and `definitions-hinge` need it.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::loss::RowLoss;
use super::{Estimate, LinearProblem, Loss, Penalty, Point};
use crate::linalg::{SparseRows, kernels, tuning};
use crate::runtime::{Control, Status, Work};
use crate::sync::ThreadPool;

/// A round visits about this many times as many rows as there are, and then the gap is measured.
const ROUND: f64 = 0.9;
/// It goes on while two rounds cut the gap to this share.
const LEAST_GAIN: f64 = 0.75;
/// A row on a bound is left out if its prediction is beyond its kink by this many times the root
/// of the relative gap.
const MARGIN: f64 = 1.0;

/// A row's data, together so that one load from memory brings it.
#[derive(Clone, Copy)]
struct Row {
    /// The target, less the offset.
    kink: f64,
    weight: f64,
    multiplier: f64,
    /// The range of the loss's slope.
    bounds: (f64, f64),
}

pub(super) struct DualAscent<'a> {
    problem: &'a LinearProblem<'a>,
    rows: Vec<Row>,
    /// The inverse of the loss's curvature between its bounds: 0 at a kink.
    softness: f64,
}

impl<'a> DualAscent<'a> {
    /// `None` if it does not suit the problem.
    pub(super) fn new(problem: &'a LinearProblem<'a>) -> Option<Self> {
        let (model, rows) = (&problem.model, &problem.rows);
        let is_plain = !model.intercept && !model.standardize && model.penalty_weights.is_none();
        let is_large =
            problem.matrix.is_sparse() && problem.matrix.stored() > tuning().cache_entries;
        let has_bounds = rows.has_kink() || rows.loss == Loss::SquaredHinge;
        if !(is_plain
            && is_large
            && has_bounds
            && model.penalty == Penalty::L2
            && model.is_smooth())
        {
            return None;
        }
        let row = |(i, (&b, &weight)): (usize, (&f64, &f64))| {
            let far = |z: f64| rows.loss.at(z, b).slope;
            let kink = b - rows.response.offset.map_or(0.0, |offset| offset[i]);
            Row { kink, weight, multiplier: 0.0, bounds: (far(-f64::MAX), far(f64::MAX)) }
        };
        let softness = rows.loss.max_curvature().map_or(0.0, f64::recip);
        Some(Self {
            problem,
            rows: rows.target.iter().zip(&rows.weights).enumerate().map(row).collect(),
            softness,
        })
    }

    pub(super) fn multipliers(&self) -> Vec<f64> {
        self.rows.iter().map(|row| row.multiplier).collect()
    }

    /// Starts from the last lambda's multipliers. Its status is `Stalled` if another method should go on.
    pub(super) fn solve(
        &mut self,
        lambda: f64,
        seed: u64,
        pool: &ThreadPool,
        control: &Control,
    ) -> Option<Estimate> {
        let (problem, tolerance) = (self.problem, control.rules.tolerance);
        let lines = SparseRows::new(&problem.matrix, pool).filter(|_| lambda.is_normal())?;
        let (mut point, mut work) = (problem.origin_point(), Work::default());
        if self.rows.iter().any(|row| row.multiplier != 0.0) {
            kernels::axpy(-1.0 / lambda, &problem.correlate(&self.slopes(), pool), &mut point.x);
        }
        let mut active: Vec<u32> =
            (0..).zip(&self.rows).filter(|it| it.1.weight > 0.0).map(|it| it.0).collect();
        let (mut random, mut errors) =
            (Xoshiro256PlusPlus::seed_from_u64(seed), vec![f64::INFINITY; 2]);
        control.begin_updates(1);
        let (at, limit) = loop {
            let sweeps =
                (ROUND * self.rows.len() as f64 / active.len().max(1) as f64).ceil().min(20.0);
            for _ in 0..sweeps as usize {
                active.shuffle(&mut random);
                self.sweep(&lines, &active, &mut point, lambda);
            }
            work.updates += sweeps as u64 * active.len() as u64;
            work.epochs = work.updates as f64 / self.rows.len() as f64;

            // While `x` follows the multipliers, the whole gap is that of the rows.
            let mut at = problem.predict_as_given(&point, pool);
            (at.slopes, at.has_multipliers) = (self.slopes(), true);
            let objective = at.sums.loss + 0.5 * lambda * kernels::dot(&point.x, &point.x);
            let error = problem.rows.fenchel_young_gap(&at, None, 1.0, |_| false, pool) / objective;
            tracing::debug!(work.epochs, objective, error, active = active.len(), "dual ascent");
            let limit = control.limit(work.epochs, objective);
            if limit.is_some()
                || !(error > 0.99 * tolerance && error < LEAST_GAIN * errors[errors.len() - 2])
            {
                break (at, limit);
            }
            errors.push(error);
            active = self.near_their_kinks(&at.fitted, MARGIN * error.sqrt());
        };
        let evaluation = problem.evaluate(at, pool);
        let certificate = problem.certify_evaluated(&point.x, &evaluation, lambda, tolerance, pool);
        let status = if certificate.meets(tolerance) {
            Status::Converged
        } else {
            limit.unwrap_or(Status::Stalled)
        };
        control.report(super::smooth::progress(
            work.epochs,
            certificate.objective,
            Some(certificate),
            lambda,
        ));
        Some(Estimate { status, point, certificate, work })
    }

    fn slopes(&self) -> Vec<f64> {
        self.rows.iter().map(|row| row.weight * row.multiplier).collect()
    }

    fn sweep(&mut self, lines: &SparseRows<'_>, active: &[u32], point: &mut Point, lambda: f64) {
        let (rows, softness, compliance) = (&mut self.rows, self.softness, lambda.recip());
        let mut later = active.iter().skip(8);
        lines.sweep(active, &mut point.x, |i, z, squares| {
            later.next().inspect(|&&row| kernels::prefetch_at(rows, row as usize));
            let Row { kink, weight, multiplier: old, bounds } = rows[i];
            let give = weight * squares * compliance;
            let new = ((z - kink + give * old) / (give + softness)).max(bounds.0).min(bounds.1);
            rows[i].multiplier = new;
            (old - new) * weight * compliance
        });
    }

    /// The rows whose multiplier is not held at a bound by more than `margin`.
    fn near_their_kinks(&self, fitted: &[f64], margin: f64) -> Vec<u32> {
        let rows = self.rows.iter().zip(fitted.iter().zip(self.problem.rows.target));
        let is_free = |(row, (z, b)): (&Row, (&f64, &f64))| {
            let is_held = (row.multiplier == row.bounds.0) & (z - b < -margin)
                | (row.multiplier == row.bounds.1) & (z - b > margin);
            !is_held & (row.weight > 0.0)
        };
        (0..).zip(rows.map(is_free)).filter_map(|(i, is_free)| is_free.then_some(i)).collect()
    }
}
