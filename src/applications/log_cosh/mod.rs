//! An agent's term and half-space, and their seeded generator.

use rand::RngExt;

use super::random::{gaussian, gaussians, seeded};
use crate::linalg::kernels::{axpy, dot};
use crate::network::problem::{Affine, LocalConstraint, LocalProblem, Smooth};

/// Minimise `log cosh(residual(x))` subject to `limit(x) <= 0` (Shahriari-Mehr, Bosch and
/// Panahi 2021).
#[derive(Debug, Clone)]
pub struct LogCoshTerm {
    /// Of the objective.
    pub residual: Affine,
    /// Of the half-space.
    pub limit: Affine,
}

impl LogCoshTerm {
    /// The agent's problem.
    pub fn local(&self) -> LocalProblem<'static> {
        let limit = LocalConstraint { function: Box::new(self.limit.clone()), equality: false };
        LocalProblem::new(LogCosh(self.residual.clone()), vec![limit])
    }
}

struct LogCosh(Affine);

impl Smooth for LogCosh {
    fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let residual = self.0.evaluate(x, gradient);
        let slope = residual.tanh();
        gradient.iter_mut().for_each(|entry| *entry *= slope);
        residual.abs() + (0.5 * (-2.0 * residual.abs()).exp_m1()).ln_1p()
    }

    fn curvature_bound(&self) -> Option<f64> {
        Some(dot(&self.0.slope, &self.0.slope))
    }

    fn add_hessian(&self, x: &[f64], weight: f64, hessian: &mut [f64]) {
        let Affine { slope, offset } = &self.0;
        let curvature = weight * (dot(slope, x) - offset).cosh().powi(-2);
        let columns = hessian.chunks_mut(x.len()).zip(slope);
        columns.for_each(|(column, entry)| axpy(curvature * entry, slope, column));
    }
}

/// Gaussian terms and half-spaces that share a point, and a Gaussian start (Shahriari-Mehr,
/// Bosch and Panahi 2021).
pub fn log_cosh(agents: usize, dimension: usize, seed: u64) -> (Vec<LogCoshTerm>, Vec<f64>) {
    let random = &mut seeded(seed);
    let (inside, start) = (gaussians(random, dimension), gaussians(random, dimension));
    let term = |_| {
        let residual = Affine { slope: gaussians(random, dimension), offset: gaussian(random) };
        let slope = gaussians(random, dimension);
        let offset = dot(&slope, &inside) + random.random::<f64>();
        LogCoshTerm { residual, limit: Affine { slope, offset } }
    };
    ((0..agents).map(term).collect(), start)
}
