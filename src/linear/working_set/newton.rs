//! One proximal Newton step on the working set (Lee, Sun and Saunders 2014): towards the minimiser of
//!
//! ```text
//! gradient'(y - x) + (y - x)'H (y - x) / 2 + penalty(y),
//! ```
//!
//! where `H` is the loss's Hessian at this point or an earlier one, with the intercepts minimised
//! out. For a quadratic loss the model is exact.

use super::anderson::Anderson;
use super::context::{Context, Start, WorkingSetOptions};
use super::costs;
use super::dual_point::ModelDual;
use super::hessian::Kind;
use super::line_search::{LineSearch, Step};
use super::model::Model;
use super::posing::{self, AIM, Scaling};
use super::reuse::Reuse;
use super::rounds::{Minimiser, Relinearize, Task};
use super::selection::Coverage;
use crate::linalg::{Real, kernels};
use crate::linear::{LinearProblem, Point, Prediction};

/// See [`Newton::damping`].
const FIRST_DAMPING: f64 = 0.01;
/// Without a floor, rounding errors in a gradient could be divided by no curvature at all.
const LEAST_DAMPING: f64 = 1e-14;
/// A whole step divides the damping by this, and a shortened one multiplies it by up to as much.
const DAMPING_RATIO: f64 = 10.0;
/// A set that lacks `r` blocks for each in use is solved to this times `r` of its violation.
/// Needed by `text` and `factors` (1.2).
const INCOMPLETE_ACCURACY: f64 = 0.3;
/// An inexact model is solved to this times the root of the certificate's error, which keeps the
/// convergence superlinear (Dembo, Eisenstat and Steihaug 1982).
const FORCING: f64 = 0.1;
/// A model with an old Hessian is solved to no less than this part of its violation.
const STALE_FORCING: f64 = 0.01;
/// After this many steps at one lambda, the rough solves must be to blame, and the forcing halves.
const FORCING_STEPS: usize = 12;

/// A [`Newton`] of either precision.
pub(super) trait Stepper: Send {
    /// Moves `point` so that the objective does not rise, and returns the loss there.
    fn step(
        &mut self,
        point: &mut Point,
        start: Start<'_>,
        context: &mut Context<'_>,
    ) -> (Prediction, Option<ModelDual>);

    /// Whether the last step suggests that the precision is too low.
    fn needs_precision(&self) -> bool;
}

/// How a model's Hessian relates to the loss's at the model's origin.
#[derive(Clone, Copy, PartialEq)]
enum Fidelity {
    Exact,
    /// It is of an earlier point, or only a diagonal bound on a coupled loss's.
    Approximate,
}

pub(super) struct Newton<'a, T: Real> {
    problem: &'a LinearProblem<'a>,
    minimiser: Minimiser<'a, T>,
    gram_bytes: usize,
    /// How far the model's row curvatures are moved from the loss's own to its safe ones. It falls
    /// while full steps succeed, as in the method of Levenberg and Marquardt.
    damping: f64,
    backtracked: bool,
    reuse: Reuse,
    anderson: Anderson,
    /// For each group of the problem, the largest eigenvalue of its Hessian; 0 where it is not known.
    group_curvatures: Vec<f64>,
}

impl<'a, T: Real> Newton<'a, T> {
    pub(super) fn new(problem: &'a LinearProblem<'a>, options: WorkingSetOptions) -> Self {
        let groups = if problem.blocks.are_scalar() { 0 } else { problem.blocks.len() };
        Self {
            problem,
            minimiser: Minimiser::new(problem, options),
            gram_bytes: options.gram_bytes,
            damping: FIRST_DAMPING,
            backtracked: false,
            reuse: Reuse::default(),
            anderson: Anderson::default(),
            group_curvatures: vec![0.0; groups],
        }
    }

    /// Step 3: the quadratic model at `x`, and how well it is to be minimised.
    fn model(
        &mut self,
        x: &[f64],
        start: Start<'_>,
        context: &Context<'_>,
    ) -> (Model, Scaling, Task) {
        let fidelity = self.update_hessian(start, context);
        let hessian = &self.minimiser.hessian;
        let scaling = Scaling::new(hessian, start);
        let groups = posing::groups(hessian, &mut self.group_curvatures, start, context);
        let (mut model, initial) = posing::model(x, start, groups, &scaling, context);

        let trend = start.revision.trend.as_ref().map(|trend| (trend, scaling.step(&trend.x)));
        // What the old Hessian missed of the last lambda's change of gradient, it will miss again.
        // Needed by `rentals` (1.1).
        let is_old =
            fidelity == Fidelity::Approximate && self.reuse.lambdas >= 2 && !start.wants_dual;
        if let Some((trend, y)) = trend.as_ref().filter(|_| is_old && !hessian.is_residual()) {
            let image = hessian.image_of(y, context.pool);
            for (k, term) in model.terms.iter_mut().enumerate() {
                let missed = |change| scaling.gradient(k, change) - image.values[k].widen();
                term.gradient += trend.factor * trend.gradient[k].map_or(0.0, missed);
            }
        }

        let shortfall = context.control.rules.tolerance / start.certificate.error();
        let task = Task {
            initial,
            interim: if start.wants_dual { 0.0 } else { initial * self.forcing(start, fidelity) },
            last: (initial * AIM * shortfall.min(1.0)).min(1.0),
            step_cost: costs::evaluation(hessian, start),
            trend: trend.map(|(_, y)| y),
        };
        (model, scaling, task)
    }

    /// The part of its violation that a model may keep, because it is not the problem itself.
    fn forcing(&self, start: Start<'_>, fidelity: Fidelity) -> f64 {
        let nonlinear = match self.problem.rows.loss.is_quadratic() {
            true => 0.0,
            false => FORCING * start.certificate.error().sqrt().min(1.0),
        };
        let stale = if fidelity == Fidelity::Exact { 0.0 } else { STALE_FORCING };
        let patience = 0.5_f64.powf(start.steps.saturating_sub(FORCING_STEPS) as f64);
        let incomplete = match start.revision.coverage {
            Coverage::Complete => 0.0,
            Coverage::Partial(lacking) => INCOMPLETE_ACCURACY * lacking,
        };
        (nonlinear.max(stale) * patience).max(incomplete)
    }

    /// Brings the Hessian into line with the working set, keeping it if it still serves.
    fn update_hessian(&mut self, start: Start<'_>, context: &Context<'_>) -> Fidelity {
        let (loss, Start { revision, set, steps, .. }) = (self.problem.rows.loss, start);
        let is_same_problem = steps > 0 && revision.added == 0;
        if !is_same_problem {
            self.reuse.forget_step();
        }
        let keeps = loss.is_quadratic() || self.old_hessian_serves(start);
        self.reuse.lambdas += usize::from(steps == 0);
        if !keeps {
            self.reweigh(start, context);
        } else if let Some(kept) = &revision.kept {
            self.minimiser.retain(kept, context.pool);
        }
        self.minimiser.hessian.extend(&set.columns, self.gram_bytes, context);
        let is_bound = loss.is_coupled() && self.minimiser.hessian.has_entries();
        let is_exact = loss.is_quadratic() || !(keeps || is_bound);
        if is_exact || revision.kept.is_some() {
            self.anderson = Anderson::default();
        } else if !is_same_problem {
            self.anderson.change_problem(set.columns.len());
        }
        if is_exact { Fidelity::Exact } else { Fidelity::Approximate }
    }

    /// Only a Gram matrix costs enough to be worth keeping.
    fn old_hessian_serves(&mut self, start: Start<'_>) -> bool {
        let hessian = &self.minimiser.hessian;
        let is_affordable =
            || costs::affords_coupled::<T>(start.set, self.problem, self.gram_bytes);
        !(hessian.is_residual() || self.backtracked || hessian.has_outgrown_gram())
            && (hessian.has_entries() || is_affordable())
            && self.reuse.keeps(start.certificate.stationarity, hessian.rebuilding_cost())
    }

    /// Starts the Hessian anew, at this point.
    fn reweigh(&mut self, start: Start<'_>, context: &Context<'_>) {
        let (rows, at) = (&self.problem.rows, &start.evaluation.prediction);
        let left = at.sums.magnitude / self.problem.null_magnitude();
        self.damping = self.damping.max(LEAST_DAMPING * left.min(1.0));
        let is_coupled = rows.loss.is_coupled()
            && costs::affords_coupled::<T>(start.set, self.problem, self.gram_bytes);
        // Twice the diagonal of a softmax's Hessian lies above it (Gershgorin).
        let factor =
            if rows.loss.is_coupled() && !is_coupled && rows.outputs() > 1 { 2.0 } else { 1.0 };
        let (mut curvatures, damping) = (rows.damping_curvatures(at), self.damping);
        kernels::update_pairs(&mut curvatures, &at.curvatures, |safe, own| {
            factor * (own + damping * (safe - own))
        });
        let kind =
            if is_coupled { Kind::Coupled { at: at.clone(), damping } } else { Kind::Columns };
        tracing::debug!(damping, is_coupled, "new Hessian");
        self.minimiser.reweigh(curvatures, kind, context.pool);
        self.group_curvatures.fill(0.0);
        self.reuse = Reuse::default();
    }

    /// Step 6: moves `point` towards the coefficients `to` as far as the true objective allows.
    fn check(
        &mut self,
        point: &mut Point,
        to: Vec<f64>,
        scaling: &Scaling,
        start: Start<'_>,
        context: &Context<'_>,
    ) -> Prediction {
        let better = (!self.problem.rows.loss.is_quadratic())
            .then(|| self.extrapolate(&point.x, &to, &start.set.columns, &scaling.lengths))
            .flatten()
            .filter(|_| !start.wants_dual);
        let (better, plain) =
            (better.map(|to| self.step_to(&point.x, to)), self.step_to(&point.x, to));
        let search = LineSearch::new(point, start, context.pool);
        let accepted = better.and_then(|step| search.whole(point, &step).ok());
        let (fraction, prediction) =
            accepted.map_or_else(|| search.best(point, &plain), |at| (1.0, at));
        self.backtracked = fraction < 1.0;
        self.damping = match fraction {
            0.0 => 1.0,
            1.0 => self.damping / DAMPING_RATIO,
            _ => (self.damping * fraction.recip().min(DAMPING_RATIO)).min(1.0),
        };
        prediction
    }

    /// Anderson's end of the step from `x` to `to`, on the active set and signs of `to`.
    fn extrapolate(
        &mut self,
        x: &[f64],
        to: &[f64],
        columns: &[usize],
        lengths: &[f64],
    ) -> Option<Vec<f64>> {
        let step =
            columns.iter().zip(to).zip(lengths).map(|((&j, to), length)| (to - x[j]) * length);
        let mut better = self.anderson.extrapolate(step.collect(), to)?;
        for ((better, &to), &j) in better.iter_mut().zip(to).zip(columns) {
            let (lower, upper) = self.problem.bounds(j);
            let stays = to == lower || to == upper || to * *better <= 0.0;
            *better = if stays { to } else { better.clamp(lower, upper) };
        }
        Some(better)
    }

    /// The step to `to`, with the intercepts' best response in the model.
    fn step_to(&self, x: &[f64], to: Vec<f64>) -> Step {
        let (columns, mut drift) =
            (&self.minimiser.hessian.columns, vec![0.0; self.problem.rows.outputs()]);
        for (k, to) in to.iter().enumerate().filter(|_| self.problem.model.intercept) {
            drift[columns.output(k)] += columns.mean(k) * (x[columns.index(k)] - to);
        }
        Step { to, drift }
    }
}

impl<T: Real> Stepper for Newton<'_, T> {
    fn step(
        &mut self,
        point: &mut Point,
        start: Start<'_>,
        context: &mut Context<'_>,
    ) -> (Prediction, Option<ModelDual>) {
        self.minimiser.is_on_path |= start.revision.trend.is_some();
        let (mut model, scaling, task) = self.model(&point.x, start, context);

        // Under a quadratic loss a concave penalty's tangents are all that is inexact, so they
        // follow the sweeps. Needed by `path` under MCP (1.3).
        let LinearProblem { rows, blocks, .. } = self.problem;
        let is_concave = !self.problem.model.penalty.is_convex();
        let follows = is_concave && rows.loss.is_quadratic() && blocks.are_scalar();
        let relinearize: Relinearize<'_> =
            &|model, y| if follows { scaling.relinearize(model, y, start) } else { 0.0 };
        let (y, spent) = self.minimiser.minimise(&mut model, &task, relinearize, context);
        self.reuse.record(start.certificate.stationarity, &task, spent);

        let to = scaling.coefficients(&model, &y, &point.x, start);
        let after = self.check(point, to, &scaling, start, context);
        let (curvatures, before) =
            (self.minimiser.hessian.columns.curvatures(), &start.evaluation.prediction);
        let dual = (start.wants_dual && !self.backtracked)
            .then(|| ModelDual::new(self.problem, curvatures, before, &after))
            .flatten();
        (after, dual)
    }

    fn needs_precision(&self) -> bool {
        self.minimiser.needs_precision
            || (self.backtracked && self.problem.rows.loss.is_quadratic())
    }
}
