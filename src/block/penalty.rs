//! Convex penalties on one block.

use std::fmt;
use std::sync::Arc;

use super::projection::multiplier;
use crate::linalg::soft_threshold;

type ValueFn = dyn Fn(&[f64]) -> f64 + Send + Sync;
type ProxFn = dyn Fn(f64, &mut [f64]) + Send + Sync;

/// A convex function of one block, which need not be smooth. The default is zero.
#[derive(Clone, Default)]
pub struct Penalty(PenaltyForm);

#[derive(Clone, Default)]
enum PenaltyForm {
    #[default]
    Zero,
    Norms {
        weight: f64,
        group: usize,
    },
    Custom(Arc<(Box<ValueFn>, Box<ProxFn>)>),
}

impl Penalty {
    /// `weight * sum_j |x_j|`.
    pub fn l1(weight: f64) -> Self {
        Self::group_l2(weight, 1)
    }

    /// `weight` times the sum of the Euclidean norms of consecutive groups of `size` coordinates.
    /// With `size = 2` it is the l1 norm of complex numbers.
    pub fn group_l2(weight: f64, size: usize) -> Self {
        Self(PenaltyForm::Norms { weight, group: size })
    }

    /// Any finite convex function `g`. `prox(t, v)` must replace `v` by the minimiser of
    /// `t g(y) + |y - v|^2 / 2`.
    pub fn custom(
        value: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
        prox: impl Fn(f64, &mut [f64]) + Send + Sync + 'static,
    ) -> Self {
        Self(PenaltyForm::Custom(Arc::new((Box::new(value), Box::new(prox)))))
    }

    pub(crate) fn is_zero(&self) -> bool {
        matches!(self.0, PenaltyForm::Zero)
    }

    pub(super) fn is_custom(&self) -> bool {
        matches!(self.0, PenaltyForm::Custom(_))
    }

    /// Whether it is a sum of functions of one coordinate each.
    pub(crate) fn is_separable(&self) -> bool {
        matches!(self.0, PenaltyForm::Zero | PenaltyForm::Norms { group: 1, .. })
    }

    pub(crate) fn value(&self, x: &[f64]) -> f64 {
        match &self.0 {
            PenaltyForm::Zero => 0.0,
            PenaltyForm::Norms { weight, group: 1 } => {
                weight * x.iter().map(|x| x.abs()).sum::<f64>()
            }
            PenaltyForm::Norms { weight, group } => {
                let nonzero = x.chunks_exact(*group).map(square).filter(|&square| square != 0.0);
                weight * nonzero.map(f64::sqrt).sum::<f64>()
            }
            PenaltyForm::Custom(functions) => functions.0(x),
        }
    }

    /// Replaces `v` by the minimiser of `step g(y) + |y - v|^2 / 2`.
    pub(crate) fn prox(&self, step: f64, v: &mut [f64]) {
        match &self.0 {
            PenaltyForm::Zero => {}
            PenaltyForm::Norms { weight, group: 1 } => {
                v.iter_mut().for_each(|v| *v = soft_threshold(*v, step * weight));
            }
            PenaltyForm::Norms { weight, group: 2 } => {
                v.as_chunks_mut::<2>()
                    .0
                    .iter_mut()
                    .for_each(|pair| group_soft_threshold(pair, step * weight));
            }
            PenaltyForm::Norms { weight, group } => {
                v.chunks_exact_mut(*group)
                    .for_each(|group| group_soft_threshold(group, step * weight));
            }
            PenaltyForm::Custom(functions) => functions.1(step, v),
        }
    }

    /// As [`Self::prox`], with a step for each coordinate. A custom penalty takes the first.
    pub(super) fn prox_scaled(&self, steps: &[f64], v: &mut [f64]) {
        match self.0 {
            PenaltyForm::Norms { weight, group: 1 } => {
                v.iter_mut()
                    .zip(steps)
                    .for_each(|(v, step)| *v = soft_threshold(*v, step * weight));
            }
            // `y_j = v_j |y| / (|y| + weight t_j)`, which is an equation for `|y|`.
            PenaltyForm::Norms { weight, group } if weight > 0.0 => {
                for (v, steps) in v.chunks_exact_mut(group).zip(steps.chunks_exact(group)) {
                    let share = |size: f64, j: usize| v[j] / (size + weight * steps[j]);
                    let square = |size| (0..group).map(|j| share(size, j).powi(2)).sum::<f64>();
                    let size = multiplier(|size| square(size) - 1.0);
                    (0..group).for_each(|j| v[j] *= size / (size + weight * steps[j]));
                }
            }
            _ => self.prox(steps[0], v),
        }
    }

    /// Why this does not suit a block of `size` coordinates, if it does not.
    pub(crate) fn defect(&self, size: usize) -> Option<&'static str> {
        match self.0 {
            PenaltyForm::Norms { weight, .. } if !(weight >= 0.0 && weight.is_finite()) => {
                Some("a penalty needs a finite weight of at least 0")
            }
            PenaltyForm::Norms { group, .. } if !size.is_multiple_of(group) => {
                Some("a penalty's group size must divide the block's size")
            }
            _ => None,
        }
    }
}

impl fmt::Debug for Penalty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            PenaltyForm::Zero => f.write_str("Penalty::default()"),
            PenaltyForm::Norms { weight, group } => {
                write!(f, "Penalty::group_l2({weight}, {group})")
            }
            PenaltyForm::Custom(_) => f.write_str("Penalty::custom(..)"),
        }
    }
}

#[inline(always)]
fn square(group: &[f64]) -> f64 {
    group.iter().map(|x| x * x).sum()
}

/// Group soft thresholding: `group *= max(0, 1 - threshold / |group|)`.
#[inline(always)]
pub(crate) fn group_soft_threshold(group: &mut [f64], threshold: f64) {
    let square = square(group);
    let kept = if square <= threshold * threshold { 0.0 } else { 1.0 - threshold / square.sqrt() };
    group.iter_mut().for_each(|x| *x *= kept);
}
