//! One worker's sweep over its own blocks: the update rule of every form.

use std::ops::Range;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::model::{Model, Term};
use crate::linalg::{kernels, soft_threshold};
use crate::linear::prox::{self, Member};
use crate::runtime::{Control, Delays};

/// How a round is run.
#[derive(Debug, Clone, Copy)]
pub(super) struct Plan {
    pub(super) workers: usize,
    /// The changes that a worker makes between looks at the others'.
    pub(super) interval: usize,
    /// Whether sweeps gain so little that a few coordinates may be holding them back.
    pub(super) is_slow: bool,
    /// Relative to each block's own curvature.
    pub(super) proximal_weight: f64,
}

/// What every worker is told about a round.
#[derive(Clone, Copy)]
pub(super) struct Round<'a> {
    pub(super) model: &'a Model,
    pub(super) control: &'a Control,
    pub(super) plan: Plan,
    pub(super) seed: u64,
}

/// What a round has done.
#[derive(Default)]
pub(super) struct RoundStats {
    /// The largest met, in units of what is tolerable.
    pub(super) violation: f64,
    /// The updates that changed a coordinate.
    pub(super) changes: usize,
    pub(super) delays: Delays,
}

impl RoundStats {
    pub(super) fn merge(mut self, other: Self) -> Self {
        self.delays.merge(&other.delays);
        Self {
            violation: self.violation.max(other.violation),
            changes: self.changes + other.changes,
            ..self
        }
    }
}

/// A worker's own, possibly stale, knowledge of `G (y - origin)`.
pub(super) trait Tracker {
    /// A hint that the coordinates from `k` on come soon.
    fn expect(&self, _k: usize) {}

    fn gradient(&mut self, k: usize) -> f64;

    fn moved(&mut self, k: usize, change: f64);

    /// Called between blocks, so that the others learn of a block's changes all at once.
    fn exchange(&mut self);
}

impl Round<'_> {
    /// Sweeps `blocks`, whose coordinates are `y`. It shuffles them in batches of `batch`.
    #[inline(always)]
    pub(super) fn sweep(
        &self,
        blocks: Range<usize>,
        batch: usize,
        y: &mut [f64],
        tracker: &mut impl Tracker,
    ) -> RoundStats {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed ^ blocks.start as u64);
        let mut order: Vec<usize> = blocks.clone().step_by(batch).collect();
        let (first, mut stats) =
            (self.model.coordinates(blocks.clone()).start, RoundStats::default());
        let (mut members, mut response) = (vec![], vec![]);
        order.shuffle(&mut rng);
        for (position, &start) in order.iter().enumerate() {
            if let Some(&next) = order.get(position + 1) {
                let k = self.model.coordinates(next..next).start;
                kernels::prefetch(&self.model.terms[k..=k]);
                tracker.expect(k);
            }
            if self.control.halted().is_some() {
                return stats;
            }
            for block in start..blocks.end.min(start + batch) {
                if let Some(group) = self.model.groups.get(block) {
                    let curvature = group.curvature * (1.0 + self.plan.proximal_weight);
                    members.clear();
                    for k in group.range.clone() {
                        let Term { gradient, scale, bounds, .. } = self.model.terms[k];
                        let center = y[k - first] - (gradient + tracker.gradient(k)) / curvature;
                        let center = soft_threshold(center, group.entrywise * scale / curvature);
                        members.push(Member { center, curvature, scale, bounds });
                    }
                    response.resize(members.len(), 0.0);
                    prox::group(
                        &members,
                        self.model.terms[group.range.start].weights,
                        &mut response,
                    );
                    for (k, &to) in group.range.clone().zip(&response) {
                        self.settle(k, &mut y[k - first], to, curvature, tracker, &mut stats);
                    }
                } else {
                    self.update(block, &mut y[block - first], tracker, &mut stats);
                }
                tracker.exchange();
            }
        }
        stats
    }

    /// Updates the scalar block `k`.
    #[inline(always)]
    pub(super) fn update(
        &self,
        k: usize,
        y: &mut f64,
        tracker: &mut impl Tracker,
        stats: &mut RoundStats,
    ) {
        let (term, curvature) = (&self.model.terms[k], 1.0 + self.plan.proximal_weight);
        let center = *y - (term.gradient + tracker.gradient(k)) * (1.0 / curvature);
        let to = prox::scalar(center, curvature, term.weights, term.bounds);
        self.settle(k, y, to, curvature + term.weights.l2, tracker, stats);
    }

    #[inline(always)]
    fn settle(
        &self,
        k: usize,
        y: &mut f64,
        to: f64,
        curvature: f64,
        tracker: &mut impl Tracker,
        stats: &mut RoundStats,
    ) {
        if to != *y {
            let change = to - *y;
            let violation = change.abs() * curvature * self.model.terms[k].inverse_tolerance;
            stats.violation = if violation > stats.violation { violation } else { stats.violation };
            stats.changes += 1;
            tracker.moved(k, change);
            *y = to;
        }
    }
}
