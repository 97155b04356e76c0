//! Agents whose terms are sums over links: `g_k = sum_j potential_kj(x_k - x_j)`.
//!
//! These are the two examples of Kumar, Jain and Rajawat (2017): cooperative localization, and
//! the most probable state of a Markov random field. Each end of a link carries half of it.

use std::ops::Range;
use std::sync::Arc;

use super::piece::{Replica, Split};
use super::{Piece, Surrogate};
use crate::block::{Block, RobustRanges};

/// A block of up to three coordinates, padded with zeros.
pub(crate) type Position = [f64; 3];

pub(crate) fn position(block: &[f64]) -> Position {
    std::array::from_fn(|axis| block.get(axis).copied().unwrap_or(0.0))
}

/// A link costs `weight` times its potential.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Potential {
    /// `|u|^2 / 2`.
    Quadratic,
    /// `scale^2 log(1 + |u|^2 / scale^2) / 2`, which is not convex and lets a field keep its edges.
    Cauchy { scale: f64 },
    /// `((distance - |u|)^2 + scatter) / 2`: several measurements by their mean and variance.
    Range { distance: f64, scatter: f64 },
    /// Measurements under a robust loss. Their weights are inside, and the link's is their sum.
    RobustRange(Arc<RobustRanges>),
}

impl Potential {
    /// The weighted mean of the measured distances, or 0 if there are none.
    pub(crate) fn distance(&self) -> f64 {
        match self {
            Self::Quadratic | Self::Cauchy { .. } => 0.0,
            Self::Range { distance, .. } => *distance,
            Self::RobustRange(pair) => {
                let total: f64 = pair.ranges.iter().map(|(_, weight)| weight).sum();
                pair.ranges.iter().map(|(distance, weight)| distance * weight / total).sum()
            }
        }
    }
}

/// `h_k`.
pub(crate) enum PrivateTerm {
    Anchor(Position),
    /// Free, but for the block's constraints.
    Free(Block),
    /// `(x - reading)^2 / 2`.
    Reading(f64),
}

pub struct Sensor {
    pub(crate) dimension: usize,
    pub(crate) links: Vec<(f64, Potential)>,
    pub(crate) private: PrivateTerm,
    /// The mean weight of the network's links.
    pub(crate) typical_weight: f64,
}

impl Sensor {
    /// Where the block of sensor `id` lies in a point.
    pub(crate) fn block(&self, id: usize) -> Range<usize> {
        id * self.dimension..(id + 1) * self.dimension
    }

    /// The quadratic majoriser `curvature |u|^2 / 2 - linear'u + constant` of a link's cost,
    /// tangent to it at `u = own - theirs`.
    pub(crate) fn majorizer(
        &self,
        link: usize,
        own: &Position,
        theirs: &Position,
    ) -> (f64, Position) {
        let (weight, ref potential) = self.links[link];
        let (u, squared) = difference(own, theirs);
        let (weight, distance) = match *potential {
            Potential::Quadratic => (weight, 0.0),
            Potential::Cauchy { scale } => (weight / (1.0 + squared / (scale * scale)), 0.0),
            Potential::Range { distance, .. } => (weight, distance),
            Potential::RobustRange(ref ranges) => ranges.majorizer(squared.sqrt()),
        };
        let linear = if squared > 0.0 { weight * distance / squared.sqrt() } else { 0.0 };
        (weight, u.map(|u| linear * u))
    }

    pub(super) fn cost(&self, link: usize, own: &Position, theirs: &Position) -> f64 {
        let (weight, ref potential) = self.links[link];
        let squared = difference(own, theirs).1;
        let twice = match *potential {
            Potential::Quadratic => squared,
            Potential::Cauchy { scale } => scale * scale * (squared / (scale * scale)).ln_1p(),
            Potential::Range { distance, scatter } => (distance - squared.sqrt()).powi(2) + scatter,
            Potential::RobustRange(ref ranges) => return ranges.cost(squared.sqrt()),
        };
        0.5 * weight * twice
    }

    /// The gradient of a link's cost with respect to `own`.
    pub(super) fn slope(&self, link: usize, own: &Position, theirs: &Position) -> Position {
        let (curvature, linear) = self.majorizer(link, own, theirs);
        std::array::from_fn(|axis| curvature * (own[axis] - theirs[axis]) - linear[axis])
    }

    /// The gradient of `g_k` with respect to a whole point.
    pub(crate) fn whole_gradient(
        &self,
        id: usize,
        neighbours: &[usize],
        x: &[f64],
        out: &mut [f64],
    ) {
        out.fill(0.0);
        for (link, &other) in neighbours.iter().enumerate() {
            let slope =
                self.slope(link, &position(&x[self.block(id)]), &position(&x[self.block(other)]));
            for (axis, slope) in slope.iter().enumerate().take(self.dimension) {
                out[id * self.dimension + axis] += slope;
                out[other * self.dimension + axis] -= slope;
            }
        }
    }

    /// A positive bound on the curvature of each link, and then their mean.
    pub(crate) fn link_curvatures(&self) -> Vec<f64> {
        let floor = 1e-3 * self.typical_weight;
        let mut all: Vec<f64> = self.links.iter().map(|(weight, _)| weight.max(floor)).collect();
        all.push((all.iter().sum::<f64>() / all.len().max(1) as f64).max(floor));
        all
    }

    /// A positive bound on the curvature of all the terms in this sensor's block.
    pub(crate) fn curvature(&self) -> f64 {
        let total: f64 = self.links.iter().map(|(weight, _)| 2.0 * weight).sum();
        if total > 0.0 { total } else { self.typical_weight }
    }

    pub(crate) fn has_ranges(&self) -> bool {
        !matches!(self.private, PrivateTerm::Reading(_))
    }

    /// Whether it has more than the squared loss of ranges.
    pub(crate) fn is_restricted(&self) -> bool {
        matches!(&self.private, PrivateTerm::Free(block) if block.is_restricted())
            || self.links.iter().any(|link| matches!(link.1, Potential::RobustRange(_)))
    }

    pub(crate) fn has_keep_out(&self) -> bool {
        matches!(&self.private, PrivateTerm::Free(block) if !block.constraints.is_empty())
    }

    /// `h_k`, where it is finite.
    pub(super) fn penalty(&self, block: &[f64]) -> f64 {
        if let PrivateTerm::Reading(reading) = self.private {
            0.5 * (block[0] - reading).powi(2)
        } else {
            0.0
        }
    }

    /// The distance by which `block` breaks its constraints.
    pub(super) fn violation(&self, block: &[f64]) -> f64 {
        if let PrivateTerm::Free(rules) = &self.private { rules.violation(block) } else { 0.0 }
    }

    /// The proximal map of `step h_k`, without the keep-out constraints.
    pub(crate) fn prox(&self, x: &mut [f64], step: f64) {
        match self.private {
            PrivateTerm::Anchor(position) => x.copy_from_slice(&position[..self.dimension]),
            PrivateTerm::Free(ref block) => block.set.project(x),
            PrivateTerm::Reading(reading) => x[0] = (x[0] + step * reading) / (1.0 + step),
        }
    }
}

fn difference(a: &Position, b: &Position) -> (Position, f64) {
    let u: Position = std::array::from_fn(|axis| a[axis] - b[axis]);
    (u, u.iter().map(|u| u * u).sum())
}

impl Piece for Sensor {
    fn export(&self, block: &[f64], views: &mut [Vec<f64>]) {
        views.iter_mut().for_each(|view| block.clone_into(view));
    }

    fn differentiate(&self, views: &[&[f64]], partials: &mut [Vec<f64>]) {
        let own = position(views[self.links.len()]);
        let mut own_partial = Position::default();
        for link in 0..self.links.len() {
            let slope = self.slope(link, &own, &position(views[link]));
            slope.map(|slope| -slope)[..self.dimension].clone_into(&mut partials[link]);
            own_partial.iter_mut().zip(slope).for_each(|(sum, slope)| *sum += slope);
        }
        own_partial[..self.dimension].clone_into(&mut partials[self.links.len()]);
    }

    fn respond(&self, block: &[f64], partials: &[&[f64]], surrogate: Surrogate, best: &mut [f64]) {
        let step = match surrogate {
            Surrogate::Scaled { weight, .. } => 1.0 / (weight * self.curvature()),
            Surrogate::Linearised { tau } => 1.0 / tau,
            Surrogate::Exact { .. } => unreachable!("a sensor has no exact response"),
        };
        for (axis, best) in best.iter_mut().enumerate() {
            *best = block[axis] - step * partials.iter().map(|partial| partial[axis]).sum::<f64>();
        }
        match &self.private {
            PrivateTerm::Free(rules) if self.has_keep_out() => {
                rules.feasible_prox(step, block, best)
            }
            _ => self.prox(best, step),
        }
    }

    fn trace(&self, _: &[f64]) -> f64 {
        self.dimension as f64 * self.curvature()
    }
}

impl Split for Sensor {
    fn exported(&self, _: usize) -> &[usize] {
        &[0, 1, 2][..self.dimension]
    }

    fn prox_weighted(&self, block: &mut [f64], weights: &[f64]) {
        self.prox(block, 1.0 / weights[0]);
    }

    /// Link `j` costs `curvature |u|^2 / 2 - linear'u` in `u = x_kk - x_kj`, of which the proximal
    /// variant keeps the slope. Eliminating each `x_kj` gives `x_kk`.
    fn minimise(&self, at: &[Vec<f64>], majorized: bool, replicas: &mut [Replica]) {
        let (own, links) = replicas.split_last_mut().expect("there is the sensor's own");
        let here = position(&at[links.len()]);
        let mut total = position(&own.x).map(|x| own.penalties[0] * x);
        let (mut weight, mut curvatures) = (own.penalties[0], Vec::with_capacity(links.len()));
        for (j, link) in links.iter_mut().enumerate() {
            let (curvature, linear) = match majorized {
                true => self.majorizer(j, &here, &position(&at[j])),
                false => (0.0, self.slope(j, &here, &position(&at[j])).map(|slope| -slope)),
            };
            let fraction = curvature / (link.penalties[0] + curvature);
            for (axis, x) in link.x.iter_mut().enumerate() {
                *x = link.penalties[0] * *x - linear[axis];
                total[axis] += linear[axis] + fraction * *x;
            }
            weight += fraction * link.penalties[0];
            curvatures.push(curvature);
        }
        own.x.iter_mut().zip(total).for_each(|(x, total)| *x = total / weight);
        for (link, curvature) in links.iter_mut().zip(curvatures) {
            for (x, own) in link.x.iter_mut().zip(&own.x) {
                *x = (*x + curvature * own) / (link.penalties[0] + curvature);
            }
        }
    }
}
