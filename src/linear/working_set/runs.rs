//! Runs of nearly parallel neighbouring columns, as in spectra.
//!
//! A lasso uses one or two columns of a run. Sweeps spread the weight over all that they are given,
//! and shed it very slowly. So only the worst violator of each run joins the working set, as in an
//! exchange method. Needed by a path on 200 x 6,000 mixtures of Gaussian peaks (4.5), and by the test
//! `a_finely_sampled_spectrum_takes_few_updates_at_a_small_lambda`.

use crate::linalg::kernels;
use crate::linear::LinearProblem;

/// A run lasts while its columns have at least this cosine with its first.
const PARALLEL: f64 = 0.98;
/// Data has runs if its worst violators lie in runs of more than this mean length.
const LEAST_LENGTH: usize = 4;

/// Whether the problem is a dense lasso, and these (violation, column) lie in long runs.
pub(super) fn prevail(problem: &LinearProblem<'_>, candidates: &[(f64, usize)]) -> bool {
    let penalty = problem.model.penalty;
    let is_lasso = penalty.is_convex() && penalty.majorizer(0.0, 1.0).l2 == 0.0;
    if !is_lasso || !problem.blocks.are_scalar() || problem.matrix.is_sparse() {
        return false;
    }
    // Most data is ruled out with no product.
    let count = |is_parallel: &dyn Fn(usize, usize) -> bool| {
        worst_of_each(problem, candidates.to_vec(), is_parallel).len()
    };
    LEAST_LENGTH * count(&|_, _| true) < candidates.len()
        && LEAST_LENGTH * count(&|j, k| are_parallel(problem, j, k)) < candidates.len()
}

/// The worst (violation, column) of each run.
pub(super) fn peaks(problem: &LinearProblem<'_>, all: Vec<(f64, usize)>) -> Vec<(f64, usize)> {
    worst_of_each(problem, all, &|j, k| are_parallel(problem, j, k))
}

fn worst_of_each(
    problem: &LinearProblem<'_>,
    mut candidates: Vec<(f64, usize)>,
    is_parallel: &dyn Fn(usize, usize) -> bool,
) -> Vec<(f64, usize)> {
    candidates.sort_unstable_by_key(|&(_, j)| (problem.output(j), j));
    let (mut first, mut last) = candidates.first().map_or((0, 0), |&(_, j)| (j, j));
    candidates.dedup_by(|next, worst| {
        let joins = next.1 == last + problem.rows.outputs() && is_parallel(first, next.1);
        (first, last) = (if joins { first } else { next.1 }, next.1);
        if joins && next.0 > worst.0 {
            *worst = *next;
        }
        joins
    });
    candidates
}

/// Of two dense columns, about their centres.
fn are_parallel(problem: &LinearProblem<'_>, j: usize, k: usize) -> bool {
    let (center, mut weighted) = (problem.center(j), problem.rows.weights.clone());
    kernels::update_pairs(&mut weighted, problem.column(j).values(), |w, a| w * (a - center));
    let product = problem.column(k).centered_dot(problem.center(k), &weighted, 0.0);
    product.abs() >= PARALLEL * problem.norm(j) * problem.norm(k)
}
