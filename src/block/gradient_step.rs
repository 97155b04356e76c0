//! The default surrogate: a proximal gradient step of one block, with its curvature measured.

use std::collections::HashMap;

use super::validated::ValidatedProblem;
use crate::linalg::kernels::norm;

/// The most by which a curvature or a probe's length grows at once, so that one trial near a pole
/// cannot shrink the step to nothing.
const GROWTH: f64 = 1e3;
/// A probe's first move, as a fraction of the values that it moves: at most, and at least.
const FIRST_MOVE: (f64, f64) = (1e-6, 1e-12);
const FARTHEST: f64 = 1e30;
/// A relative change of the gradient that is well above its rounding errors.
const ROUNDING: f64 = 1e-11;

/// What a worker has learnt about one block.
#[derive(Default)]
struct History {
    updates: usize,
    /// Each coordinate's step relative to the others, or empty where they are alike.
    shape: Vec<f64>,
    /// The last move, as a fraction of the block's norm.
    last_move: Option<f64>,
}

/// Scratch for proximal gradient steps of one block at a time.
///
/// The methods that take `x` mutably try the block at other values, and restore it.
#[derive(Default)]
pub(crate) struct GradientStep {
    histories: HashMap<usize, History>,
    /// That of the block in hand.
    history: History,
    gradient: Vec<f64>,
    trial: Vec<f64>,
    trial_gradient: Vec<f64>,
}

impl GradientStep {
    fn differentiate(&mut self, validated: &ValidatedProblem, block: usize, x: &[f64]) {
        self.gradient.clear();
        self.gradient.resize(validated.blocks[block].size, 0.0);
        validated.problem.gradient(block, x, &mut self.gradient);
    }

    /// A step of a given length.
    pub(super) fn descend(
        &mut self,
        validated: &ValidatedProblem,
        block: usize,
        x: &[f64],
        length: f64,
        out: &mut [f64],
    ) {
        self.differentiate(validated, block, x);
        validated.blocks[block].descend(
            &x[validated.layout.range(block)],
            &self.gradient,
            length,
            out,
        );
    }

    /// Minimises the linearised objective plus `(1 + weight) L |y - x_i|^2 / 2`, with `L`
    /// raised until the gradient changes by no more than about `L` per unit of the step. The norm
    /// weighs each coordinate by its own curvature, where those differ much.
    pub(crate) fn respond(
        &mut self,
        validated: &ValidatedProblem,
        block: usize,
        x: &mut [f64],
        weight: f64,
        out: &mut [f64],
    ) {
        const MAX_BACKTRACKS: usize = 100;
        const SLACK: f64 = 1.25;
        self.history = self.histories.remove(&block).unwrap_or_default();
        self.differentiate(validated, block, x);
        self.renew_shape(validated, block, x);
        let (measured, reach) = self.probe(validated, block, x);
        // If the probe measured no curvature, start from the probe's step length.
        let mut curvature = if measured > 0.0 { measured } else { reach.recip() };
        out.copy_from_slice(&x[validated.layout.range(block)]);
        for _ in 0..MAX_BACKTRACKS {
            let length = 1.0 / (curvature * (1.0 + weight));
            let (change, moved) = self.secant(validated, block, x, length);
            if change
                <= SLACK * curvature * moved + ROUNDING * self.slope_norm(|j| self.gradient[j])
            {
                self.history.last_move = Some(moved / self.point_norm(|j| out[j]));
                out.copy_from_slice(&self.trial);
                break;
            }
            curvature = (change / moved).min(GROWTH * curvature).max(2.0 * curvature);
        }
        self.histories.insert(block, std::mem::take(&mut self.history));
    }

    /// Measures each coordinate's curvature, at intervals that keep that a small part of the work.
    fn renew_shape(&mut self, validated: &ValidatedProblem, block: usize, x: &mut [f64]) {
        const INTERVAL: usize = 4; // Updates for each coordinate.
        const SMALL: usize = 32; // A larger block first runs for an interval without.
        const ALIKE: f64 = 16.0;
        let (size, updates) = (self.gradient.len(), self.history.updates);
        self.history.updates += 1;
        let is_due = updates.is_multiple_of(INTERVAL * size) && (updates > 0 || size <= SMALL);
        if size == 1 || !is_due || validated.blocks[block].penalty.is_custom() {
            return;
        }
        let mut shape: Vec<f64> =
            (0..size).map(|j| self.coordinate_step(validated, block, j, x)).collect();
        let shortest = shape.iter().copied().fold(f64::INFINITY, f64::min);
        shape
            .iter_mut()
            .for_each(|t| *t = if t.is_normal() { (*t / shortest).min(1e200) } else { 1.0 });
        if shape.iter().all(|&step| step <= ALIKE) {
            shape.clear();
        }
        self.history.shape = shape;
    }

    /// The inverse of coordinate `j`'s curvature. If it has none, the step that takes it as far as
    /// it can go. NaN if it cannot move.
    fn coordinate_step(
        &mut self,
        validated: &ValidatedProblem,
        block: usize,
        j: usize,
        x: &mut [f64],
    ) -> f64 {
        let (range, slope) = (validated.layout.range(block), self.gradient[j]);
        let (at, mut farthest) = (x[range.start + j], 0.0_f64);
        let mut asked = (self.first_move() * at.abs()).max(1.0 / FARTHEST);
        // Uphill first, since that way leads off an active constraint.
        let mut sides = [slope.signum(), -slope.signum()].map(Some);
        while asked < FARTHEST && sides != [None; 2] {
            for open in &mut sides {
                let Some(side) = *open else { continue };
                self.trial.clear();
                self.trial.extend_from_slice(&x[range.clone()]);
                self.trial[j] += side * asked;
                validated.blocks[block].make_feasible(&x[range.clone()], &mut self.trial);
                self.differentiate_trial(validated, block, x);
                let change = (self.trial_gradient[j] - slope).abs();
                let moved = (self.trial[j] - at).abs();
                if change > ROUNDING * slope.abs() && change.is_finite() && moved > 0.1 * asked {
                    return moved / change;
                }
                farthest = farthest.max(moved);
                if !change.is_finite() || moved < 0.1 * asked && asked > norm(&self.trial) {
                    *open = None;
                }
            }
            asked *= GROWTH;
        }
        if farthest > 0.0 { farthest / slope.abs() } else { f64::NAN }
    }

    /// Far from the origin, a fixed fraction of the values would reach past all the structure.
    fn first_move(&self) -> f64 {
        let (most, least) = FIRST_MOVE;
        self.history.last_move.map_or(most, |last| (100.0 * last).min(most).max(least))
    }

    /// The curvature over the shortest feasible step that changes the stored gradient by more
    /// than rounding, or 0 if none does; and the length of the last step tried.
    fn probe(&mut self, validated: &ValidatedProblem, block: usize, x: &mut [f64]) -> (f64, f64) {
        let own = &x[validated.layout.range(block)];
        let (size, gradient_norm) =
            (self.point_norm(|j| own[j]), self.slope_norm(|j| self.gradient[j]));
        let first = (self.first_move() * size).max(1.0 / FARTHEST);
        let mut length = if gradient_norm > 0.0 { first / gradient_norm } else { FARTHEST };
        let mut moved_before = 0.0;
        loop {
            let (change, moved) = self.secant(validated, block, x, length);
            let asked = length * gradient_norm;
            let is_blocked = asked > 0.5 * size && moved <= 2.0 * moved_before;
            if change > ROUNDING * gradient_norm && change.is_finite() {
                return (change / moved, length);
            } else if is_blocked || !change.is_finite() || !(first / 2.0..FARTHEST).contains(&asked)
            {
                return (0.0, length);
            }
            (length, moved_before) = (length * GROWTH, moved);
        }
    }

    fn relative_step(&self, j: usize) -> f64 {
        self.history.shape.get(j).copied().unwrap_or(1.0)
    }

    /// The norm of a move in the block's metric.
    fn point_norm(&self, part: impl Fn(usize) -> f64) -> f64 {
        (0..self.gradient.len())
            .map(|j| part(j).powi(2) / self.relative_step(j))
            .sum::<f64>()
            .sqrt()
    }

    /// The dual norm, for gradients.
    fn slope_norm(&self, part: impl Fn(usize) -> f64) -> f64 {
        (0..self.gradient.len())
            .map(|j| part(j).powi(2) * self.relative_step(j))
            .sum::<f64>()
            .sqrt()
    }

    /// Takes a feasible step to `trial`. Returns the norms of the gradient's change and the move.
    fn secant(
        &mut self,
        validated: &ValidatedProblem,
        block: usize,
        x: &mut [f64],
        length: f64,
    ) -> (f64, f64) {
        let (from, rules) = (&x[validated.layout.range(block)], &validated.blocks[block]);
        self.trial.resize(from.len(), 0.0);
        for (j, from) in from.iter().enumerate() {
            self.trial[j] = from - length * self.relative_step(j) * self.gradient[j];
        }
        if self.history.shape.is_empty() {
            rules.feasible_prox(length, from, &mut self.trial);
        } else {
            let steps: Vec<f64> = self.history.shape.iter().map(|step| length * step).collect();
            rules.feasible_prox_scaled(&steps, from, &mut self.trial);
        }
        let moved = self.point_norm(|j| self.trial[j] - from[j]);
        if moved == 0.0 || !moved.is_finite() {
            return (moved, moved);
        }
        self.differentiate_trial(validated, block, x);
        (self.slope_norm(|j| self.trial_gradient[j] - self.gradient[j]), moved)
    }

    fn differentiate_trial(&mut self, validated: &ValidatedProblem, block: usize, x: &mut [f64]) {
        let range = validated.layout.range(block);
        self.trial_gradient.clear();
        self.trial_gradient.resize(range.len(), 0.0);
        x[range.clone()].swap_with_slice(&mut self.trial);
        validated.problem.gradient(block, x, &mut self.trial_gradient);
        x[range].swap_with_slice(&mut self.trial);
    }
}
