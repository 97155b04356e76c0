//! A diagonal bound on the curvature of a function of which only the gradient is known.

use super::smooth::hessian_column;
use super::{Smooth, max_norm};

/// `D >= H` at `x`, by Gershgorin's theorem on the Hessian scaled to a unit diagonal.
pub(super) fn diagonal_bound(function: &dyn Smooth, x: &[f64], gradient: &[f64]) -> Vec<f64> {
    let (mut sums, mut roots) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    for k in 0..if function.is_affine() { 0 } else { x.len() } {
        let column = hessian_column(function, x, gradient, k);
        // Any positive scales give a bound, so a zero on the diagonal borrows one.
        let largest = max_norm(&column);
        roots[k] = if column[k].abs() > 1e-9 * largest { column[k].abs() } else { largest }.sqrt();
        if roots[k] > 0.0 {
            sums.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry.abs() / roots[k]);
        }
    }
    sums.iter().zip(roots).map(|(sum, root)| sum * root).collect()
}

/// That bound, kept up to date along the iterates.
#[derive(Default)]
pub(crate) struct RunningBound {
    bound: Vec<f64>,
    x: Vec<f64>,
    gradient: Vec<f64>,
    /// The calls until it is measured again. Measuring then takes about half of all gradients.
    calls_left: usize,
}

impl RunningBound {
    /// Takes the next iterate. `lengths` are those of the variables.
    pub(super) fn follow(
        &mut self,
        function: &dyn Smooth,
        x: &[f64],
        gradient: &[f64],
        lengths: &[f64],
    ) -> &[f64] {
        self.bound.resize(x.len(), 0.0);
        if self.calls_left == 0 {
            self.calls_left = 2 * x.len() + 10;
            // It falls by half at most, since a flat spot says little about the next step.
            let measured = diagonal_bound(function, x, gradient);
            self.bound.iter_mut().zip(measured).for_each(|(old, new)| *old = new.max(*old / 2.0));
        }
        self.calls_left -= 1;
        let (mut seen, mut allowed, mut moved) = (0.0, 0.0, 0.0);
        for (j, last) in self.x.iter().enumerate() {
            let step = x[j] - last;
            seen += step * (gradient[j] - self.gradient[j]);
            allowed += self.bound[j] * step * step;
            moved += (step / lengths[j]).powi(2);
        }
        // The last move met more curvature than the bound, and was long enough to show it.
        if seen > 1.5 * allowed && moved > 1e-14 && seen.is_finite() {
            for (bound, length) in self.bound.iter_mut().zip(lengths) {
                *bound = bound.max(seen / (moved * length * length));
            }
        }
        x.clone_into(&mut self.x);
        gradient.clone_into(&mut self.gradient);
        &self.bound
    }
}
