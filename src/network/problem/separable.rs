//! An l1 term and bounds, variable by variable.

use super::Proximal;
use crate::linalg::soft_threshold;

/// `sum_j l1_j |x_j|` within `lower <= x <= upper`. Variables beyond its size are left alone.
#[derive(Debug, Clone)]
pub(crate) struct Separable {
    pub(crate) l1: Vec<f64>,
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
}

impl Separable {
    pub(crate) fn free(size: usize) -> Self {
        let [l1, lower, upper] = [0.0, f64::NEG_INFINITY, f64::INFINITY].map(|it| vec![it; size]);
        Self { l1, lower, upper }
    }

    /// Adds `part`, whose variables are these.
    pub(crate) fn add(&mut self, part: &Self, variables: &[usize]) {
        for (k, &j) in variables.iter().enumerate() {
            self.l1[j] += part.l1[k];
            self.lower[j] = self.lower[j].max(part.lower[k]);
            self.upper[j] = self.upper[j].min(part.upper[k]);
        }
    }

    pub(crate) fn of(&self, variables: &[usize]) -> Self {
        let part = |all: &[f64]| variables.iter().map(|&j| all[j]).collect();
        Self { l1: part(&self.l1), lower: part(&self.lower), upper: part(&self.upper) }
    }

    pub(crate) fn has_l1(&self) -> bool {
        self.l1.iter().any(|&weight| weight > 0.0)
    }

    /// As a local problem's penalty, unless it does nothing.
    pub(crate) fn penalty<'d>(&self) -> Option<Box<dyn Proximal + 'd>> {
        let is_bounded = self.lower.iter().chain(&self.upper).any(|bound| bound.is_finite());
        (is_bounded || self.has_l1()).then(|| Box::new(self.clone()) as _)
    }

    /// The proximal map of variable `j`. NaN stays NaN.
    pub(crate) fn shrink(&self, j: usize, value: f64, step: f64) -> f64 {
        let shrunk = if value.is_nan() { value } else { soft_threshold(value, step * self.l1[j]) };
        shrunk.clamp(self.lower[j], self.upper[j])
    }
}

impl Proximal for Separable {
    fn prox(&self, x: &mut [f64], step: f64) {
        (0..self.l1.len()).for_each(|j| x[j] = self.shrink(j, x[j], step));
    }
}
