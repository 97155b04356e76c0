//! What a block problem must tell the methods.

use std::ops::Range;

use super::Block;
use crate::runtime::Extra;
use crate::sync::ThreadPool;

/// The problem of Cannelli (2019): minimise `F(x) + sum_i g_i(x_i)`, where `F` is smooth and may
/// be nonconvex, and each block `x_i` has its own convex penalty `g_i`, set and constraints.
///
/// `x` is always the whole vector: the blocks one after another, in order. Three methods are
/// needed; the others tell what else is known, which makes a solve faster.
pub trait BlockProblem: Sync {
    /// Each block's size, penalty, set and constraints. Called once.
    fn blocks(&self) -> Vec<Block>;

    /// `F(x)`, without the penalties.
    fn value(&self, x: &[f64]) -> f64;

    /// Writes the gradient of `F` with respect to `block`. `gradient` has the block's size and
    /// arrives filled with zeros.
    fn gradient(&self, block: usize, x: &[f64], gradient: &mut [f64]);

    /// A surrogate for one worker. With `None`, the default, `F` is linearised, and the curvature
    /// that keeps the step safe is measured at every update.
    fn surrogate(&self) -> Option<Box<dyn Surrogate + '_>> {
        None
    }

    /// [`Self::gradient`], and the block's typical curvature if a formula gives it.
    fn gradient_and_curvature(&self, block: usize, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        self.gradient(block, x, gradient);
        None
    }

    /// [`Self::gradient`], and each coordinate's own curvature, for the stationarity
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

    /// [`Self::value`], on all workers.
    fn parallel_value(&self, x: &[f64], _: &ThreadPool) -> f64 {
        self.value(x)
    }

    /// The sum of the blocks' penalties, in place of their own values.
    fn total_penalty(&self, _x: &[f64]) -> Option<f64> {
        None
    }

    /// The objective of the model that predicts nothing, if the data define one. With it and the
    /// curvatures, the stationarity is the gain of a sweep, which costs less to find.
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

    /// A joint move of several blocks, called after each sweep of `alternating`. It keeps `x` feasible and does
    /// not raise the objective.
    fn improve(&self, _x: &mut [f64], _sweeps: usize, _: &ThreadPool) {}

    /// Errors against data outside the objective, such as the truth or a test set.
    fn errors(&self, _x: &[f64]) -> Extra {
        Extra::default()
    }
}

/// A range of blocks that are updated before any of the next range.
#[derive(Debug, Clone)]
pub struct Stage {
    /// Their numbers.
    pub blocks: Range<usize>,
    /// Whether no block of the stage reads another of it.
    pub independent: bool,
}

/// A convex stand-in for `F` as a function of one block, which has the gradient of `F` at `x`.
///
/// Each worker has its own, so it can keep scratch space.
pub trait Surrogate: Send {
    /// Minimises the surrogate plus the block's penalty over the block's set.
    ///
    /// `response` arrives holding the block's value `x_i`. The method guards against overshoot by
    /// raising `proximal_weight`, which has no units: add `proximal_weight * L |y - x_i|^2 / 2`
    /// to the surrogate, where `L` is the block's typical curvature. A response that breaks a
    /// constraint is moved back towards `x_i`.
    fn best_response(
        &mut self,
        block: usize,
        x: &[f64],
        proximal_weight: f64,
        response: &mut [f64],
    );

    /// Says that other blocks have changed, so that whatever was computed from them is out of date.
    fn forget(&mut self) {}
}
