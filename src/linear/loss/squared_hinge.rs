use super::{Derivatives, RowLoss};

/// `max(0, 1 - b z)^2`, for `b` of -1 or 1.
#[derive(Clone, Copy)]
pub(crate) struct SquaredHinge;

impl RowLoss for SquaredHinge {
    #[inline(always)]
    fn at(&self, z: f64, b: f64) -> Derivatives {
        let shortfall = (1.0 - b * z).max(0.0);
        let curvature = if shortfall > 0.0 { 2.0 } else { 0.0 };
        Derivatives { value: shortfall * shortfall, slope: -2.0 * b * shortfall, curvature }
    }

    fn max_curvature(&self) -> Option<f64> {
        Some(2.0)
    }

    fn safe_curvature(&self, _: f64, _: f64) -> f64 {
        2.0
    }

    fn fenchel_young_gap(&self, z: f64, b: f64, slope: f64) -> f64 {
        let (shortfall, implied) = (1.0 - b * z, -0.5 * b * slope);
        if implied < 0.0 {
            return f64::INFINITY;
        }
        (shortfall.max(0.0) - implied).powi(2) - 2.0 * implied * shortfall.min(0.0)
    }
}
