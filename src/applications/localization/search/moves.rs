//! The moves of the search. Each changes one region, and is undone unless the ranges fit better.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use super::layout::Descent;
use super::{Move, Search};
use crate::applications::localization::geometry::{AXES, Place, Plane, span};
use crate::applications::localization::problem::ELSEWHERE;
use crate::applications::random::gaussian;
use crate::block::RobustLoss;

/// A move must gain this fraction of its ranges' cost, and [`EXACT`] of their squares: less
/// could be the tolerance of a rough descent, or rounding.
const LEAST_GAIN: f64 = 1e-3;
const EXACT: f64 = 1e-13;

impl Search<'_> {
    /// The `size` sensors that the shortest paths from `centre` reach first.
    pub(super) fn region(&mut self, centre: usize, size: usize) -> Vec<usize> {
        let network = self.layout.network;
        // Lengths are not negative, so they are ordered as their bits are.
        let mut queue = BinaryHeap::from([Reverse((0, centre))]);
        let (mut seen, mut region) = (HashSet::new(), vec![]);
        while let Some(Reverse((bits, node))) = queue.pop().filter(|_| region.len() < size) {
            if seen.insert(node) {
                region.push(node);
                self.layout.work += 4 * network.links(node).len();
                let onward = network.links(node).iter().filter(|link| link.to < network.sensors());
                let length = f64::from_bits(bits);
                queue.extend(onward.map(|l| Reverse(((length + l.distance).to_bits(), l.to))));
            }
        }
        region
    }

    /// The nodes outside `region` that have a range into it.
    fn boundary(&self, region: &[usize]) -> Vec<usize> {
        let mut seen: HashSet<usize> = region.iter().copied().collect();
        let around = region.iter().flat_map(|&node| &self.neighbours[node]);
        around.copied().filter(|&node| seen.insert(node)).collect()
    }

    /// Tries a move, after which the sensors around the region may give way too.
    pub(super) fn attempt(&mut self, region: &[usize], change: Move) {
        let network = self.layout.network;
        let boundary = self.boundary(region);
        let sensors = boundary.iter().filter(|&&node| node < network.sensors());
        let free: Vec<usize> = region.iter().chain(sensors).copied().collect();
        let before = self.snapshot(&free);
        match change {
            Move::Rebuild => self.rebuild(region, true),
            Move::RebuildWithoutAnchors => self.rebuild_without_anchors(),
            Move::Lift => self.lift(region, &free),
            Move::Reflect => self.reflect(region, &boundary),
        }
        for &node in &free {
            network.confine(&mut self.layout.places[node][..network.dimension]);
        }
        self.layout.refine(&free, self.rough());
        // A few nodes on the wrong side must not spoil a move that has opened a large fold.
        if region.len() > 1 && region.iter().filter(|&&node| self.reseat(node)).count() > 0 {
            self.layout.refine(&free, self.rough());
        }
        self.repairs += usize::from(self.keep_if_better(&free, before));
    }

    /// Moves one node to where its ranges meet, if they fit better there. Says whether it did.
    pub(super) fn reseat(&mut self, node: usize) -> bool {
        let here = self.layout.places[node];
        let elsewhere = ELSEWHERE * self.layout.network.typical_range(node);
        let Some(place) = self.multilaterate(node, true).filter(|p| span(p, &here) > elsewhere)
        else {
            return false;
        };
        let before = self.snapshot(&[node]);
        self.layout.places[node] = place;
        self.layout.refine(&[node], self.rough());
        self.keep_if_better(&[node], before)
    }

    /// As [`Self::reseat`], for the node's mirror image.
    pub(super) fn flip(&mut self, node: usize) -> bool {
        let before = self.snapshot(&[node]);
        self.descend_from_mirror_image(node);
        self.keep_if_better(&[node], before)
    }

    /// How much more the node's ranges cost at its mirror image, if that is a minimum of its own.
    pub(super) fn mirror_excess(&mut self, node: usize) -> Option<f64> {
        let (places, before) = self.snapshot(&[node]);
        let after = self.descend_from_mirror_image(node);
        let image = std::mem::replace(&mut self.layout.places[node], places[0]);
        let elsewhere = ELSEWHERE * self.layout.network.typical_range(node);
        (span(&image, &places[0]) > elsewhere).then_some(after - before)
    }

    fn descend_from_mirror_image(&mut self, node: usize) -> f64 {
        let network = self.layout.network;
        self.reflect(&[node], &self.neighbours[node].clone());
        network.confine(&mut self.layout.places[node][..network.dimension]);
        self.layout.refine(&[node], self.fine())
    }

    fn snapshot(&mut self, nodes: &[usize]) -> (Vec<Place>, f64) {
        let places = nodes.iter().map(|&node| self.layout.places[node]).collect();
        (places, self.layout.cost(nodes, self.loss))
    }

    /// Goes back to the snapshot unless the nodes are feasible, somewhere else, and fit better.
    fn keep_if_better(&mut self, nodes: &[usize], (places, before): (Vec<Place>, f64)) -> bool {
        let network = self.layout.network;
        let links = nodes.iter().flat_map(|&node| network.links(node));
        let squares: f64 = links.map(|link| link.weight * link.distance.powi(2)).sum();
        let goal = before - LEAST_GAIN * before / nodes.len() as f64 - EXACT * squares;
        let fits_better = self.layout.cost(nodes, self.loss) < goal;
        let now = &mut self.layout.places;
        let has_moved = |(&node, old): (&usize, &Place)| {
            span(&now[node], old) > ELSEWHERE * network.typical_range(node)
        };
        let is_kept = fits_better
            && nodes.iter().zip(&places).any(has_moved)
            && nodes.iter().all(|&node| network.is_outside_discs(&now[node][..network.dimension]));
        if !is_kept {
            nodes.iter().zip(places).for_each(|(&node, place)| now[node] = place);
        }
        is_kept
    }

    fn reflect(&mut self, region: &[usize], boundary: &[usize]) {
        let places = &mut self.layout.places;
        let around: Vec<Place> = boundary.iter().map(|&node| places[node]).collect();
        if let Some(plane) = Plane::through(&around, self.layout.network.free_axes()) {
            region.iter().for_each(|&node| places[node] = plane.reflect(&places[node]));
        }
    }

    fn lift(&mut self, region: &[usize], free: &[usize]) {
        const HEIGHT: f64 = 0.7; // Of a node's typical range: room to pass over its neighbours.
        const SPRINGS: [f64; 4] = [1e-5, 1e-3, 1e-2, 1e-1];
        const STEPS: usize = 6;
        let network = self.layout.network;
        for &node in region {
            for spare in &mut self.layout.places[node][network.dimension..] {
                *spare = HEIGHT * network.typical_range(node) * gaussian(&mut self.random);
            }
        }
        // The Cauchy loss would let go of the ranges that have to pull the nodes back.
        let loss = match self.loss {
            RobustLoss::Cauchy { scale } => RobustLoss::Huber { scale },
            convex => convex,
        };
        for spring in SPRINGS {
            let descent = Descent { loss, lift: Some(spring), max_steps: STEPS, ..self.rough() };
            self.layout.refine(free, descent);
        }
        free.iter().for_each(|&node| self.layout.places[node][network.dimension..AXES].fill(0.0));
    }
}
