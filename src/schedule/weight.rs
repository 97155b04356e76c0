//! The proximal weight, and the rule that adapts it.

use crate::runtime::Extra;

/// The weight of the proximal term: relative to each block's curvature, or one `tau` for all.
///
/// It doubles when the objective rises, and the iterate goes back to the last good point. It
/// halves after ten falls in a row (Cannelli 2019, Algorithm 2). As published, it also halves after
/// a fall once the prox residual is small; otherwise after every fall until the first rise.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ProximalWeight {
    /// Relative to each block's curvature, or if it is common to the mean curvature.
    pub value: f64,
    /// Whether it changes as above. A run with a fixed weight can diverge.
    pub adaptive: bool,
    pub(crate) as_published: bool,
    scale: WeightScale,
    /// What a common `value` is a multiple of, and otherwise 1.
    unit: f64,
    /// Since the weight last changed.
    falls: u32,
    has_risen: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum WeightScale {
    /// A block's proximal term is the weight times its own curvature.
    PerBlock,
    /// Every block has the same `tau`, whose first value may be given.
    Common(Option<f64>),
}

impl ProximalWeight {
    /// Doubling less than this would change no step noticeably.
    const SMALLEST_AFTER_INCREASE: f64 = 0.125;
    /// These two are from Cannelli (2019, Algorithm 2).
    const DECREASES_TO_HALVE: u32 = 10;
    const SMALL_RESIDUAL: f64 = 1e-2;
    /// Steps are lost in rounding from here on.
    const LARGEST: f64 = 1e18;

    /// Starts from `value` times each block's curvature.
    pub fn adaptive(value: f64) -> Self {
        let scale = WeightScale::PerBlock;
        Self {
            value,
            adaptive: true,
            as_published: false,
            scale,
            unit: 1.0,
            falls: 0,
            has_risen: false,
        }
    }

    /// Stays at `value` times each block's curvature.
    pub fn fixed(value: f64) -> Self {
        Self { adaptive: false, ..Self::adaptive(value) }
    }

    /// Algorithm 2 of Cannelli (2019): one `tau`, from half the mean eigenvalue of the Hessian.
    pub fn published() -> Self {
        Self { as_published: true, scale: WeightScale::Common(None), ..Self::adaptive(0.5) }
    }

    /// The same rule from one `tau` for all blocks, where the problem takes one.
    pub fn starting_at_tau(self, tau: f64) -> Self {
        Self { scale: WeightScale::Common(Some(tau)), ..self }
    }

    /// The same rule from `value` times each block's curvature.
    pub fn starting_at(self, value: f64) -> Self {
        Self { value, scale: WeightScale::PerBlock, ..self }
    }

    pub(crate) fn is_common(&self) -> bool {
        self.scale != WeightScale::PerBlock
    }

    /// For a problem whose Hessian has this mean eigenvalue.
    pub(super) fn scaled(self, mean_curvature: impl FnOnce() -> f64) -> Self {
        let WeightScale::Common(tau) = self.scale else { return self };
        // A power of two, so that `value * unit` is exactly the first `tau`.
        let mean = Some(mean_curvature()).filter(|mean| mean.is_normal()).unwrap_or(1.0);
        let unit = mean.log2().round().exp2();
        Self { value: tau.unwrap_or(self.value * mean) / unit, unit, ..self }
    }

    /// The relative weight, or the common `tau`.
    pub(super) fn current(&self) -> f64 {
        self.value * self.unit
    }

    /// Its name, as a config key and in the progress records.
    pub(super) fn key(&self) -> &'static str {
        if self.is_common() { "tau" } else { "proximal_weight" }
    }

    pub(super) fn parameters(&self) -> Extra {
        Extra::default().with(self.key(), self.current()).with("adaptive_weight", self.adaptive)
    }

    pub(super) fn on_increase(&mut self) {
        let is_exact = self.as_published && self.value > 0.0;
        let least = if is_exact { 0.0 } else { Self::SMALLEST_AFTER_INCREASE };
        self.value = (2.0 * self.value).max(least);
        (self.falls, self.has_risen) = (0, true);
    }

    pub(super) fn on_decrease(&mut self, prox_residual: Option<f64>) {
        self.falls += 1;
        let is_early = match self.as_published {
            true => prox_residual.is_some_and(|residual| residual <= Self::SMALL_RESIDUAL),
            false => !self.has_risen,
        };
        if is_early || self.falls == Self::DECREASES_TO_HALVE {
            self.falls = 0;
            if self.adaptive && self.value > f64::EPSILON {
                self.value /= 2.0;
            } else if self.adaptive && !self.is_common() {
                // A common `tau` stays positive, since it may be all of a surrogate's curvature.
                self.value = 0.0;
            }
        }
    }

    pub(super) fn is_too_large(&self) -> bool {
        self.value > Self::LARGEST
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rise_doubles_the_weight_and_ten_falls_halve_it() {
        let mut weight = ProximalWeight::adaptive(2.0);
        weight.on_decrease(None);
        assert_eq!(weight.value, 1.0);
        weight.on_increase();
        (0..9).for_each(|_| weight.on_decrease(None));
        assert_eq!(weight.value, 2.0);
        weight.on_decrease(None);
        assert_eq!(weight.value, 1.0);

        let mut fixed = ProximalWeight::fixed(2.0);
        fixed.on_decrease(None);
        assert_eq!(fixed.value, 2.0);
    }
}
