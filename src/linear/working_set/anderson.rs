//! Anderson (1965) acceleration of Newton steps whose Hessian is old or only a bound.
//!
//! A step goes by `d` to `t`. Earlier steps show how `d` changes with `t`, as pairs of differences.
//! The next point is `t - sum_i a_i dt_i`, for the weights that make `|d - sum_i a_i dd_i|` least. On a
//! fixed active set this is GMRES, preconditioned by the model (Walker and Ni 2011). The pairs describe
//! the Hessian's error, which changes slowly along a path, so they serve later lambdas too. Needed by
//! `rentals` (1.2).

use std::collections::VecDeque;

use crate::linalg::factor::Cholesky;
use crate::linalg::kernels;

/// The pairs that are kept.
const DEPTH: usize = 16;
/// Relative to the diagonal. The pairs are soon nearly dependent, and each change of the problem makes
/// them less true.
const REGULARISATION: f64 = 1e-8;
const AGEING: f64 = 0.03;

/// A step and its end, or the difference of two.
struct Pair {
    step: Vec<f64>,
    end: Vec<f64>,
    regularisation: f64,
}

#[derive(Default)]
pub(super) struct Anderson {
    /// Oldest first.
    differences: VecDeque<Pair>,
    last: Option<Pair>,
}

impl Anderson {
    /// Notes a new lambda, or a working set that has grown to `order`.
    pub(super) fn change_problem(&mut self, order: usize) {
        self.last = None;
        for pair in &mut self.differences {
            pair.step.resize(order, 0.0);
            pair.end.resize(order, 0.0);
            pair.regularisation += AGEING;
        }
    }

    /// Records a step, and gives a better end for it if there are earlier ones.
    pub(super) fn extrapolate(&mut self, step: Vec<f64>, to: &[f64]) -> Option<Vec<f64>> {
        if let Some(mut pair) = self.last.take() {
            kernels::update_pairs(&mut pair.step, &step, |earlier, now| now - earlier);
            kernels::update_pairs(&mut pair.end, to, |earlier, now| now - earlier);
            self.differences.drain(..self.differences.len().saturating_sub(DEPTH - 1));
            self.differences.push_back(pair);
        }
        let (pairs, depth) = (&self.differences, self.differences.len());
        let mut weights: Vec<f64> = pairs.iter().map(|it| kernels::dot(&it.step, &step)).collect();
        self.last = Some(Pair { step, end: to.to_vec(), regularisation: REGULARISATION });
        let mut matrix = vec![0.0; depth * depth];
        for (a, pair) in pairs.iter().enumerate() {
            (a..depth)
                .for_each(|b| matrix[a * depth + b] = kernels::dot(&pair.step, &pairs[b].step));
            matrix[a * depth + a] *= 1.0 + pair.regularisation;
        }
        (depth > 0).then(|| Cholesky::new(depth, &matrix))??.solve(&mut weights);
        let mut end = to.to_vec();
        pairs
            .iter()
            .zip(weights)
            .for_each(|(it, weight)| kernels::axpy(-weight, &it.end, &mut end));
        Some(end)
    }
}
