//! The stationarity of a problem of which only values and gradients are known.
//!
//! Each coordinate is judged alone, in its own units and by differences only. Its length `l_j` is
//! a thousandth of its way from the start. Its force `f_j` is `|g_j|` plus the change of `g_j` when
//! every coordinate moves by its length. The measure is the largest move, over `l_j`, of a proximal
//! gradient step of length `l_j / f_j`: a componentwise backward error. The objective's value is no
//! part of it. Where that is small, the move of a Newton step counts too, since a narrow valley
//! can be long.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::validated::ValidatedProblem;
use crate::linalg::ConjugateGradients;
use crate::linalg::kernels::dot;
use crate::sync::ThreadPool;

/// A length is this fraction of the way from the start. A coordinate that ends far smaller than
/// that way has up to the same fraction again.
const FRACTION: f64 = 1e-3;
/// The shortest length: as a fraction of the coordinate, and where that is 0.
const SHORTEST: (f64, f64) = (1e-8, 1e-100);
/// Forces are measured over this fraction of the lengths.
const PROBE: f64 = 1e-2;
/// How many random directions measure a force, or a rounding error.
const DIRECTIONS: usize = 2;
/// The margin over the rounding error of a gradient, and the rounding of a coordinate's move.
const MARGIN: f64 = 4.0;
const ROUNDING: f64 = 32.0 * f64::EPSILON;
/// About how many sweeps one measurement costs.
pub(super) const COST: f64 = 6.0;

pub(super) struct Measurement {
    pub(super) stationarity: f64,
    /// The objective's rounding error: mostly how far it strayed from what its gradients predict.
    pub(super) objective_noise: f64,
}

/// The problem around one point.
struct Neighbourhood<'a> {
    validated: &'a ValidatedProblem<'a>,
    pool: &'a ThreadPool,
    x: &'a [f64],
    gradient: Vec<f64>,
    /// `|x_j - start_j|`.
    ways: Vec<f64>,
    lengths: Vec<f64>,
    random: Xoshiro256PlusPlus,
}

pub(super) fn measure(
    validated: &ValidatedProblem<'_>,
    start: &[f64],
    x: &[f64],
    pool: &ThreadPool,
) -> Measurement {
    const NEWTON_BELOW: f64 = 0.1;
    let ways: Vec<f64> = x.iter().zip(start).map(|(x, start)| (x - start).abs()).collect();
    let length = |(x, way): (&f64, &f64)| {
        let length = x.abs().clamp(FRACTION * FRACTION * way, FRACTION * way);
        length.max(SHORTEST.0 * x.abs()).max(SHORTEST.1)
    };
    let gradient = validated.whole_gradient(x, pool);
    if !gradient.iter().chain(&ways).all(|value| value.is_finite()) {
        return Measurement { stationarity: f64::INFINITY, objective_noise: 0.0 };
    }
    let (lengths, random) =
        (x.iter().zip(&ways).map(length).collect(), SeedableRng::seed_from_u64(0));
    let mut around = Neighbourhood { validated, pool, x, gradient, ways, lengths, random };
    let value = validated.problem.value(x);
    let (steps, stray) = around.steps(value);
    // On a constraint the gradient is not small, so the point's own rounding moves the objective.
    let sensitivity: f64 = x.iter().zip(&around.gradient).map(|(x, slope)| (x * slope).abs()).sum();
    let objective_noise = stray + 4.0 * f64::EPSILON * sensitivity;
    let mut noise = around.gradient_noise(value);
    let (first_order, residual) = around.proximal_step(&steps, &mut noise);
    let newton = match first_order < NEWTON_BELOW {
        true => around.newton_move(residual, &steps, &noise),
        false => 0.0,
    };
    // `|g| / (change + |g|)` is near 1 wherever the point is far off. This shows progress there.
    let unbounded = first_order / (1.0 - first_order).max(1e-9);
    Measurement { stationarity: unbounded.max(newton), objective_noise }
}

impl Neighbourhood<'_> {
    /// The feasible point nearest to `x + factor * change`, and its gradient.
    fn probe(&self, change: &[f64], factor: f64) -> (Vec<f64>, Vec<f64>) {
        let ValidatedProblem { blocks, layout, .. } = self.validated;
        let mut point: Vec<f64> = self.x.iter().zip(change).map(|(x, d)| x + factor * d).collect();
        for (k, block) in blocks.iter().enumerate().filter(|(_, block)| block.is_restricted()) {
            let metric: Vec<f64> = self.lengths[layout.range(k)].iter().map(|l| l * l).collect();
            block.set.project_scaled(&metric, &mut point[layout.range(k)]);
            block.backtrack(&self.x[layout.range(k)], &mut point[layout.range(k)]);
        }
        let gradient = self.validated.whole_gradient(&point, self.pool);
        (point, gradient)
    }

    /// The `sizes` with random signs, and random factors from a half to 1.
    fn scattered(&mut self, sizes: &[f64]) -> Vec<f64> {
        let mut factor = || self.random.random_range(-0.5..0.5_f64);
        sizes
            .iter()
            .map(|size| (factor(), size))
            .map(|(r, size)| size * (r + 0.5f64.copysign(r)))
            .collect()
    }

    /// Each `l_j / f_j`, and the noise of the objective, whose smooth part is `value`.
    fn steps(&mut self, value: f64) -> (Vec<f64>, f64) {
        const LONGEST: f64 = 1e200;
        let (size, mut stray) = (self.x.len(), 0.0_f64);
        let mut changes = vec![0.0_f64; size];
        for _ in 0..DIRECTIONS {
            let direction = self.scattered(&self.lengths.clone());
            // The lesser of both sides, since a barrier on one side says nothing about the other.
            let mut lesser = vec![f64::NAN; size];
            for factor in [PROBE, -PROBE] {
                let (point, gradient) = self.probe(&direction, factor);
                let mut predicted = 0.0;
                for j in 0..size {
                    let moved = point[j] - self.x[j];
                    predicted += 0.5 * moved * (gradient[j] + self.gradient[j]);
                    if moved.abs() > 0.1 * PROBE * self.lengths[j] && gradient[j].is_finite() {
                        lesser[j] = lesser[j].min((gradient[j] - self.gradient[j]).abs() / PROBE);
                    }
                }
                let error = (self.validated.problem.value(&point) - value - predicted).abs();
                stray = stray.max(if error.is_finite() { error } else { 0.0 });
            }
            changes
                .iter_mut()
                .zip(lesser)
                .for_each(|(change, lesser)| *change = change.max(lesser));
        }
        let step = |j: usize| self.lengths[j] / (changes[j] + self.gradient[j].abs());
        ((0..size).map(|j| step(j).clamp(f64::MIN_POSITIVE, LONGEST)).collect(), stray)
    }

    /// What rounding leaves of each `g_j`: its change when the point moves in its last digits, or,
    /// if that is none, its first change as the move grows.
    fn gradient_noise(&mut self, value: f64) -> Vec<f64> {
        const GROWTH: f64 = 32.0;
        const MAX_GROWTHS: usize = 16;
        const UNRESOLVED: f64 = 1e-13; // A relative move that cancellation could hide.
        let size = self.x.len();
        let last_digits = |j: usize| f64::EPSILON * (4.0 * self.x[j].abs()).max(self.lengths[j]);
        let (mut moves, mut noise): (Vec<f64>, _) =
            ((0..size).map(last_digits).collect(), vec![0.0; size]);
        for pass in 0..DIRECTIONS + MAX_GROWTHS {
            let growing = pass >= DIRECTIONS;
            for j in (0..size).filter(|_| growing) {
                let slope = self.gradient[j].abs();
                let hidden = UNRESOLVED * self.x[j].abs().max(0.1 * self.ways[j]);
                let limit = hidden.max(UNRESOLVED * UNRESOLVED * value.abs() / slope);
                let is_open = noise[j] == 0.0 && slope > 0.0 && GROWTH * moves[j] <= limit;
                moves[j] *= if is_open { GROWTH } else { 0.0 };
            }
            if moves.iter().all(|&size| size == 0.0) {
                break;
            }
            let direction = self.scattered(&moves);
            for factor in [1.0, -1.0] {
                let gradient = self.probe(&direction, factor).1;
                for j in (0..size).filter(|&j| moves[j] > 0.0 && gradient[j].is_finite()) {
                    noise[j] = f64::max(noise[j], MARGIN * (gradient[j] - self.gradient[j]).abs());
                }
            }
        }
        noise
    }

    /// The largest move of the step over its length, beyond rounding; and the net force on each
    /// coordinate that no bound, constraint or kink holds, whose rounding is added to `noise`.
    fn proximal_step(&self, steps: &[f64], noise: &mut [f64]) -> (f64, Vec<Option<f64>>) {
        const MOST_SHARED: f64 = 1e-6;
        let (mut largest, mut forces) = (0.0_f64, vec![None; self.x.len()]);
        for (k, block) in self.validated.blocks.iter().enumerate() {
            let range = self.validated.layout.range(k);
            let (x, gradient) = (&self.x[range.clone()], &self.gradient[range.clone()]);
            let (lengths, own) = (&self.lengths[range.clone()], &steps[range.clone()]);
            let mut steps = own.to_vec();
            if block.penalty.is_custom() {
                // Its one step is the shortest that no coordinate loses in rounding.
                let seen = |j: usize| own[j] * (SHORTEST.0 * x[j].abs() / lengths[j]).min(1.0);
                let felt = || (0..x.len()).filter(|&j| gradient[j] != 0.0);
                let shortest = own.iter().copied().fold(f64::INFINITY, f64::min);
                steps.fill(felt().map(seen).fold(shortest, f64::max));
            }
            let target: Vec<f64> = (0..x.len()).map(|j| x[j] - steps[j] * gradient[j]).collect();
            // Tangents, since a cautious upper model would shorten the step.
            let models: Vec<_> = block.constraints.iter().map(|c| c.tangent(x)).collect();
            let mut y = target.clone();
            block.prox_scaled(&models, &steps, &mut y);

            let unit = |j: usize| lengths[j] * (steps[j] / own[j]).min(1.0);
            let rounding =
                |j: usize| (ROUNDING * x[j].abs() + steps[j] * noise[range.start + j]) / unit(j);
            let mut roundings: Vec<f64> = (0..x.len()).map(rounding).collect();
            let is_separable = block.is_separable();
            if !is_separable {
                let shared = roundings.iter().copied().fold(0.0, f64::max).min(MOST_SHARED);
                roundings.iter_mut().for_each(|rounding| *rounding = rounding.max(shared));
            }
            let is_untouched = y == target;
            for (j, at) in range.enumerate() {
                let excess = (y[j] - x[j]).abs() / unit(j) - roundings[j];
                largest = largest.max(if excess.is_nan() { f64::INFINITY } else { excess });
                if is_untouched || is_separable && !block.is_held(j, y[j]) {
                    forces[at] = Some(gradient[j] + (target[j] - y[j]) / steps[j]);
                    noise[at] += f64::from(target[j] != y[j]) * ROUNDING * x[j].abs() / steps[j];
                }
            }
        }
        (largest, forces)
    }

    /// A lower bound on the largest move of a Newton step of the free coordinates, over their way
    /// from the start: conjugate gradients, with central differences for the Hessian. They run until
    /// only rounding is left, unless the move is already beyond the tolerance.
    fn newton_move(&self, forces: Vec<Option<f64>>, steps: &[f64], noise: &[f64]) -> f64 {
        const LEAST_STEPS: usize = 3;
        let all = 0..self.x.len();
        let tolerance = self.validated.control.as_ref().map_or(0.0, |it| it.rules.tolerance);
        let way = |j: usize| self.ways[j].min(self.lengths[j] / FRACTION).max(self.lengths[j]);
        let largest = |newton: &[f64]| {
            let beyond = |j: usize| (newton[j].abs() - ROUNDING * self.x[j].abs()) / way(j);
            all.clone().map(beyond).fold(0.0, f64::max)
        };
        let mut solver =
            ConjugateGradients::new(forces.iter().map(|force| force.unwrap_or(0.0)).collect());
        // In exact arithmetic they would end after as many steps as there are coordinates.
        for step in 0..2 * all.len() + 10 {
            let is_solved = all.clone().all(|j| solver.residual[j].abs() <= noise[j]);
            if is_solved || step >= LEAST_STEPS && largest(&solver.x) > tolerance {
                break;
            } else if step >= LEAST_STEPS && !self.validated.goes_on() {
                return 2.0 * tolerance;
            }
            let scaled: Vec<f64> = all.clone().map(|j| steps[j] * solver.residual[j]).collect();
            let (size, direction) = (solver.turn(Some(&scaled)), &solver.direction);
            let reach =
                all.clone().map(|j| direction[j].abs() / self.lengths[j]).fold(0.0, f64::max);
            let Some(mut product) = self.hessian_product(direction, reach.recip()) else { break };
            all.clone().filter(|&j| forces[j].is_none()).for_each(|j| product[j] = 0.0);
            let curvature = dot(direction, &product);
            let unresolved =
                reach * all.clone().map(|j| direction[j].abs() * noise[j]).sum::<f64>();
            let length = size / curvature.abs().max(unresolved);
            if !length.is_finite() {
                break;
            }
            solver.advance(length, &product);
            if curvature <= unresolved {
                break;
            }
        }
        largest(&solver.x)
    }

    /// `H direction`, from the points at `factor` times it, or nearer. `None` if none is feasible.
    fn hessian_product(&self, direction: &[f64], factor: f64) -> Option<Vec<f64>> {
        [factor, PROBE * factor].into_iter().filter(|factor| factor.is_normal()).find_map(
            |factor| {
                let [ahead, behind] = [factor, -factor].map(|factor| {
                    let (point, gradient) = self.probe(direction, factor);
                    let is_asked = |j: usize| point[j] == self.x[j] + factor * direction[j];
                    let is_sound =
                        |j: usize| (direction[j] == 0.0 || is_asked(j)) && gradient[j].is_finite();
                    (0..point.len()).all(is_sound).then_some(gradient)
                });
                Some(ahead?.iter().zip(behind?).map(|(a, b)| (a - b) / (2.0 * factor)).collect())
            },
        )
    }
}
