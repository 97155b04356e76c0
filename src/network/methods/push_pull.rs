//! Push-Pull (Pu, Shi, Xu and Nedic 2020): gradient tracking on a directed graph.
//!
//! ```text
//! x+ = (I - W)(x - step y)
//! y+ = (I - Q) y + grad f(x+) - grad f(x),      y = grad f(x) at the start
//! ```

use super::AgentContext;
use crate::network::graph::{Mixing, MixingWeights};
use crate::network::problem::LocalProblem;
use crate::network::{Agent, Agents};

/// An agent's part `y` of the sum of all gradients.
pub(super) struct GradientTracker<'p> {
    local: &'p LocalProblem<'p>,
    pub(super) y: Vec<f64>,
    gradient: Vec<f64>,
    outflow: Vec<f64>,
}

impl<'p> GradientTracker<'p> {
    pub(super) fn new(local: &'p LocalProblem<'p>, x: &[f64]) -> Self {
        let mut gradient = vec![0.0; x.len()];
        local.objective.evaluate(x, &mut gradient);
        Self { local, y: gradient.clone(), gradient, outflow: vec![0.0; x.len()] }
    }

    /// The step times the curvature. Tracking is unstable above a multiple of the spectral gap
    /// where the slowest mode spirals, and takes far more where it does not.
    pub(super) fn stable_step(mixing: &Mixing) -> f64 {
        mixing.damping * mixing.gap.max(0.25 * mixing.damping.powi(2))
    }

    /// Mixes `y`, with which every message begins, and adds the change of the gradient.
    pub(super) fn follow(&mut self, x: &[f64], weights: &MixingWeights, inbox: &[Vec<f64>]) {
        weights.outflow(&self.y, inbox, 0, &mut self.outflow);
        for j in 0..x.len() {
            self.y[j] -= self.outflow[j] + self.gradient[j];
        }
        self.local.objective.evaluate(x, &mut self.gradient);
        self.y.iter_mut().zip(&self.gradient).for_each(|(y, gradient)| *y += gradient);
    }
}

struct PushPull<'p> {
    tracker: GradientTracker<'p>,
    weights: MixingWeights,
    step: f64,
    x: Vec<f64>,
    /// `x - step y`.
    stepped: Vec<f64>,
}

pub(super) fn build<'p>(locals: &'p [LocalProblem<'p>], context: &AgentContext) -> Agents<'p> {
    let mixing = context.mixing();
    let step = context.step(locals, GradientTracker::stable_step(&mixing));
    context.map_agents(locals, |id, local| {
        let x = context.start_of(id);
        let tracker = GradientTracker::new(local, &x);
        let mut agent =
            PushPull { tracker, weights: mixing.weights(id), step, stepped: x.clone(), x };
        agent.descend();
        agent
    })
}

impl PushPull<'_> {
    fn descend(&mut self) {
        for j in 0..self.x.len() {
            self.stepped[j] = self.x[j] - self.step * self.tracker.y[j];
        }
    }
}

impl Agent for PushPull<'_> {
    fn wake(&mut self, inbox: &[Vec<f64>]) {
        self.weights.average(&self.stepped, inbox, self.stepped.len(), &mut self.x);
        self.tracker.follow(&self.x, &self.weights, inbox);
        self.descend();
    }

    fn write(&self, _: usize, message: &mut Vec<f64>) {
        message.extend(&self.tracker.y);
        message.extend(&self.stepped);
    }

    fn estimate(&self) -> &[f64] {
        &self.x
    }
}
