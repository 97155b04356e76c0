//! One agent's rows of a linear model.

use std::sync::Arc;

use super::scaling::Scaling;
use crate::block::largest_curvature;
use crate::linalg::Matrix;
use crate::linalg::kernels::{dot, sum};
use crate::linear::loss::{Loss, RowLoss};
use crate::network::problem::Smooth;

pub(super) struct AgentRows<'s> {
    pub(super) matrix: Matrix,
    pub(super) loss: Loss,
    pub(super) target: &'s [f64],
    pub(super) weights: &'s [f64],
    pub(super) scaling: Arc<Scaling>,
}

impl AgentRows<'_> {
    /// The objective under the loss `at(prediction, target) = (value, slope)`.
    fn under(
        &self,
        at: impl Fn(f64, f64) -> (f64, f64),
        point: &[f64],
        gradient: &mut [f64],
    ) -> f64 {
        let (Scaling { centers, units, ridges, .. }, n) = (&*self.scaling, self.matrix.columns());
        let x: Vec<f64> = point.iter().zip(units).map(|(entry, unit)| entry / unit).collect();
        let shift = x.get(n).map_or(0.0, |intercept| intercept - dot(centers, &x[..n]));
        let (mut slopes, mut total) = (self.matrix.times(&x[..n]), 0.0);
        for ((slope, &target), &weight) in slopes.iter_mut().zip(self.target).zip(self.weights) {
            let (value, own) = if weight > 0.0 { at(*slope + shift, target) } else { (0.0, 0.0) };
            (total, *slope) = (total + weight * value, weight * own);
        }
        let slope_sum = sum(&slopes);
        for j in 0..n {
            let product = self.matrix.column(j).dot(&slopes) - centers[j] * slope_sum;
            gradient[j] = product / units[j] + ridges[j] * point[j];
            total += 0.5 * ridges[j] * point[j] * point[j];
        }
        gradient[n..].iter_mut().for_each(|entry| *entry = slope_sum / units[n]);
        total
    }
}

impl Smooth for AgentRows<'_> {
    fn evaluate(&self, point: &[f64], gradient: &mut [f64]) -> f64 {
        let at = |z, target| {
            let at = self.loss.at(z, target);
            (at.value, at.slope)
        };
        self.under(at, point, gradient)
    }

    fn curvature_bound(&self) -> Option<f64> {
        let most = self.loss.max_curvature()?;
        let gradient = |point: &[f64], gradient: &mut [f64]| {
            _ = self.under(|z, _| (0.0, most * z), point, gradient)
        };
        Some(largest_curvature(gradient, &vec![0.0; self.scaling.units.len()], 1.0))
    }
}
