use super::{Derivatives, RowLoss, exponential_gap};
use crate::linalg::elementary::exp;

/// `exp(rise z) / rise + b exp(-fall z) / fall`, where `rise = 2 - power` and `fall = power - 1` are
/// positive: half the Tweedie deviance under the log link, up to a constant (Jorgensen 1987).
#[derive(Clone, Copy)]
pub(crate) struct Tweedie {
    pub(crate) power: f64,
}

impl Tweedie {
    /// `(rise, fall)`, and the two exponentials.
    #[inline(always)]
    fn terms(self, z: f64, b: f64) -> ((f64, f64), (f64, f64)) {
        let (rise, fall) = (2.0 - self.power, self.power - 1.0);
        ((rise, fall), (exp(rise * z), if b > 0.0 { b * exp(-fall * z) } else { 0.0 }))
    }
}

impl RowLoss for Tweedie {
    #[inline(always)]
    fn at(&self, z: f64, b: f64) -> Derivatives {
        let ((rise, fall), (up, down)) = self.terms(z, b);
        let value = up * rise.recip() + down * fall.recip();
        Derivatives { value, slope: up - down, curvature: rise * up + fall * down }
    }

    fn least(&self, b: f64) -> f64 {
        if b > 0.0 {
            b.powf(2.0 - self.power) / ((2.0 - self.power) * (self.power - 1.0))
        } else {
            0.0
        }
    }

    fn max_curvature(&self) -> Option<f64> {
        None
    }

    /// The larger of the curvatures here and at the loss's minimum.
    fn safe_curvature(&self, z: f64, b: f64) -> f64 {
        self.at(z, b).curvature.max(b.powf(2.0 - self.power)).max(f64::MIN_POSITIVE)
    }

    /// The conjugate has no closed form. But that of a sum is at most the sum of its terms' conjugates,
    /// however the slope is divided between them, and a Newton step divides it all but optimally.
    fn fenchel_young_gap(&self, z: f64, b: f64, slope: f64) -> f64 {
        let (((rise, fall), (up, down)), at) = (self.terms(z, b), self.at(z, b));
        let step = if slope == at.slope { 0.0 } else { (slope - at.slope) / at.curvature };
        let falling = (down * (1.0 - fall * step)).max(-slope).max(0.0);
        exponential_gap(up, slope + falling) / rise + exponential_gap(down, falling) / fall
    }
}
