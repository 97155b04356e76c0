//! SpaRSA (Wright, Nowak and Figueiredo 2009), with the paper's parameters.
//!
//! Proximal gradient steps whose curvature `alpha` starts at the Barzilai-Borwein value
//! `s'(change of gradient) / s's`, and doubles until the objective is `sigma alpha |s|^2 / 2`
//! below the largest of its last few values.

use super::workers::{SyncWorkers, totals};
use crate::runtime::{Control, Extra};
use crate::schedule::tracker::IterateTracker;
use crate::schedule::{Composite, ScheduleOutcome, Stragglers};
use crate::sync::ThreadPool;

/// The current objective and the five before it.
const MEMORY: usize = 6;
const SIGMA: f64 = 0.01;
/// `alpha` stays within this factor of the blocks' own curvatures, to which it is relative.
const RANGE: f64 = 1e30;

pub(crate) fn sparsa(
    problem: &impl Composite,
    start: Vec<f64>,
    pool: &ThreadPool,
    control: &Control,
) -> ScheduleOutcome {
    let workers = SyncWorkers::new(problem, Stragglers::default(), pool, control);
    let [mut x, mut next, mut gradient, mut next_gradient] = [(); 4].map(|()| start.clone());
    let mut tracker = IterateTracker::new(problem, start, None, Extra::default(), pool, control);
    let mut recent = [problem.smooth(&x, Some(&mut gradient), pool) + problem.penalty(&x); MEMORY];
    let mut alpha = 1.0;
    tracker.begin_updates(workers.parts.len());
    while !tracker.has_stopped() {
        // Nonmonotone line search on `x+ = prox(x - grad F(x) / alpha)`.
        let highest = recent.into_iter().fold(f64::MIN, f64::max);
        let (objective, squares) = loop {
            let [_, squares] =
                workers.descend(problem, &x, &gradient, |own| alpha * own, &mut next);
            let objective =
                problem.smooth(&next, Some(&mut next_gradient), pool) + problem.penalty(&next);
            let bound = highest - SIGMA * alpha / 2.0 * squares + problem.resolution(&x, highest);
            if objective <= bound || alpha > RANGE || control.halted().is_some() {
                break (objective, squares);
            }
            alpha *= 2.0;
        };
        // Barzilai-Borwein: `alpha = s'(grad F(x+) - grad F(x)) / s's`, with `s = x+ - x`.
        let [secant_product] = totals(workers.map(&mut x, |slice| {
            let mut secant_product = 0.0;
            for (x, j) in slice.values.iter_mut().zip(slice.range) {
                secant_product += (next[j] - *x) * (next_gradient[j] - gradient[j]);
                *x = next[j];
            }
            [secant_product]
        }));
        if secant_product > 0.0 && squares > 0.0 {
            alpha = (secant_product / squares).clamp(1.0 / RANGE, RANGE);
        }
        std::mem::swap(&mut gradient, &mut next_gradient);
        recent[tracker.work.epochs as usize % MEMORY] = objective;
        tracker.check_iteration(&x, objective, pool);
    }
    tracker.finish(pool)
}
