//! An agent's private terms of the augmented Lagrangian, and what it adds to each sum.
//!
//! An equality adds `multiplier c + penalty c^2 / 2`. An inequality adds the least, over a slack
//! `s > 0`, of the same for `c + s`, less `smoothing log s`. That is smooth everywhere, and its
//! slope by `c` is `y = (t + sqrt(t^2 + 4 penalty smoothing)) / 2`, with
//! `t = multiplier + penalty c`.

use super::barrier::Bounds;
use crate::linalg::kernels::axpy;
use crate::network::problem::consensus::variables_of;
use crate::network::problem::{LocalConstraint, LocalProblem, Smooth};

// A penalty is its stiffness times the objective's scale, over the square of the
// constraint's change along one length of its variables.
const FIRST_STIFFNESS: f64 = 10.0;
const MOST_STIFFNESS: f64 = 1e12;
/// The stiffness grows tenfold after a cycle that leaves more of the violation than this.
const REQUIRED_DECREASE: f64 = 0.2;
/// A multiplier is at most the force of its penalty this many lengths out.
const MOST_LENGTHS: f64 = 100.0;

/// What the agents are to add up next.
pub(super) enum Request<'a> {
    /// For each variable, how much the objective changes over its length. If `update`, a cycle
    /// has been completed, and the multipliers take their step first.
    Energies {
        x: &'a [f64],
        lengths: &'a [f64],
        update: bool,
    },
    /// The numbers [`NOISE`] and [`VIOLATION`], the gradient and the Hessian. A cycle begins with
    /// new `weights`.
    Model {
        x: &'a [f64],
        weights: Option<Weights<'a>>,
    },
    /// The change of the terms from `x` to each of `points`; NaN where one is undefined.
    Changes {
        x: &'a [f64],
        points: &'a [Vec<f64>],
    },
    Nothing,
}

/// The rounding error of the value, and the sum of the squared violations in lengths.
pub(super) const NOISE: usize = 0;
pub(super) const VIOLATION: usize = 1;
pub(super) const GRADIENT: usize = 2;

/// For each variable, its length, the objective's scale in its group, and its barrier parameter.
pub(super) struct Weights<'a> {
    pub(super) lengths: &'a [f64],
    pub(super) energies: &'a [f64],
    pub(super) smoothings: &'a [f64],
    /// A factor on all penalties.
    pub(super) boost: f64,
}

pub(super) struct Share<'p> {
    objective: &'p dyn Smooth,
    terms: Vec<Term<'p>>,
}

struct Term<'p> {
    constraint: &'p LocalConstraint<'p>,
    multiplier: f64,
    stiffness: f64,
    penalty: f64,
    smoothing: f64,
    /// The constraint's change along one length of its variables.
    scale: f64,
    violation: f64,
}

impl Term<'_> {
    /// The term's first and second derivatives by the constraint's `value`.
    fn slopes(&self, value: f64) -> (f64, f64) {
        let t = self.multiplier + self.penalty * value;
        if self.constraint.equality {
            return (t, self.penalty);
        }
        let offset = 2.0 * self.penalty.sqrt() * self.smoothing.sqrt();
        let root = t.hypot(offset);
        let y = if t > 0.0 { (t + root) / 2.0 } else { offset / (root - t) * offset / 2.0 };
        (y, self.penalty * (y / root))
    }

    /// The term's change between two values of the constraint, without cancellation.
    fn change(&self, from: f64, to: f64) -> f64 {
        let ((before, bend_before), (after, bend_after)) = (self.slopes(from), self.slopes(to));
        let mean = (before + after) / 2.0;
        if self.constraint.equality {
            return mean * (to - from);
        }
        // (after - before) / penalty = (to - from) (before + after) / (the sum of the roots).
        let rise =
            (to - from) * 2.0 * mean / (before / bend_before + after / bend_after) / self.penalty;
        mean * rise + self.smoothing * (after / before).ln()
    }

    fn dual_step(&mut self, x: &[f64], gradient: &mut [f64]) {
        let next = self.slopes(self.constraint.function.evaluate(x, gradient)).0;
        let placing: f64 = gradient.iter().zip(x).map(|(slope, x)| (slope * x).abs()).sum();
        let noise = self.constraint.function.rounding(x, gradient) + f64::EPSILON * placing;
        let violation = (next - self.multiplier).abs() / self.penalty;
        if violation > REQUIRED_DECREASE * self.violation && violation > 10.0 * noise {
            self.stiffness = (10.0 * self.stiffness).min(MOST_STIFFNESS);
        }
        (self.multiplier, self.violation) = (next, violation);
    }

    fn reweigh(&mut self, x: &[f64], weights: &Weights, gradient: &mut [f64]) {
        let function = &*self.constraint.function;
        let (value, variables) = (function.evaluate(x, gradient), variables_of(function, x.len()));
        // Where the slope vanishes, the curvature tells what it will be at the boundary.
        let curvatures = diagonal(function, x);
        let square = |&j: &usize| {
            let excess = self.constraint.excess(value).abs();
            (gradient[j].powi(2) + excess * curvatures[j].abs()) * weights.lengths[j].powi(2)
        };
        let scale = variables.iter().map(square).sum::<f64>().sqrt();
        self.scale =
            [scale, value.abs()].into_iter().find(|it| it.powi(2).is_normal()).unwrap_or(1.0);
        let j = variables.first().copied().unwrap_or(0);
        let force = weights.boost * self.stiffness * weights.energies[j] / self.scale;
        (self.penalty, self.smoothing) = (force / self.scale, weights.smoothings[j]);
        self.multiplier = self.multiplier.min(MOST_LENGTHS * force).max(-MOST_LENGTHS * force);
    }
}

/// Of the Hessian.
fn diagonal(function: &dyn Smooth, x: &[f64]) -> Vec<f64> {
    if function.is_affine() {
        return vec![0.0; x.len()];
    }
    let mut hessian = vec![0.0; x.len() * x.len()];
    function.add_hessian(x, 1.0, &mut hessian);
    hessian.into_iter().step_by(x.len() + 1).collect()
}

impl<'p> Share<'p> {
    /// Constraints that are among the agreed `bounds` are left to their barrier.
    pub(super) fn new(local: &'p LocalProblem<'p>, bounds: &Bounds, start: &[f64]) -> Self {
        let term = |constraint| Term {
            constraint,
            multiplier: 0.0,
            stiffness: FIRST_STIFFNESS,
            penalty: 1.0,
            smoothing: 1.0,
            scale: 1.0,
            violation: f64::INFINITY,
        };
        let others = local.constraints.iter().filter(|it| !bounds.includes(it, start));
        Self { objective: &*local.objective, terms: others.map(term).collect() }
    }

    pub(super) fn answer(&mut self, request: &Request) -> Vec<f64> {
        match *request {
            Request::Energies { x, lengths, update } => {
                let mut gradient = vec![0.0; x.len()];
                for term in self.terms.iter_mut().filter(|_| update) {
                    term.dual_step(x, &mut gradient);
                }
                self.objective.evaluate(x, &mut gradient);
                let curvatures = diagonal(self.objective, x);
                let energy = |j: usize| {
                    (gradient[j].abs() + 0.5 * curvatures[j].abs() * lengths[j]) * lengths[j]
                };
                (0..x.len()).map(energy).collect()
            }
            Request::Model { x, ref weights } => {
                if let Some(weights) = weights {
                    let mut gradient = vec![0.0; x.len()];
                    self.terms.iter_mut().for_each(|term| term.reweigh(x, weights, &mut gradient));
                }
                self.model(x)
            }
            Request::Changes { x, points } => {
                let here = self.values(x);
                let change = |point: &Vec<f64>| {
                    let there = self.values(point);
                    let terms =
                        (1..).zip(&self.terms).map(|(k, term)| term.change(here[k], there[k]));
                    there[0] - here[0] + terms.sum::<f64>()
                };
                points.iter().map(change).collect()
            }
            Request::Nothing => vec![],
        }
    }

    /// Of the objective and then the constraints; NaN where a value or a slope is undefined.
    fn values(&self, x: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; x.len()];
        let value = |function: &dyn Smooth| {
            let value = function.evaluate(x, &mut gradient);
            if value.is_finite() && gradient.iter().all(|it| it.is_finite()) {
                value
            } else {
                f64::NAN
            }
        };
        let constraints = self.terms.iter().map(|term| &*term.constraint.function as &dyn Smooth);
        [self.objective].into_iter().chain(constraints).map(value).collect()
    }

    fn model(&self, x: &[f64]) -> Vec<f64> {
        let n = x.len();
        let (mut model, mut normal) = (vec![0.0; GRADIENT + n + n * n], vec![0.0; n]);
        let (numbers, rest) = model.split_at_mut(GRADIENT);
        let (gradient, hessian) = rest.split_at_mut(n);
        // An undefined value makes the noise NaN.
        numbers[NOISE] =
            0.0 * self.objective.evaluate(x, gradient) + self.objective.rounding(x, &mut normal);
        self.objective.add_hessian(x, 1.0, hessian);
        for term in &self.terms {
            let function = &*term.constraint.function;
            let error = function.rounding(x, &mut normal);
            let value = function.evaluate(x, &mut normal);
            let (slope, bend) = term.slopes(value);
            let placing: f64 = normal.iter().zip(x).map(|(slope, x)| (slope * x).abs()).sum();
            numbers[NOISE] +=
                slope.abs() * (error + f64::EPSILON * placing) + f64::EPSILON * term.smoothing;
            numbers[VIOLATION] += (term.constraint.excess(value) / term.scale).powi(2);
            axpy(slope, &normal, gradient);
            function.add_hessian(x, slope, hessian);
            for (column, &entry) in hessian.chunks_mut(n).zip(&normal).filter(|(_, a)| **a != 0.0) {
                axpy(bend * entry, &normal, column);
            }
        }
        model
    }
}
