//! One block's penalty, set and constraints, and the proximal step that respects all three.

use super::constraint::UpperModel;
use super::projection::dykstra;
use super::{Constraint, ConvexSet, Penalty};
use crate::linalg::kernels::{distance, norm};
use crate::linalg::soft_threshold;

/// A proximal map within some upper models.
type ModelProx<'a> = &'a dyn Fn(&[UpperModel<'_>], &mut [f64]);

/// Coordinates that are updated, and seen by other threads, as a whole.
#[derive(Debug, Clone)]
pub struct Block {
    pub(crate) size: usize,
    pub(crate) penalty: Penalty,
    pub(crate) set: ConvexSet,
    pub(crate) constraints: Vec<Constraint>,
    /// `None` stands for every block.
    pub(crate) neighbours: Option<Vec<usize>>,
}

impl Block {
    /// A block of `size` free, unpenalised coordinates.
    pub fn new(size: usize) -> Self {
        let (penalty, set) = Default::default();
        Self { size, penalty, set, constraints: vec![], neighbours: None }
    }

    /// Sets the block's term of the objective.
    #[must_use]
    pub fn penalty(self, penalty: Penalty) -> Self {
        Self { penalty, ..self }
    }

    /// Confines the block to a convex set.
    #[must_use]
    pub fn within(self, set: ConvexSet) -> Self {
        Self { set, ..self }
    }

    /// Adds a constraint.
    #[must_use]
    pub fn subject_to(mut self, constraint: Constraint) -> Self {
        self.constraints.push(constraint);
        self
    }

    /// Promises that the block's gradient and surrogate read no other blocks than these. An
    /// asynchronous worker then fetches only them before an update, instead of the whole vector.
    #[must_use]
    pub fn reads(self, blocks: impl IntoIterator<Item = usize>) -> Self {
        Self { neighbours: Some(blocks.into_iter().collect()), ..self }
    }

    /// Why the description makes no sense in a problem of `blocks` blocks, if it does not.
    pub(crate) fn defect(&self, blocks: usize) -> Option<&'static str> {
        let out_of_range = self.neighbours.iter().flatten().any(|&other| other >= blocks);
        (self.size == 0)
            .then_some("a block needs at least one coordinate")
            .or(out_of_range.then_some("it reads a block that does not exist"))
            .or_else(|| self.penalty.defect(self.size))
            .or_else(|| self.set.defect(self.size))
            .or_else(|| self.constraints.iter().find_map(Constraint::defect))
    }

    /// Replaces `v` by the minimiser of `step g(y) + |y - v|^2 / 2` over the set and the
    /// constraints' upper models at `current`. If `current` is feasible, so is the result.
    pub(crate) fn feasible_prox(&self, step: f64, current: &[f64], v: &mut [f64]) {
        self.prox(step, current, v);
        self.backtrack(current, v);
    }

    /// Writes to `out` the feasible proximal gradient step of this length from `at`.
    pub(super) fn descend(&self, at: &[f64], gradient: &[f64], step: f64, out: &mut [f64]) {
        (0..at.len()).for_each(|j| out[j] = at[j] - step * gradient[j]);
        self.feasible_prox(step, at, out);
    }

    /// As [`Self::feasible_prox`], with a step for each coordinate.
    pub(super) fn feasible_prox_scaled(&self, steps: &[f64], current: &[f64], v: &mut [f64]) {
        self.prox_in_models(current, v, &|models, v| self.prox_scaled(models, steps, v));
        self.backtrack(current, v);
    }

    /// As [`Self::feasible_prox`], but feasible only as far as the inner iteration has converged.
    /// It never backtracks to `current`, which would make the stationarity measure falsely zero.
    pub(crate) fn prox(&self, step: f64, current: &[f64], v: &mut [f64]) {
        self.prox_in_models(current, v, &|models, v| self.prox_within(models, step, v));
    }

    /// Applies `prox` within the constraints' upper models, which follow its answer.
    pub(super) fn prox_in_models(&self, current: &[f64], v: &mut [f64], prox: ModelProx<'_>) {
        // The moves converge linearly, and an answer that is cut short is still feasible.
        const MAX_MOVES: usize = 200;
        const TOLERANCE: f64 = 1e-9;
        if self.constraints.is_empty() {
            return prox(&[], v);
        }
        let mut models: Vec<_> = self.constraints.iter().map(|c| c.model(current)).collect();
        let (target, mut base) = (v.to_vec(), current.to_vec());
        for _ in 0..MAX_MOVES {
            v.copy_from_slice(&target);
            prox(&models, v);
            if models.iter_mut().map(|model| model.holds_at(v)).filter(|holds| !holds).count() > 0 {
                continue;
            }
            let moving = models.iter_mut().map(|model| model.move_to(v)).filter(|&m| m).count();
            if moving == 0 || distance(v, &base) <= TOLERANCE * distance(v, current) {
                return;
            }
            base.copy_from_slice(v);
        }
    }

    /// Whether some points are infeasible.
    pub(crate) fn is_restricted(&self) -> bool {
        !self.constraints.is_empty() || self.set != ConvexSet::Whole
    }

    /// Whether a bound or the penalty's kink holds coordinate `j` of a separable block at `value`.
    pub(super) fn is_held(&self, j: usize, value: f64) -> bool {
        let is_at_bound = matches!(&self.set, ConvexSet::Box { lower, upper } if value == lower[j] || value == upper[j]);
        is_at_bound || value == 0.0 && !self.penalty.is_zero()
    }

    /// The multiplier of the bounds on coordinate `j` of a separable block, whose smooth part has
    /// this `slope` at `value`.
    pub(super) fn bound_multiplier(&self, j: usize, value: f64, slope: f64) -> f64 {
        let ConvexSet::Box { lower, upper } = &self.set else { return 0.0 };
        let weight = self.penalty.value(&[1.0]);
        let force = if value == 0.0 {
            soft_threshold(-slope, weight)
        } else {
            -slope - weight.copysign(value)
        };
        // A partial step nears a bound without reaching it.
        let bound = if force > 0.0 { upper[j] } else { lower[j] };
        if (value - bound).abs() <= 1e-6 * value.abs().min(upper[j] - lower[j]) + 1e-9 {
            force
        } else {
            0.0
        }
    }

    /// Makes any `x` feasible, given that `current` is.
    pub(crate) fn make_feasible(&self, current: &[f64], x: &mut [f64]) {
        self.set.project(x);
        self.backtrack(current, x);
    }

    /// Moves `x` back towards `current` until it breaks no constraint more than `current` does.
    pub(super) fn backtrack(&self, current: &[f64], x: &mut [f64]) {
        for halvings in 0..60 {
            let kept = |c: &Constraint| {
                let value = c.evaluate(x).0;
                value <= 0.0 || value <= c.evaluate(current).0
            };
            if self.constraints.iter().all(kept) {
                return;
            }
            let fraction = if halvings == 0 { 1.0 - 1e-6 } else { 0.5 };
            x.iter_mut().zip(current).for_each(|(x, from)| *x = from + fraction * (*x - from));
        }
        x.copy_from_slice(current);
    }

    /// Whether the penalty and the set treat each coordinate alone, and there is no constraint.
    pub(super) fn is_separable(&self) -> bool {
        self.is_boxed() && self.penalty.is_separable() && self.constraints.is_empty()
    }

    fn is_boxed(&self) -> bool {
        matches!(self.set, ConvexSet::Whole | ConvexSet::Box { .. })
    }

    /// Whether the penalty's map and then the set's give the map of their sum.
    fn maps_compose(&self) -> bool {
        let is_alone = self.penalty.is_zero() || self.set == ConvexSet::Whole;
        is_alone || self.is_boxed() && self.penalty.is_separable()
    }

    /// The penalty's proximal map over the set and the `models`.
    fn prox_within(&self, models: &[UpperModel<'_>], step: f64, v: &mut [f64]) {
        let apply = |part: usize, v: &mut [f64]| match part.checked_sub(models.len()) {
            None => models[part].project(v),
            Some(0) => self.penalty.prox(step, v),
            Some(_) => self.set.project(v),
        };
        if models.is_empty() && self.maps_compose() {
            return (0..2).for_each(|part| apply(part, v));
        }
        let rounding = 4.0 * f64::EPSILON * norm(v);
        dykstra(models.len() + 2, apply, |before, after| distance(before, after) > rounding, v);
    }

    /// As [`Self::prox_within`], with a step for each coordinate. A custom penalty needs equal ones.
    pub(super) fn prox_scaled(&self, models: &[UpperModel<'_>], steps: &[f64], v: &mut [f64]) {
        let apply = |part: usize, v: &mut [f64]| match part.checked_sub(models.len()) {
            None => models[part].project_scaled(steps, v),
            Some(0) => self.penalty.prox_scaled(steps, v),
            Some(_) => self.set.project_scaled(steps, v),
        };
        let is_free = self.penalty.is_zero() && self.set == ConvexSet::Whole;
        if models.is_empty() && self.maps_compose() || models.len() == 1 && is_free {
            return (0..models.len() + 2).for_each(|part| apply(part, v));
        }
        let target = v.to_vec();
        let has_moved = |before: &[f64], after: &[f64]| {
            let rounding = |j: usize| 4.0 * f64::EPSILON * (target[j].abs() + after[j].abs());
            (0..after.len()).any(|j| (after[j] - before[j]).abs() > rounding(j))
        };
        dykstra(models.len() + 2, apply, has_moved, v);
    }
}
