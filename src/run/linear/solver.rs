//! Any method behind one call, keeping its state from one lambda to the next.

use crate::block::Fit;
use crate::block::published::LinearSolver;
use crate::block::working_set::WorkingSetSolver;
use crate::config::linear::Method;
use crate::problem::linear::{LinearProblem, Point};
use crate::run::Fields;
use crate::runtime::{Control, Status};
use crate::shared::Crew;

pub(super) enum Solver<'a> {
    WorkingSet(Box<WorkingSetSolver<'a>>),
    Published { solver: Box<LinearSolver<'a>>, point: Option<Point> },
}

impl<'a> Solver<'a> {
    pub(super) fn new(
        method: &'a Method,
        problem: &'a LinearProblem,
        start: Option<Point>,
    ) -> Self {
        match method {
            Method::WorkingSet(settings) => {
                Self::WorkingSet(Box::new(WorkingSetSolver::new(problem, *settings, start)))
            }
            Method::Published(method) => Self::Published {
                solver: Box::new(LinearSolver::new(method, problem)),
                point: start,
            },
        }
    }

    /// The fit, and the fields that the method adds to the result.
    pub(super) fn solve(&mut self, lambda: f64, crew: &Crew, control: &Control) -> (Fit, Fields) {
        match self {
            Self::WorkingSet(solver) => (solver.solve(lambda, crew, control), Fields::new()),
            Self::Published { solver, point } => {
                let (fit, extra) = solver.solve(lambda, point.take(), crew, control);
                *point = (fit.status != Status::Diverged).then(|| fit.point.clone());
                (fit, extra)
            }
        }
    }
}
