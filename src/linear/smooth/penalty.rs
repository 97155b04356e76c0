//! The elastic net at one lambda, as a Newton step sees it. Within an orthant it is a quadratic, so a
//! step keeps to one, and a coefficient that would leave it stops at zero (Andrew and Gao 2007).

use std::ops::Range;

use crate::linalg::{kernels, soft_threshold};
use crate::linear::LinearProblem;

pub(super) struct Penalty {
    /// The curvature that it gives each coefficient.
    pub(super) ridge: Vec<f64>,
    /// The weight of each one's magnitude. Empty if there is no l1 term.
    l1: Vec<f64>,
}

impl Penalty {
    pub(super) fn new(problem: &LinearProblem<'_>, lambda: f64) -> Self {
        let (unit, all) = (problem.model.penalty.majorizer(0.0, lambda), 0..problem.columns());
        let ridge =
            all.clone().map(|j| unit.l2 * problem.threshold(j) * problem.scale(j)).collect();
        let l1 =
            all.take_while(|_| unit.l1 > 0.0).map(|j| unit.l1 * problem.threshold(j)).collect();
        Self { ridge, l1 }
    }

    pub(super) fn is_smooth(&self) -> bool {
        self.l1.is_empty()
    }

    /// Its value on the coefficients `own`, which are `x`.
    pub(super) fn value(&self, own: Range<usize>, x: &[f64]) -> f64 {
        let magnitudes = self
            .l1
            .get(own.clone())
            .map_or(0.0, |l1| kernels::sum_pairs(l1, x, |l1, x| l1 * x.abs()));
        0.5 * kernels::sum_pairs(&self.ridge[own], x, |ridge, x| ridge * x * x) + magnitudes
    }

    /// Turns the loss's gradient into the objective's least subgradient.
    pub(super) fn add_gradient(&self, own: Range<usize>, x: &[f64], gradient: &mut [f64]) {
        kernels::update_triples(gradient, &self.ridge[own.clone()], x, |g, ridge, x| g + ridge * x);
        let Some(l1) = self.l1.get(own) else { return };
        kernels::update_triples(gradient, l1, x, |g, l1, x| {
            if x == 0.0 { soft_threshold(g, l1) } else { g + l1.copysign(x) }
        });
    }

    /// Which coefficients the l1 term holds at zero, given the loss's gradient. Empty if it has none.
    pub(super) fn held(&self, x: &[f64], gradient: &[f64]) -> Vec<usize> {
        (0..self.l1.len()).filter(|&j| x[j] == 0.0 && gradient[j].abs() <= self.l1[j]).collect()
    }

    /// Cuts `step` short at the orthant's edge, given the loss's gradient. Returns the penalty's slope
    /// and curvature along it.
    pub(super) fn confine(
        &self,
        own: Range<usize>,
        x: &[f64],
        gradient: &[f64],
        step: &mut [f64],
    ) -> (f64, f64) {
        let mut slope = 0.0;
        for (((step, &x), g), &l1) in
            step.iter_mut().zip(x).zip(gradient).zip(self.l1.get(own.clone()).unwrap_or_default())
        {
            let side = if x == 0.0 { -g.signum() } else { x.signum() };
            *step = if l1 > 0.0 && side * (x + *step) < 0.0 { -x } else { *step };
            slope += l1 * side * *step;
        }
        let mut pull = step.to_vec();
        kernels::update_pairs(&mut pull, &self.ridge[own], |step, ridge| step * ridge);
        (slope + kernels::dot(&pull, x), kernels::dot(&pull, step))
    }
}
