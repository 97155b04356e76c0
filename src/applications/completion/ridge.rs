//! The exact best response of one row or column: a ridge regression on its partners' factors.
//!
//! It is taken as one Newton step. The gradient is in `f64`, and the Hessian, which only shapes
//! the step, is in `f32` unless that proves too coarse.

use super::problem::TILE;
use super::{Completion, Factors};
use crate::block::Surrogate;
use crate::linalg::Wide;
use crate::linalg::kernels::simd;
use crate::linalg::memory::Buffer;
use crate::linalg::small::{SmallSystem, padded};

pub(super) struct Ridge<'a> {
    problem: &'a Completion<'a>,
    single: NewtonScratch<f32>,
    double: NewtonScratch<f64>,
}

struct NewtonScratch<T> {
    system: SmallSystem<T>,
    tile: Buffer<T>,
    gradient: Vec<f64>,
}

impl<'a> Ridge<'a> {
    pub(super) fn new(problem: &'a Completion<'a>) -> Self {
        let factors = &problem.factors;
        Self { problem, single: NewtonScratch::new(factors), double: NewtonScratch::new(factors) }
    }
}

impl Surrogate for Ridge<'_> {
    fn best_response(&mut self, block: usize, x: &[f64], weight: f64, response: &mut [f64]) {
        if self.problem.count(block) == 0 {
            return response.fill(0.0);
        }
        // A tiny proximal weight picks the nearest minimiser where there are several.
        const MIN_WEIGHT: f64 = 1e-11; // Well above the rounding of `f64`.
        let _ = self.single.step(self.problem, block, x, weight, response)
            || self.double.step(self.problem, block, x, weight.max(MIN_WEIGHT), response);
    }
}

impl<T: Wide> NewtonScratch<T> {
    fn new(factors: &Factors) -> Self {
        let tile = Buffer::zeroed(TILE * padded(factors.rank));
        Self { system: SmallSystem::new(factors.rank), tile, gradient: vec![0.0; factors.width()] }
    }

    /// Moves `own` to the minimiser. Returns false, with `own` as it was, if `T` is too coarse.
    fn step(
        &mut self,
        problem: &Completion<'_>,
        block: usize,
        x: &[f64],
        weight: f64,
        own: &mut [f64],
    ) -> bool {
        let Self { system, tile, gradient } = self;
        let (Factors { rank, biases, .. }, lambda) = (problem.factors, problem.lambda);
        // Accumulate the gradient and the Hessian `sum_j v_j v_j'` in one pass.
        system.clear();
        problem.differentiate(block, x, gradient, &mut |partners, count| {
            let tile = &mut tile[..count * padded(rank)];
            simd(
                #[inline(always)]
                || {
                    for (row, &partner) in tile.chunks_exact_mut(padded(rank)).zip(partners.picks) {
                        let factors = partners.row(partner, rank);
                        row.iter_mut().zip(factors).for_each(|(to, &from)| *to = T::narrow(from));
                    }
                },
            );
            system.add_outer_products(tile, biases);
        });
        let ridge = lambda + weight * (lambda + system.trace() / rank as f64);

        // Eliminate the bias (a Schur complement), so that rank 16 or 32 fills whole SIMD vectors.
        let (step, bias_step) = gradient.split_at_mut(rank);
        let bias_curvature = (problem.count(block) as f64 + problem.bias_lambda) * (1.0 + weight);
        if let [slope] = bias_step {
            *slope /= bias_curvature;
            step.iter_mut().zip(system.total()).for_each(|(g, c)| *g -= *slope * c.widen());
        }
        if !system.solve(ridge, biases.then_some(bias_curvature), step) {
            return false;
        }
        if let [slope] = bias_step {
            let coupled: f64 = system.total().iter().zip(&*step).map(|(c, s)| c.widen() * s).sum();
            *slope -= coupled / bias_curvature;
        }
        own.iter_mut().zip(gradient).for_each(|(own, step)| *own -= *step);
        true
    }
}
