//! One solver taken through many lambdas, from the largest down.

use std::sync::Arc;

use super::continuation::{Search, Searcher};
use super::method::Solver;
use super::separation::Separation;
use super::working_set::WorkingSetSolver;
use super::{Estimate, Fit, Journal, LinearProblem, Page, Point};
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
        Walk::new(self, solver, start, Optimum::Unknown, control).finish(pool)
    }

    /// The same for a fold, whose fits only predict: near the infimum, they do so whether it is attained
    /// or not.
    pub(super) fn walk<'w, 'a>(
        &'w self,
        solver: &'w mut Solver<'a>,
        start: Option<Point>,
        control: &Control,
    ) -> Walk<'w, 'a> {
        Walk::new(self, solver, start, Optimum::Finite, control)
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

/// One solver on its way through the lambdas of a plan.
pub(super) struct Walk<'w, 'a> {
    plan: &'w PathPlan,
    solver: &'w mut Solver<'a>,
    page: Option<Page<'w>>,
    control: Control,
    /// The lambdas' places in the plan, largest first, and the fits so far.
    order: Vec<usize>,
    fits: Vec<Fit>,
    /// See [`Searcher::run`].
    above: Option<f64>,
    /// With a penalty, and at a lambda of zero.
    optima: [Optimum; 2],
}

impl<'w, 'a> Walk<'w, 'a> {
    fn new(
        plan: &'w PathPlan,
        solver: &'w mut Solver<'a>,
        start: Option<Point>,
        optimum: Optimum,
        control: &Control,
    ) -> Self {
        let mut order: Vec<usize> = (0..plan.lambdas.len()).collect();
        order.sort_by(|&a, &b| plan.lambdas[b].total_cmp(&plan.lambdas[a]));
        let above = start.is_none().then_some(f64::INFINITY);
        if let Some(start) = start {
            solver.restart(start);
        }
        let page = plan.journal.as_ref().map(|journal| journal.page(solver.problem));
        let optima = [optimum.clone(), optimum];
        Self { plan, solver, page, control: control.clone(), order, fits: vec![], above, optima }
    }

    pub(super) fn problem(&self) -> &'a LinearProblem<'a> {
        self.solver.problem
    }

    /// The next, unless the path is at its end.
    pub(super) fn lambda(&self) -> Option<f64> {
        self.order.get(self.fits.len()).map(|&index| self.plan.lambdas[index])
    }

    /// Whether the next lambda is to be solved, and no earlier run has done so.
    fn is_unsolved(&self) -> bool {
        let is_known = self
            .page
            .as_ref()
            .zip(self.lambda())
            .is_some_and(|(page, it)| page.point(it).is_some());
        !is_known && self.control.halted().is_none()
    }

    /// Begins the next lambda, and says whether its solver now waits for the whole gradient.
    pub(super) fn lead(&mut self, pool: &ThreadPool) -> bool {
        let lambda = self.lambda().filter(|_| self.is_unsolved());
        self.solver
            .working_set()
            .zip(lambda)
            .is_some_and(|(it, lambda)| it.lead(lambda, pool, &self.control))
    }

    pub(super) fn working_set(&mut self) -> Option<&mut WorkingSetSolver<'a>> {
        self.solver.working_set()
    }

    /// Fits the next lambda.
    pub(super) fn advance(&mut self, pool: &ThreadPool) {
        let Some(lambda) = self.lambda() else { return };
        let Self { plan, solver, page, control, .. } = self;
        if plan.lambdas.len() > 1 {
            control.labels.set("lambda_index", self.fits.len());
            control.labels.set("lambdas", plan.lambdas.len());
        }
        if let Some((status, last)) = control.halted().zip(self.fits.last()) {
            let (certificate, work, seconds, separating) = Default::default();
            return self.fits.push(Fit {
                lambda,
                status,
                certificate,
                work,
                seconds,
                separating,
                ..last.clone()
            });
        }
        if let Some(point) = page.as_ref().and_then(|page| page.point(lambda)) {
            solver.restart(point);
            self.above = None;
        }
        let searcher = Searcher { solver, lambda, pool, control, work: Work::default() };
        let fit = plan.fit(
            searcher,
            self.above.replace(lambda),
            &mut self.optima[usize::from(lambda == 0.0)],
        );
        page.iter().for_each(|page| page.record(&fit));
        self.fits.push(fit);
    }

    /// Fits the lambdas that are left, and gives all fits in the plan's order.
    pub(super) fn finish(mut self, pool: &ThreadPool) -> Vec<Fit> {
        while self.lambda().is_some() {
            self.advance(pool);
        }
        let mut fits: Vec<_> = self.order.into_iter().zip(self.fits).collect();
        fits.sort_by_key(|(index, _)| *index);
        fits.into_iter().map(|(_, fit)| fit).collect()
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
