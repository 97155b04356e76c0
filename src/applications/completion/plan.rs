//! What the solves of one path share, on all entries or on a fold.

use super::basis::revive;
use super::{Completion, Factors, Options, Ratings};
use crate::block::BlockMethod;
use crate::error::Result;
use crate::runtime::Control;
use crate::schedule::ScheduleOutcome;
use crate::sync::ThreadPool;

/// At this rank the conjugate-gradient steps save a quarter of an epoch on a million ratings.
const LEAST_INEXACT_RANK: usize = 10;
/// On MovieLens at rank 32, three need no more epochs than exact responses, and two a third more.
const CG_STEPS: usize = 3;

pub(crate) struct Plan<'a> {
    pub(crate) ratings: &'a Ratings,
    pub(crate) options: &'a Options,
    pub(crate) method: &'a BlockMethod,
    pub(crate) pool: &'a ThreadPool,
    /// Whether each lambda is to have its own errors, and its place in progress reports.
    pub(crate) is_path: bool,
}

impl Plan<'_> {
    /// The problem on these ratings, with its lambdas still to be set.
    pub(super) fn problem<'a>(&self, ratings: &'a Ratings, factors: Factors) -> Completion<'a> {
        let mut problem = Completion::new(ratings, factors, 0.0, self.pool);
        let by_rank = if factors.rank < LEAST_INEXACT_RANK { 0 } else { CG_STEPS };
        problem.cg_steps = self.options.cg_steps.unwrap_or(by_rank);
        problem
    }

    /// Solves from the solution at a larger lambda, or else from the spectral start.
    pub(super) fn solve_next(
        &self,
        problem: &Completion<'_>,
        mut previous: Option<Vec<f64>>,
        control: &Control,
    ) -> Result<ScheduleOutcome> {
        let (seed, pool) = (self.options.seed, self.pool);
        previous.iter_mut().for_each(|x| revive(&problem.factors, x, seed, pool));
        let start = previous.unwrap_or_else(|| problem.start(seed, pool));
        self.method.minimise(problem, start, pool, control)
    }
}

/// The positions of `lambdas`, from the largest down.
pub(super) fn descending(lambdas: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..lambdas.len()).collect();
    order.sort_by(|&a, &b| lambdas[b].total_cmp(&lambdas[a]));
    order
}
