//! The problem on a scan: its misfit, its penalty and its duality gap.

use num_complex::Complex64;

use super::operator::{Operator, SlabScratch};
use super::scan::{Scan, complex};
use crate::block::Penalty;
use crate::linalg::kernels::{dot, sum_pairs};
use crate::linalg::memory::zeroed;
use crate::sync::ThreadPool;

/// The weight of the penalty.
#[derive(Debug, Clone, Copy)]
pub enum Lambda {
    /// In the units of k-space.
    Value(f64),
    /// Of the least lambda at which the solution is zero.
    Ratio(f64),
}

pub(crate) struct Mri<'a> {
    pub(super) scan: &'a Scan,
    pub(super) operator: Operator,
    pub(crate) lambda: f64,
    /// The fraction of k-space that is measured, which is the squared norm of each column of `A`.
    pub(crate) sampled_fraction: f64,
    /// `|truth|^2`.
    true_energy: f64,
}

fn largest_modulus(x: &[f64]) -> f64 {
    complex(x).iter().map(Complex64::norm_sqr).fold(0.0, f64::max).sqrt()
}

impl<'a> Mri<'a> {
    pub(crate) fn new(scan: &'a Scan, lambda: f64) -> Self {
        let sampled_fraction = scan.samples() as f64 / scan.mask.len() as f64;
        let true_energy = scan.truth.as_ref().map_or(0.0, |truth| dot(truth, truth));
        Self { scan, operator: Operator::new(scan), lambda, sampled_fraction, true_energy }
    }

    pub(crate) fn zero(&self) -> Vec<f64> {
        zeroed(2 * self.scan.kspace.len())
    }

    /// `A' y`: the point whose k-space is zero wherever it was not measured.
    pub(crate) fn zero_filled(&self, pool: &ThreadPool) -> Vec<f64> {
        let mut point = self.zero();
        self.misfit(&self.zero(), Some(&mut point), pool);
        point.iter_mut().for_each(|value| *value = -*value);
        point
    }

    pub(crate) fn set_lambda(&mut self, lambda: Lambda, pool: &ThreadPool) {
        self.lambda = match lambda {
            Lambda::Value(lambda) => lambda,
            Lambda::Ratio(ratio) => ratio * largest_modulus(&self.zero_filled(pool)),
        };
    }

    /// `|A x - y|^2 / 2`, and its gradient if asked for.
    pub(crate) fn misfit(&self, x: &[f64], gradient: Option<&mut [f64]>, pool: &ThreadPool) -> f64 {
        self.operator.misfit(x, gradient, pool)
    }

    pub(crate) fn penalty(&self) -> Penalty {
        Penalty::group_l2(self.lambda, 2)
    }

    /// Whether each image column is a problem, and a block, of its own. If not, there is one block.
    pub(crate) fn is_separable(&self) -> bool {
        self.operator.is_separable()
    }

    /// `|x - truth|^2 / |truth|^2`, which is the same for the images.
    pub(crate) fn nmse(&self, x: &[f64]) -> Option<f64> {
        let truth = self.scan.truth.as_ref().filter(|_| self.true_energy > 0.0)?;
        Some(sum_pairs(x, truth, |x, truth| (x - truth) * (x - truth)) / self.true_energy)
    }

    pub(super) fn block_count(&self) -> usize {
        if self.is_separable() { self.scan.shape[2] } else { 1 }
    }

    pub(super) fn block_size(&self) -> usize {
        2 * self.scan.kspace.len() / self.block_count()
    }

    /// The gradient in `block`, whose value is `own`: no other block matters.
    pub(super) fn block_gradient(
        &self,
        block: usize,
        own: &[f64],
        gradient: &mut [f64],
        scratch: &mut SlabScratch,
    ) {
        if self.is_separable() {
            self.operator.slab_misfit(block, own, Some(gradient), scratch);
        } else {
            self.misfit(own, Some(gradient), &ThreadPool::serial());
        }
    }

    /// The duality gap of one block.
    ///
    /// The dual point is the residual `r`, scaled by `s` until `|A' s r| <= lambda`. Orthonormal
    /// rows give `|r| = |A' r|`, so with `g = A' r` it is `(1-s)^2 |g|^2 / 2 + penalty + s g'x`.
    pub(super) fn block_gap(&self, own: &[f64], gradient: &[f64]) -> f64 {
        let scale = (self.lambda / largest_modulus(gradient)).min(1.0);
        let (misfit, penalty) = (0.5 * dot(gradient, gradient), self.penalty().value(own));
        let gap = (1.0 - scale).powi(2) * misfit + penalty + scale * dot(gradient, own);
        gap.max(0.0)
    }
}
