//! FISTA with backtracking (Beck and Teboulle 2009).
//!
//! `x+ = prox(y - grad F(y) / L)`, `t+ = (1 + sqrt(1 + 4 t^2)) / 2` and
//! `y+ = x+ + (t - 1) (x+ - x) / t+`, where `L` doubles until the quadratic model bounds `F(x+)`.
//! Lengths, and so `L`, are relative to the blocks' own curvatures.

use super::workers::{SyncWorkers, totals};
use crate::runtime::{Control, Extra};
use crate::schedule::tracker::IterateTracker;
use crate::schedule::{Composite, ScheduleOutcome, Stragglers};
use crate::sync::ThreadPool;

/// The accelerated proximal gradient method.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Fista {
    /// Whether momentum that points uphill is dropped (O'Donoghue and Candès 2015).
    pub restart: bool,
}

impl Default for Fista {
    fn default() -> Self {
        Self { restart: true }
    }
}

impl Fista {
    pub(crate) fn solve(
        self,
        problem: &impl Composite,
        start: Vec<f64>,
        pool: &ThreadPool,
        control: &Control,
    ) -> ScheduleOutcome {
        let workers = SyncWorkers::new(problem, Stragglers::default(), pool, control);
        let [mut x, mut y, mut next, mut gradient] = [(); 4].map(|()| start.clone());
        let mut tracker =
            IterateTracker::new(problem, start, None, Extra::default(), pool, control);
        let mut lipschitz = 1.0_f64;
        let mut t = 1.0_f64;
        control.use_parameters(&Extra::default().with("restart", self.restart));
        tracker.begin_updates(workers.parts.len());
        while !tracker.has_stopped() {
            let at_y = problem.smooth(&y, Some(&mut gradient), pool);
            // Backtrack until `F(x+) <= F(y) + grad F(y)'(x+ - y) + L |x+ - y|^2 / 2`.
            let smooth = loop {
                let [slope, squares] =
                    workers.descend(problem, &y, &gradient, |own| lipschitz * own, &mut next);
                let smooth = problem.smooth(&next, None, pool);
                let bound = at_y + slope + lipschitz / 2.0 * squares + problem.resolution(&y, at_y);
                if smooth <= bound || !bound.is_finite() || control.halted().is_some() {
                    break smooth;
                }
                lipschitz *= 2.0;
            };
            // Extrapolate, and restart if `(y - x+)'(x+ - x) > 0`.
            let next_t = (1.0 + (1.0 + 4.0 * t * t).sqrt()) / 2.0;
            let momentum = (t - 1.0) / next_t;
            let [uphill] = totals(workers.map(&mut y, |mut slice| {
                let mut uphill = 0.0;
                for block in slice.own.clone() {
                    let (range, curvature) =
                        (workers.blocks.range(block), problem.curvature(block));
                    for (y, j) in slice.at(range.clone()).iter_mut().zip(range) {
                        uphill += curvature * (*y - next[j]) * (next[j] - x[j]);
                        *y = next[j] + momentum * (next[j] - x[j]);
                    }
                }
                [uphill]
            }));
            t = next_t;
            if self.restart && uphill > 0.0 {
                t = 1.0;
                y.copy_from_slice(&next);
            }
            std::mem::swap(&mut x, &mut next);
            tracker.check_iteration(&x, smooth + problem.penalty(&x), pool);
        }
        tracker.finish(pool)
    }
}
