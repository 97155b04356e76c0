//! What one agent knows of a consensus problem.

use super::multipliers::{Linearization, multipliers};
use super::{Smooth, max_distance, max_norm};
use crate::linalg::kernels::{axpy, distance, dot};

/// A convex term that is not smooth.
pub trait Proximal: Send + Sync {
    /// Replaces `x` with the minimiser of `step term(y) + |y - x|^2 / 2`.
    fn prox(&self, x: &mut [f64], step: f64);
}

/// `function(x) <= 0`, or `== 0`.
pub struct LocalConstraint<'d> {
    /// Of the shared variable.
    pub function: Box<dyn Smooth + 'd>,
    /// Whether it must be zero.
    pub equality: bool,
}

impl LocalConstraint<'_> {
    /// The part of `value` that breaks the constraint, with its sign.
    pub(crate) fn excess(&self, value: f64) -> f64 {
        if self.equality || value > 0.0 || value.is_nan() { value } else { 0.0 }
    }
}

/// Minimise `objective + penalty` subject to `constraints`.
pub struct LocalProblem<'d> {
    /// The agent's term of the sum.
    pub objective: Box<dyn Smooth + 'd>,
    /// A further term, with kinks or bounds.
    pub penalty: Option<Box<dyn Proximal + 'd>>,
    /// Known to this agent alone.
    pub constraints: Vec<LocalConstraint<'d>>,
}

impl<'d> LocalProblem<'d> {
    /// With no penalty.
    pub fn new(objective: impl Smooth + 'd, constraints: Vec<LocalConstraint<'d>>) -> Self {
        Self { objective: Box::new(objective), penalty: None, constraints }
    }

    /// Applies to `x` the proximal map of `step` times the penalty, within the constraints, which
    /// must be convex. `near` is a guess at the answer.
    pub fn prox(&self, x: &mut [f64], near: &[f64], step: f64) {
        match (&self.penalty, self.constraints.is_empty()) {
            (None, true) => {}
            (None, false) => self.project(x, near),
            (Some(penalty), true) => penalty.prox(x, step),
            (Some(penalty), false) => self.alternate(&**penalty, x, near, step),
        }
    }

    /// The Dykstra-like method of Bauschke and Combettes (2008). It ends on the penalty's map,
    /// which leaves exact zeros and bounds.
    fn alternate(&self, penalty: &dyn Proximal, x: &mut [f64], near: &[f64], step: f64) {
        const STEPS: usize = 500;
        let (target, mut projected) = (x.to_vec(), near.to_vec());
        // What the penalty's map has taken away.
        let mut taken = vec![0.0; x.len()];
        for _ in 0..STEPS {
            (0..x.len()).for_each(|j| x[j] = target[j] - taken[j]);
            self.project(x, &projected);
            projected.copy_from_slice(x);
            axpy(1.0, &projected, &mut taken);
            x.copy_from_slice(&taken);
            penalty.prox(x, step);
            axpy(-1.0, x, &mut taken);
            let apart = max_distance(x, &projected);
            if apart <= 1e-14 * max_norm(&target) || apart.is_nan() {
                break;
            }
        }
    }

    /// Sequential quadratic programming with a multiple of the identity for a Hessian. One step
    /// is exact when the constraints are affine.
    fn project(&self, x: &mut [f64], near: &[f64]) {
        const STEPS: usize = 100;
        let affine = self.constraints.iter().all(|c| c.function.is_affine());
        let target = x.to_vec();
        if !affine {
            x.copy_from_slice(near);
        }
        let mut rows = self.linearised(x);
        if affine && rows.iter().all(|row| row.normal.iter().filter(|it| **it != 0.0).count() == 1)
        {
            return clip(&rows, &target, x);
        }
        let mut curvature = 1.0;
        for _ in 0..STEPS {
            let before = x.to_vec();
            let gradient: Vec<f64> =
                x.iter().zip(&target).map(|(x, t)| (x - t) / curvature).collect();
            // The step d minimises curvature |d|^2 / 2 + (x - target)'d under the linearisation.
            let (weights, step) = multipliers(&rows, &gradient);
            axpy(-1.0, &step, x);
            let moved = distance(x, &before);
            if affine || moved <= 1e-13 * max_norm(x) || !moved.is_finite() {
                break;
            }
            // A secant estimate of the curvature of the Lagrangian along the step.
            let previous = std::mem::replace(&mut rows, self.linearised(x));
            let secant = |((old, new), weight): ((&Linearization, &Linearization), &f64)| {
                let change = old.normal.iter().zip(&new.normal);
                let change: Vec<f64> = change.map(|(a, b)| b * new.slope / old.slope - a).collect();
                if *weight == 0.0 { 0.0 } else { -weight * dot(&change, &step) / (moved * moved) }
            };
            let constraint_curvature: f64 =
                previous.iter().zip(&rows).zip(&weights).map(secant).sum();
            curvature = (1.0 + curvature * constraint_curvature).max(0.5 * curvature).max(1.0);
        }
    }

    pub(crate) fn linearised(&self, x: &[f64]) -> Vec<Linearization> {
        let row = |constraint: &LocalConstraint| {
            let mut gradient = vec![0.0; x.len()];
            let value = constraint.function.evaluate(x, &mut gradient);
            Linearization::new(value, gradient, constraint.equality)
        };
        self.constraints.iter().map(row).collect()
    }
}

/// The projection of `target` on `rows` that are linearised there, and each bound one variable.
fn clip(rows: &[Linearization], target: &[f64], x: &mut [f64]) {
    for row in rows {
        for (j, &side) in row.normal.iter().enumerate().filter(|(_, side)| **side != 0.0) {
            let bound = target[j] - side * row.offset;
            if row.equality || side * (x[j] - bound) > 0.0 {
                x[j] = bound;
            }
        }
    }
}
