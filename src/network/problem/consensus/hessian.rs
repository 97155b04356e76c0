//! The Lagrangian's Hessian, as a matrix or by its products, and what Newton's step takes from it.

use crate::linalg::kernels::axpy;

/// The curvature of a flat direction, as a fraction of its slopes over its length.
pub(super) const FLAT: f64 = 1e-9;
/// An eigenvalue of a scaled Hessian is known to about this.
pub(super) const LEAST_EIGENVALUE: f64 = 1e-15;

/// The product of a Hessian with a vector.
pub(super) type Product<'a> = Box<dyn Fn(&[f64]) -> Vec<f64> + 'a>;

pub(super) enum Hessian<'a> {
    Dense(Vec<f64>),
    Operator(Operator<'a>),
}

pub(super) struct Operator<'a> {
    pub(super) times: Product<'a>,
    /// From [`row_norms`].
    pub(super) curvatures: Vec<f64>,
    /// Whether it is proved to have no negative curvature.
    pub(super) is_convex: bool,
    /// If the step is judged by its gain, the most that passes. That needs fewer digits of the step,
    /// but its whole length.
    pub(super) most_gain: Option<f64>,
}

impl Hessian<'_> {
    pub(super) fn times(&self, vector: &[f64]) -> Vec<f64> {
        match self {
            Self::Dense(matrix) => times(matrix, vector),
            Self::Operator(operator) => (operator.times)(vector),
        }
    }

    /// The diagonal of `size` entries, or what stands for it.
    pub(super) fn curvatures(self, size: usize) -> Vec<f64> {
        match self {
            Self::Dense(matrix) => matrix.into_iter().step_by(size + 1).collect(),
            Self::Operator(operator) => operator.curvatures,
        }
    }
}

/// Estimates the norm of each row of a Hessian, in `units`, from its products with a few patterns of
/// signs. In any one of them the other variables' moves can cancel a curvature.
pub(super) fn row_norms(times: &Product<'_>, units: &[f64]) -> Vec<f64> {
    const PATTERNS: usize = 4;
    let mut norms = vec![0.0_f64; units.len()];
    for pattern in 1..=PATTERNS {
        let side = |j: usize| units[j].copysign((2.4 * (pattern * j) as f64 + 0.5).cos());
        let product = times(&(0..units.len()).map(side).collect::<Vec<_>>());
        for (j, norm) in norms.iter_mut().enumerate() {
            *norm = norm.hypot((product[j] / units[j]).abs().max(0.0) / (PATTERNS as f64).sqrt());
        }
    }
    norms
}

/// Whether a step shows that the point is far off, whatever else it would meet.
pub(super) fn is_far(step: &[f64], units: &[f64]) -> bool {
    step.iter().zip(units).any(|(d, unit)| d.abs() > 0.1 * unit)
}

/// Newton's step in the null space of the working constraints.
pub(super) struct Tangential {
    pub(super) step: Vec<f64>,
    /// With its nearly singular directions discounted.
    pub(super) discounted: Vec<f64>,
    /// The magnitude of a negative scaled eigenvalue, and its direction.
    pub(super) concavity: Option<(f64, Vec<f64>)>,
}

/// The product of a symmetric matrix with a vector that has many zeros.
pub(super) fn times(matrix: &[f64], vector: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; vector.len()];
    let terms = matrix.chunks(vector.len()).zip(vector).filter(|(_, entry)| **entry != 0.0);
    terms.for_each(|(column, &entry)| axpy(entry, column, &mut product));
    product
}
