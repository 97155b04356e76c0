use super::{Derivatives, RowLoss};

/// A loss of two linear pieces that meet at the target, or its Moreau envelope: the same, with the
/// kink replaced by a parabola of curvature `1 / width` (Moreau 1965).
#[derive(Clone, Copy)]
pub(crate) struct Kinked {
    /// The slope below the target, where that is positive and where it is not. Above, it is 1 more.
    falls: (f64, f64),
    width: f64,
}

impl Kinked {
    /// `max(0, 1 - b z)`, for `b` of -1 or 1.
    pub(crate) fn hinge(width: f64) -> Self {
        Self { falls: (-1.0, 0.0), width }
    }

    /// The pinball loss of Koenker and Bassett (1978).
    pub(crate) fn quantile(level: f64, width: f64) -> Self {
        Self { falls: (-level, -level), width }
    }

    #[inline(always)]
    fn fall(self, b: f64) -> f64 {
        if b > 0.0 { self.falls.0 } else { self.falls.1 }
    }
}

impl RowLoss for Kinked {
    /// With no width, the slope at the kink itself is that below it.
    #[inline(always)]
    fn at(&self, z: f64, b: f64) -> Derivatives {
        let (low, stiffness) = (self.fall(b), self.width.recip());
        let (free, high) = ((z - b) * stiffness, low + 1.0);
        let slope = if free > low { if free < high { free } else { high } } else { low };
        let curvature = if slope == free { stiffness } else { 0.0 };
        Derivatives { value: slope * (z - b - 0.5 * self.width * slope), slope, curvature }
    }

    fn max_curvature(&self) -> Option<f64> {
        Some(self.width.recip())
    }

    /// That of the tightest parabola above the loss.
    fn safe_curvature(&self, z: f64, b: f64) -> f64 {
        let from_middle = z - b - self.width * (self.fall(b) + 0.5);
        1.0 / (2.0 * from_middle.abs()).max(self.width)
    }

    fn fenchel_young_gap(&self, z: f64, b: f64, slope: f64) -> f64 {
        if (slope - self.fall(b) - 0.5).abs() > 0.5 + 4.0 * f64::EPSILON {
            return f64::INFINITY;
        }
        let own = self.at(z, b).slope;
        (own - slope) * (z - b - 0.5 * self.width * (own + slope))
    }
}
