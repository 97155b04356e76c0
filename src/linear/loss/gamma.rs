use super::{Derivatives, RowLoss, exponential_gap};
use crate::linalg::elementary::exp;

/// `b exp(-z) + z`, for positive `b`: half the Gamma deviance under the log link, up to a constant.
#[derive(Clone, Copy)]
pub(crate) struct Gamma;

impl RowLoss for Gamma {
    #[inline(always)]
    fn at(&self, z: f64, b: f64) -> Derivatives {
        let ratio = b * exp(-z);
        Derivatives { value: ratio + z, slope: 1.0 - ratio, curvature: ratio }
    }

    fn least(&self, b: f64) -> f64 {
        1.0 + b.ln()
    }

    fn max_curvature(&self) -> Option<f64> {
        None
    }

    /// The larger of the curvatures here and at the loss's minimum.
    fn safe_curvature(&self, z: f64, b: f64) -> f64 {
        self.at(z, b).curvature.max(1.0)
    }

    fn fenchel_young_gap(&self, z: f64, b: f64, slope: f64) -> f64 {
        exponential_gap(self.at(z, b).curvature, 1.0 - slope)
    }
}
