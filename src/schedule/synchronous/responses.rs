//! The best responses of all blocks to one point, from either kind of problem.

use super::workers::SyncWorkers;
use crate::schedule::iterate::{IterateReader, SharedIterate};
use crate::schedule::{Composite, Problem, UpdateRule};
use crate::sync::split;

/// The proximal term of the surrogates.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Proximal {
    /// This multiple of each block's curvature.
    Relative(f64),
    /// This `tau` for every block.
    Common(f64),
}

pub(crate) trait BestResponses<'a> {
    type Problem: Problem + 'a;

    fn problem(&self) -> &'a Self::Problem;

    fn compute(&mut self, x: &[f64], weight: Proximal, workers: &SyncWorkers<'_>, out: &mut [f64]);

    /// The mean eigenvalue of the Hessian of `F`.
    fn mean_curvature(&self) -> f64;

    /// `|x - prox_g(x - grad F(x))|_inf` (Cannelli 2019, eq. 2.75), where `x` is the first point or
    /// that of the last objective. `scratch` is as long as `x`.
    fn prox_residual(
        &mut self,
        x: &[f64],
        workers: &SyncWorkers<'_>,
        scratch: &mut [f64],
    ) -> Option<f64>;

    /// The objective at `x`, which will be the next point unless it is rejected.
    fn objective(&mut self, x: &[f64], workers: &SyncWorkers<'_>) -> f64;

    /// Drops whatever was computed from the last point, which has been rejected.
    fn reject(&mut self) {}
}

/// Best responses by an update rule, through the same views as on the asynchronous schedule.
pub(crate) struct ByRule<'a, R: UpdateRule> {
    rule: &'a R,
    shared: Option<(SharedIterate, Vec<IterateReader<'a, R>>)>,
    /// The point that the iterate holds.
    written: Vec<f64>,
}

impl<'a, R: UpdateRule> ByRule<'a, R> {
    pub(crate) fn new(rule: &'a R) -> Self {
        Self { rule, shared: None, written: vec![] }
    }
}

impl<'a, R: UpdateRule> BestResponses<'a> for ByRule<'a, R> {
    type Problem = R;

    fn problem(&self) -> &'a R {
        self.rule
    }

    fn compute(&mut self, x: &[f64], weight: Proximal, workers: &SyncWorkers<'_>, out: &mut [f64]) {
        let (Proximal::Relative(weight) | Proximal::Common(weight)) = weight;
        let (rule, blocks) = (self.rule, workers.blocks);
        let (iterate, readers) = self.shared.get_or_insert_with(|| {
            self.written = x.to_vec();
            let iterate = SharedIterate::new(rule, x, workers.parts.len());
            let readers = workers
                .pool
                .map(workers.parts.clone(), |own| IterateReader::new(rule, &iterate, own));
            (iterate, readers)
        });
        let iterate = &*iterate;
        workers.map_with(&mut self.written, 0.., |mut slice, worker| {
            for block in slice.own.clone() {
                let (written, new) = (slice.at(blocks.range(block)), &x[blocks.range(block)]);
                if written != new {
                    written.copy_from_slice(new);
                    iterate.x.write(block, new);
                    iterate.announce(worker, block);
                }
            }
        });
        workers.map_with(out, readers, |mut slice, reader| {
            reader.catch_up(iterate);
            reader.take_prox_residual();
            for block in slice.own.clone() {
                reader.respond(iterate, block, weight, slice.at(blocks.range(block)));
            }
        });
    }

    fn mean_curvature(&self) -> f64 {
        self.rule.mean_curvature()
    }

    fn prox_residual(
        &mut self,
        x: &[f64],
        workers: &SyncWorkers<'_>,
        scratch: &mut [f64],
    ) -> Option<f64> {
        // The rule finds it on the way to its responses, whatever their weight.
        self.compute(x, Proximal::Relative(1.0), workers, scratch);
        let (_, readers) = self.shared.as_mut()?;
        readers.iter_mut().filter_map(IterateReader::take_prox_residual).reduce(f64::max)
    }

    fn objective(&mut self, x: &[f64], workers: &SyncWorkers<'_>) -> f64 {
        self.rule.objective(x, workers.pool)
    }
}

/// Best responses to the linearised surrogate, from one whole gradient.
pub(crate) struct ByGradient<'a, P> {
    problem: &'a P,
    gradient: Vec<f64>,
    /// Whether `gradient` is that of the next point.
    is_current: bool,
}

impl<'a, P: Composite> ByGradient<'a, P> {
    pub(crate) fn new(problem: &'a P) -> Self {
        Self { problem, gradient: vec![0.0; problem.blocks().coordinates()], is_current: false }
    }
}

impl<'a, P: Composite> BestResponses<'a> for ByGradient<'a, P> {
    type Problem = P;

    fn problem(&self) -> &'a P {
        self.problem
    }

    fn compute(&mut self, x: &[f64], weight: Proximal, workers: &SyncWorkers<'_>, out: &mut [f64]) {
        if !self.is_current {
            self.objective(x, workers);
        }
        let curvature = |own| match weight {
            Proximal::Relative(weight) => (1.0 + weight) * own,
            Proximal::Common(tau) => own + tau,
        };
        workers.descend(self.problem, x, &self.gradient, curvature, out);
    }

    fn mean_curvature(&self) -> f64 {
        let count = self.problem.blocks().count();
        (0..count).map(|block| self.problem.curvature(block)).sum::<f64>() / count as f64
    }

    fn prox_residual(
        &mut self,
        x: &[f64],
        workers: &SyncWorkers<'_>,
        scratch: &mut [f64],
    ) -> Option<f64> {
        if !self.is_current {
            self.objective(x, workers);
        }
        workers.descend(self.problem, x, &self.gradient, |_| 1.0, scratch);
        Some(x.iter().zip(&*scratch).map(|(x, moved)| (x - moved).abs()).fold(0.0, f64::max))
    }

    fn objective(&mut self, x: &[f64], workers: &SyncWorkers<'_>) -> f64 {
        self.is_current = true;
        self.problem.smooth(x, Some(&mut self.gradient), workers.pool) + self.problem.penalty(x)
    }

    fn reject(&mut self) {
        self.is_current = false;
    }
}

/// For each block, the distance from `x` to its response, and the largest of them.
pub(super) fn distances(
    problem: &impl Problem,
    x: &[f64],
    responses: &[f64],
    workers: &SyncWorkers<'_>,
    out: &mut [f64],
) -> f64 {
    let blocks = workers.blocks;
    let slices =
        workers.parts.iter().cloned().zip(split(out, workers.parts.iter().map(|own| own.len())));
    let largest = workers.pool.map(slices, |(own, out)| {
        let mut largest = 0.0_f64;
        for (block, out) in own.zip(out) {
            let range = blocks.range(block);
            *out = problem.distance(block, &x[range.clone()], &responses[range]);
            largest = largest.max(*out);
        }
        largest
    });
    largest.into_iter().fold(0.0, f64::max)
}
