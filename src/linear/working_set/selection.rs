//! The working set: the blocks that may move, and how it follows the violations.
//!
//! A zero block is a candidate if its gradient's norm exceeds `(1 - margin) l1`. On a path the margin
//! is the part by which lambda fell, as in the sequential strong rule (Tibshirani et al. 2012).

use super::runs;
use crate::linear::{Evaluation, LinearProblem};
use crate::sync::ThreadPool;

/// The least and the most margin. Off a path it is the most. Needed by `probes` (1.4).
const LEAST_MARGIN: f64 = 0.03;
const MOST_MARGIN: f64 = 0.1;
/// A lambda below this fraction of the last is too far from it for the strong rule to hold.
pub(super) const FAR: f64 = 0.85;
/// A line through two solutions says little beyond this many times their distance.
const MOST_EXTRAPOLATION: f64 = 1.5;
/// Settled blocks leave once they are this part of the set and this many more, since the Hessian
/// must then be moved. Needed by `correlated` (2.0).
const IDLE_SHARE: f64 = 0.25;
const IDLE_BLOCKS: f64 = 20.0;
/// Below this many columns, a step costs less than the pass that would find more.
const LEAST_GROWTH: usize = 200;
const LEAST_BLOCKS: usize = 10;
/// One column may join for this many columns and rows of wide data, or rows of tall data.
const WIDE_COLUMNS: usize = 32;
const WIDE_ROWS: usize = 8;
const TALL_ROWS: usize = 48;
const MOST_TALL_GROWTH: usize = 1000;
/// One block may join for this many in use. A set with the `CROWDED` part in use doubles, under a lasso
/// by at most one block for `LASSO_ROWS` rows.
const STEADY_GROWTH: usize = 3;
const CROWDED: f64 = 0.7;
const LASSO_ROWS: usize = 3;
/// Sparse columns are cheap to take in, so this many times as many join. Needed by `text-logistic` (1.1).
const SPARSE_GROWTH: usize = 3;
/// Of the candidates, this many times the room are searched for runs.
const EXAMINED: usize = 4;

pub(super) struct WorkingSet {
    pub(super) blocks: Vec<usize>,
    /// The blocks' columns, in order.
    pub(super) columns: Vec<usize>,
    /// Per column of the problem.
    contains: Vec<bool>,
    /// Of the first columns, the coefficient and the gradient at the last solution but one of a path.
    earlier: Vec<(f64, f64)>,
    earlier_lambda: f64,
    /// Whether the violators have been seen to lie in [`runs`]. There is then no margin.
    has_runs: bool,
}

/// How the working set's columns changed between the last two solutions of a path.
pub(super) struct Trend {
    pub(super) x: Vec<f64>,
    /// `None` for a column that has joined since.
    pub(super) gradient: Vec<Option<f64>>,
    /// The coming change of lambda, over that one.
    pub(super) factor: f64,
}

/// How a working set has changed.
pub(super) struct Revision {
    /// The old positions of the columns that stay, if any left. New ones follow them.
    pub(super) kept: Option<Vec<usize>>,
    pub(super) added: usize,
    pub(super) coverage: Coverage,
    /// Blocks that would violate at this lambda may join next.
    pub(super) watched: f64,
    /// For the first step at a path's lambda.
    pub(super) trend: Option<Trend>,
}

/// Whether a working set is expected to hold the solution's support.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coverage {
    Complete,
    /// This many violating blocks were outside for each one in use, so more will follow.
    Partial(f64),
}

impl WorkingSet {
    pub(super) fn new(columns: usize) -> Self {
        Self {
            blocks: vec![],
            columns: vec![],
            contains: vec![false; columns],
            earlier: vec![],
            earlier_lambda: 0.0,
            has_runs: false,
        }
    }

    /// For each column of the problem, whether it is in the set.
    pub(super) fn contains(&self) -> &[bool] {
        &self.contains
    }

    /// Notes `x`, which solved the lambda `last` if there is one, before the solve at `lambda`.
    pub(super) fn trend(
        &mut self,
        x: &[f64],
        gradient: &[f64],
        last: Option<f64>,
        lambda: f64,
    ) -> Option<Trend> {
        let now: Vec<_> =
            self.columns.iter().filter(|_| last.is_some()).map(|&j| (x[j], gradient[j])).collect();
        let earlier = std::mem::replace(&mut self.earlier, now);
        let before = std::mem::replace(&mut self.earlier_lambda, last.unwrap_or(0.0));
        let (now, last) = (&self.earlier, last.filter(|&last| lambda < last && last < before)?);
        let changes = (0..now.len())
            .map(|k| earlier.get(k).map(|earlier| (now[k].0 - earlier.0, now[k].1 - earlier.1)));
        let (x, gradient) =
            changes.map(|change| (change.map_or(0.0, |it| it.0), change.map(|it| it.1))).unzip();
        Some(Trend {
            x,
            gradient,
            factor: ((last - lambda) / (before - last)).min(MOST_EXTRAPOLATION),
        })
    }

    /// Drops blocks that are well settled, and adds every nonzero one and the worst violators.
    /// `x` solved the lambda `last`, if there is one.
    pub(super) fn revise(
        &mut self,
        problem: &LinearProblem<'_>,
        x: &[f64],
        evaluation: &Evaluation,
        last: Option<f64>,
        lambda: f64,
        pool: &ThreadPool,
    ) -> Revision {
        let fall = last.filter(|&last| lambda < last).map(|last| 1.0 - lambda / last);
        let margin = fall.map_or(MOST_MARGIN, |fall| fall.clamp(LEAST_MARGIN, MOST_MARGIN));
        let eased = if self.has_runs { 1.0 } else { 1.0 - margin };
        let mut wanted = vec![false; problem.blocks.len()];
        let (mut needed, mut candidates, mut in_use, mut violators) = (vec![], vec![], 0, 0);
        for (block, kkt) in problem.unsettled_blocks(x, &evaluation.gradient, eased * lambda, pool)
        {
            let moved = kkt.norm > 0.0
                && problem.blocks.columns(block).any(|j| x[j] != problem.nearest_zero(j));
            in_use += usize::from(moved);
            wanted[block] = moved || kkt.violation > 0.0;
            if !wanted[block] || self.contains[problem.blocks.first(block)] {
                continue;
            }
            violators += usize::from(kkt.norm > 0.0 || eased * kkt.dual_norm > kkt.weights.l1);
            if moved
                || kkt.weights.l1 == 0.0 && problem.bounds(problem.blocks.first(block)).0 != 0.0
            {
                needed.push(block);
            } else {
                candidates.push((kkt.violation, block));
            }
        }

        let room = room(problem, in_use, self.blocks.len());
        let kept = self.drop_settled(problem, &wanted);
        let all = candidates.len();
        if all > room && !self.has_runs {
            keep_worst(&mut candidates, EXAMINED * room);
            self.has_runs = runs::prevail(problem, &candidates);
        }
        if self.has_runs {
            // The set stays so small that its problem is best solved exactly.
            (candidates, violators) = (runs::peaks(problem, candidates), 0);
        }
        keep_worst(&mut candidates, room);
        needed.extend(candidates.iter().map(|&(_, block)| block));
        needed.sort_unstable();
        let known = self.columns.len();
        self.columns.extend(needed.iter().flat_map(|&block| problem.blocks.columns(block)));
        self.columns[known..].iter().for_each(|&j| self.contains[j] = true);
        self.blocks.extend(needed);
        // On a path, the strong rule is seldom wrong if all its candidates had room. Needed by
        // `subtype` (1.1).
        let follows_path = last.is_some_and(|last| lambda >= FAR * last) && candidates.len() == all;
        let coverage = match follows_path || violators == 0 {
            true => Coverage::Complete,
            false => Coverage::Partial(violators as f64 / in_use.max(1) as f64),
        };
        let watched = (1.0 - margin) * lambda;
        Revision { kept, added: self.columns.len() - known, coverage, watched, trend: None }
    }

    /// Drops the blocks that are not `wanted` if they are many, and gives [`Revision::kept`].
    fn drop_settled(&mut self, problem: &LinearProblem<'_>, wanted: &[bool]) -> Option<Vec<usize>> {
        let idle = self.blocks.iter().filter(|&&block| !wanted[block]);
        if idle.clone().count() as f64 <= IDLE_SHARE * self.blocks.len() as f64 + IDLE_BLOCKS {
            return None;
        }
        idle.flat_map(|&block| problem.blocks.columns(block))
            .for_each(|j| self.contains[j] = false);
        self.blocks.retain(|&block| wanted[block]);
        let kept: Vec<usize> =
            (0..self.columns.len()).filter(|&k| self.contains[self.columns[k]]).collect();
        self.columns.retain(|&j| self.contains[j]);
        self.earlier = kept.iter().map_while(|&k| self.earlier.get(k).copied()).collect();
        Some(kept)
    }
}

/// Keeps the `count` (violation, block) that violate most.
fn keep_worst(candidates: &mut Vec<(f64, usize)>, count: usize) {
    if candidates.len() > count {
        candidates.select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0));
        candidates.truncate(count);
    }
}

/// How many blocks may join a set of `size` blocks, of which `in_use` have moved.
fn room(problem: &LinearProblem<'_>, in_use: usize, size: usize) -> usize {
    let (rows, columns) = (problem.matrix.rows(), problem.columns());
    // Columns that cost little beside a pass over all, be the data wide (needed by `text`, 1.3) or
    // tall (needed by `tall`, 1.2).
    let wide = (columns / WIDE_COLUMNS).min(rows / WIDE_ROWS);
    let cheap = wide.max((rows / TALL_ROWS).min(MOST_TALL_GROWTH)).max(LEAST_GROWTH);
    // If most of the set is in use, much is still missing, and it doubles. But a lasso uses no more
    // columns than there are rows, and a set that overshoots that is slow to solve.
    let has_ridge = problem.model.penalty.majorizer(0.0, 1.0).l2 > 0.0;
    let wanted = if problem.matrix.is_sparse() { SPARSE_GROWTH * in_use } else { in_use };
    let doubling = if has_ridge { wanted } else { wanted.min(rows / LASSO_ROWS) };
    let growth = if in_use as f64 > CROWDED * size as f64 { doubling } else { 0 };
    growth.max(in_use / STEADY_GROWTH).max(cheap * problem.blocks.len() / columns).max(LEAST_BLOCKS)
}
