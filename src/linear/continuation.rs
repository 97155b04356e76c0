//! The search for a good stationary point of a nonconvex penalty.
//!
//! Continuation walks down from `lambda_max`, so that columns enter one by one. Restarts then
//! perturb the best point and solve again, and keep what has a lower objective.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Estimate;
use super::method::Solver;
use super::separation::Separation;
use crate::runtime::{Control, Status, StopRules, Work};
use crate::sync::ThreadPool;

/// The ratio of one lambda of the continuation to the last.
const RATIO: f64 = 0.8;
/// Enough such steps to reach `lambda_max / 10^4`.
const STEPS: i32 = 42;
/// The solves that only choose a basin need no more accuracy than this.
const ROUGH_TOLERANCE: f64 = 1e-4;
/// The perturbations, taken in turn after one cold start: the fraction of the coefficients that is zeroed,
/// and the multiple of lambda that is solved on the way back.
const PERTURBATIONS: [(f64, f64); 6] =
    [(0.0, 0.5), (0.5, 1.5), (0.3, 0.7), (0.5, 0.5), (0.3, 1.0), (0.3, 1.5)];
/// Objectives this close, relatively, are taken for the same local minimum.
const SAME: f64 = 1e-5;
/// The search ends once this many restarts in a row have come back to the best point.
const RETURNS: usize = 5;
/// A fit that may have no finite optimum is examined after this many epochs at the latest, and one that
/// has none ends there. It is a usable classifier by then, and further epochs only inflate it.
const TRIAL_EPOCHS: f64 = 200.0;

/// How to choose among the stationary points.
#[derive(Debug, Clone, Copy)]
pub(super) struct Search {
    /// Whether each fit is reached in small steps of lambda, down from `lambda_max`.
    pub(super) continuation: bool,
    /// The most times that each fit is perturbed and solved again.
    pub(super) restarts: usize,
    pub(super) seed: u64,
    pub(super) lambda_max: f64,
}

/// All the solves that serve one lambda. They share its limit of epochs.
pub(super) struct Searcher<'a, 'p> {
    pub(super) solver: &'a mut Solver<'p>,
    pub(super) lambda: f64,
    pub(super) pool: &'a ThreadPool,
    pub(super) control: &'a Control,
    pub(super) work: Work,
}

impl Searcher<'_, '_> {
    /// The fit at `lambda`. The solver stands at the lambda `above`, which is infinite at a cold
    /// start, and unknown at one that the user gave.
    pub(super) fn run(mut self, search: Option<Search>, above: Option<f64>) -> Estimate {
        let lambda = self.lambda;
        let Some(search) = search.filter(|search| lambda < search.lambda_max) else {
            let fit = self.exact();
            return Estimate { work: self.work, ..fit };
        };
        if let Some(above) = above.filter(|&above| search.continuation && lambda < RATIO * above) {
            let lambdas = (1..=STEPS).map(|k| search.lambda_max * RATIO.powi(k));
            for stop in lambdas.filter(|&stop| lambda < stop && stop < above) {
                self.rough(stop);
            }
        }
        let mut best = self.exact();
        if search.restarts > 0 && lambda > 0.0 && best.status == Status::Converged {
            best = self.restart(best, search);
        }
        Estimate { work: self.work, ..best }
    }

    /// As [`Self::run`], and the features that leave it with no finite optimum. It begins with those
    /// that are `known` to. If there are any, the status is `diverged`.
    pub(super) fn run_examined(
        mut self,
        search: Option<Search>,
        above: Option<f64>,
        separation: &Separation<'_>,
        known: Vec<usize>,
    ) -> (Estimate, Vec<usize>) {
        let (pool, control) = (self.pool, self.control);
        let examine = |fit: &Estimate| match known.is_empty() && fit.status != Status::Diverged {
            true => separation.joint_features(&fit.point, pool, control),
            false => known.clone(),
        };
        let finish = |fit: Estimate, features: Vec<usize>| {
            let is_separated = !features.is_empty()
                && fit.certificate.objective.is_finite()
                && fit.status != Status::Interrupted;
            if is_separated {
                (Estimate { status: Status::Diverged, ..fit }, features)
            } else {
                (fit, vec![])
            }
        };
        // A published method and a search of many solves are not to be interrupted on suspicion.
        if !known.is_empty() || search.is_none() && self.solver.chosen().is_some() {
            let mut trial = control.clone();
            let StopRules { max_epochs, target_objective, .. } = &mut trial.rules;
            *max_epochs = Some(max_epochs.map_or(TRIAL_EPOCHS, |most| most.min(TRIAL_EPOCHS)));
            *target_objective = target_objective
                .iter()
                .copied()
                .chain(separation.separating_objective())
                .reduce(f64::max);
            let fit = self.solve(self.lambda, &trial);
            let (features, objective) = (examine(&fit), fit.certificate.objective);
            let was_cut = matches!(fit.status, Status::EpochLimit | Status::TargetReached);
            if !features.is_empty()
                || !was_cut
                || control.limit(fit.work.epochs, objective).is_some()
            {
                let status = control
                    .limit(fit.work.epochs, objective)
                    .filter(|_| was_cut)
                    .unwrap_or(fit.status);
                return finish(Estimate { status, ..fit }, features);
            }
        }
        let fit = self.run(search, above);
        let features = examine(&fit);
        finish(fit, features)
    }

    fn restart(&mut self, mut best: Estimate, search: Search) -> Estimate {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(search.seed);
        let perturbations = [(1.0, 1.0)].into_iter().chain(PERTURBATIONS.into_iter().cycle());
        let mut returns = 0;
        for (fraction, multiple) in perturbations.take(search.restarts) {
            let mut point = best.point.clone();
            point
                .x
                .iter_mut()
                .filter(|x| **x != 0.0 && random.random_bool(fraction))
                .for_each(|x| *x = 0.0);
            self.solver.restart(point);
            if multiple != 1.0 {
                self.rough(multiple * self.lambda);
            }
            let Some(found) = self.rough(self.lambda) else { break };
            let least = best.certificate.objective;
            let is_same = (found - least).abs() <= SAME * least.abs();
            if found < least && !is_same {
                best =
                    Some(self.exact()).filter(|it| it.status == Status::Converged).unwrap_or(best);
            }
            returns = if is_same { returns + 1 } else { 0 };
            if returns == RETURNS {
                break;
            }
        }
        self.solver.restart(best.point.clone());
        // A limit only shortens the search, and the best point stays certified.
        let interrupted = self.control.halted().filter(|&status| status == Status::Interrupted);
        Estimate { status: interrupted.unwrap_or(best.status), ..best }
    }

    /// The objective of a quiet solve, unless a limit has been reached.
    fn rough(&mut self, lambda: f64) -> Option<f64> {
        let rules = self.rules();
        if self.control.halted().is_some() || rules.max_epochs == Some(0.0) {
            return None;
        }
        let tolerance = rules.tolerance.max(ROUGH_TOLERANCE);
        let quiet = self.control.silent(StopRules { tolerance, target_objective: None, ..rules });
        Some(self.solve(lambda, &quiet).certificate.objective)
    }

    fn exact(&mut self) -> Estimate {
        let mut control = self.control.clone();
        control.rules = self.rules();
        self.solve(self.lambda, &control)
    }

    fn solve(&mut self, lambda: f64, control: &Control) -> Estimate {
        let fit = self.solver.solve(lambda, self.pool, control);
        self.work.add(&fit.work);
        fit
    }

    fn rules(&self) -> StopRules {
        let max_epochs =
            self.control.rules.max_epochs.map(|most| (most - self.work.epochs).max(0.0));
        StopRules { max_epochs, ..self.control.rules }
    }
}
