//! Preconditioned conjugate gradients for `A x = b` (Hestenes and Stiefel 1952). The caller applies
//! `A` and the preconditioner, and decides when to stop.

use super::Real;
use super::kernels::{axpy, dot, update_pairs};

pub(crate) struct ConjugateGradients<T = f64> {
    pub(crate) x: Vec<T>,
    /// `b - A x`.
    pub(crate) residual: Vec<T>,
    /// What the next step needs `A` times.
    pub(crate) direction: Vec<T>,
    /// The residual's squared norm under the preconditioner, at the last turn.
    size: f64,
}

impl<T: Real> ConjugateGradients<T> {
    /// At `x = 0`.
    pub(crate) fn new(b: Vec<T>) -> Self {
        let zeros = || vec![T::default(); b.len()];
        Self { x: zeros(), direction: zeros(), residual: b, size: f64::INFINITY }
    }

    /// Turns to the next direction, given the preconditioner times the residual (`None` with no
    /// preconditioner). Returns their product, which is `size` in the step's length `size / d'A d`.
    pub(crate) fn turn(&mut self, preconditioned: Option<&[T]>) -> f64 {
        let preconditioned = preconditioned.unwrap_or(&self.residual);
        let size = dot(&self.residual, preconditioned).widen();
        let kept = T::narrow(size / std::mem::replace(&mut self.size, size));
        update_pairs(&mut self.direction, preconditioned, move |d, z| z + kept * d);
        size
    }

    /// Minimises along the direction, given `A` times it, and returns the length of the step.
    /// `None`, with no step, if there is no positive curvature along it.
    pub(crate) fn step(&mut self, product: &[T]) -> Option<f64> {
        let length = self.size / dot(&self.direction, product).widen();
        (length > 0.0 && length.is_finite()).then(|| {
            self.advance(length, product);
            length
        })
    }

    /// As [`Self::step`], by a length of the caller's.
    pub(crate) fn advance(&mut self, length: f64, product: &[T]) {
        axpy(T::narrow(length), &self.direction, &mut self.x);
        axpy(T::narrow(-length), product, &mut self.residual);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_solves_the_discrete_poisson_equation_in_as_many_steps_as_unknowns() {
        let mut solver = ConjugateGradients::new(vec![2.0; 9]);
        while solver.turn(None) > 1e-24 {
            let at = |i: usize| solver.direction.get(i).copied().unwrap_or(0.0);
            let product: Vec<f64> =
                (0..9_usize).map(|i| 2.0 * at(i) - at(i.wrapping_sub(1)) - at(i + 1)).collect();
            solver.step(&product).unwrap();
        }
        assert!(solver.x.iter().zip(1..).all(|(x, i)| (x - f64::from(i * (10 - i))).abs() < 1e-10));
    }
}
