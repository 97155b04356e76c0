//! Looks for descent at a point whose SQP step is short: at a saddle, an inflection or a pole.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::certificate::worst;
use super::expansion::{Expansion, is_feasible_beside};
use super::sqp::SqpStep;
use super::{Consensus, Measure};
use crate::linalg::kernels::{axpy, dot};
use crate::network::problem::multipliers::multipliers;
use crate::runtime::Ranks;

/// Negative curvature counts if the constraints let it be followed for this part of a length.
const ROOM: f64 = 1e-4;
/// The part of its reach over which a variable's curvature must be borne out.
const SECANT: f64 = 1e-9;
/// The probes of variables on which no derivative acts.
const FLAT_PROBES: i32 = 12;
/// The perturbations from which Newton's method starts, as parts of each variable's reach.
const PERTURBATIONS: [f64; 3] = [1e-5, 1e-3, 3e-2];

/// Where Newton's method goes from a perturbed point.
#[derive(PartialEq)]
enum Course {
    /// Straight back, as it does to a minimum that curves up in every direction.
    Returns,
    /// To a lower feasible point, mostly along this variable.
    Descends(usize),
    Other,
}

impl Consensus<'_> {
    /// A variable along which the objective can still fall, and a measure of that. The costliest
    /// probe is made only if the point `would_pass`. Collective.
    pub(super) fn hidden_descent(
        &self,
        x: &[f64],
        at: &Expansion,
        step: &SqpStep,
        would_pass: bool,
        ranks: &dyn Ranks,
    ) -> Option<(usize, f64)> {
        let certain = self.pole(x, at, step, ranks).or_else(|| self.plateau(x, at, step, ranks));
        let found = certain.map(|j| (j, 1.0)).or_else(|| self.negative_curvature(x, at, step));
        let is_open = would_pass && found.is_none_or(|(_, size)| size <= self.tolerance.min(1e-2));
        if is_open && self.measure == Measure::Move && !self.is_convex(ranks) {
            return self.curved_descent(x, at, step, ranks).map(|j| (j, 1.0)).or(found);
        }
        found
    }

    fn negative_curvature(
        &self,
        x: &[f64],
        at: &Expansion,
        step: &SqpStep,
    ) -> Option<(usize, f64)> {
        let (eigenvalue, direction) = step.concavity.as_ref()?;
        let extents = self.extents(x);
        let (j, size) = worst(direction.iter().zip(extents).map(|(d, unit)| d.abs() / unit));
        let is_open = |side: f64| {
            let mut probe = step.step.clone();
            axpy(side * ROOM / size, direction, &mut probe);
            let others = (0..at.rows.len()).filter(|c| !step.working.contains(c));
            others.into_iter().all(|c| at.rows[c].violation_after(&probe) == 0.0)
        };
        let measure = match self.measure {
            Measure::Move => *eigenvalue,
            // What a move of one extent would gain.
            Measure::Gain => (eigenvalue / (2.0 * size * size) / at.objective.value.abs()).min(1.0),
        };
        (is_open(1.0) || is_open(-1.0)).then_some((j, measure))
    }

    /// A variable whose step is short only because its curvature is large at this very point, as
    /// that of `p log p` is near 0: a little farther on, the slope has still not turned.
    fn pole(&self, x: &[f64], at: &Expansion, step: &SqpStep, ranks: &dyn Ranks) -> Option<usize> {
        let (here, reach) = (at.balance(&step.multipliers), self.lengths(x, at, step).reach);
        (0..x.len()).find(|&j| {
            let (slope, distance) = (here.residual[j], SECANT * reach[j]);
            if slope.abs() <= here.noise[j] || step.curvatures[j] * distance < 10.0 * here.sizes[j]
            {
                return false;
            }
            let mut probe = x.to_vec();
            probe[j] -= distance.copysign(slope);
            let there = Expansion::new(&self.locals, &probe, ranks);
            let balance = there.balance(&step.multipliers);
            probe[j] != x[j]
                && there.is_finite()
                && is_feasible_beside(&there.rows, &at.rows, &step.working)
                && balance.residual[j] * slope.signum() > balance.noise[j]
        })
    }

    /// A variable along which a curve descends although no line does, as on Peano's surface
    /// `(y - x^2)(y - 3 x^2)` at 0. Newton's method finds such a curve from a point near by.
    fn curved_descent(
        &self,
        x: &[f64],
        at: &Expansion,
        step: &SqpStep,
        ranks: &dyn Ranks,
    ) -> Option<usize> {
        let (mut centre, reach) = (x.to_vec(), self.lengths(x, at, step).reach);
        axpy(1.0, &step.step, &mut centre);
        let mut random = Random::seed_from_u64(0);
        let mut way: Vec<f64> =
            reach.iter().map(|&reach| if random.random() { reach } else { -reach }).collect();
        // A variable stays on its bound, beyond which a formula may be undefined.
        for &c in &step.working {
            let mut variables = (0..x.len()).filter(|&j| at.rows[c].tangent.gradient[j] != 0.0);
            if let (Some(j), None) = (variables.next(), variables.next()) {
                way[j] = 0.0;
            }
        }
        // The minimum that the step points to is lower too, by about the step's gain.
        let gain: f64 = dot(&at.objective.gradient, &step.step).abs();
        let ceiling = at.objective.value
            - at.objective.noise
            - 10.0 * gain
            - 1e-12 * at.objective.value.abs();
        for size in PERTURBATIONS {
            let radius: Vec<f64> = reach.iter().map(|reach| size * reach).collect();
            let mut returns = true;
            for side in [size, -size] {
                // Sizes are drawn anew, since one draw can miss a flat direction.
                let moved = |(x, way): (&f64, &f64)| x + side * way * random.random_range(0.2..1.0);
                let point = centre.iter().zip(&way).map(moved).collect();
                match self.course(
                    point,
                    &centre,
                    &radius,
                    |there| {
                        there.objective.value + there.objective.noise < ceiling
                            && is_feasible_beside(&there.rows, &at.rows, &[])
                    },
                    ranks,
                ) {
                    Course::Descends(j) => return Some(j),
                    course => returns &= course == Course::Returns,
                }
            }
            if returns {
                break;
            } else if self.is_halted(ranks) {
                return Some(0);
            }
        }
        None
    }

    /// Takes a few SQP steps from `point`, which is about one `radius` from `centre`.
    fn course(
        &self,
        mut point: Vec<f64>,
        centre: &[f64],
        radius: &[f64],
        is_lower: impl Fn(&Expansion) -> bool,
        ranks: &dyn Ranks,
    ) -> Course {
        const STEPS: usize = 8;
        let length = |moves: &mut dyn Iterator<Item = f64>| {
            worst(moves.zip(radius).map(|(d, r)| d.abs() / r))
        };
        for steps in 0..STEPS {
            let mut there = Expansion::new(&self.locals, &point, ranks);
            // A step along a curved constraint leaves it by more than a flat objective falls.
            for _ in 0..3 {
                if there.is_finite() && there.rows.iter().any(|row| row.violation() > 0.0) {
                    let rows: Vec<_> = there.rows.iter().map(|row| row.scaled(radius)).collect();
                    let back = multipliers(&rows, &vec![0.0; point.len()]).1;
                    (0..point.len()).for_each(|j| point[j] -= back[j] * radius[j]);
                    there = Expansion::new(&self.locals, &point, ranks);
                }
            }
            let (j, distance) = length(&mut point.iter().zip(centre).map(|(x, centre)| x - centre));
            if distance <= 1e-3 {
                return if steps <= 3 { Course::Returns } else { Course::Other };
            } else if distance > 30.0 || !there.is_finite() {
                break;
            } else if is_lower(&there) {
                return Course::Descends(j);
            }
            let Ok(SqpStep { step, .. }) = self.sqp_step(&point, &there, ranks) else { break };
            let size = length(&mut step.iter().copied()).1;
            if size <= 1e-12 || steps > 0 && self.is_halted(ranks) {
                break;
            }
            axpy((2.0 * distance / size).min(1.0), &step, &mut point);
        }
        Course::Other
    }

    /// A variable with no slope and no curvature, as in `x y z` at 0, if moving all such
    /// variables finds a lower feasible point.
    fn plateau(
        &self,
        x: &[f64],
        at: &Expansion,
        step: &SqpStep,
        ranks: &dyn Ranks,
    ) -> Option<usize> {
        let is_flat = |&j: &usize| at.slopes[j] == 0.0 && step.curvatures[j] == 0.0;
        let flat: Vec<usize> = (0..x.len()).filter(is_flat).collect();
        let first = *flat.first()?;
        let mut random = Random::seed_from_u64(0);
        let is_lower = |number: i32| {
            let mut probe = x.to_vec();
            for &j in &flat {
                let side = [1.0, -1.0, random.random_range(-1.0..1.0)][number.min(2) as usize];
                probe[j] += side * 1e-2 * self.units.lengths[j];
            }
            let there = Expansion::new(&self.locals, &probe, ranks);
            there.objective.value < at.objective.value - at.objective.noise - there.objective.noise
                && is_feasible_beside(&there.rows, &at.rows, &[])
        };
        (0..FLAT_PROBES).any(is_lower).then_some(first)
    }
}
