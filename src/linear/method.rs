//! Any method behind one call, keeping its state from one lambda to the next.

pub(crate) use super::method_choice::Method;
use super::published::LinearSolver;
use super::working_set::{WorkingSetOptions, WorkingSetSolver};
use super::{Estimate, LinearProblem, Point, Settings};
use crate::runtime::{Control, Extra, Status};
use crate::sync::ThreadPool;

pub(super) struct Solver<'a> {
    pub(super) problem: &'a LinearProblem<'a>,
    options: WorkingSetOptions,
    state: State<'a>,
}

enum State<'a> {
    WorkingSet(Box<WorkingSetSolver<'a>>),
    Published { solver: Box<LinearSolver<'a>>, start: Option<Point>, extra: Extra },
}

impl<'a> Solver<'a> {
    /// One of `at_once` solvers that share the memory for Gram matrices.
    pub(super) fn new(settings: &Settings, at_once: usize, problem: &'a LinearProblem) -> Self {
        let Settings { seed, gram_bytes, .. } = *settings;
        let options = WorkingSetOptions { seed, gram_bytes: gram_bytes / at_once };
        let state = match &settings.method {
            Method::WorkingSet => {
                State::WorkingSet(Box::new(WorkingSetSolver::new(problem, options)))
            }
            Method::Published(method) => {
                let method = method.clone().with(seed, options.gram_bytes);
                let solver = Box::new(LinearSolver::new(method, problem));
                State::Published { solver, start: None, extra: Extra::default() }
            }
        };
        Self { problem, options, state }
    }

    /// Whatever the method, it is the working-set solver that finds this.
    pub(super) fn lambda_max(&mut self, pool: &ThreadPool, control: &Control) -> f64 {
        match &mut self.state {
            State::WorkingSet(solver) => solver.lambda_max(pool, control),
            _ => WorkingSetSolver::new(self.problem, self.options).lambda_max(pool, control),
        }
    }

    /// Makes the next solve start from `point`.
    pub(super) fn restart(&mut self, point: Point) {
        match &mut self.state {
            State::WorkingSet(solver) => solver.restart(point),
            State::Published { start, .. } => *start = Some(point),
        }
    }

    pub(super) fn solve(&mut self, lambda: f64, pool: &ThreadPool, control: &Control) -> Estimate {
        match &mut self.state {
            State::WorkingSet(solver) => solver.solve(lambda, pool, control),
            State::Published { solver, start, extra } => {
                self.problem.matrix.pack_all(pool);
                let estimate;
                (estimate, *extra) = solver.solve(lambda, start.take(), pool, control);
                *start = (estimate.status != Status::Diverged).then(|| estimate.point.clone());
                estimate
            }
        }
    }

    /// The fields that the method adds to the result.
    pub(super) fn into_extra(self) -> Extra {
        match self.state {
            State::WorkingSet(_) => Extra::default(),
            State::Published { extra, .. } => extra,
        }
    }
}
