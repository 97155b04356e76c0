//! Minimises the model in rounds, each an asynchronous sweep by all workers.
//!
//! A round that raises the model is undone, and tried again with a larger proximal weight, more
//! exchanges, and in the end one worker.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::active_set::ActiveSetSolver;
use super::context::{Context, WorkingSetOptions};
use super::hessian::{Form, Hessian, Kind};
use super::image::{Image, Iterate};
use super::model::Model;
use super::residual_sweep;
use super::strategy::Strategy;
use super::subspace::Subspace;
use super::sweep::{Plan, Round, RoundStats};
use super::{costs, dual_newton, gram_sweep};
use crate::linalg::Real;
use crate::linear::LinearProblem;
use crate::sync::ThreadPool;

/// After this many rounds, nanoseconds or Newton steps, the point goes back to the caller, which
/// reports progress and refreshes the gradient. So many Newton steps mean that the matrix is too
/// ill-conditioned for its precision.
const MOST_ROUNDS: usize = 300;
const MOST_COST: f64 = 2e9;
const MOST_NEWTON_STEPS: usize = 12;
/// Off a path, a model that may keep this part of its violation gets so many rounds before any
/// Newton step. Its active set is far from settled, so such a step would be cut short many times.
/// Needed by `factors` (1.15).
const ROUGH_ACCURACY: f64 = 0.02;
const ROUGH_ROUNDS: usize = 30;
/// A forecast of sweeps is believed up to this many, and this many more for each round done. Needed by
/// `dense-logistic` (1.6).
const BELIEVED_SWEEPS: f64 = 100.0;
const BELIEVED_GROWTH: f64 = 20.0;
/// A change of the model within this many times its rounding errors is none.
const NOISE_MARGIN: f64 = 10.0;

/// Lets a concave penalty follow the point. Returns the largest violation that this creates.
pub(super) type Relinearize<'a> = &'a dyn Fn(&mut Model, &[f64]) -> f64;

/// What is asked of one model. Violations are in units of what is tolerable.
pub(super) struct Task {
    /// The violation at the origin.
    pub(super) initial: f64,
    /// Enough for now, once the rounds have cost about half of `step_cost`. Waiting for that is
    /// needed by `factors` and `text` (1.15).
    pub(super) interim: f64,
    /// Expected to certify.
    pub(super) last: f64,
    /// What the caller spends between two models.
    pub(super) step_cost: f64,
    /// A direction to try first. Needed by `aircraft` (1.3).
    pub(super) trend: Option<Vec<f64>>,
}

/// The minimisation of one model, so far.
struct Descent<T> {
    point: Iterate<T>,
    subspace: Subspace<T>,
    /// As the last sweep measured it.
    violation: f64,
    /// The violations to reach: at best, and for now.
    last: f64,
    enough: f64,
    rounds: usize,
    /// Active-set steps wait for this round.
    first_newton: usize,
    newton_steps: usize,
    last_move: Move,
    spent: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Move {
    Sweep,
    Newton,
}

/// How a round has ended.
enum Outcome<T> {
    /// It lowered the model by this displacement, and more is needed.
    Lowered(Iterate<T>),
    /// It raised the model, and is to be tried again.
    Undone,
    Finished,
}

pub(super) struct Minimiser<'a, T: Real> {
    pub(super) hessian: Hessian<'a, T>,
    strategy: Strategy,
    rng: Xoshiro256PlusPlus,
    active_set: ActiveSetSolver,
    /// Whether this solver has been seen to follow a path.
    pub(super) is_on_path: bool,
    /// Whether the last model defeated this precision.
    pub(super) needs_precision: bool,
}

impl<'a, T: Real> Minimiser<'a, T> {
    pub(super) fn new(problem: &'a LinearProblem<'a>, options: WorkingSetOptions) -> Self {
        Self {
            hessian: Hessian::new(problem),
            strategy: Strategy::new(options.gram_bytes),
            rng: Xoshiro256PlusPlus::seed_from_u64(options.seed),
            active_set: ActiveSetSolver::default(),
            is_on_path: false,
            needs_precision: false,
        }
    }

    /// Drops the columns, and takes new curvatures of the rows.
    pub(super) fn reweigh(&mut self, curvatures: Vec<f64>, kind: Kind<'a>, pool: &ThreadPool) {
        let hessian = &mut self.hessian;
        (hessian.kind, hessian.form) = (kind, Form::Residual);
        hessian.columns.reweigh(curvatures, hessian.has_entries());
        hessian.gram.retain(&[], pool);
        self.active_set = ActiveSetSolver::default();
        self.strategy.reweighed();
    }

    /// Keeps the columns at these increasing positions, unless it has yet to get any.
    pub(super) fn retain(&mut self, kept: &[usize], pool: &ThreadPool) {
        if self.hessian.columns.len() > 0 {
            self.hessian.retain(kept, pool);
            self.active_set.retain(kept);
        }
    }

    /// Returns a point that a sweep has left, so that its zeros are exact, and the cost.
    pub(super) fn minimise(
        &mut self,
        model: &mut Model,
        task: &Task,
        relinearize: Relinearize<'_>,
        context: &mut Context<'_>,
    ) -> (Vec<f64>, f64) {
        let mut descent = self.begin(model, task, context);
        loop {
            match self.sweep(model, task, relinearize, &mut descent, context) {
                Outcome::Lowered(step) => self.accelerate(model, step, &mut descent, context),
                Outcome::Undone => {}
                Outcome::Finished => return (descent.point.y, descent.spent),
            }
            self.choose_form(model, task, &mut descent, context);
        }
    }

    /// Starts at the origin, and moves by the last model's factor or else along the path's trend.
    fn begin(&mut self, model: &Model, task: &Task, context: &Context<'_>) -> Descent<T> {
        self.strategy.begin(&self.hessian, &mut self.rng, context.pool);
        // Below this, the model's own rounding errors outweigh what is left to gain.
        let last = task.last.max(task.initial * T::PRECISION.sqrt());
        let enough = task.interim.max(last);
        let is_rough = !self.is_on_path && enough > ROUGH_ACCURACY * task.initial;
        let origin = model.terms.iter().map(|term| term.origin).collect();
        let mut descent = Descent {
            point: Iterate { y: origin, image: self.hessian.blank() },
            subspace: Subspace::new(),
            violation: task.initial,
            last,
            enough,
            rounds: 0,
            first_newton: if is_rough { ROUGH_ROUNDS } else { 0 },
            newton_steps: 0,
            last_move: Move::Sweep,
            spent: 0.0,
        };
        self.choose_form(model, task, &mut descent, context);
        // Needed by `probes` and `subtype` (1.4).
        if self.active_set.is_in_use() {
            self.newton_step(model, 0.0, &mut descent, context);
        }
        if let Some(y) = task.trend.as_ref().filter(|_| descent.last_move == Move::Sweep) {
            let image = self.hessian.image_of(y, context.pool);
            descent.subspace.push(Iterate { y: y.clone(), image });
            descent.subspace.step(&self.hessian, model, &mut descent.point, context.pool);
        }
        descent
    }

    /// Changes to the Gram form once it pays.
    fn choose_form(
        &mut self,
        model: &Model,
        task: &Task,
        descent: &mut Descent<T>,
        context: &Context<'_>,
    ) {
        let Self { hessian, strategy, .. } = self;
        // A quadratic loss's Gram matrix also serves all later models.
        let is_lasting = hessian.columns.problem().rows.loss.is_quadratic();
        let goal = if is_lasting { task.last } else { descent.enough };
        let believed = BELIEVED_SWEEPS + BELIEVED_GROWTH * (descent.rounds + 1) as f64;
        let forecast = strategy.forecast(descent.violation / goal).min(believed);
        if hessian.is_residual()
            && strategy.gram_pays(hessian, forecast)
            && strategy.gram_fits(hessian, 0)
        {
            strategy.build_gram(hessian, context.pool, context.control);
            if hessian.has_gram() {
                hessian.form = Form::Gram;
                let moved = model.displacement(&descent.point.y);
                descent.point.image = hessian.image_of(&moved, context.pool);
                descent.subspace = Subspace::new();
            }
        }
    }

    /// Step 4: one round of sweeps, which is undone if it raises the model.
    fn sweep(
        &mut self,
        model: &mut Model,
        task: &Task,
        relinearize: Relinearize<'_>,
        descent: &mut Descent<T>,
        context: &mut Context<'_>,
    ) -> Outcome<T> {
        let before = descent.point.clone();
        let (plan, stats) = self.run_round(model, &before.image, descent, context);
        if context.control.halted().is_some() {
            return Outcome::Finished;
        }
        let Self { hessian, strategy, .. } = self;
        descent.rounds += 1;
        descent.spent += strategy.charge(hessian, plan, stats.changes);
        let Descent { ref mut point, rounds, spent, .. } = *descent;
        let is_overdue =
            rounds >= MOST_ROUNDS || spent >= MOST_COST || context.epochs_left() <= 0.0;

        let step = Iterate::combination(&[(1.0, &*point), (-1.0, &before)], context.pool);
        let change = hessian.change(model, &before, &point.y, &step, context.pool);
        let noise = NOISE_MARGIN * hessian.noise(point);
        let can_overshoot = plan.workers > 1 || !model.groups.is_empty();
        if !change.is_finite() || (can_overshoot && change > noise) {
            *point = before;
            strategy.overshot();
            return if is_overdue || strategy.gave_up() {
                Outcome::Finished
            } else {
                Outcome::Undone
            };
        }

        let measured = stats.violation.max(relinearize(model, &point.y));
        let rate = (std::mem::replace(&mut descent.violation, measured) / measured).ln();
        strategy.descended((descent.last_move == Move::Sweep).then_some(rate));
        let is_reached = measured <= descent.last
            || (measured <= descent.enough && spent >= 0.5 * task.step_cost);
        self.needs_precision = !is_reached && descent.newton_steps >= MOST_NEWTON_STEPS;
        let is_over = is_reached || is_overdue || self.needs_precision || change >= -noise;
        if is_over { Outcome::Finished } else { Outcome::Lowered(step) }
    }

    /// Step 5: after a round that went by `step`, an active-set Newton step or a subspace step.
    fn accelerate(
        &mut self,
        model: &Model,
        step: Iterate<T>,
        descent: &mut Descent<T>,
        context: &Context<'_>,
    ) {
        descent.subspace.push(step);
        descent.last_move = Move::Sweep;
        let forecast = self.strategy.forecast(descent.violation / descent.enough);
        self.newton_step(model, forecast, descent, context);
        if descent.last_move == Move::Sweep {
            descent.subspace.step(&self.hessian, model, &mut descent.point, context.pool);
        }
    }

    /// Tries a Newton step, on the active set or on the dual, if it pays with `forecast` sweeps to go.
    fn newton_step(
        &mut self,
        model: &Model,
        forecast: f64,
        descent: &mut Descent<T>,
        context: &Context<'_>,
    ) {
        let (Self { hessian, strategy, active_set, is_on_path, .. }, point) =
            (self, &mut descent.point);
        if descent.rounds < descent.first_newton {
            return;
        }
        let active = active_set.is_in_use().then(|| model.active_set(&point.y, context.pool));
        let update = active.as_ref().and_then(|active| active_set.update_cost(model, &active.free));
        let free = point.y.iter().filter(|&&y| y != 0.0).count();
        let price = costs::dual_newton(hessian.columns.height(), point.y.len(), free);
        // On a path, the active set's factor also serves the next lambdas.
        let rival = update.or(is_on_path.then(|| costs::factorisation(free)));
        let is_dual = rival.is_none_or(|rival| price < rival)
            && dual_newton::suits(hessian, model, free, strategy.gram_bytes);
        let moved = if is_dual && strategy.repays(price, forecast) {
            tracing::trace!(free, "dual Newton step");
            dual_newton::step(hessian, model, descent.enough, point, context)
        } else if !is_dual && strategy.newton_pays(hessian, free, update, forecast, context.pool) {
            tracing::trace!(free, update, "Newton step");
            strategy.build_gram(hessian, context.pool, context.control);
            let active = active.unwrap_or_else(|| model.active_set(&point.y, context.pool));
            hessian.has_gram() && active_set.step(hessian, model, active, point, context.pool)
        } else {
            return;
        };
        strategy.took_newton_step();
        descent.newton_steps += usize::from(descent.rounds > 0);
        if moved {
            (descent.last_move, descent.subspace) = (Move::Newton, Subspace::new());
        }
    }

    fn run_round(
        &mut self,
        model: &Model,
        start: &Image<T>,
        descent: &mut Descent<T>,
        context: &mut Context<'_>,
    ) -> (Plan, RoundStats) {
        let (hessian, point, pool) = (&self.hessian, &mut descent.point, context.pool);
        let plan = self.strategy.plan(hessian, pool);
        context.control.begin_updates(plan.workers);
        let round = Round { model, control: context.control, plan, seed: self.rng.random() };
        let stats = match &hessian.form {
            Form::Residual => residual_sweep::run(round, &hessian.columns, start, point, pool),
            Form::Gram => gram_sweep::run(round, &hessian.gram, point, pool),
            Form::SparseGram(sparse) => sparse.run(round, point, pool),
        };
        let (gram_form, bits) = (!hessian.is_residual(), 8 * size_of::<T::Code>());
        let all_packed = hessian.columns.len() == hessian.columns.packed();
        tracing::trace!(plan.workers, gram_form, bits, all_packed, stats.violation, "round");
        context.work.epochs += 1.0;
        context.work.updates += model.blocks() as u64;
        context.work.delays.merge(&stats.delays);
        (plan, stats)
    }
}
