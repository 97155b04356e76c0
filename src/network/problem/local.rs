//! What one agent knows of a consensus problem.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::max_norm;
use super::multipliers::{Linearization, multipliers};
use crate::linalg::kernels::{axpy, distance, dot, norm};

/// A differentiable function of the shared variable.
pub trait Smooth: Send + Sync {
    /// The value at `x`. Overwrites `gradient`.
    fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64;

    /// A Lipschitz constant of the gradient that holds everywhere, if one is known.
    fn curvature_bound(&self) -> Option<f64> {
        None
    }

    /// Whether the gradient is constant.
    fn is_affine(&self) -> bool {
        self.curvature_bound() == Some(0.0)
    }

    /// Whether the Hessian is known to be constant.
    fn is_quadratic(&self) -> bool {
        self.is_affine()
    }

    /// Whether `sign` times this function of `size` variables is proved convex.
    fn is_convex(&self, _sign: f64, _size: usize) -> bool {
        self.is_affine()
    }

    /// The entries of `x` that it reads, if not all.
    fn variables(&self) -> Option<&[usize]> {
        None
    }

    /// Adds `weight` times the Hessian at `x` to a square matrix. By default it comes from
    /// central differences of the gradient, for variables whose length is about 1.
    fn add_hessian(&self, x: &[f64], weight: f64, hessian: &mut [f64]) {
        const STEP: f64 = 1e-5;
        let (mut probe, mut gradient) = (x.to_vec(), vec![0.0; x.len()]);
        let columns = hessian.chunks_mut(x.len()).enumerate();
        for (j, column) in columns.take(if self.is_affine() { 0 } else { x.len() }) {
            for step in [STEP, -STEP] {
                probe[j] = x[j] + step;
                self.evaluate(&probe, &mut gradient);
                axpy(weight / (2.0 * step), &gradient, column);
            }
            probe[j] = x[j];
        }
    }

    /// Adds `weight` times the Hessian at `x` times `direction` to `out`. By default it comes from
    /// central differences of the gradient, for a direction that is about one length long.
    fn add_hessian_product(&self, x: &[f64], direction: &[f64], weight: f64, out: &mut [f64]) {
        const STEP: f64 = 1e-5;
        if self.is_affine() {
            return;
        }
        let mut gradient = vec![0.0; x.len()];
        for step in [STEP, -STEP] {
            let mut probe = x.to_vec();
            axpy(step, direction, &mut probe);
            self.evaluate(&probe, &mut gradient);
            axpy(weight / (2.0 * step), &gradient, out);
        }
    }

    /// A bound on the rounding error of the value at `x`. Writes those of the gradient.
    fn rounding(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let value = self.evaluate(x, gradient);
        gradient.iter_mut().for_each(|entry| *entry = f64::EPSILON * entry.abs());
        f64::EPSILON * value.abs()
    }

    /// The bound, or else the largest curvature at `x`. `length` is a typical size of `x`.
    fn curvature(&self, x: &[f64], length: f64) -> f64 {
        let gradient = |x: &[f64], gradient: &mut [f64]| _ = self.evaluate(x, gradient);
        self.curvature_bound().unwrap_or_else(|| largest_curvature(gradient, x, 1e-5 * length))
    }
}

/// Power iteration on differences of `gradient` over a `step` from `x`.
pub(crate) fn largest_curvature(
    gradient: impl Fn(&[f64], &mut [f64]),
    x: &[f64],
    step: f64,
) -> f64 {
    let (mut here, mut there) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    gradient(x, &mut here);
    let mut random = Random::seed_from_u64(0);
    let mut direction: Vec<f64> = x.iter().map(|_| random.random_range(-1.0..1.0)).collect();
    let mut curvature = 0.0;
    for _ in 0..15 {
        let mut probe = x.to_vec();
        axpy(step / norm(&direction), &direction, &mut probe);
        gradient(&probe, &mut there);
        axpy(-1.0, &here, &mut there);
        if !norm(&there).is_normal() {
            break;
        }
        curvature = norm(&there) / step;
        direction.clone_from(&there);
    }
    curvature
}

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

/// Minimise `objective + penalty` subject to `constraints`. No problem has both of the last two.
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

    /// Applies the penalty's proximal map to `x`, or projects it on the constraints, which must
    /// be convex. `near` is a guess at the answer.
    pub fn prox(&self, x: &mut [f64], near: &[f64], step: f64) {
        if let Some(penalty) = &self.penalty {
            penalty.prox(x, step);
        } else if !self.constraints.is_empty() {
            self.project(x, near);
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
