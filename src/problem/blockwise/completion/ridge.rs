//! The exact best response of one row or column: a ridge regression on its partners' factors.
//!
//! It is taken as one Newton step. The gradient is in `f64`, and the Hessian, which only shapes
//! the step, is in `f32` unless that proves too coarse.

use super::Completion;
use crate::linalg::Real;
use crate::linalg::kernels::simd;
use crate::linalg::small::{SmallSystem, padded};
use crate::problem::blockwise::Surrogate;

/// Partners gathered at a time: few enough to stay in the first-level cache.
const TILE: usize = 64;

pub(super) struct Ridge<'a> {
    problem: &'a Completion<'a>,
    coarse: Scratch<f32>,
    fine: Scratch<f64>,
}

struct Scratch<T> {
    system: SmallSystem<T>,
    tile: Vec<T>,
    /// The sum of the partners' factors, which couples the factors with the bias.
    coupling: Vec<T>,
    gradient: Vec<f64>,
}

impl<'a> Ridge<'a> {
    pub(super) fn new(problem: &'a Completion<'a>) -> Self {
        let rank = problem.factors.rank;
        Self { problem, coarse: Scratch::new(rank), fine: Scratch::new(rank) }
    }
}

impl Surrogate for Ridge<'_> {
    fn best_response(&mut self, block: usize, x: &[f64], weight: f64, response: &mut [f64]) {
        if self.problem.count(block) == 0 {
            return response.fill(0.0);
        }
        // A block with no unique minimiser takes the nearest, through a trace of proximal weight.
        let _ = self.coarse.step(self.problem, block, x, weight, response)
            || self.fine.step(self.problem, block, x, weight.max(1e-11), response);
    }
}

impl<T: Real> Scratch<T> {
    fn new(rank: usize) -> Self {
        let zeros = |len| vec![T::default(); len];
        Self {
            system: SmallSystem::new(rank),
            tile: zeros(TILE * padded(rank)),
            coupling: zeros(rank),
            gradient: vec![0.0; rank],
        }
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
        let (lambda, count) = (problem.lambda, problem.count(block));
        let (own, bias) = own.split_at_mut(self.gradient.len());
        let residual_sum = self.accumulate(problem, block, x);
        let Self { system, coupling, gradient, .. } = self;
        gradient.iter_mut().zip(&*own).for_each(|(g, own)| *g += lambda * own);
        let ridge = lambda + weight * (lambda + system.trace() / own.len() as f64);

        // The bias is eliminated first, so that a rank of 16 or 32 still fills whole vectors.
        let bias_curvature = (count as f64 + lambda) * (1.0 + weight);
        let bias_step = bias.first().map(|bias| (residual_sum + lambda * bias) / bias_curvature);
        if let Some(step) = bias_step {
            gradient.iter_mut().zip(&*coupling).for_each(|(g, c)| *g -= step * c.widen());
        }
        let downdate = bias_step.map(|_| (&coupling[..], bias_curvature));
        if !system.solve(ridge, downdate, gradient) {
            return false;
        }
        own.iter_mut().zip(&*gradient).for_each(|(own, step)| *own -= step);
        if let Some(step) = bias_step {
            let coupled: f64 = coupling.iter().zip(&*gradient).map(|(c, s)| c.widen() * s).sum();
            bias[0] -= step - coupled / bias_curvature;
        }
        true
    }

    /// Sums the Hessian, gradient and coupling over the entries, and returns the residuals' sum.
    fn accumulate(&mut self, problem: &Completion<'_>, block: usize, x: &[f64]) -> f64 {
        let Self { system, tile, coupling, gradient } = self;
        let (count, stride, mut sum) = (problem.count(block), padded(gradient.len()), 0.0);
        system.clear();
        coupling.fill(T::default());
        gradient.fill(0.0);
        for first in (0..count).step_by(TILE) {
            let entries = first..count.min(first + TILE);
            let tile = &mut tile[..entries.len() * stride];
            simd(
                #[inline(always)]
                || {
                    let mut rows = tile.chunks_exact_mut(stride);
                    problem.residuals(
                        block,
                        entries,
                        x,
                        #[inline(always)]
                        |other, residual| {
                            sum += residual;
                            gather(
                                other,
                                residual,
                                rows.next().expect("one each"),
                                coupling,
                                gradient,
                            );
                        },
                    );
                },
            );
            system.add_outer_products(tile);
        }
        sum
    }
}

/// Copies `other` to `row`, adds it to `coupling`, and adds `residual` times it to `gradient`.
#[inline(always)]
fn gather<T: Real>(
    other: &[f64],
    residual: f64,
    row: &mut [T],
    coupling: &mut [T],
    gradient: &mut [f64],
) {
    const WIDTH: usize = 8;
    let whole = other.len() / WIDTH * WIDTH;
    let outputs =
        row.as_chunks_mut::<WIDTH>().0.iter_mut().zip(coupling.as_chunks_mut::<WIDTH>().0);
    let inputs = other.as_chunks::<WIDTH>().0.iter().zip(gradient.as_chunks_mut::<WIDTH>().0);
    for ((row, coupling), (&other, gradient)) in outputs.zip(inputs) {
        let narrow: [T; WIDTH] = std::array::from_fn(|k| T::narrow(other[k]));
        *gradient = std::array::from_fn(|k| gradient[k] + residual * other[k]);
        *coupling = std::array::from_fn(|k| coupling[k] + narrow[k]);
        *row = narrow;
    }
    for k in whole..other.len() {
        row[k] = T::narrow(other[k]);
        coupling[k] += row[k];
        gradient[k] += residual * other[k];
    }
}
