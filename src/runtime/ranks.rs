//! The processes that a problem is spread over.

use std::ops::Range;

use crate::error::Result;
use crate::sync::shard;

/// Every rank must make the same calls in the same order, and all get the same answers.
pub trait Ranks: Sync {
    /// This process, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn size(&self) -> usize;

    /// Replaces each value with its sum over the ranks.
    fn all_reduce_sum(&self, values: &mut [f64]);

    /// Every rank's values, one after another.
    fn gather(&self, values: &[f64]) -> Vec<f64>;

    /// Passes on this rank's outcome of a step, unless any rank has failed at it or has left.
    fn agree(&self, outcome: Result<()>) -> Result<()> {
        outcome
    }

    /// The values that `rank` passes.
    fn values_of(&self, rank: usize, own: &[f64]) -> Vec<f64> {
        self.gather(if self.rank() == rank { own } else { &[] })
    }

    /// The text that `rank` passes.
    fn text_of(&self, rank: usize, own: &str) -> String {
        let all = self.values_of(rank, &own.bytes().map(f64::from).collect::<Vec<_>>());
        String::from_utf8_lossy(&all.iter().map(|&byte| byte as u8).collect::<Vec<_>>()).into()
    }

    /// The sum of the ranks' values.
    fn sum(&self, value: f64) -> f64 {
        self.gather(&[value]).iter().sum()
    }

    /// The largest of the ranks' values, or NaN if there is one.
    fn max(&self, value: f64) -> f64 {
        self.gather(&[value]).into_iter().fold(f64::NEG_INFINITY, larger)
    }

    /// The least of the ranks' values, or NaN if there is one.
    fn min(&self, value: f64) -> f64 {
        -self.max(-value)
    }

    /// Whether it holds on every rank.
    fn all(&self, holds: bool) -> bool {
        self.max(f64::from(!holds)) == 0.0
    }

    /// This rank's agents, of `agents` in all.
    fn agents(&self, agents: usize) -> Range<usize> {
        shard(agents, self.size(), self.rank())
    }
}

/// As `f64::max`, but it does not hide a NaN.
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if a.is_nan() || a > b { a } else { b }
}

/// One process holds every agent.
pub struct SingleRank;

impl Ranks for SingleRank {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn all_reduce_sum(&self, _: &mut [f64]) {}

    fn gather(&self, values: &[f64]) -> Vec<f64> {
        values.to_vec()
    }
}
