//! ADD-OPT (Xi, Xin and Khan 2018): gradient tracking with push-sum averaging.
//!
//! ```text
//! u+ = (I - Q) u - step y,    w+ = (I - Q) w,    x = u / w
//! ```
//!
//! `y` is tracked as in Push-Pull, and at the start `u = x` and `w = 1`.

use super::AgentContext;
use super::push_pull::GradientTracker;
use crate::network::graph::MixingWeights;
use crate::network::problem::LocalProblem;
use crate::network::{Agent, Agents};

struct AddOpt<'p> {
    tracker: GradientTracker<'p>,
    weights: MixingWeights,
    step: f64,
    x: Vec<f64>,
    /// `u`, then `w`.
    mass: Vec<f64>,
    outflow: Vec<f64>,
}

pub(super) fn build<'p>(locals: &'p [LocalProblem<'p>], context: &AgentContext) -> Agents<'p> {
    let mixing = context.mixing();
    let step = context.step(locals, GradientTracker::stable_step(&mixing) * mixing.smallest_mass());
    context.map_agents(locals, |id, local| AddOpt {
        tracker: GradientTracker::new(local, &context.start_of(id)),
        weights: mixing.weights(id),
        step,
        x: context.start_of(id),
        mass: [context.start_of(id), vec![1.0]].concat(),
        outflow: vec![0.0; context.start.len() + 1],
    })
}

impl Agent for AddOpt<'_> {
    fn wake(&mut self, inbox: &[Vec<f64>]) {
        let n = self.x.len();
        self.weights.outflow(&self.mass, inbox, n, &mut self.outflow);
        // Push-sum: w+ = (I - Q) w, u+ = (I - Q) u - step y, x = u / w.
        self.mass[n] -= self.outflow[n];
        for j in 0..n {
            self.mass[j] -= self.outflow[j] + self.step * self.tracker.y[j];
            self.x[j] = self.mass[j] / self.mass[n];
        }
        self.tracker.follow(&self.x, &self.weights, inbox);
    }

    fn write(&self, _: usize, message: &mut Vec<f64>) {
        message.extend(&self.tracker.y);
        message.extend(&self.mass);
    }

    fn estimate(&self) -> &[f64] {
        &self.x
    }
}
