//! Differentiable functions, and their curvature from differences of gradients.

use super::{max_distance, max_norm};
use crate::block::largest_curvature;
use crate::linalg::kernels::{axpy, dot};

/// A differentiable function. Only [`Self::evaluate`] is required.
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
    /// differences of the gradient.
    fn add_hessian(&self, x: &[f64], weight: f64, hessian: &mut [f64]) {
        if self.is_affine() {
            return;
        }
        let mut here = vec![0.0; x.len()];
        self.evaluate(x, &mut here);
        for (j, column) in hessian.chunks_mut(x.len()).enumerate() {
            axpy(weight, &hessian_column(self, x, &here, j), column);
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

/// A closure that returns the value and overwrites the gradient.
impl<F: Fn(&[f64], &mut [f64]) -> f64 + Send + Sync> Smooth for F {
    fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        self(x, gradient)
    }
}

/// `slope' x - offset`.
#[derive(Debug, Clone)]
pub struct Affine {
    /// One entry for each variable.
    pub slope: Vec<f64>,
    /// It is subtracted.
    pub offset: f64,
}

impl Smooth for Affine {
    fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.copy_from_slice(&self.slope);
        dot(&self.slope, x) - self.offset
    }

    fn curvature_bound(&self) -> Option<f64> {
        Some(0.0)
    }
}

/// Column `j` of the Hessian at `x`, where the gradient is `here`.
///
/// The variable's units are unknown, so the step is searched for: it grows while rounding hides
/// the change of the gradient, and shrinks while a forward and a backward difference disagree.
/// The two are of unequal length, since equal ones agree about any symmetric minimum.
pub(super) fn hessian_column(
    function: &(impl Smooth + ?Sized),
    x: &[f64],
    here: &[f64],
    j: usize,
) -> Vec<f64> {
    const TRIALS: usize = 5;
    let difference = |step: f64| {
        let (mut probe, mut there) = (x.to_vec(), vec![0.0; x.len()]);
        probe[j] += step;
        function.evaluate(&probe, &mut there);
        there.iter_mut().zip(here).for_each(|(it, here)| *it = (*it - here) / (probe[j] - x[j]));
        there
    };
    let (mut step, mut grows) = (1e-5 * (0.01 * x[j].abs()).max(1.0), None);
    let (mut column, mut least) = (vec![0.0; x.len()], f64::INFINITY);
    for _ in 0..TRIALS {
        let (forward, backward) = (difference(step), difference(-step / 4.0));
        let (size, disagreement) = (max_norm(&forward), max_distance(&forward, &backward));
        let is_hidden = size * step <= 1e-10 * max_norm(here);
        if !is_hidden && disagreement < least {
            least = disagreement;
            column = forward.iter().zip(backward).map(|(f, b)| (f + 4.0 * b) / 5.0).collect();
        }
        if least <= 0.01 * size || *grows.get_or_insert(is_hidden) != is_hidden {
            break;
        }
        step *= if is_hidden { 100.0 } else { 0.01 };
    }
    column
}
