//! Preconditioned conjugate gradients for `A x = b` (Hestenes and Stiefel 1952). The caller applies
//! `A` and the preconditioner, and decides when to stop.

use super::kernels::{axpy, dot, update_pairs};
use super::{Alone, Real, Workers};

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
        self.turn_on(preconditioned, &Alone)
    }

    /// As [`Self::turn`], with these workers.
    pub(crate) fn turn_on(&mut self, preconditioned: Option<&[T]>, pool: &impl Workers) -> f64 {
        let (residual, preconditioned) = (&self.residual, preconditioned.unwrap_or(&self.residual));
        let sizes = pool.in_parts(&mut self.direction, 1, |_, own| {
            dot(&residual[own.clone()], &preconditioned[own]).widen()
        });
        let size = sizes.into_iter().sum();
        let kept = T::narrow(size / std::mem::replace(&mut self.size, size));
        pool.in_parts(&mut self.direction, 1, |direction, own| {
            update_pairs(direction, &preconditioned[own], move |d, z| z + kept * d)
        });
        size
    }

    /// Minimises along the direction, given `A` times it, and returns the length of the step.
    /// `None`, with no step, if there is no positive curvature along it.
    pub(crate) fn step(&mut self, product: &[T]) -> Option<f64> {
        self.step_on(product, &Alone)
    }

    /// As [`Self::step`], with these workers.
    pub(crate) fn step_on(&mut self, product: &[T], pool: &impl Workers) -> Option<f64> {
        let curvatures = pool.in_parts(&mut self.direction, 1, |direction, own| {
            dot(direction, &product[own]).widen()
        });
        let length = self.size / curvatures.into_iter().sum::<f64>();
        (length > 0.0 && length.is_finite()).then(|| {
            self.advance_on(length, product, pool);
            length
        })
    }

    /// As [`Self::step`], by a length of the caller's.
    pub(crate) fn advance(&mut self, length: f64, product: &[T]) {
        self.advance_on(length, product, &Alone);
    }

    fn advance_on(&mut self, length: f64, product: &[T], pool: &impl Workers) {
        pool.in_parts(&mut self.x, 1, |x, own| axpy(T::narrow(length), &self.direction[own], x));
        pool.in_parts(&mut self.residual, 1, |residual, own| {
            axpy(T::narrow(-length), &product[own], residual)
        });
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
