//! The factors of one side in `f32`, for the inexact responses of the other.
//!
//! Factors are in units of their typical size, and entries and biases in its square, so the data's
//! own units cannot overflow `f32`.

use super::Completion;
use crate::linalg::kernels::simd;
use crate::linalg::memory::Buffer;
use crate::linalg::small::{SmallSystem, padded};

#[derive(Default)]
pub(super) struct NarrowSide {
    /// Padded, so that each block has its own cache lines.
    pub(super) factors: Buffer<f32>,
    pub(super) biases: Vec<f32>,
    /// Of each factor, over the entries.
    pub(super) mean_squares: Vec<f32>,
    /// Whether a few conjugate-gradient steps would get nowhere on a typical block.
    pub(super) is_ill_conditioned: bool,
    pub(super) is_current: bool,
}

impl NarrowSide {
    /// `side` is 0 for the rows, and 1 for the columns.
    pub(super) fn load(&mut self, problem: &Completion<'_>, side: usize, x: &[f64]) {
        let factors = &problem.factors;
        let (rank, stride, scale) = (factors.rank, padded(factors.rank), factors.unit().recip());
        let blocks = factors.sides(x)[side].chunks_exact(factors.width());
        if self.factors.is_empty() {
            self.factors = Buffer::zeroed(blocks.len() * stride);
        }
        self.biases.clear();
        simd(
            #[inline(always)]
            || {
                for (row, block) in self.factors.chunks_exact_mut(stride).zip(blocks) {
                    row.iter_mut().zip(&block[..rank]).for_each(|(to, u)| *to = (u * scale) as f32);
                    self.biases.extend(block.get(rank).map(|bias| (bias * scale * scale) as f32));
                }
            },
        );
        self.sample_hessian(problem, side);
        self.is_current = true;
    }

    /// Estimates the mean of `v v'` over the entries, from a sample of them.
    fn sample_hessian(&mut self, problem: &Completion<'_>, side: usize) {
        const SAMPLES_PER_FACTOR: usize = 16;
        /// The least eigenvalue over the mean one at which three steps still halve any error.
        const LEAST_EIGENVALUE: f64 = 0.03;
        /// Its multiples are spread evenly modulo 1, whatever pattern the entries have.
        const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;
        let factors = &problem.factors;
        let (rank, stride) = (factors.rank, padded(factors.rank));
        let (partners, responders) = match side {
            0 => (&problem.by_column.columns, factors.columns),
            _ => (&problem.by_row.columns, factors.rows),
        };
        let (count, mut system) = (SAMPLES_PER_FACTOR * rank, SmallSystem::new(rank));
        let mut sample = Buffer::zeroed(count * stride);
        self.mean_squares = vec![0.0; stride];
        for (k, row) in sample.chunks_exact_mut(stride).enumerate() {
            let entry = ((k as f64 * GOLDEN_RATIO).fract() * partners.len() as f64) as usize;
            row.copy_from_slice(&self.factors[partners[entry] as usize * stride..][..stride]);
            self.mean_squares
                .iter_mut()
                .zip(row)
                .for_each(|(mean, v)| *mean += *v * *v / count as f32);
        }
        system.add_outer_products(&sample, false);
        // The ridge of a block with this many entries, if the typical block has lambda.
        let per_entry = problem.lambda * responders as f64 / partners.len() as f64;
        let ridge = count as f64 * per_entry / factors.unit().powi(2);
        let least = LEAST_EIGENVALUE * (system.trace() / rank as f64 + ridge);
        // The elimination fails unless the matrix less `least` is positive definite.
        self.is_ill_conditioned =
            ridge < least && !system.solve(ridge - least, None, &mut vec![1.0; rank]);
    }
}
