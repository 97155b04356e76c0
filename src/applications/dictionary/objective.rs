//! Dictionary learning as a block problem.

use std::ops::Range;

use super::problem::multiply;
use super::{Dictionary, surrogate};
use crate::block::{Block, BlockProblem, ConvexSet, Penalty, Stage, Surrogate, parallel_sum};
use crate::linalg::kernels::{axpy, dot};
use crate::runtime::Extra;
use crate::sync::ThreadPool;

/// A planted atom counts as recovered at this absolute cosine with a learnt one.
const RECOVERED: f64 = 0.99;

impl BlockProblem for Dictionary<'_> {
    fn blocks(&self) -> Vec<Block> {
        let features = self.samples.features;
        let ball = ConvexSet::Ball { centre: vec![0.0; features], radius: 1.0 };
        let code = Block::new(self.atoms).penalty(Penalty::l1(self.lambda));
        let mut blocks = vec![code; self.samples.count()];
        blocks.resize(blocks.len() + self.atoms, Block::new(features).within(ball));
        blocks
    }

    fn value(&self, x: &[f64]) -> f64 {
        self.parallel_value(x, &ThreadPool::serial())
    }

    fn gradient(&self, block: usize, x: &[f64], gradient: &mut [f64]) {
        self.gradient_and_curvature(block, x, gradient);
    }

    fn surrogate(&self) -> Option<Box<dyn Surrogate + '_>> {
        Some(Box::new(surrogate::DictionarySurrogate::new(*self)))
    }

    /// A code's curvature is 1, that of a full-length atom. An atom's is the sum of its squared
    /// codes.
    fn gradient_and_curvature(&self, block: usize, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        let ((codes, atoms), mut residual) = (self.split(x), vec![0.0; self.samples.features]);
        let Some(atom) = block.checked_sub(self.samples.count()) else {
            self.residual(block, x, &mut residual);
            multiply(atoms, &residual, gradient);
            return Some(1.0);
        };
        let mut curvature = 0.0;
        for (sample, &weight) in codes[atom..].iter().step_by(self.atoms).enumerate() {
            if weight != 0.0 {
                self.residual(sample, x, &mut residual);
                axpy(weight, &residual, gradient);
                curvature += weight * weight;
            }
        }
        Some(curvature)
    }

    fn block_scale(&self, block: usize, _: &[f64], energy: f64) -> Option<f64> {
        let sample = (block < self.samples.count()).then(|| self.samples.row(block))?;
        Some(energy + 0.5 * dot(sample, sample))
    }

    fn parallel_value(&self, x: &[f64], pool: &ThreadPool) -> f64 {
        let squares = |samples: Range<usize>| {
            let mut residual = vec![0.0; self.samples.features];
            let square = |sample| {
                self.residual(sample, x, &mut residual);
                dot(&residual, &residual)
            };
            samples.map(square).sum()
        };
        0.5 * parallel_sum(pool, x.len(), self.samples.count(), &squares)
    }

    fn null_objective(&self) -> Option<f64> {
        Some(0.5 * dot(&self.samples.values, &self.samples.values))
    }

    fn stages(&self) -> Vec<Stage> {
        let count = self.samples.count();
        vec![
            Stage { blocks: 0..count, independent: true },
            Stage { blocks: count..count + self.atoms, independent: false },
        ]
    }

    fn cost(&self, _: usize) -> usize {
        self.atoms * (self.samples.features + 20)
    }

    /// Exchanges cost about a sweep, so they are tried after sweeps 6, 8, 12, 16, 24 and so on.
    fn improve(&self, x: &mut [f64], sweeps: usize, _: &ThreadPool) {
        const MAX_EXCHANGES: usize = 4;
        self.reinitialise_unused_atoms(x);
        if sweeps >= 6 && sweeps >> sweeps.trailing_zeros() <= 3 {
            (0..MAX_EXCHANGES).all(|_| self.exchange_an_atom(x));
        }
    }

    fn errors(&self, x: &[f64]) -> Extra {
        let recovered = |cosines: Vec<f64>| {
            let found = cosines.iter().filter(|&&cosine| cosine >= RECOVERED).count();
            ("recovered", found as f64 / cosines.len() as f64)
        };
        self.similarities(x).map(recovered).into_iter().collect()
    }
}
