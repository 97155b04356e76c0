//! MRI as a block problem, with one block per image column where the mask separates them.

use super::{Mri, surrogate};
use crate::block::{Block, BlockProblem, Stage, Surrogate};
use crate::runtime::Extra;
use crate::sync::ThreadPool;

impl BlockProblem for Mri<'_> {
    fn blocks(&self) -> Vec<Block> {
        vec![Block::new(self.block_size()).penalty(self.penalty()).reads([]); self.block_count()]
    }

    fn value(&self, x: &[f64]) -> f64 {
        self.parallel_value(x, &ThreadPool::serial())
    }

    fn gradient(&self, block: usize, x: &[f64], gradient: &mut [f64]) {
        let own = &x[block * gradient.len()..][..gradient.len()];
        self.block_gradient(block, own, gradient, &mut self.operator.scratch());
    }

    fn surrogate(&self) -> Option<Box<dyn Surrogate + '_>> {
        Some(Box::new(surrogate::InnerFista::new(self)))
    }

    /// The curvature is 1, the squared norm of `A`.
    fn gradient_and_curvature(&self, block: usize, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        self.gradient(block, x, gradient);
        Some(1.0)
    }

    fn parallel_value(&self, x: &[f64], pool: &ThreadPool) -> f64 {
        self.misfit(x, None, pool)
    }

    fn null_objective(&self) -> Option<f64> {
        let measured = self.scan.kspace.iter().zip(&self.scan.mask).filter(|(_, taken)| **taken);
        Some(0.5 * measured.map(|(sample, _)| sample.norm_sqr()).sum::<f64>())
    }

    fn gap(&self, x: &[f64], pool: &ThreadPool) -> Option<f64> {
        let (mut gradient, size) = (self.zero(), self.block_size());
        self.misfit(x, Some(&mut gradient), pool);
        let blocks = x.chunks(size).zip(gradient.chunks(size));
        let gaps = pool.par_map(pool.workers_for(x.len()), blocks, |(x, g)| self.block_gap(x, g));
        Some(gaps.iter().sum())
    }

    fn stages(&self) -> Vec<Stage> {
        vec![Stage { blocks: 0..self.block_count(), independent: true }]
    }

    fn cost(&self, _: usize) -> usize {
        500 * self.block_size()
    }

    fn certificate_cost(&self) -> f64 {
        0.125
    }

    fn errors(&self, x: &[f64]) -> Extra {
        self.nmse(x).map(|nmse| ("nmse", nmse)).into_iter().collect()
    }
}
