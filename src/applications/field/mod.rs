//! A Markov random field as a network of sensors, and its seeded generator.

use rand::RngExt;

use super::random::{gaussians, seeded};
use crate::network::problem::partitioned::{consecutive, lower_median, typical_deviation};
use crate::network::problem::sensor::{Potential, PrivateTerm, Sensor};
use crate::network::{NetworkProblem, Partitioned, Topology};
use crate::runtime::Ranks;

/// The cost of a difference between neighbours.
#[derive(Debug, Clone, Copy)]
pub struct Prior {
    /// Its weight against the readings.
    pub lambda: f64,
    /// That of a Cauchy potential, which keeps edges. `None` is the quadratic one.
    pub scale: Option<f64>,
}

/// Minimise `sum_k (x_k - reading_k)^2 / 2 + lambda sum_edges potential(x_k - x_j)`.
pub fn sensors(
    readings: &[f64],
    prior: Prior,
    start: Vec<f64>,
    neighbours: Vec<Vec<usize>>,
    ranks: &dyn Ranks,
) -> impl NetworkProblem + use<> {
    let Prior { lambda, scale } = prior;
    let potential = scale.map_or(Potential::Quadratic, |scale| Potential::Cauchy { scale });
    let sensor = |id: usize| Sensor {
        dimension: 1,
        links: vec![(0.5 * lambda, potential.clone()); neighbours[id].len()],
        private: PrivateTerm::Reading(readings[id]),
        typical_weight: 0.5 * lambda,
    };
    // An outlier moves neither measure, and a high plateau or an outlying hub only one.
    let steps = neighbours.iter().zip(readings).flat_map(|(others, own)| {
        others.iter().map(move |&other| (readings[other] - own).abs()).filter(|&step| step > 0.0)
    });
    let length = lower_median(steps.collect())
        .into_iter()
        .chain(typical_deviation(readings))
        .reduce(f64::min);
    Partitioned {
        pieces: ranks.agents(readings.len()).map(sensor).collect(),
        blocks: consecutive(readings.iter().map(|_| 1)),
        neighbours,
        start,
        length,
    }
}

/// A plateau on a gentle slope, seen at the nodes of a grid: the noisy readings,
/// and the true values.
pub fn plateau(nodes: usize, noise: f64, seed: u64) -> (Vec<f64>, Vec<f64>) {
    let (random, width) = (&mut seeded(seed), Topology::grid_width(nodes));
    let centre = [random.random_range(0.35..0.65), random.random_range(0.35..0.65)];
    let value = |node: usize| {
        let [x, y] = [node % width, node / width].map(|cell| (cell as f64 + 0.5) / width as f64);
        0.5 * x + f64::from((x - centre[0]).hypot(y - centre[1]) < 0.28)
    };
    let truth: Vec<f64> = (0..nodes).map(value).collect();
    let errors = gaussians(random, nodes);
    (truth.iter().zip(errors).map(|(value, error)| value + noise * error).collect(), truth)
}
