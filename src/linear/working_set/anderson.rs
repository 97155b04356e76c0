//! Anderson (1965) acceleration of Newton steps whose Hessian is old or only a bound.
//!
//! Step `i` went by `d_i` to `t_i`. The next point is `sum_i a_i t_i`, for the weights `a` of sum 1
//! that make `|sum_i a_i d_i|` least. On a fixed active set this is GMRES, preconditioned by the
//! model (Walker and Ni 2011). Needed by `rentals` (1.2).

use std::collections::VecDeque;

use crate::linalg::factor::Cholesky;
use crate::linalg::kernels;

/// A lambda seldom takes more steps.
const DEPTH: usize = 8;
/// Relative to the diagonal; the steps are soon nearly dependent.
const REGULARISATION: f64 = 1e-8;

/// The last `(d_i, t_i)`, oldest first.
#[derive(Default)]
pub(super) struct Anderson(VecDeque<(Vec<f64>, Vec<f64>)>);

impl Anderson {
    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    /// Records a step, and gives a better end for it if there are earlier ones.
    pub(super) fn extrapolate(&mut self, step: Vec<f64>, to: &[f64]) -> Option<Vec<f64>> {
        let difference =
            |(earlier, _): &(Vec<f64>, _)| step.iter().zip(earlier).map(|(a, b)| a - b).collect();
        let differences: Vec<Vec<f64>> = self.0.iter().map(difference).collect();
        let depth = differences.len();
        let mut matrix: Vec<f64> = (0..depth * depth)
            .map(|k| kernels::dot(&differences[k / depth], &differences[k % depth]))
            .collect();
        matrix.iter_mut().step_by(depth + 1).for_each(|diagonal| *diagonal *= 1.0 + REGULARISATION);
        let extrapolated =
            (depth > 0).then(|| Cholesky::new(depth, &matrix)).flatten().map(|factor| {
                let mut weights: Vec<f64> =
                    differences.iter().map(|it| kernels::dot(it, &step)).collect();
                factor.solve(&mut weights);
                let mut point = to.to_vec();
                for ((_, earlier), weight) in self.0.iter().zip(weights) {
                    point
                        .iter_mut()
                        .zip(earlier.iter().zip(to))
                        .for_each(|(x, (earlier, to))| *x += weight * (earlier - to));
                }
                point
            });
        if depth == DEPTH {
            self.0.pop_front();
        }
        self.0.push_back((step, to.to_vec()));
        extrapolated
    }
}
