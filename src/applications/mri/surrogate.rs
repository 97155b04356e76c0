//! The best response of one image column: its own LASSO, by accelerated steps that stay in cache.

use super::Mri;
use super::operator::SlabScratch;
use crate::block::{Surrogate, group_soft_threshold};

/// Steps between evaluations of the column's duality gap.
const STRIDE: usize = 5;
/// Stop flags and the certificate are looked at only between responses.
const MAX_STEPS: usize = 25;
const GAP_REDUCTION: f64 = 0.01;

pub(super) struct InnerFista<'a> {
    problem: &'a Mri<'a>,
    scratch: SlabScratch,
    extrapolated: Vec<f64>,
    gradient: Vec<f64>,
}

impl<'a> InnerFista<'a> {
    pub(super) fn new(problem: &'a Mri<'a>) -> Self {
        let zeros = vec![0.0; problem.block_size()];
        Self {
            problem,
            scratch: problem.operator.scratch(),
            extrapolated: zeros.clone(),
            gradient: zeros,
        }
    }
}

impl Surrogate for InnerFista<'_> {
    /// FISTA with momentum `k / (k + 3)`. Stops once the column's gap has fallen a hundredfold.
    fn best_response(&mut self, block: usize, x: &[f64], weight: f64, response: &mut [f64]) {
        let Self { problem, scratch, extrapolated, gradient } = self;
        let current = &x[block * response.len()..][..response.len()];
        let (length, mut goal) = (1.0 / (1.0 + weight), 0.0);
        extrapolated.copy_from_slice(current);
        for step in 0..MAX_STEPS {
            problem.block_gradient(block, extrapolated, gradient, scratch);
            let gap = (step % STRIDE == 0).then(|| problem.block_gap(extrapolated, gradient));
            let momentum = step as f64 / (step as f64 + 3.0);
            let inputs = gradient.as_chunks::<2>().0.iter().zip(current.as_chunks::<2>().0);
            let outputs =
                extrapolated.as_chunks_mut::<2>().0.iter_mut().zip(response.as_chunks_mut().0);
            for ((extrapolated, response), (gradient, current)) in outputs.zip(inputs) {
                let mut next =
                    [0, 1].map(|k| length * (extrapolated[k] - gradient[k] + weight * current[k]));
                group_soft_threshold(&mut next, length * problem.lambda);
                let before: [f64; 2] = std::mem::replace(response, next);
                *extrapolated = [0, 1].map(|k| next[k] + momentum * (next[k] - before[k]));
            }
            match gap {
                Some(gap) if gap <= goal => break,
                Some(gap) if step == 0 => goal = GAP_REDUCTION * gap,
                _ => {}
            }
        }
    }
}
