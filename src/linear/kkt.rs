//! How far one block is from its optimality condition.

use super::LinearProblem;
use super::penalty::ElasticNetWeights;

/// The terms of one block's optimality condition, in the penalty's units `u = scale * x`.
///
/// `v` is the block's negative gradient, less what its bounds and an entrywise penalty absorb. The
/// block is optimal if `v` is a subgradient at `u` of the penalty on its norm.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct BlockKkt {
    /// `|u|`.
    pub(crate) norm: f64,
    pub(crate) weights: ElasticNetWeights,
    /// `|v|`.
    pub(crate) dual_norm: f64,
    /// `u'v`.
    pub(crate) inner_product: f64,
    /// The largest distance of a column's gradient from optimality, over the column's norm.
    pub(crate) violation: f64,
}

impl LinearProblem<'_> {
    /// Whether a scalar block is zero and belongs there, under a penalty of slope `l1` at zero.
    /// Most are, and this is all that needs asking of them.
    #[inline(always)]
    pub(crate) fn is_settled(&self, block: usize, x: &[f64], gradient: &[f64], l1: f64) -> bool {
        gradient[block].abs() <= l1 * self.threshold(block) && x[block] == 0.0
    }

    /// The same of a group. Bounds and an entrywise penalty could only hold it there more firmly.
    #[inline(always)]
    pub(super) fn is_group_settled(
        &self,
        block: usize,
        x: &[f64],
        gradient: &[f64],
        l1: f64,
    ) -> bool {
        let (mut squares, mut is_zero) = (0.0, true);
        for j in self.blocks.columns(block) {
            squares += (gradient[j] / self.scale(j)).powi(2);
            is_zero &= x[j] == 0.0;
        }
        is_zero && squares < (l1 * self.penalty_weight(block)).powi(2)
    }

    #[inline(always)]
    pub(crate) fn block_kkt(
        &self,
        block: usize,
        x: &[f64],
        gradient: &[f64],
        lambda: f64,
    ) -> BlockKkt {
        let mut violation = 0_f64;
        let note = |j, excess: f64| {
            if excess != 0.0 && self.norm(j) > 0.0 {
                violation = violation.max(excess.abs() / self.norm(j));
            }
        };
        let kkt = if self.blocks.are_scalar() {
            self.block_kkt_with(block, std::iter::once(block), x, gradient, lambda, note)
        } else {
            self.block_kkt_with(block, self.blocks.columns(block), x, gradient, lambda, note)
        };
        BlockKkt { violation, ..kkt }
    }

    /// Tells `excess` by how much each column's gradient exceeds the nearest optimal one.
    #[inline(always)]
    pub(super) fn block_kkt_with(
        &self,
        block: usize,
        columns: impl Iterator<Item = usize> + Clone,
        x: &[f64],
        gradient: &[f64],
        lambda: f64,
        mut excess: impl FnMut(usize, f64),
    ) -> BlockKkt {
        let norm = self.block_norm(block, x);
        let weights = self.majorizer(block, norm, lambda);
        let entrywise = self.entrywise(block, lambda);
        // An entry of `v`, and of the penalty's gradient.
        let parts = |j: usize| {
            let (scale, (lower, upper)) = (self.scale(j), self.bounds(j));
            let balanced = if norm > 0.0 {
                (weights.l1 + weights.l2 * norm) * (scale * x[j] / norm)
            } else {
                0.0
            };
            let mut descent = -gradient[j] / scale;
            if entrywise > 0.0 {
                let absorbed = if x[j] == 0.0 {
                    descent.clamp(-entrywise, entrywise)
                } else {
                    entrywise.copysign(x[j])
                };
                descent -= absorbed;
            }
            if x[j] >= upper {
                descent = descent.min(balanced);
            }
            if x[j] <= lower {
                descent = descent.max(balanced);
            }
            (descent, balanced)
        };
        let (mut dual_norm, mut inner_product) = (0_f64, 0.0);
        for j in columns.clone() {
            let descent = parts(j).0;
            dual_norm = if dual_norm == 0.0 { descent.abs() } else { hypot(dual_norm, descent) };
            inner_product += descent * (self.scale(j) * x[j]);
        }
        let unbalanced = if norm > 0.0 { 1.0 } else { (1.0 - weights.l1 / dual_norm).max(0.0) };
        for j in columns {
            let (descent, balanced) = parts(j);
            excess(j, (balanced - descent) * unbalanced * self.scale(j));
        }
        BlockKkt { norm, weights, dual_norm, inner_product, violation: 0.0 }
    }
}

/// `f64::hypot`, which is slow, only where the plain formula would overflow or underflow.
#[inline(always)]
fn hypot(a: f64, b: f64) -> f64 {
    let squares = a * a + b * b;
    if squares.is_normal() { squares.sqrt() } else { a.hypot(b) }
}
