//! GRock: greedy parallel coordinate descent (Peng, Yan and Yin 2013).
//!
//! The blocks are cut into groups. In every iteration the block of each group that is farthest
//! from its response moves all the way there. Nothing guards it, so correlated blocks that move
//! together can make it diverge.

use super::responses::{BestResponses, Proximal, distances};
use super::workers::SyncWorkers;
use crate::runtime::{Control, Extra};
use crate::schedule::blocks::partition;
use crate::schedule::tracker::IterateTracker;
use crate::schedule::{Problem, ScheduleOutcome, Stragglers};
use crate::sync::ThreadPool;

/// Greedy parallel coordinate descent, which can diverge on correlated blocks.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Grock {
    /// The blocks that move in one iteration. `None` is one per worker.
    pub groups: Option<usize>,
    /// Workers that are slowed.
    pub stragglers: Stragglers,
}

impl Grock {
    /// Minimises from `start`, which must be feasible.
    pub(crate) fn solve<'a>(
        &self,
        mut responses: impl BestResponses<'a>,
        start: Vec<f64>,
        pool: &ThreadPool,
        control: &Control,
    ) -> ScheduleOutcome {
        let problem = responses.problem();
        let workers = SyncWorkers::new(problem, self.stragglers.clone(), pool, control);
        let blocks = problem.blocks();
        let groups = partition(0..blocks.count(), self.groups.unwrap_or(pool.size()), |_| 1.0);
        control.use_parameters(&Extra::default().with("parallel_updates", groups.len()));
        let (mut x, mut targets) = (start.clone(), start.clone());
        let mut distance = vec![0.0; blocks.count()];
        let mut tracker =
            IterateTracker::new(problem, start, None, Extra::default(), pool, control);
        tracker.begin_updates(workers.parts.len());
        while !tracker.has_stopped() {
            responses.compute(&x, Proximal::Relative(0.0), &workers, &mut targets);
            distances(problem, &x, &targets, &workers, &mut distance);
            for group in &groups {
                let farthest = group.clone().max_by(|&a, &b| distance[a].total_cmp(&distance[b]));
                let range = blocks.range(farthest.expect("a group has a block"));
                x[range.clone()].copy_from_slice(&targets[range]);
            }
            let objective = responses.objective(&x, &workers);
            tracker.check_iteration(&x, objective, pool);
        }
        tracker.finish(pool)
    }
}
