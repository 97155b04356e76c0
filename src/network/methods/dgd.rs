//! Distributed gradient descent (Nedic and Ozdaglar 2009), on an undirected graph.
//!
//! ```text
//! x+ = project((I - W) x - step grad f(x) / sqrt(1 + k / 100))
//! ```
//!
//! For sensors it is the C-DGD of Kumar, Jain and Rajawat (2017): each keeps a copy of every
//! sensor's block. The error falls only as fast as the step.

use std::ops::Range;

use super::AgentContext;
use crate::network::graph::{Mixing, MixingWeights};
use crate::network::problem::sensor::Sensor;
use crate::network::problem::{LocalProblem, max_distance};
use crate::network::{Agent, Agents};

/// The rounds over which the step stays near its first value.
/// A step of `1 / sqrt(k)` would shrink before a large graph has mixed.
const DECAY_ROUNDS: f64 = 100.0;

/// Sets `next` to the step from `average` along the gradient at `x`, projected.
type Descend<'p> = Box<dyn Fn(&[f64], &[f64], f64, &mut [f64]) + Send + 'p>;

struct Dgd<'p> {
    descend: Descend<'p>,
    weights: MixingWeights,
    step: f64,
    rounds: f64,
    x: Vec<f64>,
    /// The part of `x` that the agent answers for.
    own: Range<usize>,
    average: Vec<f64>,
    next: Vec<f64>,
}

impl<'p> Dgd<'p> {
    fn new(descend: Descend<'p>, weights: MixingWeights, step: f64, x: &[f64]) -> Self {
        let own = 0..x.len();
        let (x, average, next) = (x.to_vec(), x.to_vec(), x.to_vec());
        Self { descend, weights, step, rounds: 0.0, x, own, average, next }
    }
}

fn step_from(average: &[f64], step: f64, gradient: &mut [f64]) {
    gradient.iter_mut().zip(average).for_each(|(entry, average)| *entry = average - step * *entry);
}

pub(super) fn build<'p>(locals: &'p [LocalProblem<'p>], context: &AgentContext) -> Agents<'p> {
    let mixing = Mixing::new(context.graph, false);
    let step = context.step(locals, 1.0);
    context.map_agents(locals, |id, local| {
        let descend = |x: &[f64], average: &[f64], step, next: &mut [f64]| {
            local.objective.evaluate(x, next);
            step_from(average, step, next);
            local.prox(next, x, step);
        };
        Dgd::new(Box::new(descend), mixing.weights(id), step, &context.start_of(id))
    })
}

pub(super) fn build_sensors<'p>(sensors: &'p [Sensor], context: &AgentContext) -> Agents<'p> {
    let mixing = Mixing::new(context.graph, false);
    let largest = context.ranks.max(sensors.iter().map(Sensor::curvature).fold(0.0, f64::max));
    let step = context.parameter("step", 2.0 / (largest * context.backoff));
    context.map_agents(sensors, |id, sensor| {
        let neighbours = context.graph.senders(id).to_vec();
        let descend = move |x: &[f64], average: &[f64], step, next: &mut [f64]| {
            sensor.whole_gradient(id, &neighbours, x, next);
            step_from(average, step, next);
            sensor.prox(&mut next[sensor.block(id)], step);
        };
        let own = sensor.block(id);
        Dgd { own, ..Dgd::new(Box::new(descend), mixing.weights(id), step, context.start) }
    })
}

impl Agent for Dgd<'_> {
    fn wake(&mut self, inbox: &[Vec<f64>]) {
        let step = self.step / (1.0 + self.rounds / DECAY_ROUNDS).sqrt();
        self.rounds += 1.0;
        self.weights.average(&self.x, inbox, 0, &mut self.average);
        (self.descend)(&self.x, &self.average, step, &mut self.next);
        std::mem::swap(&mut self.x, &mut self.next);
    }

    fn write(&self, _: usize, message: &mut Vec<f64>) {
        message.extend(&self.x);
    }

    fn estimate(&self) -> &[f64] {
        &self.x[self.own.clone()]
    }

    fn disagreement(&self) -> f64 {
        // `next` holds the copy that was averaged.
        max_distance(&self.next, &self.average)
    }
}
