//! The certificate of a sensor network.
//!
//! A sensor's gradient is turned into a distance by the *softest* term that could be all that holds
//! it, never by its own curvature: a heavy link stiffens one direction, and leaves the others to
//! the light ones. Weights and lengths are compared by medians, which no one outlier moves.
//!
//! - In a field that term is the reading, of curvature 1. With the quadratic potential the Hessian
//!   exceeds a graph Laplacian by the identity, so the largest gradient bounds every error.
//! - In localization it is the lightest range of the network, as a robust loss weighs it.

use super::partitioned::{Certifiable, lower_median};
use super::sensor::{Position, PrivateTerm, Sensor, position};
use super::{NetworkProblem, Partitioned, max_distance, max_norm, relative};
use crate::runtime::{Certificate, Ranks, larger};

/// A range lighter than this fraction of the median weight counts as that light. At the default
/// tolerance, gradients are then resolved to 1e-12, near the limit of double precision.
const LIGHTEST: f64 = 1e-6;

/// A sensor's own median range stands for its length down to this fraction of the network's.
const SHORTEST: f64 = 1e-3;

/// A length is raised to this many rounding errors of the move, so that the default tolerance is
/// within reach far from the origin, but by no more than `MOST_RELIEF` times.
const ROUNDING_ERRORS: f64 = 4e6;
const MOST_RELIEF: f64 = 100.0;

impl Sensor {
    /// The measured distances of the links that have one.
    fn distances(&self) -> impl Iterator<Item = f64> {
        self.links.iter().map(|(_, potential)| potential.distance()).filter(|&it| it > 0.0)
    }

    /// How far the sensor would move under the whole `gradient` of the links, were its curvature
    /// only `softest`.
    fn soft_move(&self, x: &[f64], gradient: &Position, softest: f64) -> f64 {
        let mut moved: Vec<f64> = x.iter().zip(gradient).map(|(x, g)| x - g / softest).collect();
        match &self.private {
            PrivateTerm::Reading(reading) => return (gradient[0] + (x[0] - reading)).abs(),
            PrivateTerm::Anchor(place) => return max_distance(x, place),
            PrivateTerm::Free(block) if block.is_restricted() => block.prox(1.0, x, &mut moved),
            PrivateTerm::Free(_) => return max_norm(gradient) / softest,
        }
        max_distance(x, &moved)
    }
}

impl Certifiable for Sensor {
    fn certify(problem: &Partitioned<Self>, point: &[f64], ranks: &dyn Ranks) -> Certificate {
        let sensors = || problem.pieces.iter().zip(ranks.agents(problem.blocks.len()));
        let (mut objective, mut gradients) = (0.0, vec![]);
        let (mut weights, mut distances) = (vec![], vec![]);
        for (sensor, id) in sensors() {
            let (own, mut gradient) = (position(&point[sensor.block(id)]), Position::default());
            let is_free = matches!(sensor.private, PrivateTerm::Free(_));
            for (link, &other) in problem.neighbours[id].iter().enumerate() {
                let theirs = position(&point[sensor.block(other)]);
                objective += sensor.cost(link, &own, &theirs);
                // The other end of the link carries an equal half.
                let slope = sensor.slope(link, &own, &theirs);
                gradient.iter_mut().zip(slope).for_each(|(sum, slope)| *sum += 2.0 * slope);
                if is_free && sensor.links[link].0 > 0.0 {
                    weights.push(2.0 * sensor.majorizer(link, &own, &theirs).0);
                }
            }
            distances.extend(sensor.distances().filter(|_| is_free));
            objective += sensor.penalty(&own);
            gradients.push(gradient);
        }
        let weights = ranks.gather(&weights);
        let lightest = weights.iter().copied().fold(f64::INFINITY, f64::min);
        let softest = lower_median(weights).map_or(1.0, |typical| lightest.max(LIGHTEST * typical));
        let typical =
            lower_median(ranks.gather(&distances)).unwrap_or_else(|| problem.length(point));

        let (mut stationarity, mut infeasibility) = (0.0, 0.0);
        for ((sensor, id), gradient) in sensors().zip(&gradients) {
            let x = &point[sensor.block(id)];
            let own = lower_median(sensor.distances().collect());
            let length = own.map_or(typical, |own| own.max(SHORTEST * typical).min(typical));
            let rounding = f64::EPSILON * max_norm(x) * (1.0 + sensor.curvature() / softest);
            let length = length.max((ROUNDING_ERRORS * rounding).min(MOST_RELIEF * length));
            stationarity =
                larger(stationarity, relative(sensor.soft_move(x, gradient, softest), length));
            infeasibility = larger(infeasibility, relative(sensor.violation(x), length));
        }
        let (stationarity, infeasibility) = (ranks.max(stationarity), ranks.max(infeasibility));
        Certificate { infeasibility, ..Certificate::new(ranks.sum(objective), None, stationarity) }
    }
}
