//! GRock: greedy parallel coordinate descent (Peng, Yan and Yin 2013).
//!
//! The blocks are cut into groups. In every iteration the block of each group that is farthest
//! from its response moves all the way there. Nothing guards it, so correlated blocks that move
//! together can make it diverge.

use serde_json::Map;

use super::responses::{ByGradient, ByRule, Responses, distances};
use super::team::Team;
use crate::block::published::blocks::partition;
use crate::block::published::referee::Referee;
use crate::block::published::{Composite, Outcome, Problem, Stragglers, UpdateRule};
use crate::runtime::{Control, Work};
use crate::shared::Crew;

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Grock {
    /// The blocks that move in one iteration. `None` is one per worker.
    pub(crate) groups: Option<usize>,
    pub(crate) stragglers: Stragglers,
}

impl Grock {
    pub(crate) fn solve<R: UpdateRule>(
        &self,
        rule: &R,
        start: Vec<f64>,
        crew: &Crew,
        control: &Control,
    ) -> Outcome {
        self.run(rule, &mut ByRule::new(rule), start, crew, control)
    }

    /// As [`Self::solve`], for a problem that has whole gradients.
    pub(crate) fn solve_composite<P: Composite>(
        &self,
        problem: &P,
        start: Vec<f64>,
        crew: &Crew,
        control: &Control,
    ) -> Outcome {
        self.run(problem, &mut ByGradient::new(problem), start, crew, control)
    }

    fn run(
        &self,
        problem: &impl Problem,
        responses: &mut dyn Responses,
        start: Vec<f64>,
        crew: &Crew,
        control: &Control,
    ) -> Outcome {
        let team = Team::new(problem, self.stragglers.clone(), crew, control);
        let blocks = problem.blocks();
        let groups = partition(0..blocks.count(), self.groups.unwrap_or(crew.size()), |_| 1.0);
        let (mut x, mut targets) = (start.clone(), start.clone());
        let mut distance = vec![0.0; blocks.count()];
        let mut referee = Referee::new(problem, start, None, Map::new(), crew, control);
        let mut work = Work::default();
        while !referee.has_stopped() {
            responses.compute(&x, 0.0, &team, &mut targets);
            distances(problem, &x, &targets, &team, &mut distance);
            for group in &groups {
                let farthest = group.clone().max_by(|&a, &b| distance[a].total_cmp(&distance[b]));
                let range = blocks.range(farthest.expect("a group has a block"));
                x[range.clone()].copy_from_slice(&targets[range]);
            }
            let objective = responses.objective(&x, &team);
            referee.review_iteration(&x, objective, &mut work, crew);
        }
        referee.finish(work, crew)
    }
}
