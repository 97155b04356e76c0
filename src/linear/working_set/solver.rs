//! The outer loop: certify, select a working set, and take Newton steps on it.

use super::context::{Context, Start, WorkingSetOptions};
use super::dual_point::ModelDual;
use super::newton::{Newton, Stepper};
use super::objective::Objective;
use super::selection::{Coverage, FAR, Revision, WorkingSet};
use crate::linalg::tuning;
use crate::linear::certificate::GapCheck;
use crate::linear::kkt::BlockKkt;
use crate::linear::{Estimate, Evaluation, LinearProblem, Point};
use crate::runtime::{
    Certificate, Check, Control, ConvergenceMonitor, Progress, SingleRank, StallRule, Status,
    StopRules, Work,
};
use crate::sync::ThreadPool;

/// After this many checks without progress, single precision is given up.
const SINGLE_PRECISION_PATIENCE: u64 = 2;
/// A check follows at least one whole Newton step, so twenty without a tenth's gain are many.
const STALL_RULE: StallRule = StallRule { patience: 20, growth: 0, fraction: 0.9 };
/// The steps on one working set between looks at the other columns. Needed by `rentals` (1.2).
const MOST_INNER_STEPS: usize = 12;
/// The steps at one lambda that aim for a dual point. The first follows the path's trend instead, and
/// later ones are extrapolated.
const DUAL_STEPS: std::ops::Range<usize> = 1..4;
/// The rows for each column from which that pays. `definitions` gains nothing by it.
const TALL: usize = 8;
/// A fall of the objective is progress from this part of the tolerance on, and is rounding below
/// the second fraction of the objective.
const PROGRESS: f64 = 1e-3;
const ROUNDING: f64 = 1e-14;
/// A zero block enters if its gradient exceeds its weight by this part, which rounding cannot fake.
const ENTRY_MARGIN: f64 = 1e-10;
/// Lambda_max rests on the gradient of the unpenalised fit, which goes on until only rounding errors
/// are left, or for this many epochs.
const UNPENALISED_TOLERANCE: f64 = 1e-26;
const UNPENALISED_EPOCHS: f64 = 500.0;
/// From a point that suits a lambda this many times larger, the solver follows a rough path. A set
/// that is chosen there has far more nonzeros than rows, and sweeps shed them very slowly.
/// Needed by `probes` at 1e-4 of lambda_max (2.7).
const CONTINUATION_RANGE: std::ops::Range<f64> = 3e3..1e13;
/// The ratio of that path's lambdas, and its tolerance.
const CONTINUATION_RATIO: f64 = 0.2;
const CONTINUATION_TOLERANCE: f64 = 1e-3;

type State = (Point, Evaluation);

/// Solves one problem at one lambda after another. Each solve starts from the last one's point,
/// working set, Hessian and factorisation.
pub(crate) struct WorkingSetSolver<'a> {
    objective: Objective<'a>,
    options: WorkingSetOptions,
    start: Option<Point>,
    /// The point and its evaluation, once there is one.
    state: Option<State>,
    /// The lambda that the point was solved for.
    solved: Option<f64>,
    /// The Newton steps taken since.
    steps: usize,
    set: WorkingSet,
    /// Of the last step, if it certifies the problem on the set.
    dual: Option<ModelDual>,
    /// The work of a [`Self::lead`], which counts for the next solve.
    ahead: Work,
    stepper: Box<dyn Stepper + 'a>,
    single_precision: bool,
    stall_rule: StallRule,
}

impl<'a> WorkingSetSolver<'a> {
    pub(crate) fn new(problem: &'a LinearProblem<'a>, options: WorkingSetOptions) -> Self {
        // Needed by `tall` (2.3) and `dense-logistic` (1.8).
        let single_precision =
            problem.matrix.stored() > tuning().cache_entries && problem.moments.is_none();
        let stepper: Box<dyn Stepper> = match single_precision {
            true => Box::new(Newton::<f32>::new(problem, options)),
            false => Box::new(Newton::<f64>::new(problem, options)),
        };
        Self {
            objective: Objective::new(problem),
            options,
            start: None,
            state: None,
            solved: None,
            steps: 0,
            set: WorkingSet::new(problem.columns()),
            dual: None,
            ahead: Work::default(),
            stepper,
            single_precision,
            stall_rule: STALL_RULE,
        }
    }

    /// Makes the next solve start from `point`, and keeps the working set and the Hessian.
    pub(crate) fn restart(&mut self, point: Point) {
        self.start = Some(point);
    }

    /// The least lambda at which every penalised coefficient is nearest to zero. Call it before the
    /// first solve.
    pub(crate) fn lambda_max(&mut self, pool: &ThreadPool, control: &Control) -> f64 {
        let state = self.state.take().unwrap_or_else(|| self.null_fit(pool, control));
        let (point, evaluation) = self.state.insert(state);
        self.objective.problem.lambda_max_at(&point.x, evaluation, pool)
    }

    /// The best point with every penalised coefficient nearest to zero.
    fn null_fit(&mut self, pool: &ThreadPool, control: &Control) -> State {
        let problem = self.objective.problem;
        let unpenalised =
            problem.model.penalty_weights.iter().flatten().filter(|&&weight| weight == 0.0).count();
        if unpenalised > 0 && unpenalised < problem.columns() {
            self.objective.use_rows();
            Self::fit_unpenalised(problem, self.options, pool, control)
        } else if self.objective.uses_moments() {
            self.evaluated(problem.origin_point(), pool)
        } else {
            problem.origin(pool)
        }
    }

    /// As [`Self::null_fit`], with no shortcut.
    pub(crate) fn fit_unpenalised(
        problem: &LinearProblem<'_>,
        options: WorkingSetOptions,
        pool: &ThreadPool,
        control: &Control,
    ) -> State {
        let part = problem.unpenalised_part();
        let mut solver = WorkingSetSolver::new(&part, options);
        solver.objective.use_rows();
        solver.state = Some(part.origin(pool));
        solver.stall_rule.patience = SINGLE_PRECISION_PATIENCE + 1;
        let (tolerance, max_epochs) = (UNPENALISED_TOLERANCE, Some(UNPENALISED_EPOCHS));
        let rules = StopRules { tolerance, max_epochs, ..StopRules::default() };
        solver.solve(0.0, pool, &control.silent(rules));
        solver.state.expect("a solve leaves its state")
    }

    fn evaluated(&self, mut point: Point, pool: &ThreadPool) -> State {
        let evaluation = self.objective.evaluate(self.objective.predict(&mut point, pool), pool);
        (point, evaluation)
    }

    pub(crate) fn solve(&mut self, lambda: f64, pool: &ThreadPool, control: &Control) -> Estimate {
        let start = self.start.take().map(|start| {
            (self.state, self.solved) = (None, None);
            self.evaluated(self.objective.problem.project(start), pool)
        });
        // A start so wild that the loss overflows is no help.
        let start = start.filter(|(_, at)| at.prediction.sums.squared_slope.is_finite());
        let mut state = start.or(self.state.take()).unwrap_or_else(|| self.null_fit(pool, control));
        let mut work = std::mem::take(&mut self.ahead);
        let (status, certificate) =
            self.solve_at(lambda, &mut state, &mut Context { pool, control, work: &mut work });
        let point = state.0.clone();
        self.state = Some(state);
        Estimate { status, point, certificate, work }
    }

    /// Begins the solve at the next `lambda` of a path, up to where it needs the whole gradient. If
    /// it gets there, [`Self::take_gradient`] must follow.
    pub(crate) fn lead(&mut self, lambda: f64, pool: &ThreadPool, control: &Control) -> bool {
        let is_on_path = self.start.is_none() && self.continues_path(lambda);
        let Some(mut state) = self.state.take_if(|_| is_on_path) else { return false };
        let (mut work, monitor) = (Work::default(), &mut ConvergenceMonitor::new(self.stall_rule));
        let context = &mut Context { pool, control, work: &mut work };
        let (status, certificate) = self.certify(lambda, &mut state, monitor, context);
        let revision = status.is_none().then(|| self.select(lambda, &mut state, pool));
        let revision = revision.filter(|_| !self.set.columns.is_empty());
        let has_led =
            revision.map(|it| self.descend(lambda, certificate, it, &mut state, context)).is_some();
        (self.state, self.ahead) = (Some(state), work);
        has_led
    }

    /// The loss's slopes at the point that [`Self::lead`] reached.
    pub(crate) fn slopes(&self) -> &[f64] {
        self.state.as_ref().map_or(&[], |(_, evaluation)| &evaluation.prediction.slopes)
    }

    /// Takes the `products` of all centred columns with those.
    pub(crate) fn take_gradient(&mut self, products: impl Iterator<Item = f64>) {
        let (problem, (_, evaluation)) =
            (self.objective.problem, self.state.as_mut().expect("it has led"));
        evaluation.error_bounds.clear();
        for ((gradient, product), &norm) in
            evaluation.gradient.iter_mut().zip(products).zip(&problem.stats.norms)
        {
            *gradient = if norm > 0.0 { product } else { 0.0 };
        }
    }

    fn solve_at(
        &mut self,
        lambda: f64,
        state: &mut State,
        context: &mut Context<'_>,
    ) -> (Status, Certificate) {
        let control = context.control;
        if !self.continues_path(lambda) {
            self.approach(lambda, state, context);
        }
        let mut monitor = ConvergenceMonitor::new(self.stall_rule);
        let outcome = loop {
            let (status, certificate) = self.certify(lambda, state, &mut monitor, context);
            control.report(self.progress(context.work.epochs, certificate, lambda));
            if let Some(status) = status {
                break (status, certificate);
            }
            control.offer_checkpoint(|| state.0.x.clone());
            self.raise_precision_if_stuck(&monitor);
            let revision = self.select(lambda, state, context.pool);
            if !self.set.columns.is_empty() {
                let (watched, coverage) = (revision.watched, revision.coverage);
                let earlier = self.descend(lambda, certificate, revision, state, context);
                self.update_others(&mut state.1, &earlier, watched, context.pool);
                // The next selection is then of true violators. Needed by spectra (6; see `runs`).
                if coverage == Coverage::Complete {
                    self.objective.problem.safe_screen(&mut state.1, lambda, context.pool);
                }
            }
        };
        if context.work.epochs == 0.0 {
            control.skip_updates();
        }
        (self.solved, self.steps) = (Some(lambda), 0);
        outcome
    }

    /// Solves roughly at falling lambdas, if the point is very far from suiting `lambda`.
    fn approach(&mut self, lambda: f64, state: &mut State, context: &mut Context<'_>) {
        let (problem, pool, (point, evaluation)) = (self.objective.problem, context.pool, &*state);
        // Tall least squares is strongly convex, and as easy from afar.
        let is_easy =
            problem.rows.loss.is_quadratic() && problem.rows.len() >= 2 * problem.matrix.columns();
        if is_easy || !problem.model.penalty.is_convex() {
            return;
        }
        let kkts = problem.unsettled_blocks(&point.x, &evaluation.gradient, lambda, pool);
        let penalised = kkts.iter().filter(|(_, kkt)| kkt.weights.l1 > 0.0);
        let mut ratio =
            penalised.fold(0.0, |most, (_, it)| (it.dual_norm / it.weights.l1).max(most));
        if !CONTINUATION_RANGE.contains(&ratio) {
            return;
        }
        let rules = context.control.rules;
        let tolerance = rules.tolerance.max(CONTINUATION_TOLERANCE);
        let control =
            &context.control.silent(StopRules { tolerance, target_objective: None, ..rules });
        while ratio * CONTINUATION_RATIO > 2.0 && control.limit(context.work.epochs, 0.0).is_none()
        {
            ratio *= CONTINUATION_RATIO;
            self.solve_at(
                ratio * lambda,
                state,
                &mut Context { control, pool, work: context.work },
            );
        }
    }

    /// Step 1: the certificate of the point, and the status if the solve ends with it.
    fn certify(
        &mut self,
        lambda: f64,
        state: &mut State,
        monitor: &mut ConvergenceMonitor,
        &Context { pool, control, ref work }: &Context<'_>,
    ) -> (Option<Status>, Certificate) {
        let (problem, tolerance) = (self.objective.problem, control.rules.tolerance);
        loop {
            let (Point { x, .. }, evaluation) = &*state;
            let kkts = problem.unsettled_blocks(x, &evaluation.gradient, lambda, pool);
            // The tolerance alone would leave the first coefficients of a path out.
            let has_entrant = self.steps == 0 && kkts.iter().any(|(_, kkt)| is_entering(kkt));
            let check = GapCheck { x, evaluation, lambda, tolerance, pool, ranks: &SingleRank };
            let Some(certificate) = self.objective.certify(kkts, check) else {
                tracing::debug!("the moments are not enough; reading the rows");
                self.objective.use_rows();
                *state = self.evaluated(state.0.clone(), pool);
                continue;
            };
            let dual = self.dual.take().filter(|_| !certificate.meets(tolerance));
            // A gap that meets the tolerance with the model's dual point has been screened for it.
            let sharper =
                dual.and_then(|dual| dual.certify(problem, &self.set, certificate, check));
            let certificate = sharper.unwrap_or(certificate);
            let (objective, epochs) = (certificate.objective, work.epochs);
            let resolution =
                (PROGRESS * tolerance * certificate.scale).max(ROUNDING * objective.abs());
            let check = Check { epochs, objective, resolution, certificate: Some(certificate) };
            let must_step = has_entrant && control.limit(epochs, objective).is_none();
            let status =
                monitor.observe(check, control).filter(|&it| it != Status::Converged || !must_step);
            // A verdict stands only if no estimate of the gradient had to be made exact for it.
            if status.is_none()
                || sharper.is_some()
                || !problem.safe_screen(&mut state.1, lambda, pool)
            {
                return (status, certificate);
            }
        }
    }

    fn raise_precision_if_stuck(&mut self, monitor: &ConvergenceMonitor) {
        let is_idle = monitor.idle_checks() >= SINGLE_PRECISION_PATIENCE;
        if self.single_precision && (is_idle || self.stepper.needs_precision()) {
            tracing::debug!("single precision is not enough; changing to double");
            self.stepper = Box::new(Newton::<f64>::new(self.objective.problem, self.options));
            self.single_precision = false;
        }
    }

    /// Step 2: revises the working set, and makes its gradient exact.
    fn select(
        &mut self,
        lambda: f64,
        (point, evaluation): &mut State,
        pool: &ThreadPool,
    ) -> Revision {
        let problem = self.objective.problem;
        let mut revision =
            self.set.revise(problem, &point.x, evaluation, self.solved, lambda, pool);
        problem.recompute_exact(evaluation, self.set.columns.iter().copied(), pool);
        if self.steps == 0 && !self.set.columns.is_empty() {
            revision.trend = self.set.trend(&point.x, &evaluation.gradient, self.solved, lambda);
        }
        tracing::debug!(set = self.set.columns.len(), revision.added, "step");
        revision
    }

    /// Steps 3 to 6, as proximal Newton steps on the set. If it seems complete, they go on until the
    /// problem on the set is solved. Returns the slopes that the other columns' gradient is left at.
    fn descend(
        &mut self,
        lambda: f64,
        mut certificate: Certificate,
        mut revision: Revision,
        (point, evaluation): &mut State,
        context: &mut Context<'_>,
    ) -> Vec<f64> {
        let is_complete = revision.coverage == Coverage::Complete;
        let seeks_dual = is_complete && self.seeks_dual(lambda);
        let Self { objective, set, stepper, steps, .. } = self;
        let (problem, pool, control) = (objective.problem, context.pool, context.control);
        let goes_on = is_complete && (set.columns.len() < problem.columns() || seeks_dual);
        let tolerance = control.rules.tolerance;
        let mut first_slopes = None;
        for taken in 1.. {
            let start = Start {
                objective,
                set,
                revision: &revision,
                evaluation,
                certificate,
                lambda,
                steps: *steps,
                wants_dual: seeks_dual && DUAL_STEPS.contains(steps),
            };
            let (prediction, dual) = stepper.step(point, start, context);
            *steps += 1;
            if objective.uses_moments() {
                *evaluation = objective.evaluate(prediction, pool);
                break;
            }
            let earlier = std::mem::replace(&mut evaluation.prediction, prediction).slopes;
            let mut dual = dual
                .filter(|it| it.may_certify(&evaluation.prediction, tolerance * certificate.scale));
            match &mut dual {
                Some(dual) => dual.set_gradients(problem, evaluation, &set.columns, pool),
                None => problem.set_gradient(evaluation, &set.columns, pool),
            }
            first_slopes.get_or_insert(earlier);
            if !goes_on || taken == MOST_INNER_STEPS {
                break;
            }

            // The certificate of the problem on the set says whether to go on.
            let x = &point.x;
            let kkts = problem.unsettled_among(&set.blocks, x, &evaluation.gradient, lambda, pool);
            let check = GapCheck { x, evaluation, lambda, tolerance, pool, ranks: &SingleRank };
            let before = std::mem::replace(&mut certificate, problem.certify_blocks(kkts, check));
            tracing::debug!(context.work.epochs, error = certificate.error(), "inner step");
            let is_stuck = certificate.error() >= before.error()
                && certificate.stationarity >= before.stationarity;
            let is_solved = certificate.meets(tolerance);
            self.dual = dual.filter(|_| !is_solved).and_then(|mut dual| {
                dual.certify_set(problem, set, certificate, check).map(|_| dual)
            });
            if is_solved
                || self.dual.is_some()
                || is_stuck
                || self.single_precision && stepper.needs_precision()
                || control.limit(context.work.epochs, certificate.objective).is_some()
            {
                break;
            }
            revision = Revision { kept: None, added: 0, trend: None, ..revision };
        }
        first_slopes.unwrap_or_default()
    }

    /// Brings the gradient outside the set from the `earlier` slopes to the evaluation's own, as far
    /// as the lambda `watched` needs.
    fn update_others(
        &self,
        evaluation: &mut Evaluation,
        earlier: &[f64],
        watched: f64,
        pool: &ThreadPool,
    ) {
        let problem = self.objective.problem;
        if !self.objective.uses_moments() && self.set.columns.len() < problem.columns() {
            problem.update_gradient(evaluation, (earlier, self.set.contains()), watched, pool);
        }
    }

    fn continues_path(&self, lambda: f64) -> bool {
        self.solved.is_some_and(|last| lambda >= FAR * last)
    }

    /// Whether a path's passes over the set cost enough to be worth saving. The model's dual point
    /// costs some passes over all columns' numbers, which on wide data outweigh them.
    fn seeks_dual(&self, lambda: f64) -> bool {
        let (problem, matrix) = (self.objective.problem, self.objective.problem.matrix);
        self.continues_path(lambda)
            && problem.rows.loss.is_exponential_family()
            && problem.model.penalty.is_convex()
            && 4 * matrix.stored() > tuning().cache_entries
            && matrix.rows() >= TALL * matrix.columns()
    }

    fn progress(&self, epochs: f64, certificate: Certificate, lambda: f64) -> Progress {
        let Certificate { objective, gap, stationarity, .. } = certificate;
        Progress {
            epochs,
            objective: Some(objective),
            gap,
            stationarity: Some(stationarity),
            ..Progress::default()
        }
        .with("lambda", lambda)
        .with("working_set", self.set.columns.len())
    }
}

/// Whether a zero block is drawn away from zero by more than a rounding error.
fn is_entering(kkt: &BlockKkt) -> bool {
    kkt.norm == 0.0
        && kkt.weights.l1 > 0.0
        && kkt.violation > 0.0
        && kkt.dual_norm > (1.0 + ENTRY_MARGIN) * kkt.weights.l1
}
