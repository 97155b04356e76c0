//! The outer loop: check, find a direction, and search along it.

use super::direction::{Direction, Directions, Solve, System};
use super::line_search::Line;
use super::penalty::Penalty;
use crate::linalg::{Workers, kernels, lanes, tuning};
use crate::linear::{Estimate, Evaluation, LinearProblem, Loss, Point, Prediction};
use crate::runtime::{
    Certificate, Check, Control, ConvergenceMonitor, Progress, StallRule, Status, Work,
};
use crate::sync::ThreadPool;

/// A check follows a whole Newton step, so a few without progress are many.
const STALL_RULE: StallRule = StallRule { patience: 5, growth: 0, fraction: 0.7 };
/// After this many checks without progress, single precision is given up.
const SINGLE_PRECISION_PATIENCE: u64 = 2;
/// Norms of columns and sums of curvatures whose products single precision can hold.
const SINGLE_PRECISION_RANGE: std::ops::Range<f64> = 1e-8..1e8;
/// A step aims this far below the tolerance, since the norm that it watches is not the gap's.
const AIM: f64 = 0.2;
/// A step that the line search cuts below this shows that the Hessian's sample missed rows that
/// matter. The curvature below which rows are sampled then falls by the second.
const SHORT_STEP: f64 = 0.6;
const MORE_ROWS: f64 = 0.25;
/// Newton's method needs a few dozen steps at most, so a solve of more than this only creeps.
const MOST_STEPS: usize = 150;
/// An elastic net is left to a working set if it has lost half its columns after the first number of
/// steps, or has not settled after the second.
const STEPS_TO_A_SUPPORT: (usize, usize) = (3, 25);

/// Solves one problem at one lambda after another, each from the last one's point.
pub(in crate::linear) struct NewtonCg<'a> {
    problem: &'a LinearProblem<'a>,
    /// If given, the most that any entry of the objective's gradient may be, per unit of weight.
    gradient_tolerance: Option<f64>,
    /// A solve ends as stalled after this many passes.
    pub(in crate::linear) most_passes: f64,
    start: Option<Point>,
    state: Option<State>,
    directions: Box<dyn Solve + 'a>,
    is_single_precision: bool,
    /// See [`System::thinning`].
    thinning: f64,
}

struct State {
    point: Point,
    evaluation: Evaluation,
    /// Whether all was computed from the data, with the intercepts at their best, as a certificate needs.
    is_exact: bool,
}

/// What the gradient says of the distance from the optimum.
struct Residual {
    /// Of the objective, with the intercepts' after the coefficients'.
    gradient: Vec<f64>,
    objective: f64,
    /// The objective's distance from a perfect fit.
    excess: f64,
    /// The gap of the ridge, `|gradient|^2 / (2 lambda)`, with a guess for the columns that have none.
    gap: f64,
    /// The square of the largest entry over what `gradient_tolerance` allows.
    steepness: f64,
}

impl<'a> NewtonCg<'a> {
    pub(in crate::linear) fn new(
        problem: &'a LinearProblem<'a>,
        gradient_tolerance: Option<f64>,
    ) -> Self {
        let root = problem.rows.total_weight.sqrt();
        let fits = |size: f64| size == 0.0 || SINGLE_PRECISION_RANGE.contains(&size);
        let is_single_precision = problem.matrix.stored() > tuning().cache_entries
            && problem.stats.norms.iter().all(|norm| fits(norm / root))
            && problem.centered().dense.is_empty()
            && fits(root)
            && fits(problem.null.1.sums.curvature / problem.rows.total_weight);
        let directions: Box<dyn Solve> = match is_single_precision {
            true => Box::new(Directions::<f32>::new(problem)),
            false => Box::new(Directions::<f64>::new(problem)),
        };
        Self {
            problem,
            gradient_tolerance,
            most_passes: f64::INFINITY,
            start: None,
            state: None,
            directions,
            is_single_precision,
            thinning: 1.0,
        }
    }

    pub(in crate::linear) fn restart(&mut self, point: Point) {
        self.start = Some(point);
    }

    pub(in crate::linear) fn solve(
        &mut self,
        lambda: f64,
        pool: &ThreadPool,
        control: &Control,
    ) -> Estimate {
        let (problem, tolerance) = (self.problem, control.rules.tolerance);
        let (penalty, mut state) = (Penalty::new(problem, lambda), self.first_state(pool));
        let (mut monitor, mut work) = (ConvergenceMonitor::new(STALL_RULE), Work::default());
        let mut steps = 0;
        let (status, certificate) = loop {
            let residual = self.residual(&state, &penalty, pool);
            let (objective, epochs) = (residual.objective, work.epochs);
            // How many times too large the gradient's squared norm is.
            let surplus = (residual.gap / (tolerance * residual.excess)).max(residual.steepness);
            let is_sparse =
                || steps >= STEPS_TO_A_SUPPORT.0 && 2 * state.point.nonzeros() < problem.columns();
            let gives_up = steps >= MOST_STEPS
                || epochs >= self.most_passes
                || !penalty.is_smooth() && (steps >= STEPS_TO_A_SUPPORT.1 || is_sparse());
            let may_end = surplus <= 1.0
                || surplus.is_nan()
                || gives_up
                || monitor.idle_checks() >= SINGLE_PRECISION_PATIENCE
                || control.limit(epochs, objective).is_some();
            if may_end && !state.is_exact {
                drop((state.evaluation, residual));
                state = self.exact(state.point, pool);
                work.epochs += 1.0;
                continue;
            }
            let certificate = may_end.then(|| {
                problem.certify_evaluated(
                    &state.point.x,
                    &state.evaluation,
                    lambda,
                    tolerance,
                    pool,
                )
            });
            control.report(progress(epochs, objective, certificate, lambda));
            let resolution = (1e-3 * tolerance).max(1e-14) * residual.excess;
            let status =
                monitor.observe(Check { epochs, objective, resolution, certificate }, control);
            let status = status.or(gives_up.then_some(Status::Stalled));
            let is_steep = residual.steepness > 1.0
                && !gives_up
                && monitor.idle_checks() < SINGLE_PRECISION_PATIENCE
                && control.limit(epochs, objective).is_none();
            if let Some(ending) = status.zip(certificate).filter(|_| !is_steep) {
                break ending;
            }
            control.offer_checkpoint(|| state.point.x.clone());
            if self.is_single_precision && monitor.idle_checks() >= SINGLE_PRECISION_PATIENCE {
                tracing::debug!("single precision is not enough; changing to double");
                self.directions = Box::new(Directions::<f64>::new(problem));
                self.is_single_precision = false;
            }
            let surplus = certificate.map_or(surplus, |it| surplus.max(it.error() / tolerance));
            let budget = control.rules.max_epochs.map_or(f64::INFINITY, |most| most - epochs - 1.0);
            let system = System {
                at: &state.evaluation.prediction,
                gradient: &residual.gradient,
                ridge: &penalty.ridge,
                held: &penalty.held(&state.point.x, &state.evaluation.gradient),
                is_smooth: penalty.is_smooth(),
                excess: residual.excess,
                thinning: self.thinning,
                enough: AIM / surplus,
                budget: budget as usize,
            };
            control.begin_updates(pool.workers_for(problem.matrix.stored()));
            let direction = self.directions.direction(&system, pool, control);
            tracing::debug!(
                epochs,
                objective,
                surplus,
                direction.products,
                direction.left,
                "Newton step"
            );
            (steps, work.epochs) = (steps + 1, work.epochs + (direction.products + 1) as f64);
            drop(residual);
            let is_last = direction.left * surplus <= 1.0;
            if self.advance(&mut state, &penalty, direction, is_last, pool) < SHORT_STEP
                || monitor.idle_checks() > 0
            {
                self.thinning *= MORE_ROWS;
            }
        };
        if work.epochs == 0.0 {
            control.skip_updates();
        }
        work.updates = (work.epochs * problem.columns() as f64) as u64;
        let point = state.point.clone();
        self.state = Some(state);
        Estimate { status, point, certificate, work }
    }

    fn first_state(&mut self, pool: &ThreadPool) -> State {
        self.state.take_if(|_| self.start.is_some());
        let start = self.start.take().map(|start| self.exact(self.problem.project(start), pool));
        // A start so wild that the loss overflows is no help.
        let start = start.filter(|it| it.evaluation.prediction.sums.squared_slope.is_finite());
        start.or(self.state.take()).unwrap_or_else(|| {
            let (point, evaluation) = self.problem.origin(pool);
            State { point, evaluation, is_exact: true }
        })
    }

    fn exact(&self, mut point: Point, pool: &ThreadPool) -> State {
        let problem = self.problem;
        if problem.rows.loss == Loss::Multinomial && !problem.model.penalty.is_sparse() {
            // The loss ignores what all classes share, and the ridge is least without it.
            lanes::center_lanes(&mut point.x, problem.rows.outputs());
            lanes::center_lanes(&mut point.intercepts, problem.rows.outputs());
        }
        let evaluation = problem.evaluate(problem.predict(&mut point, pool), pool);
        State { point, evaluation, is_exact: true }
    }

    fn residual(
        &self,
        State { point, evaluation, .. }: &State,
        penalty: &Penalty,
        pool: &ThreadPool,
    ) -> Residual {
        let (problem, at) = (self.problem, &evaluation.prediction);
        let (count, outputs) = (point.x.len(), problem.rows.outputs());
        let sum = |slopes: &[f64]| if problem.model.intercept { kernels::sum(slopes) } else { 0.0 };
        let totals: Vec<f64> = at.slopes.chunks(problem.rows.len()).map(sum).collect();
        let typical = at.sums.curvature / (problem.rows.total_weight * outputs as f64);
        let (mut gradient, implicit) =
            (vec![0.0; count + outputs], problem.centered().implicit_centers());
        gradient[count..].copy_from_slice(&totals);
        let parts = pool.in_parts(&mut gradient[..count], outputs, |gradient, own| {
            let (ridge, x) = (&penalty.ridge[own.clone()], &point.x[own.clone()]);
            gradient.copy_from_slice(&evaluation.gradient[own.clone()]);
            penalty.add_gradient(own.clone(), x, gradient);
            // With no ridge, the gain of a step on the column alone stands in for its share of the gap.
            let mut stiffness = ridge.to_vec();
            kernels::update_pairs(
                &mut stiffness,
                &problem.stats.norms[own.clone()],
                |ridge, norm| {
                    let own = typical * norm * norm;
                    if ridge > f64::EPSILON * own { ridge } else { own }
                },
            );
            let share = |g: f64, stiffness: f64| if g == 0.0 { 0.0 } else { g * (g / stiffness) };
            let (gap, peak) = (
                kernels::sum_pairs(gradient, &stiffness, share),
                kernels::peak_of_pairs(gradient, x, |g, _| g),
            );
            implicit
                .get(own.clone())
                .inspect(|centers| lanes::lane_axpy(&totals, centers, gradient));
            (penalty.value(own, x), 0.5 * gap, peak)
        });
        let (objective, gap, peak) =
            parts.into_iter().fold((at.sums.loss, 0.0, 0_f64), |all, part| {
                (all.0 + part.0, all.1 + part.1, all.2.max(part.2))
            });
        let steepness = self
            .gradient_tolerance
            .map_or(0.0, |it| (peak / (it * problem.rows.total_weight)).powi(2));
        Residual {
            gradient,
            objective,
            excess: objective - problem.rows.perfect_loss(),
            gap,
            steepness,
        }
    }

    /// Moves along the direction, and says how far. A step that is expected to be the last is evaluated exactly.
    fn advance(
        &self,
        state: &mut State,
        penalty: &Penalty,
        direction: Direction,
        is_last: bool,
        pool: &ThreadPool,
    ) -> f64 {
        let (problem, count, mut step) = (self.problem, state.point.x.len(), direction.step);
        let (step, shifts) = step.split_at_mut(count);
        let outputs = shifts.len();
        let center = |step: &mut [f64]| {
            if problem.rows.loss == Loss::Multinomial {
                lanes::center_lanes(step, outputs)
            }
        };
        center(shifts);
        let penalties = pool.in_parts(step, outputs, |step, own| {
            // A column that cannot change the loss stays at zero.
            kernels::update_pairs(step, &problem.stats.norms[own.clone()], |step, norm| {
                if norm > 0.0 { step } else { 0.0 }
            });
            if penalty.is_smooth() {
                center(step);
            }
            penalty.confine(
                own.clone(),
                &state.point.x[own.clone()],
                &state.evaluation.gradient[own],
                step,
            )
        });
        let centers = problem.centered().explicit_centers();
        kernels::axpy(
            -1.0,
            &lanes::lane_dots(centers, &step[..centers.len()], shifts.len()),
            shifts,
        );
        let moved = |t: f64, shifts: &[f64]| {
            let mut point =
                Point { x: vec![0.0; count], intercepts: state.point.intercepts.clone() };
            pool.in_parts(&mut point.x, 1, |x, own| {
                kernels::update_triples(
                    x,
                    &state.point.x[own.clone()],
                    &step[own],
                    |_, x, step| x + t * step,
                );
            });
            kernels::axpy(t, shifts, &mut point.intercepts);
            point
        };
        let mut point = moved(1.0, shifts);
        let (whole, gradient) = match is_last {
            true => (problem.predict(&mut point, pool), None),
            false => problem.predict_with_gradient(&point, pool),
        };
        kernels::update_triples(
            shifts,
            &point.intercepts,
            &state.point.intercepts,
            |_, new, old| new - old,
        );
        let line = Line {
            rows: &problem.rows,
            start: &state.evaluation.prediction,
            may_extend: penalty.is_smooth(),
            penalty_slope: penalties.iter().map(|it| it.0).sum(),
            penalty_curvature: penalties.iter().map(|it| it.1).sum(),
        };
        let Some((t, prediction)) = line.search(whole, pool) else { return 0.0 };
        let point = if t == 1.0 { point } else { moved(t, shifts) };
        // What the old point held is freed before the new gradient is made.
        (state.point, state.evaluation) = (point, Evaluation::exact(Prediction::default(), vec![]));
        state.evaluation = match gradient.filter(|_| t == 1.0) {
            Some(gradient) => Evaluation::exact(prediction, gradient),
            None => problem.evaluate(prediction, pool),
        };
        state.is_exact = is_last && t == 1.0;
        t
    }
}

/// The report of one step.
pub(in crate::linear) fn progress(
    epochs: f64,
    objective: f64,
    certificate: Option<Certificate>,
    lambda: f64,
) -> Progress {
    let (gap, stationarity) =
        (certificate.and_then(|it| it.gap), certificate.map(|it| it.stationarity));
    Progress { epochs, objective: Some(objective), gap, stationarity, ..Progress::default() }
        .with("lambda", lambda)
}
