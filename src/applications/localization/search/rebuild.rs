//! Sequential multilateration: a region is placed afresh, node by node, from those already placed.

use std::collections::BinaryHeap;

use rand::RngExt;
use rand::seq::SliceRandom;

use super::Search;
use super::layout::Descent;
use crate::applications::localization::geometry::{AXES, Basis, Place, add, inner, minus, span};
use crate::applications::random::gaussian;

impl Search<'_> {
    /// Places `region` in the order of how many placed neighbours each node has. If no node has
    /// any, a random one stays where it is.
    pub(super) fn rebuild(&mut self, region: &[usize], confined: bool) {
        const GROWTH: f64 = 1.4; // Between refinements, which stop errors from piling up.
        let single = Descent { confined, max_steps: 4, ..self.rough() };
        region.iter().for_each(|&node| self.layout.placed[node] = false);
        let mut queue: BinaryHeap<_> = region.iter().map(|&node| self.priority(node)).collect();
        let (mut done, mut refined) = (vec![], 4.0);
        while let Some((_, _, node)) = queue.pop() {
            if self.layout.placed[node] {
                continue;
            }
            if let Some(place) = self.multilaterate(node, confined) {
                self.layout.places[node] = place;
                self.layout.refine(&[node], single);
            }
            self.layout.placed[node] = true;
            done.push(node);
            if done.len() as f64 > GROWTH * refined {
                refined = done.len() as f64;
                self.layout.refine(&done, single);
            }
            for k in 0..self.neighbours[node].len() {
                let other = self.neighbours[node][k];
                if !self.layout.placed[other] {
                    queue.push(self.priority(other));
                }
            }
        }
    }

    fn priority(&mut self, node: usize) -> (usize, u32, usize) {
        self.layout.work += self.neighbours[node].len() / 4;
        (self.placed_neighbours(node), self.random.random(), node)
    }

    fn placed_neighbours(&self, node: usize) -> usize {
        self.neighbours[node].iter().filter(|&&other| self.layout.placed[other]).count()
    }

    /// Rebuilds the whole map with the anchors as unknowns too, and then turns it onto them. This
    /// works where anchors are too far apart for any node to hear several.
    pub(super) fn rebuild_without_anchors(&mut self) {
        let network = self.layout.network;
        let heard = |node: &usize| !self.neighbours[*node].is_empty();
        let anchors: Vec<usize> = (network.sensors()..network.nodes()).filter(heard).collect();
        let known: Vec<Place> = anchors.iter().map(|&node| self.layout.places[node]).collect();
        self.rebuild(&[&self.sensors[..], &anchors].concat(), false);
        let built: Vec<Place> = anchors.iter().map(|&node| self.layout.places[node]).collect();
        anchors.iter().zip(&known).for_each(|(&node, place)| self.layout.places[node] = *place);

        // Matching bases, each axis towards the anchor that is farthest from those before it.
        let (first, mut bases) = (self.random.random_range(0..known.len()), [Basis::default(); 2]);
        for _ in 0..network.dimension {
            let offset = |k: usize| bases[0].remainder(&minus(&known[k], &known[first]));
            let size = |k: &usize| inner(&offset(*k), &offset(*k));
            let farthest = (0..known.len()).max_by(|a, b| size(a).total_cmp(&size(b)));
            for (basis, places) in bases.iter_mut().zip([&known, &built]) {
                let towards = minus(&places[farthest.unwrap_or(first)], &places[first]);
                if basis.extend(&towards).is_none() {
                    basis.extend(&self.direction(network.dimension));
                }
            }
        }
        for &node in &self.sensors {
            let offset = minus(&self.layout.places[node], &built[first]);
            let axes = bases[0].axes().iter().zip(bases[1].axes());
            self.layout.places[node] =
                axes.fold(known[first], |sum, (to, from)| add(&sum, inner(&offset, from), to));
        }
    }

    /// A Gaussian vector along the first `axes` axes.
    fn direction(&mut self, axes: usize) -> Place {
        std::array::from_fn(|axis| if axis < axes { gaussian(&mut self.random) } else { 0.0 })
    }

    /// The best of the points where a few random subsets of the node's ranges meet, as in RANSAC.
    pub(super) fn multilaterate(&mut self, node: usize, confined: bool) -> Option<Place> {
        const SUBSETS: usize = 5; // With a third of the ranges wrong, one pair is clean 19 times in 20.
        const TRUST_IN_CROWDING: f64 = 0.8;
        let network = self.layout.network;
        let known = network.links(node).iter().filter(|link| self.layout.placed[link.to]);
        let mut spheres: Vec<_> = known.map(|l| (self.layout.places[l.to], l.distance)).collect();
        let is_tied = self.placed_neighbours(node) <= network.free_axes();
        let avoids_crowds = is_tied && self.random.random_bool(TRUST_IN_CROWDING);
        let mut best: Option<(f64, Place)> = None;
        for _ in 0..if is_tied { 1 } else { SUBSETS } {
            spheres.shuffle(&mut self.random);
            for place in self.intersect(&spheres)? {
                let mut allowed = place;
                if confined {
                    network.confine(&mut allowed[..network.dimension]);
                }
                let score = match is_tied {
                    _ if is_tied && allowed != place => f64::MAX,
                    true if avoids_crowds => self.crowding(node, &place),
                    true => 0.0,
                    false => self.layout.cost_at(node, &allowed, self.loss),
                };
                if best.is_none_or(|(lowest, _)| score < lowest) {
                    best = Some((score, allowed));
                }
            }
        }
        best.map(|(_, place)| place)
    }

    /// Two mirror images, in random order, that lie on the first few of the (centre, radius) pairs.
    fn intersect(&mut self, spheres: &[(Place, f64)]) -> Option<[Place; 2]> {
        let network = self.layout.network;
        let (&(centre, radius), others) = spheres.split_first()?;
        let (mut basis, mut offset) = (Basis::default(), [0.0; AXES]);
        if let Some(height) = network.height() {
            basis.extend(&[0.0, 0.0, 1.0, 0.0]);
            offset[2] = height - centre[2];
        }
        // The difference of two spheres' equations is linear, and fixes one more coordinate.
        for (other, reach) in others {
            let delta = minus(other, &centre);
            if basis.axes().len() + 1 == network.dimension {
                break;
            } else if let Some(axis) = basis.extend(&delta) {
                let level = 0.5 * (inner(&delta, &delta) + radius * radius - reach * reach);
                offset =
                    add(&offset, (level - inner(&delta, &offset)) / inner(&delta, &axis), &axis);
            }
        }
        let normal = basis.extend(&self.direction(network.dimension))?;
        let rise = (radius * radius - inner(&offset, &offset)).max(0.0).sqrt();
        let mut pair = [rise, -rise].map(|rise| add(&add(&centre, 1.0, &offset), rise, &normal));
        network.height().inspect(|&height| pair.iter_mut().for_each(|place| place[2] = height));
        Some(pair)
    }

    /// How near `place` is to nodes that `node` has no range to. Such nodes are mostly far away.
    fn crowding(&mut self, node: usize, place: &Place) -> f64 {
        const MOST_LOOKED_AT: usize = 100; // Of each neighbour's neighbours, to bound the cost.
        let Self { layout, neighbours, .. } = self;
        let reach = layout.network.links(node).iter().map(|l| l.distance).fold(0.0, f64::max);
        let known = neighbours[node].iter().filter(|&&other| layout.placed[other]);
        let mut crowding = 0.0;
        for &other in known.flat_map(|&other| neighbours[other].iter().take(MOST_LOOKED_AT)) {
            layout.work += 1;
            if layout.placed[other] && neighbours[node].binary_search(&other).is_err() {
                crowding += (reach - span(place, &layout.places[other])).max(0.0).powi(2);
            }
        }
        crowding
    }
}
