//! Proximal gradient steps of one block: the default surrogate, and the stationarity measure.

use super::Posed;
use crate::linalg::kernels::{axpy, dot, norm};
use crate::problem::blockwise::{Block, distance};

/// Scratch for proximal gradient steps of one block at a time.
#[derive(Default)]
pub(super) struct GradientStep {
    gradient: Vec<f64>,
    trial: Vec<f64>,
    trial_gradient: Vec<f64>,
}

impl GradientStep {
    /// Minimises the linearised objective plus `(1 + proximal_weight) L |y - x_i|^2 / 2`, with `L`
    /// raised until the gradient changes by no more than `L` per unit of the step.
    ///
    /// `x` is changed during the call, and restored.
    pub(super) fn respond(
        &mut self,
        posed: &Posed<'_>,
        block: usize,
        x: &mut [f64],
        proximal_weight: f64,
        response: &mut [f64],
    ) {
        // With no curvature in sight, any long step will do: the loop below shortens it.
        let scale = posed.unfitted;
        let known = self.slope(posed, block, x);
        let mut curvature = known.unwrap_or_else(|| self.probe(posed, block, x, scale));
        if !curvature.is_normal() {
            curvature = self.least_curvature(scale);
        }
        let range = posed.layout.range(block);
        for _ in 0..500 {
            let length = 1.0 / (curvature * (1.0 + proximal_weight));
            self.descend(&x[range.clone()], length);
            posed.blocks[block].feasible_prox(length, &x[range.clone()], &mut self.trial);
            if known.is_some() || self.secant(posed, block, x) <= 1.25 * curvature {
                return response.copy_from_slice(&self.trial);
            }
            curvature *= 2.0;
        }
        response.copy_from_slice(&x[range]);
    }

    pub(super) fn slope(&mut self, posed: &Posed<'_>, block: usize, x: &[f64]) -> Option<f64> {
        self.gradient.clear();
        self.gradient.resize(posed.blocks[block].size, 0.0);
        posed.problem.slope(block, x, &mut self.gradient)
    }

    /// The curvature at which a gradient step would change the objective by `scale`.
    fn least_curvature(&self, scale: f64) -> f64 {
        (dot(&self.gradient, &self.gradient) / scale).clamp(1e-150, 1e150)
    }

    fn descend(&mut self, from: &[f64], length: f64) {
        self.trial.clear();
        self.trial.extend_from_slice(from);
        axpy(-length, &self.gradient, &mut self.trial);
    }

    /// `L |y - x_i|^2` for the step of length `1 / L`.
    pub(super) fn gain(&mut self, block: &Block, from: &[f64], curvature: f64, scale: f64) -> f64 {
        let curvature = curvature.max(self.least_curvature(scale));
        self.descend(from, 1.0 / curvature);
        block.prox(1.0 / curvature, from, &mut self.trial);
        curvature * distance(&self.trial, from).powi(2)
    }

    /// Measures the curvature over a short, feasible part of a step.
    pub(super) fn probe(
        &mut self,
        posed: &Posed<'_>,
        block: usize,
        x: &mut [f64],
        scale: f64,
    ) -> f64 {
        const SHORT: f64 = 1e-6;
        let from = &x[posed.layout.range(block)];
        let (size, steepness) = (norm(from), norm(&self.gradient));
        let length = match size / steepness {
            length if length.is_normal() => length,
            _ => 1.0 / self.least_curvature(scale),
        };
        self.descend(from, length);
        posed.blocks[block].feasible_prox(length, from, &mut self.trial);
        let moved = distance(&self.trial, from);
        let share = if size > 0.0 { (SHORT * size / moved).min(0.5) } else { SHORT };
        self.trial.iter_mut().zip(from).for_each(|(y, from)| *y = from + share * (*y - from));
        let curvature = self.secant(posed, block, x);
        if curvature.is_finite() { curvature } else { 0.0 }
    }

    /// The change of the gradient per unit of the move to `trial`.
    fn secant(&mut self, posed: &Posed<'_>, block: usize, x: &mut [f64]) -> f64 {
        let range = posed.layout.range(block);
        let moved = distance(&self.trial, &x[range.clone()]);
        if moved == 0.0 {
            return 0.0;
        }
        self.trial_gradient.clear();
        self.trial_gradient.resize(range.len(), 0.0);
        x[range.clone()].swap_with_slice(&mut self.trial);
        posed.problem.gradient(block, x, &mut self.trial_gradient);
        x[range].swap_with_slice(&mut self.trial);
        distance(&self.trial_gradient, &self.gradient) / moved
    }
}
