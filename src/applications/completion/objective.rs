//! Matrix completion as a block problem, with one block per row and one per column.

use std::ops::Range;

use super::{Completion, Factors, Triplets, basis, inexact, ridge};
use crate::block::{Block, BlockProblem, Stage, Surrogate, parallel_sum};
use crate::linalg::kernels::sum_pairs;
use crate::runtime::Extra;
use crate::sync::ThreadPool;

impl BlockProblem for Completion<'_> {
    fn blocks(&self) -> Vec<Block> {
        vec![Block::new(self.factors.width()); self.factors.rows + self.factors.columns]
    }

    fn value(&self, x: &[f64]) -> f64 {
        self.parallel_value(x, &ThreadPool::serial())
    }

    fn gradient(&self, block: usize, x: &[f64], gradient: &mut [f64]) {
        self.differentiate(block, x, gradient, &mut |_, _| ());
    }

    fn surrogate(&self) -> Option<Box<dyn Surrogate + '_>> {
        Some(match self.cg_steps {
            0 => Box::new(ridge::Ridge::new(self)),
            _ => Box::new(inexact::InexactRidge::new(self)),
        })
    }

    /// The curvature is the mean eigenvalue of the block's Hessian.
    fn gradient_and_curvature(&self, block: usize, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        let mut trace = self.differentiate(block, x, gradient, &mut |_, _| ());
        trace += self.factors.rank as f64 * self.lambda;
        if self.factors.biases {
            trace += self.count(block) as f64 + self.bias_lambda;
        }
        Some(trace / gradient.len() as f64)
    }

    fn gradient_and_diagonal(
        &self,
        block: usize,
        x: &[f64],
        gradient: &mut [f64],
        diagonal: &mut [f64],
    ) -> bool {
        let trace = self.differentiate(block, x, gradient, &mut |_, _| ());
        let (of_factors, of_bias) = diagonal.split_at_mut(self.factors.rank);
        of_factors.fill(self.lambda + trace / self.factors.rank as f64);
        of_bias.fill(self.bias_lambda + self.count(block) as f64);
        true
    }

    fn block_scale(&self, block: usize, _: &[f64], energy: f64) -> Option<f64> {
        let (values, mean) = (self.entries(block).values, self.factors.mean);
        Some(energy + 0.5 * sum_pairs(values, values, |z, _| (z - mean) * (z - mean)))
    }

    fn parallel_value(&self, x: &[f64], pool: &ThreadPool) -> f64 {
        let Factors { rows, columns, rank, .. } = self.factors;
        let terms = |blocks: Range<usize>| blocks.map(|block| self.terms(block, x)).sum();
        parallel_sum(pool, self.by_row.len() * rank, rows + columns, &terms)
    }

    fn null_objective(&self) -> Option<f64> {
        Some(0.5 * self.factors.spread.powi(2) * self.by_row.len() as f64)
    }

    fn stages(&self) -> Vec<Stage> {
        let Factors { rows, columns, .. } = self.factors;
        [0..rows, rows..rows + columns].map(|blocks| Stage { blocks, independent: true }).to_vec()
    }

    fn cost(&self, block: usize) -> usize {
        let rank = self.factors.rank;
        match self.cg_steps {
            0 => (self.count(block) + 2 * rank) * (rank + 8) * 4,
            _ => (self.count(block) + 16) * (rank + 8) * 4,
        }
    }

    /// A certificate is in `f64`, so it weighs more against inexact sweeps.
    fn certificate_cost(&self) -> f64 {
        if self.cg_steps == 0 { 1.0 } else { 2.0 }
    }

    fn improve(&self, x: &mut [f64], _: usize, pool: &ThreadPool) {
        basis::balance(&self.factors, x, pool);
    }

    fn errors(&self, x: &[f64]) -> Extra {
        // A sample, so that reporting does not slow the run.
        const SAMPLE_SIZE: usize = 50_000;
        let error = |test: &Triplets| {
            let sample = (0..test.len()).step_by(test.len().div_ceil(SAMPLE_SIZE));
            let sample = sample.map(|k| (test.rows[k], test.columns[k], test.values[k]));
            ("test_rmse", self.factors.rmse(x, sample))
        };
        self.test.map(error).into_iter().collect()
    }
}
