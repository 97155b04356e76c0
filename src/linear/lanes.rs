//! Several problems on one matrix that follow a path in step, as the folds of a cross-validation do.
//!
//! Each steps on its own working set. Then one pass over the matrix gives all their gradients, with
//! the slopes side by side as those of many classes are. Needed by the folds of `monomials` (1.2).

use super::path::Walk;
use super::{Fit, LinearProblem, Method, Settings};
use crate::linalg::tuning;
use crate::memory::available_memory;
use crate::runtime::Control;
use crate::sync::{ThreadPool, cores};

/// Fewer lanes do not repay their pass, and more make it no cheaper for each.
const LANES: (usize, usize) = (4, 16);
/// On shorter columns, as those of `probes`, each fold's own screening costs less than its share of a pass.
const LEAST_ROWS: usize = 256;
/// On a shorter path, most passes come before the working set is complete, and cannot be shared.
const LEAST_LAMBDAS: usize = 20;
/// What a lane keeps for each entry of a working set, at most, and for each row and column.
const ENTRY_BYTES: usize = 2;
const LINE_BYTES: usize = 160;
/// A pass centres the columns as the whole problem does. A fold's mean may lie this many of its own
/// deviations from that, which costs a digit.
const MOST_DEVIATIONS: f64 = 10.0;

/// How many of `count` paths of so many `lambdas` on the matrix of `whole` to take in step. `None` if
/// they are better taken one by one: on sparse data, a pass is too small a part of a step.
pub(super) fn width(
    whole: &LinearProblem<'_>,
    settings: &Settings,
    count: usize,
    lambdas: usize,
) -> Option<usize> {
    let LinearProblem { matrix, model, rows, .. } = whole;
    let is_large = matrix.stored() > 4 * tuning().cache_entries && matrix.rows() >= LEAST_ROWS;
    let screens = !matches!(settings.method, Method::Published(_))
        && whole.moments.is_none()
        && rows.outputs() == 1
        && !rows.has_kink()
        && model.penalty.is_convex()
        && model.penalty.is_sparse();
    if matrix.is_sparse() || !is_large || !screens || lambdas < LEAST_LAMBDAS {
        return None;
    }
    let each = ENTRY_BYTES * matrix.stored() + LINE_BYTES * (matrix.rows() + matrix.columns());
    let bytes = (available_memory() / 2).min(settings.gram_bytes as u64) as usize;
    Some(count.div_ceil(count.div_ceil((bytes / each).clamp(1, LANES.1))))
        .filter(|&width| width >= LANES.0)
}

/// Takes every walk to the end of its path. `whole` is the problem on all rows.
pub(super) fn follow(
    whole: &LinearProblem<'_>,
    mut walks: Vec<Walk<'_, '_>>,
    pool: &ThreadPool,
    control: &Control,
) -> Vec<Vec<Fit>> {
    let workers = pool.size().min(cores());
    control.begin_updates(workers);
    let shares: Vec<bool> =
        walks.iter().map(|walk| is_centered_alike(walk.problem(), whole)).collect();
    while walks[0].lambda().is_some() {
        let has_led = pool.par_map(workers, walks.iter_mut().zip(&shares), |(walk, &shares)| {
            shares && walk.lead(&ThreadPool::serial())
        });
        let leaders = walks.iter_mut().zip(&has_led).filter(|it| *it.1);
        let slopes: Vec<&[f64]> =
            leaders.filter_map(|it| Some(it.0.working_set()?.slopes())).collect();
        let (products, count) = (whole.centered().lane_products(&slopes, pool), slopes.len());
        let mut lanes = 0..count;
        let places = has_led.iter().map(|&has_led| has_led.then(|| lanes.next()).flatten());
        pool.par_map(workers, walks.iter_mut().zip(places), |(walk, lane)| {
            if let Some((lane, solver)) = lane.zip(walk.working_set()) {
                solver.take_gradient(products[lane..].iter().copied().step_by(count));
            }
            walk.advance(&ThreadPool::serial());
        });
    }
    walks.into_iter().map(|walk| walk.finish(pool)).collect()
}

fn is_centered_alike(fold: &LinearProblem<'_>, whole: &LinearProblem<'_>) -> bool {
    let root = fold.rows.total_weight.sqrt();
    let is_near = |j: usize| {
        (fold.center(j) - whole.center(j)).abs() * root <= MOST_DEVIATIONS * fold.norm(j)
    };
    (0..fold.columns()).all(|j| fold.norm(j) == 0.0 || is_near(j))
}
