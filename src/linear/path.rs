//! One solver taken through many lambdas, from the largest down.

use std::sync::Arc;

use super::continuation::{Search, Searcher};
use super::method::Solver;
use super::separation::Separation;
use super::{Estimate, Fit, Journal, LinearProblem, Point};
use crate::linalg::kernels;
use crate::runtime::{Control, Extra, Status, Work};
use crate::sync::ThreadPool;

/// A fit is all but perfect once it leaves this part of the null model's deviance. Classes and survival
/// times get there only as coefficients grow without end, and stop where glmnet does. An amount can
/// be measured to five digits, and is then fitted as closely.
const SATURATED_CLASSES: f64 = 1e-3;
const SATURATED_AMOUNTS: f64 = 1e-10;

/// The fits at many lambdas.
#[derive(Debug, Clone)]
pub struct Path {
    pub(crate) fits: Vec<Fit>,
    pub(crate) lambda_max: Option<f64>,
    /// What the method adds to the result.
    #[cfg_attr(
        not(feature = "cli"),
        expect(dead_code, reason = "only the record has these fields")
    )]
    pub(crate) extra: Extra,
    /// Which of the default methods ran, if one did.
    pub(crate) chosen: Option<&'static str>,
}

impl Path {
    /// One for each lambda, in the order asked for.
    pub fn fits(&self) -> &[Fit] {
        &self.fits
    }

    /// The least lambda that zeroes every penalised coefficient, if the lambdas needed it.
    pub fn lambda_max(&self) -> Option<f64> {
        self.lambda_max
    }

    /// The name of the default method that ran. `None` for a published one.
    pub fn algorithm(&self) -> Option<&'static str> {
        self.chosen
    }

    /// The worst among the fits.
    pub fn status(&self) -> Status {
        Status::worst(self.fits.iter().map(Fit::status))
    }
}

pub(super) struct PathPlan {
    /// In any order.
    pub(super) lambdas: Vec<f64>,
    /// For a nonconvex penalty.
    pub(super) search: Option<Search>,
    /// Where an earlier run's points are found, and this one's are kept.
    pub(super) journal: Option<Arc<Journal>>,
}

/// What is known of whether the optimum is finite, at lambdas that leave the same columns free.
#[derive(Clone)]
enum Optimum {
    Unknown,
    /// Or it does not matter.
    Finite,
    /// These features let the loss fall for ever.
    Infinite(Vec<usize>),
}

impl PathPlan {
    /// One fit for each lambda, in their own order. One with no finite optimum ends `diverged`.
    pub(super) fn solve_examined(
        &self,
        solver: &mut Solver,
        start: Option<Point>,
        pool: &ThreadPool,
        control: &Control,
    ) -> Vec<Fit> {
        self.follow(solver, start, Optimum::Unknown, pool, control)
    }

    /// The same for a fold, whose fits only predict: near the infimum, they do so whether it is attained
    /// or not.
    pub(super) fn solve(
        &self,
        solver: &mut Solver,
        start: Option<Point>,
        pool: &ThreadPool,
        control: &Control,
    ) -> Vec<Fit> {
        self.follow(solver, start, Optimum::Finite, pool, control)
    }

    fn follow(
        &self,
        solver: &mut Solver,
        start: Option<Point>,
        optimum: Optimum,
        pool: &ThreadPool,
        control: &Control,
    ) -> Vec<Fit> {
        let mut order: Vec<usize> = (0..self.lambdas.len()).collect();
        order.sort_by(|&a, &b| self.lambdas[b].total_cmp(&self.lambdas[a]));
        let mut above = start.is_none().then_some(f64::INFINITY);
        if let Some(start) = start {
            solver.restart(start);
        }
        let problem = solver.problem;
        let page = self.journal.as_ref().map(|journal| journal.page(problem));
        // With a penalty, and at a lambda of zero.
        let mut optima = [optimum.clone(), optimum];
        let mut fits: Vec<(usize, Fit)> = vec![];
        let mut control = control.clone();
        for (position, index) in order.into_iter().enumerate() {
            if self.lambdas.len() > 1 {
                control.labels.set("lambda_index", position);
                control.labels.set("lambdas", self.lambdas.len());
            }
            let (lambda, control) = (self.lambdas[index], &control);
            if let Some((status, (_, last))) = control.halted().zip(fits.last()) {
                let (certificate, work, seconds, separating) = Default::default();
                fits.push((
                    index,
                    Fit { lambda, status, certificate, work, seconds, separating, ..last.clone() },
                ));
                continue;
            }
            if let Some(point) = page.as_ref().and_then(|page| page.point(lambda)) {
                solver.restart(point);
                above = None;
            }
            let searcher = Searcher { solver, lambda, pool, control, work: Work::default() };
            let fit =
                self.fit(searcher, above.replace(lambda), &mut optima[usize::from(lambda == 0.0)]);
            page.iter().for_each(|page| page.record(&fit));
            fits.push((index, fit));
        }
        fits.sort_by_key(|(index, _)| *index);
        fits.into_iter().map(|(_, fit)| fit).collect()
    }

    fn fit(&self, searcher: Searcher<'_, '_>, above: Option<f64>, optimum: &mut Optimum) -> Fit {
        let (Searcher { lambda, pool, control, .. }, problem) =
            (&searcher, searcher.solver.problem);
        let (lambda, pool, control, started) = (*lambda, *pool, *control, control.seconds());
        let separation = if matches!(optimum, Optimum::Finite) {
            None
        } else {
            Separation::new(problem, lambda)
        };
        let (estimate, separating) = match (separation, &*optimum) {
            (None, _) => (searcher.run(self.search, above), vec![]),
            (Some(it), Optimum::Infinite(known)) => {
                searcher.run_examined(self.search, above, &it, known.clone())
            }
            (Some(it), _) => {
                searcher.run_examined(self.search, above, &it, it.single_features(pool))
            }
        };
        if !separating.is_empty() {
            *optimum = Optimum::Infinite(separating.clone());
        } else if estimate.status == Status::Converged {
            *optimum = Optimum::Finite;
        }
        let is_saturated = is_saturated(problem, &estimate, lambda);
        let fit = Fit::new(problem.model.loss, lambda, estimate, control.seconds() - started);
        Fit { separating, is_saturated, ..fit }
    }
}

/// Whether the loss is all but that of a perfect fit, which the null model's is not.
fn is_saturated(problem: &LinearProblem<'_>, estimate: &Estimate, lambda: f64) -> bool {
    let (x, loss, perfect) = (&estimate.point.x, problem.rows.loss, problem.rows.perfect_loss());
    let penalty = match problem.blocks.are_scalar() {
        true => problem.penalty_of(kernels::nonzero_positions(x).into_iter(), x, lambda),
        false => problem.penalty(x, lambda),
    };
    let part =
        if loss.has_classes() || loss.is_cox() { SATURATED_CLASSES } else { SATURATED_AMOUNTS };
    let null = problem.null.1.sums.loss - perfect;
    null > 0.0 && estimate.certificate.objective - penalty - perfect < part * null
}
