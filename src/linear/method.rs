//! Any method behind one call, keeping its state from one lambda to the next.

use super::dual_ascent::DualAscent;
use super::multipliers::Multipliers;
use super::published::LinearSolver;
use super::smooth::NewtonCg;
use super::working_set::{WorkingSetOptions, WorkingSetSolver};
use super::{
    Algorithm, Estimate, LinearModel, LinearProblem, Loss, Method, Penalty, Point, Settings,
};
use crate::linalg::tuning;
use crate::runtime::{Control, Extra, Status, StopRules};
use crate::sync::ThreadPool;

pub(super) struct Solver<'a> {
    pub(super) problem: &'a LinearProblem<'a>,
    options: Options,
    /// What goes first, until it stalls.
    dual: Option<DualAscent<'a>>,
    state: State<'a>,
    /// For an elastic net that may come to use most columns: where the next solve starts.
    net: Option<Start>,
}

enum Start {
    Cold,
    Warm(Point),
}

#[derive(Clone)]
struct Options {
    method: Method,
    working_set: WorkingSetOptions,
    gradient_tolerance: Option<f64>,
}

enum State<'a> {
    WorkingSet(Box<WorkingSetSolver<'a>>),
    NewtonCg(Box<NewtonCg<'a>>),
    Multipliers(Box<Multipliers<'a>>),
    Published { solver: Box<LinearSolver<'a>>, start: Option<Point>, extra: Extra },
}

impl Options {
    /// The working-set method is the quicker on second moments, and on data that fits the cache,
    /// where it soon has the exact Hessian. Many classes make that Hessian too large, and only
    /// Newton-CG can aim for a gradient so small that no gap would show it.
    fn take_newton_cg(&self, problem: &LinearProblem<'_>) -> bool {
        let is_large = 4 * problem.matrix.stored() > tuning().cache_entries;
        let is_fine = self.gradient_tolerance.is_some_and(|it| it < FINE_GRADIENT);
        let suits = problem.moments.is_none()
            && (is_large || is_fine || problem.rows.loss == Loss::Multinomial);
        self.method == Method::NewtonCg
            || self.method == Method::Auto && problem.model.is_smooth() && suits
    }

    /// Under `auto`, a problem whose Gram matrix or its dual's is cheap gets only so many passes.
    fn newton_cg<'p>(&self, problem: &'p LinearProblem<'p>) -> State<'p> {
        const PASSES: f64 = 300.0;
        let mut solver = Box::new(NewtonCg::new(problem, self.gradient_tolerance));
        let order = problem.columns().min(problem.rows.len() * problem.rows.outputs());
        if self.method == Method::Auto && order <= GRAM_COLUMNS && !problem.rows.loss.is_coupled() {
            solver.most_passes = PASSES;
        }
        State::NewtonCg(solver)
    }

    /// Whether it is a large elastic net that can use most of its columns: with few rows, that
    /// takes far more ridge than l1.
    fn watch_support(&self, problem: &LinearProblem<'_>) -> bool {
        let (model, unit) = (&problem.model, problem.model.penalty.majorizer(0.0, 1.0));
        let smooth = LinearModel { penalty: Penalty::L2, ..model.clone() };
        let is_net =
            unit.l1 > 0.0 && unit.l2 > 0.0 && problem.blocks.are_scalar() && smooth.is_smooth();
        let is_large = problem.columns() > GRAM_COLUMNS && problem.moments.is_none();
        let can_fill =
            2 * problem.rows.len() >= problem.matrix.columns() || unit.l2 >= FAR * unit.l1;
        self.method == Method::Auto && !problem.rows.has_kink() && is_net && is_large && can_fill
    }

    /// Minimises a smoothed loss for the method of multipliers.
    fn round(
        &self,
        smooth: &LinearProblem<'_>,
        lambda: f64,
        start: Point,
        pool: &ThreadPool,
        control: &Control,
    ) -> Estimate {
        let mut solver = Solver::with(Self { gradient_tolerance: None, ..self.clone() }, smooth);
        solver.restart(start);
        solver.solve(lambda, pool, control)
    }
}

impl<'a> Solver<'a> {
    /// One of `at_once` solvers that share the memory for Gram matrices.
    pub(super) fn new(settings: &Settings, at_once: usize, problem: &'a LinearProblem) -> Self {
        let Settings { seed, gram_bytes, gradient_tolerance, .. } = *settings;
        let working_set = WorkingSetOptions { seed, gram_bytes: gram_bytes / at_once };
        Self::with(
            Options { method: settings.method.clone(), working_set, gradient_tolerance },
            problem,
        )
    }

    fn with(options: Options, problem: &'a LinearProblem) -> Self {
        let WorkingSetOptions { seed, gram_bytes } = options.working_set;
        let state = match &options.method {
            Method::Published(method) => {
                let solver =
                    Box::new(LinearSolver::new(method.clone().with(seed, gram_bytes), problem));
                State::Published { solver, start: None, extra: Extra::default() }
            }
            _ if problem.rows.has_kink() => State::Multipliers(Box::new(Multipliers::new(problem))),
            _ if options.take_newton_cg(problem) => options.newton_cg(problem),
            _ => State::WorkingSet(Box::new(WorkingSetSolver::new(problem, options.working_set))),
        };
        let dual = DualAscent::new(problem).filter(|_| options.method == Method::Auto);
        let net = options.watch_support(problem).then_some(Start::Cold);
        Self { problem, options, dual, state, net }
    }

    /// The least lambda at which every penalised coefficient is nearest to zero.
    pub(super) fn lambda_max(&mut self, pool: &ThreadPool, control: &Control) -> f64 {
        let (problem, options) = (self.problem, &self.options);
        let has_free_columns = problem.model.penalty_weights.iter().flatten().any(|&it| it == 0.0);
        match &mut self.state {
            State::WorkingSet(solver) => solver.lambda_max(pool, control),
            State::Multipliers(_) if has_free_columns => {
                let part = problem.unpenalised_part();
                let quiet = control.silent(StopRules { tolerance: 1e-9, ..StopRules::default() });
                let (estimate, evaluation) = Multipliers::new(&part).solve(
                    0.0,
                    &|smooth, start, control| options.round(smooth, 0.0, start, pool, control),
                    pool,
                    &quiet,
                );
                problem.lambda_max_at(&estimate.point.x, &evaluation, pool)
            }
            _ => WorkingSetSolver::new(problem, options.working_set).lambda_max(pool, control),
        }
    }

    /// The working-set solver, if that alone makes the next solve.
    pub(super) fn working_set(&mut self) -> Option<&mut WorkingSetSolver<'a>> {
        let is_alone =
            self.dual.is_none() && self.net.is_none() && self.options.gradient_tolerance.is_none();
        match &mut self.state {
            State::WorkingSet(solver) if is_alone => Some(solver),
            _ => None,
        }
    }

    /// Makes the next solve start from `point`.
    pub(super) fn restart(&mut self, point: Point) {
        self.net = self.net.take().map(|_| Start::Warm(point.clone()));
        match &mut self.state {
            State::WorkingSet(solver) => solver.restart(point),
            State::NewtonCg(solver) => solver.restart(point),
            State::Multipliers(solver) => solver.restart(point),
            State::Published { start, .. } => *start = Some(point),
        }
    }

    pub(super) fn solve(&mut self, lambda: f64, pool: &ThreadPool, control: &Control) -> Estimate {
        let seed = self.options.working_set.seed;
        match self.dual.as_mut().and_then(|dual| dual.solve(lambda, seed, pool, control)) {
            Some(first) if first.status == Status::Stalled => {
                if let (Some(dual), State::Multipliers(solver)) =
                    (self.dual.take(), &mut self.state)
                {
                    solver.resume(dual.multipliers());
                }
                self.go_on(first, lambda, pool, control)
            }
            Some(estimate) => estimate,
            None if self.net.is_some() => self.solve_net(lambda, pool, control),
            None => self.solve_primal(lambda, pool, control),
        }
    }

    /// Changes to Newton-CG once most columns are in use, or from a cold start are pulled far harder
    /// than the l1 term holds them. If that stalls, the working-set method has the rest of the path.
    fn solve_net(&mut self, lambda: f64, pool: &ThreadPool, control: &Control) -> Estimate {
        let (problem, l1) = (self.problem, self.problem.model.penalty.majorizer(0.0, lambda).l1);
        let (used, start) = match self.net.take() {
            Some(Start::Warm(point)) => (point.nonzeros(), point),
            _ => {
                let (point, at) = problem.origin(pool);
                (
                    (0..problem.columns())
                        .filter(|&j| at.gradient[j].abs() > FAR * l1 * problem.threshold(j))
                        .count(),
                    point,
                )
            }
        };
        if 2 * used <= problem.columns() {
            let estimate = self.solve_primal(lambda, pool, control);
            self.net = Some(Start::Warm(estimate.point.clone()));
            return estimate;
        }
        self.state = self.options.newton_cg(problem);
        if start.nonzeros() > 0 {
            self.restart(start);
        }
        self.solve_primal(lambda, pool, control)
    }

    /// Solves from where another method stalled.
    fn go_on(
        &mut self,
        first: Estimate,
        lambda: f64,
        pool: &ThreadPool,
        control: &Control,
    ) -> Estimate {
        self.restart(first.point);
        let mut rest = control.clone();
        rest.rules.max_epochs = rest.rules.max_epochs.map(|most| most - first.work.epochs);
        let mut estimate = self.solve_primal(lambda, pool, &rest);
        estimate.work.add(&first.work);
        estimate
    }

    fn solve_primal(&mut self, lambda: f64, pool: &ThreadPool, control: &Control) -> Estimate {
        let (problem, options) = (self.problem, &self.options);
        match &mut self.state {
            State::WorkingSet(solver) if options.gradient_tolerance.is_some() => {
                let (mut strict, tolerance) = (control.clone(), control.rules.tolerance);
                strict.rules.tolerance =
                    tolerance.min(tolerance.powi(2).max(LEAST_SQUARED_TOLERANCE));
                let estimate = solver.solve(lambda, pool, &strict);
                let is_met = estimate.certificate.meets(tolerance) && control.halted().is_none();
                Estimate {
                    status: if is_met { Status::Converged } else { estimate.status },
                    ..estimate
                }
            }
            State::WorkingSet(solver) => solver.solve(lambda, pool, control),
            State::NewtonCg(solver) => {
                let first = solver.solve(lambda, pool, control);
                if first.status != Status::Stalled || options.method != Method::Auto {
                    return first;
                }
                tracing::debug!("Newton-CG stalled; changing to the working-set method");
                self.state = State::WorkingSet(Box::new(WorkingSetSolver::new(
                    problem,
                    options.working_set,
                )));
                self.go_on(first, lambda, pool, control)
            }
            State::Multipliers(solver) => {
                let round = |smooth: &LinearProblem<'_>, start, control: &Control| {
                    options.round(smooth, lambda, start, pool, control)
                };
                solver.solve(lambda, &round, pool, control).0
            }
            State::Published { solver, start, extra } => {
                problem.matrix.pack_all(pool);
                let estimate;
                (estimate, *extra) = solver.solve(lambda, start.take(), pool, control);
                *start = (estimate.status != Status::Diverged).then(|| estimate.point.clone());
                estimate
            }
        }
    }

    /// The name of the default method in use, if one is. For the method of multipliers it is that
    /// of the solver of its rounds.
    pub(super) fn chosen(&self) -> Option<&'static str> {
        let is_newton_cg = match self.state {
            State::Published { .. } => return None,
            _ if self.dual.is_some() => return Some("dual-ascent"),
            State::Multipliers(_) => self.options.take_newton_cg(self.problem),
            State::NewtonCg(_) => true,
            State::WorkingSet(_) => false,
        };
        Some(if is_newton_cg { Algorithm::NewtonCg } else { Algorithm::WorkingSet }.into())
    }

    /// The fields that the method adds to the result.
    pub(super) fn into_extra(self) -> Extra {
        match self.state {
            State::Published { extra, .. } => extra,
            _ => Extra::default(),
        }
    }
}

/// How many times the l1 term a ridge or a gradient must be to outweigh it.
const FAR: f64 = 8.0;
/// Up to this many columns a Gram matrix is the faster, and minds no correlation between them.
const GRAM_COLUMNS: usize = 3000;
/// About the least gradient that the working-set method is sure to reach, since it stops on a gap.
const FINE_GRADIENT: f64 = 1e-10;
/// Rounding errors leave no smaller relative gap within reach.
const LEAST_SQUARED_TOLERANCE: f64 = 1e-14;
