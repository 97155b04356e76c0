//! What the built-in problems know about themselves beyond the public trait.

use std::ops::Range;

use super::BlockProblem;
use crate::runtime::Extra;
use crate::sync::ThreadPool;

/// A range of blocks that are updated before any of the next range.
#[derive(Debug, Clone)]
pub(crate) struct Stage {
    pub(crate) blocks: Range<usize>,
    /// Whether no block of the stage reads another of it.
    pub(crate) independent: bool,
}

/// Every method has a default that suits any [`BlockProblem`].
pub(crate) trait Structured: BlockProblem {
    /// [`BlockProblem::gradient`], and the block's typical curvature if a formula gives it.
    fn gradient_and_curvature(&self, block: usize, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        self.gradient(block, x, gradient);
        None
    }

    /// [`BlockProblem::gradient`], and each coordinate's own curvature, for the stationarity
    /// measure. A block whose coordinates differ in their units must give these. Returns false if
    /// no formula gives them.
    fn gradient_and_diagonal(
        &self,
        block: usize,
        x: &[f64],
        gradient: &mut [f64],
        diagonal: &mut [f64],
    ) -> bool {
        self.gradient_and_curvature(block, x, gradient).map(|all| diagonal.fill(all)).is_some()
    }

    /// What the gain of one block's step is compared with, so that large terms elsewhere cannot
    /// hide it: the size of the terms that hold this block, in the objective's units. `energy` is
    /// `sum_j L_j x_j^2` over the block. Without a positive answer the measure takes `energy` plus
    /// a small part of the mean block's objective.
    fn block_scale(&self, _block: usize, _x: &[f64], _energy: f64) -> Option<f64> {
        None
    }

    /// [`BlockProblem::value`], on all workers.
    fn parallel_value(&self, x: &[f64], _: &ThreadPool) -> f64 {
        self.value(x)
    }

    /// The objective of the model that predicts nothing, if the data define one. A problem
    /// that gives it must also give its curvatures.
    fn null_objective(&self) -> Option<f64> {
        None
    }

    /// The duality gap, where one exists. It then decides convergence.
    fn gap(&self, _x: &[f64], _: &ThreadPool) -> Option<f64> {
        None
    }

    /// Stages that cover the blocks in order, or none. With stages, a surrogate is told to forget
    /// only when a stage begins.
    fn stages(&self) -> Vec<Stage> {
        vec![]
    }

    /// Roughly the multiply-adds of one update of `block`.
    fn cost(&self, _block: usize) -> usize {
        1000
    }

    /// Roughly what a certificate costs, in sweeps.
    fn certificate_cost(&self) -> f64 {
        1.0
    }

    /// A joint move of several blocks, called after each sweep. It keeps `x` feasible and does
    /// not raise the objective.
    fn improve(&self, _x: &mut [f64], _sweeps: usize, _: &ThreadPool) {}

    /// Errors against data outside the objective, such as the truth or a test set.
    fn errors(&self, _x: &[f64]) -> Extra {
        Extra::default()
    }
}

/// Cuts `0..len` into pieces that do not depend on the pool, so that neither do sums over them.
pub(crate) fn pieces(len: usize) -> impl Iterator<Item = Range<usize>> {
    const MAX_PIECES: usize = 256; // Several for each worker of a large machine.
    let size = len.div_ceil(MAX_PIECES).max(1);
    (0..len).step_by(size).map(move |first| first..len.min(first + size))
}

/// The sum of `term` over the pieces of `0..len`, which costs about `work` multiply-adds.
pub(crate) fn parallel_sum(
    pool: &ThreadPool,
    work: usize,
    len: usize,
    term: &(dyn Fn(Range<usize>) -> f64 + Sync),
) -> f64 {
    pool.par_map(pool.workers_for(work), pieces(len), term).iter().sum()
}
