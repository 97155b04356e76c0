//! The start: linear trilateration from shortest-path distances to the anchors.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::RngExt;

use super::geometry::{Place, add, padded};
use super::side::LEVEL;
use super::{KeepOut, Localization, UpperBound};
use crate::applications::random::seeded;
use crate::error::{Error, Result};
use crate::linalg::factor::Cholesky;
use crate::linalg::kernels::{axpy, dot, norm};

/// Paths to farther anchors overestimate the distance too much.
const NEAREST_ANCHORS: usize = 8;

impl Localization {
    /// A point outside the keep-out discs. A sensor with no path to an anchor is put near the
    /// first.
    pub(crate) fn start(&self, seed: u64) -> Result<Vec<f64>> {
        const JITTER: f64 = 1e-3; // Of a typical range: far above rounding, and below noise.
        let mut random = seeded(seed);
        let jitter = JITTER * self.length();
        // The slight relief of level anchors would turn noise into heights of any size.
        let is_level = self.has_side()
            && self.priors == 0
            && self.anchor_relief().is_some_and(|it| it < LEVEL);
        let plane = self.anchor_plane().filter(|_| is_level);
        let levelled =
            |at: Place| plane.map_or(at, |plane| add(&at, -plane.elevation(&at), &plane.normal));
        let anchors: Vec<Place> =
            self.anchors.chunks(self.dimension).map(padded).map(levelled).collect();
        let mut x = Vec::with_capacity(self.sensors() * self.dimension);
        for (sensor, paths) in self.nearest_anchors()[..self.sensors()].iter().enumerate() {
            let spheres: Vec<_> =
                paths.iter().map(|&(k, length)| (&anchors[k][..self.dimension], length)).collect();
            let prior =
                self.prior_of(sensor).map(|node| self.anchor(node - self.sensors()).to_vec());
            let mut place =
                prior.or_else(|| trilaterate(&spheres)).unwrap_or_else(|| self.anchor(0).to_vec());
            // A place on the wrong side is mirrored: on the boundary, level anchors give no slope.
            let mut nearest = place.clone();
            self.allowed.project(&mut nearest);
            place.iter_mut().zip(nearest).for_each(|(x, nearest)| *x = 2.0 * nearest - *x);
            // Two nodes at one place would be a false stationary point.
            x.extend(place.iter().map(|value| value + jitter * random.random_range(-1.0..1.0)));
        }
        self.leave_discs(&mut x)?;
        Ok(x)
    }

    /// Moves each sensor to a point nearby that is on its side or at its height, and in no disc.
    pub(crate) fn leave_discs(&self, x: &mut [f64]) -> Result<()> {
        // In this form a Newton step ends just outside the disc, however deep it began.
        let discs = KeepOut { bound: UpperBound::DifferenceOfConvex, ..self.keep_out.clone() };
        let block = discs.block(self.dimension).within(self.allowed.clone());
        let stuck = x.chunks_mut(self.dimension).position(|place| !block.repair(place));
        let Some(id) = stuck.map(|sensor| &self.ids[sensor]) else { return Ok(()) };
        Err(Error::input(format!("found no place outside the keep-out discs for node {id}"))
            .remedy("check the centres and radii in problem.keep_out"))
    }

    fn anchor(&self, k: usize) -> &[f64] {
        &self.anchors[k * self.dimension..][..self.dimension]
    }

    /// Per node, its nearest anchors and the lengths of the paths to them, by one Dijkstra search.
    fn nearest_anchors(&self) -> Vec<Vec<(usize, f64)>> {
        let mut found: Vec<Vec<(usize, f64)>> = vec![vec![]; self.nodes()];
        let wants = |found: &[(usize, f64)], anchor| {
            found.len() < NEAREST_ANCHORS && found.iter().all(|&(known, _)| known != anchor)
        };
        // Lengths are not negative, so they are ordered as their bits are.
        let sources = (self.sensors()..self.nodes()).enumerate();
        let mut queue: BinaryHeap<_> = sources.map(|(k, node)| Reverse((0, node, k))).collect();
        while let Some(Reverse((bits, node, anchor))) = queue.pop() {
            if wants(&found[node], anchor) {
                let length = f64::from_bits(bits);
                found[node].push((anchor, length));
                for link in self.links(node).iter().filter(|link| wants(&found[link.to], anchor)) {
                    queue.push(Reverse(((length + link.distance).to_bits(), link.to, anchor)));
                }
            }
        }
        found
    }
}

/// The point that best fits the given (centre, radius) pairs, once their mean equation has been
/// subtracted to make them linear. Centres on a line or plane leave two mirror images, of which
/// one is returned.
pub(crate) fn trilaterate(spheres: &[(&[f64], f64)]) -> Option<Vec<f64>> {
    let (size, count) = (spheres.first()?.0.len(), spheres.len() as f64);
    let mut place = vec![0.0; size];
    spheres.iter().for_each(|(centre, _)| axpy(1.0 / count, centre, &mut place));
    let (mut normal, mut offset, mut reach) = (vec![0.0; size * size], vec![0.0; size], 0.0);
    for (centre, radius) in spheres {
        let delta: Vec<f64> = centre.iter().zip(&place).map(|(c, mean)| c - mean).collect();
        let power = dot(&delta, &delta) - radius * radius;
        reach -= power / count;
        axpy(power / 2.0, &delta, &mut offset);
        normal.chunks_mut(size).zip(&delta).for_each(|(column, &a)| axpy(a, &delta, column));
    }
    let trace: f64 = normal.iter().step_by(size + 1).sum();
    let ridge = if trace > 0.0 { 1e-9 * trace } else { 1.0 };
    normal.iter_mut().step_by(size + 1).for_each(|entry| *entry += ridge);
    let factor = Cholesky::new(size, &normal)?;
    factor.solve(&mut offset);
    // Inverse iteration finds a direction that the centres do not span, if there is one. The
    // mean equation, `|offset|^2 = reach`, then says how far to go along it.
    let mut free = [0.48, 0.6, 0.64][..size].to_vec();
    for _ in 0..2 {
        free.iter_mut().for_each(|value| *value *= ridge);
        factor.solve(&mut free);
    }
    if norm(&free) > 1e-6 {
        let height = (reach - dot(&offset, &offset)).max(0.0).sqrt();
        axpy(height / norm(&free), &free, &mut offset);
    }
    axpy(1.0, &offset, &mut place);
    Some(place)
}
