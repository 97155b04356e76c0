use super::{Derivatives, RowLoss, entropy, exponential_gap};
use crate::linalg::elementary::exp;

/// `exp(z) - b z`, for `b` of at least 0.
#[derive(Clone, Copy)]
pub(crate) struct Poisson;

impl RowLoss for Poisson {
    #[inline(always)]
    fn at(&self, z: f64, b: f64) -> Derivatives {
        let mean = exp(z);
        Derivatives { value: mean - b * z, slope: mean - b, curvature: mean }
    }

    fn least(&self, b: f64) -> f64 {
        b - entropy(b)
    }

    fn max_curvature(&self) -> Option<f64> {
        None
    }

    /// The larger of the curvatures here and at the loss's minimum.
    fn safe_curvature(&self, z: f64, b: f64) -> f64 {
        z.exp().max(b).max(f64::MIN_POSITIVE)
    }

    fn fenchel_young_gap(&self, z: f64, b: f64, slope: f64) -> f64 {
        // A mean of zero can come back from `slope + b` a rounding error below it.
        let mean = if (slope + b).abs() <= 4.0 * f64::EPSILON * b { 0.0 } else { slope + b };
        exponential_gap(z.exp(), mean)
    }
}
