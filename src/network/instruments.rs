//! What the observer does for the papers' sake alone: it measures the quantities that they plot,
//! and tunes the thesis's proximal weight, which needs the global objective.

use std::sync::Arc;

use super::gain::ProximalGain;
use super::problem::{LocalData, NetworkProblem};
use crate::linalg::kernels::norm;
use crate::runtime::{Extra, Ranks};

pub(crate) struct Instruments {
    /// The rounds of one iteration, if the papers' measures are wanted.
    iteration: Option<f64>,
    pub(super) gain: Arc<ProximalGain>,
    previous: Option<LastStep>,
}

/// Where the last measured step ended. Its measures stand until the next iteration is complete.
struct LastStep {
    epochs: f64,
    point: Vec<f64>,
    measures: Extra,
}

impl Instruments {
    pub(crate) fn new(iteration: Option<f64>) -> Self {
        Self { iteration, gain: Arc::default(), previous: None }
    }

    /// Whether a transport that is able to should be checked after every round.
    pub(super) fn need_every_round(&self) -> bool {
        self.iteration.is_some() || self.gain.is_tuned()
    }

    /// Takes in a snapshot, and returns the fields to add to its report. Collective.
    pub(super) fn observe(
        &mut self,
        problem: &dyn NetworkProblem,
        epochs: f64,
        point: &[f64],
        objective: f64,
        ranks: &dyn Ranks,
    ) -> Extra {
        let mut fields: Extra =
            self.gain.tune(objective).map(|tau| ("tau", tau)).into_iter().collect();
        let Some(iteration) = self.iteration else { return fields };
        fields.set("iterations", epochs / iteration);
        if let Some(distance) = problem.response_distance(point, ranks) {
            fields.set("response_distance", distance);
        }
        let first = || LastStep { epochs, point: point.to_vec(), measures: Extra::default() };
        let last = self.previous.get_or_insert_with(first);
        let iterations = (epochs - last.epochs) / iteration;
        if iterations >= 1.0 {
            let step: Vec<f64> =
                point.iter().zip(&last.point).map(|(a, b)| (a - b) / iterations).collect();
            *last = LastStep { measures: step_measures(problem, &step), ..first() };
        }
        fields.extend(&last.measures);
        fields
    }
}

/// `psi` and `phi` of Kumar, Jain and Rajawat (2017, sections V-C and V-B).
fn step_measures(problem: &dyn NetworkProblem, step: &[f64]) -> Extra {
    let psi = Extra::default().with("step_norm", norm(step));
    let LocalData::Sensors([sensor, ..]) = problem.local_data() else { return psi };
    let (size, nodes) = (sensor.dimension, step.len() / sensor.dimension);
    let mean = |axis| step.iter().skip(axis).step_by(size).sum::<f64>() / nodes as f64;
    psi.with("mean_step_norm", norm(&(0..size).map(mean).collect::<Vec<_>>()))
}
