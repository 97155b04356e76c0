//! E-ML (Simonetto and Leus 2014): ADMM on an edge-wise semidefinite relaxation of localization.
//!
//! The two sensors of an edge each have a copy `y` of its variables (see [`subproblem`]). With
//! `t = z - multiplier / rho` for the edge's consensus value `z`, ADMM reads
//!
//! ```text
//! y = the minimiser of the sensor's terms + rho sum_edges |y - t|^2 / 2
//! t = (t + the neighbour's (2 y - t)) / 2          on each active edge
//! ```
//!
//! so a message is `2 y - t`: nine numbers in the plane. An anchor's place is known to its
//! neighbours from the start, and it sends nothing. The limit solves the relaxation, which is a
//! stationary point of the problem itself only if the relaxation is tight.

mod subproblem;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::{AdmmSchedule, AgentContext};
use crate::network::problem::sensor::{Position, PrivateTerm, Sensor, position};
use crate::network::{Agent, Agents};
use subproblem::{AnchorRange, EdgeRange, Subproblem, message_layout};

/// `rho` for weights near 1 in a region of side 1. The paper gives none.
const RHO: f64 = 0.3;

struct Eml {
    /// `None` for an anchor, and for a sensor with no range.
    subproblem: Option<Subproblem>,
    /// `None` for a link to an anchor.
    links: Vec<Option<Link>>,
    /// The chance that an edge is active in an iteration.
    probability: f64,
    frame: Frame,
    estimate: Vec<f64>,
}

struct Link {
    /// Its place among the subproblem's edges.
    edge: usize,
    active: bool,
    /// Both ends draw the same numbers, and so agree on when the edge is active.
    random: Random,
}

/// The agents work on `(x - origin) / unit`, since `y` mixes lengths with their squares.
#[derive(Clone, Copy)]
struct Frame {
    origin: Position,
    unit: f64,
}

impl Frame {
    /// With the origin in the middle of the points, and the longest side of their box as the unit.
    fn around(points: &[f64], dimension: usize) -> Self {
        let mut frame = Self { origin: Position::default(), unit: 0.0 };
        for axis in 0..dimension {
            let along = || points.iter().copied().skip(axis).step_by(dimension);
            let (low, high) = (along().fold(f64::MAX, f64::min), along().fold(f64::MIN, f64::max));
            (frame.origin[axis], frame.unit) = ((low + high) / 2.0, frame.unit.max(high - low));
        }
        Self { unit: if frame.unit > 0.0 { frame.unit } else { 1.0 }, ..frame }
    }
}

pub(super) fn build<'p>(
    sensors: &'p [Sensor],
    schedule: AdmmSchedule,
    rho: Option<f64>,
    context: &AgentContext,
) -> Agents<'p> {
    let Sensor { dimension, typical_weight, .. } = sensors[0];
    let region = Frame::around(context.start, dimension);
    let (frame, weight_unit) = match context.options.as_published {
        true => (Frame { origin: Position::default(), unit: 1.0 }, 1.0),
        false => (region, typical_weight),
    };
    let rho = rho.unwrap_or(RHO * typical_weight);
    let probability = match schedule {
        AdmmSchedule::FreeRunning => 1.0,
        AdmmSchedule::Slotted { probability, .. } => probability,
    };
    context.record("rho", rho);
    context.record("schedule", schedule.name());
    context.record("update_probability", probability);
    let is_anchor = |sensor: &Sensor| f64::from(matches!(sensor.private, PrivateTerm::Anchor(_)));
    let anchors = context.ranks.gather(&sensors.iter().map(is_anchor).collect::<Vec<_>>());
    context.map_agents(sensors, |id, sensor| {
        let place = |node: usize| -> Position {
            let x = position(&context.start[sensor.block(node)]);
            std::array::from_fn(|axis| (x[axis] - frame.origin[axis]) / frame.unit)
        };
        let (mut edges, mut fixed, mut links) = (vec![], vec![], vec![]);
        for (&other, (weight, potential)) in context.graph.senders(id).iter().zip(&sensor.links) {
            let (weight, distance) = (weight / weight_unit, potential.distance() / frame.unit);
            let shared = anchors[id] == 0.0 && anchors[other] == 0.0;
            links.push(shared.then(|| {
                let pair = (id.min(other) as u64) << 32 | id.max(other) as u64;
                let random = Random::seed_from_u64(context.options.seed ^ pair.rotate_left(16));
                Link { edge: edges.len(), active: true, random }
            }));
            if shared {
                edges.push(EdgeRange::new(weight, distance, place(id), place(other)));
            } else if anchors[id] == 0.0 && weight > 0.0 {
                fixed.push(AnchorRange { weight, distance, place: place(other) });
            }
        }
        let sizes = (typical_weight / weight_unit, region.unit / frame.unit);
        let subproblem = (!edges.is_empty() || !fixed.is_empty())
            .then(|| Subproblem::new(edges, fixed, rho / weight_unit, place(id), sizes));
        let estimate = context.start[sensor.block(id)].to_vec();
        Eml { subproblem, links, probability, frame, estimate }
    })
}

impl Agent for Eml {
    fn wake(&mut self, inbox: &[Vec<f64>]) {
        let Some(subproblem) = &mut self.subproblem else { return };
        for (link, message) in self.links.iter_mut().zip(inbox) {
            let Some(link) = link else { continue };
            let target = &mut subproblem.edges[link.edge].target;
            // The message of an inactive edge is empty.
            for ((_, mirrored), value) in message_layout(self.estimate.len()).zip(message) {
                target[mirrored] = (target[mirrored] + value) / 2.0;
            }
            link.active = link.random.random_bool(self.probability);
        }
        let Frame { origin, unit } = self.frame;
        let place = subproblem.solve();
        (0..self.estimate.len())
            .for_each(|axis| self.estimate[axis] = origin[axis] + unit * place[axis]);
    }

    fn write(&self, link: usize, message: &mut Vec<f64>) {
        if let (Some(subproblem), Some(Link { edge, active: true, .. })) =
            (&self.subproblem, &self.links[link])
        {
            let EdgeRange { copy, target, .. } = &subproblem.edges[*edge];
            message.extend(
                message_layout(self.estimate.len()).map(|(k, _)| 2.0 * copy[k] - target[k]),
            );
        }
    }

    fn estimate(&self) -> &[f64] {
        &self.estimate
    }
}
