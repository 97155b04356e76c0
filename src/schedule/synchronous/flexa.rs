//! FLEXA (Facchinei, Scutari and Sagratella 2015; Cannelli 2019, Algorithms 1 to 3).
//!
//! Every iteration computes all best responses to the same point. The blocks whose distance from
//! their response is at least `greedy` times the largest take `x_i += gamma (response - x_i)`.

use super::responses::{BestResponses, Proximal, distances};
use super::workers::SyncWorkers;
use crate::runtime::{Control, Extra};
use crate::schedule::tracker::{Action, IterateTracker};
use crate::schedule::{Problem, ProximalWeight, ScheduleOutcome, StepRule, Steps, Stragglers};
use crate::sync::ThreadPool;

/// FLEXA, whose iterations wait for all workers. Each field is the `[solver]` key of the same name.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Flexa {
    /// In [0, 1]: 0 moves every block, and 1 only the farthest.
    pub greedy: f64,
    /// How far a block moves towards its response.
    pub steps: Steps,
    /// The proximal term of the surrogates.
    pub weight: ProximalWeight,
    /// Workers that are slowed.
    pub stragglers: Stragglers,
}

impl Default for Flexa {
    fn default() -> Self {
        Self {
            greedy: 0.5,
            steps: Steps::fixed(0.9),
            weight: ProximalWeight::adaptive(0.5),
            stragglers: Stragglers::default(),
        }
    }
}

impl Flexa {
    /// With the steps and the `tau` of Cannelli (2019, Algorithms 2 and 3), which leave `greedy` open.
    pub fn into_published(self) -> Self {
        let mut steps = Steps::fixed(0.9);
        (steps.rule, steps.decay, steps.exact_zeros) = (StepRule::Stationarity, 1e-7, false);
        Self { steps, weight: ProximalWeight::published(), ..self }
    }

    pub(crate) fn needs_prox_residual(&self) -> bool {
        self.steps.rule == StepRule::Stationarity || self.weight.as_published
    }

    /// Minimises from `start`, which must be feasible.
    pub(crate) fn solve<'a, B: BestResponses<'a>>(
        &self,
        mut responses: B,
        start: Vec<f64>,
        pool: &ThreadPool,
        control: &Control,
    ) -> ScheduleOutcome {
        let problem = responses.problem();
        let workers = SyncWorkers::new(problem, self.stragglers.clone(), pool, control);
        let blocks = problem.blocks();
        let (mut x, mut targets) = (start.clone(), start.clone());
        let mut distance = vec![0.0; blocks.count()];
        let weight = self.weight.scaled(|| responses.mean_curvature());
        let proximal = if weight.is_common() { Proximal::Common } else { Proximal::Relative };
        let mut tracker =
            IterateTracker::new(problem, start, Some(weight), Extra::default(), pool, control);
        let mut steps = self.steps;
        control.use_parameters(&steps.parameters().with("greedy", self.greedy));
        let prox_residual = |responses: &mut B, x: &[f64], scratch: &mut [f64]| {
            self.needs_prox_residual().then(|| responses.prox_residual(x, &workers, scratch))?
        };
        let mut residual = prox_residual(&mut responses, &x, &mut targets);
        tracker.begin_updates(workers.parts.len());
        while !tracker.has_stopped() {
            responses.compute(&x, proximal(tracker.weight()), &workers, &mut targets);
            // Select `{i : E_i >= greedy max_j E_j}`, where `E_i = |response_i - x_i|`.
            let threshold = self.greedy * distances(problem, &x, &targets, &workers, &mut distance);
            let step = steps.at(tracker.work.epochs as u64);
            workers.map(&mut x, |mut slice| {
                for block in slice.own.clone() {
                    if distance[block] >= threshold && distance[block] > 0.0 {
                        let range = blocks.range(block);
                        step.take(problem, block, &targets[range.clone()], slice.at(range));
                    }
                }
            });
            let objective = responses.objective(&x, &workers);
            steps.end_iteration(residual);
            let next_residual = prox_residual(&mut responses, &x, &mut targets);
            tracker.prox_residual = next_residual;
            if tracker.check_iteration(&x, objective, pool) == Action::Revert {
                x.copy_from_slice(tracker.best());
                responses.reject();
            } else {
                residual = next_residual;
            }
        }
        tracker.finish(pool)
    }
}
