//! The quadratic model on the working set, apart from its Hessian `G`.
//!
//! It is `gradient'(y - origin) + (y - origin)'G(y - origin) / 2 + penalty(y)` over a box, in
//! units that give `G` a unit diagonal and make the largest violation about one.

use std::ops::Range;

use crate::linear::penalty::ElasticNetWeights;
use crate::sync::ThreadPool;

/// The multiply-adds that a look at one term is worth.
const TERM_WORK: usize = 4;

/// One coordinate, in one cache line.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Term {
    pub(super) origin: f64,
    pub(super) gradient: f64,
    /// Of the coordinate's block, on the norm of `scale * y`.
    pub(super) weights: ElasticNetWeights,
    /// 1 for a scalar block.
    pub(super) scale: f64,
    pub(super) bounds: (f64, f64),
    /// One over the violation that the certificate can be expected to tolerate.
    pub(super) inverse_tolerance: f64,
}

#[derive(Default)]
pub(super) struct Model {
    pub(super) terms: Vec<Term>,
    /// Empty when every block is a scalar.
    pub(super) groups: Vec<Group>,
}

#[derive(Debug, Clone)]
pub(super) struct Group {
    pub(super) range: Range<usize>,
    /// The largest eigenvalue of the group's part of `G`.
    pub(super) curvature: f64,
    /// The weight of the sum of the magnitudes of `scale * y`.
    pub(super) entrywise: f64,
}

/// The coordinates in which the model is smooth at some point.
pub(super) struct ActiveSet {
    pub(super) free: Vec<bool>,
    /// The gradient there of everything but the Hessian's term.
    pub(super) slope: Vec<f64>,
}

impl Model {
    pub(super) fn blocks(&self) -> usize {
        if self.groups.is_empty() { self.terms.len() } else { self.groups.len() }
    }

    /// The multiply-adds of a pass over the terms.
    pub(super) fn work(&self) -> usize {
        TERM_WORK * self.terms.len()
    }

    /// The coordinates of a range of blocks.
    #[inline]
    pub(super) fn coordinates(&self, blocks: Range<usize>) -> Range<usize> {
        if self.groups.is_empty() {
            return blocks;
        }
        let start = |block: usize| {
            self.groups.get(block).map_or(self.terms.len(), |group| group.range.start)
        };
        start(blocks.start)..start(blocks.end)
    }

    fn group_of(&self, k: usize) -> usize {
        self.groups.partition_point(|group| group.range.end <= k)
    }

    /// The coordinates of the block that holds `k`.
    pub(super) fn block_of(&self, k: usize) -> Range<usize> {
        if self.groups.is_empty() { k..k + 1 } else { self.groups[self.group_of(k)].range.clone() }
    }

    /// Entry `(k, l)` of the penalty's Hessian at `y`, within one `block`. In `u = scale * y` it is
    /// `l2 I + l1 (I - u u' / |u|^2) / |u|`.
    pub(super) fn penalty_hessian(
        &self,
        y: &[f64],
        block: Range<usize>,
        (k, l): (usize, usize),
    ) -> f64 {
        let (Term { weights, scale, .. }, other) = (self.terms[k], self.terms[l].scale);
        let (norm, identity) =
            (if block.len() > 1 { self.norm(block, y) } else { 0.0 }, f64::from(k == l));
        let across = if norm > 0.0 {
            (identity - scale * y[k] / norm * (other * y[l] / norm)) / norm
        } else {
            0.0
        };
        scale * other * (weights.l2 * identity + weights.l1 * across)
    }

    /// `y - origin`.
    pub(super) fn displacement(&self, y: &[f64]) -> Vec<f64> {
        y.iter().zip(&self.terms).map(|(y, term)| y - term.origin).collect()
    }

    fn norm(&self, range: Range<usize>, y: &[f64]) -> f64 {
        range.map(|k| (self.terms[k].scale * y[k]).powi(2)).sum::<f64>().sqrt()
    }

    /// These blocks' change from `from` to `to`, in everything but the Hessian's term.
    pub(super) fn change(&self, blocks: Range<usize>, from: &[f64], to: &[f64]) -> f64 {
        let rise = |weights: ElasticNetWeights, from: f64, growth: f64| {
            growth * (weights.l1 + weights.l2 * (from + 0.5 * growth))
        };
        if self.groups.is_empty() {
            let each = |(term, (&from, &to)): (&Term, (&f64, &f64))| {
                term.gradient * (to - from) + rise(term.weights, from.abs(), to.abs() - from.abs())
            };
            return self.terms[blocks.clone()]
                .iter()
                .zip(from[blocks.clone()].iter().zip(&to[blocks]))
                .map(each)
                .sum();
        }
        let each = |Group { range, entrywise, .. }: &Group| {
            let (before, after) = (self.norm(range.clone(), from), self.norm(range.clone(), to));
            let (mut linear, mut squares) = (0.0, 0.0);
            for k in range.clone() {
                linear += self.terms[k].gradient * (to[k] - from[k]);
                linear += entrywise * self.terms[k].scale * (to[k].abs() - from[k].abs());
                squares += self.terms[k].scale.powi(2) * (to[k] - from[k]) * (to[k] + from[k]);
            }
            let growth = if squares == 0.0 { 0.0 } else { squares / (before + after) };
            linear + rise(self.terms[range.start].weights, before, growth)
        };
        self.groups[blocks].iter().map(each).sum()
    }

    pub(super) fn active_set(&self, y: &[f64], pool: &ThreadPool) -> ActiveSet {
        let at = |k: usize, norm: f64, entrywise: f64| {
            let Term { gradient, weights, scale, bounds, .. } = self.terms[k];
            let is_smooth = (norm > 0.0 || weights.l1 == 0.0) && (y[k] != 0.0 || entrywise == 0.0);
            let direction = if norm > 0.0 { scale * y[k] / norm } else { 0.0 };
            let slope = (weights.l1 + weights.l2 * norm) * direction + entrywise.copysign(y[k]);
            (is_smooth && bounds.0 < y[k] && y[k] < bounds.1, gradient + scale * slope)
        };
        let mut active = ActiveSet { free: vec![false; y.len()], slope: vec![0.0; y.len()] };
        for group in &self.groups {
            let norm = self.norm(group.range.clone(), y);
            group
                .range
                .clone()
                .for_each(|k| (active.free[k], active.slope[k]) = at(k, norm, group.entrywise));
        }
        if self.groups.is_empty() {
            let (workers, chunk) = pool.chunks_for(self.work(), y.len());
            let parts = active.free.chunks_mut(chunk).zip(active.slope.chunks_mut(chunk));
            pool.par_map(workers, parts.zip((0..).step_by(chunk)), |((free, slope), first)| {
                for (k, (free, slope)) in (first..).zip(free.iter_mut().zip(slope)) {
                    (*free, *slope) = at(k, y[k].abs(), 0.0);
                }
            });
        }
        active
    }

    /// Whether the penalty has curvature anywhere.
    pub(super) fn has_curvature(&self) -> bool {
        !self.groups.is_empty() || self.terms.iter().any(|term| term.weights.l2 > 0.0)
    }

    /// The penalty's Hessian at `y`, times a `step` on the active set.
    pub(super) fn hessian_product(&self, y: &[f64], step: &[f64]) -> Vec<f64> {
        let ridge = |(term, step): (&Term, &f64)| term.weights.l2 * term.scale * term.scale * step;
        let mut product: Vec<f64> = self.terms.iter().zip(step).map(ridge).collect();
        for Group { range, .. } in &self.groups {
            let norm = self.norm(range.clone(), y);
            if norm > 0.0 {
                let squared_scale = |k: usize| self.terms[k].scale.powi(2);
                let along = range.clone().map(|k| squared_scale(k) * y[k] * step[k]).sum::<f64>()
                    / (norm * norm);
                for k in range.clone() {
                    product[k] += self.terms[k].weights.l1 / norm
                        * squared_scale(k)
                        * (step[k] - along * y[k]);
                }
            }
        }
        product
    }

    /// How far coordinate `k` can go from `y` either way before it meets a kink or a bound.
    #[inline]
    pub(super) fn smooth_interval(&self, k: usize, y: f64) -> (f64, f64) {
        let Term { bounds: (lower, upper), weights, .. } = self.terms[k];
        match y {
            _ if weights.l1 == 0.0
                || !self.groups.is_empty() && self.groups[self.group_of(k)].entrywise == 0.0 =>
            {
                (lower, upper)
            }
            0.0.. => (lower.max(0.0), upper),
            _ => (lower, upper.min(0.0)),
        }
    }
}
