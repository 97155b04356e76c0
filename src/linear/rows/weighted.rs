//! The rows' response joined to their weights and their loss.

use std::sync::Arc;

use super::cox::RiskSets;
use super::prediction::Response;
use crate::linalg::kernels;
use crate::linear::loss::{Loss, RowLoss};

/// The rows' response and weights, and the loss that compares linear predictors with them.
#[derive(Clone)]
pub(crate) struct Rows<'a> {
    pub(crate) loss: Loss,
    /// As in `response`.
    pub(crate) target: &'a [f64],
    pub(crate) response: Response<'a>,
    /// Already divided by their total when the loss is averaged.
    pub(crate) weights: Vec<f64>,
    pub(crate) total_weight: f64,
    /// Whether all weights are equal.
    pub(crate) uniform: bool,
    /// Over which the loss's kink is smoothed, if it has one.
    pub(in crate::linear) width: f64,
    /// What the loss's terms add up to at a perfect fit.
    pub(super) least: f64,
    pub(super) risk_sets: Option<Arc<RiskSets>>,
}

impl<'a> Rows<'a> {
    pub(in crate::linear) fn new(
        loss: Loss,
        response: Response<'a>,
        weights: Option<&[f64]>,
        (rows, average): (usize, bool),
    ) -> Self {
        let uniform = weights.is_none_or(|all| all.iter().all(|&weight| weight == all[0]));
        let given = weights.map_or(rows as f64, kernels::sum);
        let (divisor, total_weight) = if average { (given, 1.0) } else { (1.0, given) };
        let risk_sets = match loss {
            Loss::Cox { ties } => Some(Arc::new(RiskSets::new(response, weights, ties, divisor))),
            _ => None,
        };
        let weights: Vec<f64> = match weights {
            Some(weights) => weights.iter().map(|weight| weight / divisor).collect(),
            None => vec![1.0 / divisor; rows],
        };
        let least = match &risk_sets {
            Some(risk_sets) => risk_sets.saturated_loss(),
            None if loss.has_log_link() => {
                weights.iter().zip(response.target).map(|(w, &b)| w * loss.least(b)).sum()
            }
            None => 0.0,
        };
        let target = response.target;
        Self {
            loss,
            target,
            response,
            weights,
            total_weight,
            uniform,
            width: 0.0,
            least,
            risk_sets,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.weights.len()
    }

    /// The infimum of the loss over all linear predictors.
    pub(crate) fn perfect_loss(&self) -> f64 {
        // These two are measured from it.
        if matches!(self.loss, Loss::Gamma | Loss::Tweedie { .. }) { 0.0 } else { self.least }
    }

    pub(in crate::linear) fn has_kink(&self) -> bool {
        self.loss.has_kink() && self.width == 0.0
    }

    pub(crate) fn outputs(&self) -> usize {
        self.response.outputs
    }
}
