//! The search for folds: minima in which a part of the map lies mirrored over the rest.
//!
//! Descent cannot undo a fold, since the nodes would have to cross the line of their neighbours.
//! This is a large-neighbourhood search. It takes regions of every size around the nodes with the
//! largest residuals, places each afresh, and keeps what fits the ranges better.

mod layout;
mod moves;
mod rebuild;

use rand::RngExt;

use super::Localization;
use super::residuals::Residuals;
use crate::applications::random::{Random, seeded};
use crate::block::RobustLoss;
use layout::{Descent, Layout};

// The visits to a range that one round without a repair is allowed on average, chosen on generated
// floor plans: where the residuals look like noise, and where they do not.
const ROUTINE_WORK: usize = 1_000_000;
const SUSPECT_WORK: usize = 4_000_000;
const SUSPECT_WORK_PER_RANGE: usize = 500;
/// About what a move costs for each range of its region.
const MOVE_WORK_PER_RANGE: usize = 1500;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Move {
    /// Sequential multilateration from the nodes around the region.
    Rebuild,
    /// The same for the whole map, from a random node.
    RebuildWithoutAnchors,
    /// Descent in four dimensions, where a fold can open, and then back into the map's own.
    Lift,
    /// The mirror image across the line or plane that best fits the nodes around the region.
    Reflect,
}

pub(super) struct Search<'a> {
    layout: Layout<'a>,
    pub(super) loss: RobustLoss,
    /// The moves that were kept.
    pub(super) repairs: usize,
    /// Those that have a path to an anchor.
    sensors: Vec<usize>,
    /// Per node, in increasing order and each once.
    neighbours: Vec<Vec<usize>>,
    random: Random,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        network: &'a Localization,
        x: &[f64],
        seed: u64,
        halted: &'a dyn Fn() -> bool,
    ) -> Self {
        let anchored = network.anchored();
        Self {
            layout: Layout::new(network, x, halted),
            loss: network.loss,
            repairs: 0,
            sensors: (0..network.sensors()).filter(|&sensor| anchored[sensor]).collect(),
            neighbours: network.neighbours(),
            random: seeded(seed),
        }
    }

    pub(super) fn point(&self) -> Vec<f64> {
        self.layout.point()
    }

    pub(super) fn residuals(&self) -> Residuals<'a> {
        Residuals::new(self.layout.network, &self.point())
    }

    /// Enough to tell one minimum from another.
    fn rough(&self) -> Descent {
        Descent { loss: self.loss, lift: None, confined: true, tolerance: 1e-3, max_steps: 25 }
    }

    fn fine(&self) -> Descent {
        Descent { tolerance: 1e-7, max_steps: 60, ..self.rough() }
    }

    /// Descends towards the nearest minimum.
    pub(super) fn settle(&mut self) {
        self.layout.refine(&self.sensors, self.fine());
    }

    /// Descends to the nearest minimum, until rounding hides the gain.
    pub(super) fn polish(&mut self) {
        self.descend(self.fine().max_steps);
    }

    /// The same, in at most this many steps.
    pub(super) fn descend(&mut self, max_steps: usize) {
        self.layout.refine(&self.sensors, Descent { tolerance: 1e-15, max_steps, ..self.fine() });
    }

    /// Searches until the fit is exact, or `patience` rounds or their work have repaired nothing.
    pub(super) fn unfold(&mut self, patience: usize) {
        const MOST_RENEWALS: usize = 50; // Of the patience, so that the search ends.
        let ranges = self.layout.network.ranges().count();
        for _ in 0..MOST_RENEWALS {
            self.settle();
            let residuals = self.residuals();
            let allowance = match residuals.suspects(self.loss).is_empty() {
                _ if residuals.is_exact() => return,
                true => ROUTINE_WORK,
                false => SUSPECT_WORK + SUSPECT_WORK_PER_RANGE * ranges,
            };
            let limit = self.layout.work.saturating_add(patience.saturating_mul(allowance));
            let before = self.repairs;
            for round in 0..patience {
                if self.repairs > before || self.is_spent(limit) {
                    break;
                }
                self.round(round == 0, limit);
            }
            if self.repairs == before {
                return;
            }
        }
    }

    fn is_spent(&self, limit: usize) -> bool {
        self.layout.work > limit || (self.layout.halted)()
    }

    /// Single nodes, then ever larger regions, then the whole map.
    fn round(&mut self, is_first: bool, limit: usize) {
        const GROWTH: usize = 3; // Of the regions, so that all sizes cost little more than the last.
        const LEAST_REGIONS: usize = 3;
        const COVERED: usize = 6; // One node in this many is in a region of each size.
        let (sensors, network) = (self.sensors.clone(), self.layout.network);
        for &node in &sensors {
            self.repairs += usize::from(self.reseat(node) || is_first && self.flip(node));
        }
        let degree = network.ranges().count().div_ceil(sensors.len().max(1));
        let affords = |search: &Self, size: usize| {
            !search.is_spent(limit.saturating_sub(MOVE_WORK_PER_RANGE * degree * size))
        };
        let mut size = self.random.random_range(1..=GROWTH);
        while size < sensors.len() {
            let mut covered = vec![false; network.sensors()];
            let mut left = LEAST_REGIONS.max(sensors.len() / (COVERED * size));
            for centre in self.by_stress() {
                if left == 0 || !affords(self, size) {
                    break;
                } else if !covered[centre] {
                    let region = self.region(centre, size);
                    region.iter().for_each(|&node| covered[node] = true);
                    let moves = [Move::Rebuild, Move::Rebuild, Move::Lift, Move::Reflect];
                    let change = moves[self.random.random_range(0..moves.len())];
                    self.attempt(&region, change);
                    left -= 1;
                }
            }
            size *= GROWTH;
        }
        for change in [Move::Rebuild, Move::RebuildWithoutAnchors, Move::Lift, Move::Reflect] {
            let applies = match change {
                Move::RebuildWithoutAnchors => network.height().is_none(),
                Move::Reflect => is_first,
                Move::Rebuild | Move::Lift => true,
            };
            if applies && affords(self, sensors.len()) {
                self.attempt(&sensors, change);
            }
        }
    }

    /// The sensors by decreasing mean cost of their ranges, each times a random factor.
    fn by_stress(&mut self) -> Vec<usize> {
        let Self { layout, loss, sensors, random, .. } = self;
        let stress = |&node: &usize| {
            let cost = layout.cost_at(node, &layout.places[node].clone(), *loss);
            let mean = cost / layout.network.links(node).len() as f64;
            (mean * random.random::<f64>().powi(2), node)
        };
        let mut order: Vec<(f64, usize)> = sensors.iter().map(stress).collect();
        order.sort_by(|a, b| b.0.total_cmp(&a.0));
        order.into_iter().map(|(_, node)| node).collect()
    }

    /// The mirror image of the whole map across the anchors, if it costs less than `excess` more.
    pub(super) fn mirror_image(mut self, excess: f64) -> Option<Vec<f64>> {
        let (plane, before) =
            (self.layout.network.anchor_plane()?, self.layout.cost(&self.sensors, self.loss));
        for &node in &self.sensors {
            let place = &mut self.layout.places[node];
            *place = plane.reflect(place);
            self.layout.network.confine(&mut place[..self.layout.network.dimension]);
        }
        (self.layout.refine(&self.sensors, self.fine()) < before + excess).then(|| self.point())
    }

    /// The sensors whose ranges cost less than `excess` more at their mirror image.
    pub(super) fn mirrored(&mut self, excess: f64) -> Vec<usize> {
        let mut sensors = self.sensors.clone();
        sensors.retain(|&node| self.mirror_excess(node).is_some_and(|found| found < excess));
        sensors
    }
}
