//! Losses of a linear predictor `z` against a target `b`. Each is convex in `z`.
//!
//! Most are a [`RowLoss`]. The multinomial loss couples the outputs of a row, and the Cox loss the
//! rows; their code is in `rows`.

mod gamma;
mod huber;
mod kinked;
mod logistic;
mod poisson;
mod squared;
mod squared_hinge;
mod tweedie;

use serde::{Deserialize, Serialize};

/// How the Cox loss treats events at the same time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Ties {
    /// They leave the risk set by equal parts. The default of R's `coxph`.
    #[default]
    Efron,
    /// They are all at risk for each other. The rule of glmnet 4.
    Breslow,
}

/// How a row's linear predictor `z` is compared with its target `b`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(tag = "loss", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Loss {
    /// `(z - b)^2 / 2`.
    #[default]
    Squared,
    /// `log(1 + exp(-b z))`, where `b` is 1 for the larger of two labels and -1 for the smaller.
    Logistic,
    /// `(z - b)^2 / 2` near the target, and linear beyond.
    Huber {
        /// The residual at which the loss turns linear; positive.
        #[serde(rename = "huber_delta")]
        delta: f64,
    },
    /// `max(0, 1 - b z)^2`, with `b` as for [`Self::Logistic`].
    SquaredHinge,
    /// `exp(z) - b z`, for counts.
    Poisson,
    /// `max(0, 1 - b z)`, with `b` as for [`Self::Logistic`].
    Hinge,
    /// The pinball loss, `max(q (b - z), (1 - q) (z - b))`.
    Quantile {
        /// `q`, between 0 and 1.
        quantile: f64,
    },
    /// `b exp(-z) + z - 1 - log b`, which is half the Gamma deviance, for a positive target.
    Gamma,
    /// Half the deviance of the mean `exp(z)`, whose variance is that to a power.
    Tweedie {
        /// From 1, as for counts, to 2, as for [`Self::Gamma`].
        power: f64,
    },
    /// `logsumexp(z) - z[class]`, with one output for each distinct value of the target.
    Multinomial,
    /// Minus the log partial likelihood of the survival times in the target. It has no intercept.
    Cox {
        /// How events at the same time are treated.
        ties: Ties,
    },
}

/// Evaluates `$body` with `$function` bound to the [`RowLoss`] of `$loss`, compiled for each. A kink
/// is smoothed over `$width`.
macro_rules! with_row_loss {
    ($loss:expr, $width:expr, $function:ident => $body:expr) => {{
        use $crate::linear::loss::{Loss, functions};
        match $loss {
            Loss::Squared => {
                let $function = functions::Squared;
                $body
            }
            Loss::Logistic => {
                let $function = functions::Logistic;
                $body
            }
            Loss::Huber { delta } => {
                let $function = functions::Huber { delta };
                $body
            }
            Loss::SquaredHinge => {
                let $function = functions::SquaredHinge;
                $body
            }
            Loss::Hinge | Loss::Quantile { .. } => {
                let $function = match $loss {
                    Loss::Quantile { quantile } => functions::Kinked::quantile(quantile, $width),
                    _ => functions::Kinked::hinge($width),
                };
                $body
            }
            Loss::Gamma | Loss::Tweedie { power: 2.0 } => {
                let $function = functions::Gamma;
                $body
            }
            Loss::Tweedie { power } if power > 1.0 => {
                let $function = functions::Tweedie { power };
                $body
            }
            Loss::Poisson | Loss::Tweedie { .. } => {
                let $function = functions::Poisson;
                $body
            }
            Loss::Multinomial | Loss::Cox { .. } => unreachable!("a coupled loss has no row loss"),
        }
    }};
}

pub(crate) use with_row_loss;

pub(crate) mod functions {
    pub(crate) use super::gamma::Gamma;
    pub(crate) use super::huber::Huber;
    pub(crate) use super::kinked::Kinked;
    pub(crate) use super::logistic::Logistic;
    pub(crate) use super::poisson::Poisson;
    pub(crate) use super::squared::Squared;
    pub(crate) use super::squared_hinge::SquaredHinge;
    pub(crate) use super::tweedie::Tweedie;
}

/// A loss and its first two derivatives at one linear predictor.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Derivatives {
    pub(crate) value: f64,
    pub(crate) slope: f64,
    pub(crate) curvature: f64,
}

/// A loss that is a sum over the rows, of one linear predictor each.
pub(crate) trait RowLoss: Copy + Sync {
    fn at(&self, z: f64, b: f64) -> Derivatives;

    /// The infimum of the value over `z`.
    fn least(&self, _b: f64) -> f64 {
        0.0
    }

    /// A bound on the curvature at every `z`, if there is one.
    fn max_curvature(&self) -> Option<f64>;

    /// A curvature that is positive, and large enough for a long step from `z`.
    fn safe_curvature(&self, z: f64, b: f64) -> f64;

    /// `loss(z) + loss*(slope) - slope z`, where `loss*` is the convex conjugate: zero at the
    /// loss's own slope, and infinite at one that the loss never has.
    fn fenchel_young_gap(&self, z: f64, b: f64, slope: f64) -> f64;
}

impl RowLoss for Loss {
    #[inline]
    fn at(&self, z: f64, b: f64) -> Derivatives {
        with_row_loss!(*self, 0.0, loss => loss.at(z, b))
    }

    fn least(&self, b: f64) -> f64 {
        with_row_loss!(*self, 0.0, loss => loss.least(b))
    }

    fn max_curvature(&self) -> Option<f64> {
        match *self {
            Self::Multinomial => Some(0.5),
            Self::Cox { .. } => None,
            own => with_row_loss!(own, 0.0, loss => loss.max_curvature()),
        }
    }

    #[inline]
    fn safe_curvature(&self, z: f64, b: f64) -> f64 {
        with_row_loss!(*self, 0.0, loss => loss.safe_curvature(z, b))
    }

    #[inline]
    fn fenchel_young_gap(&self, z: f64, b: f64, slope: f64) -> f64 {
        with_row_loss!(*self, 0.0, loss => loss.fenchel_young_gap(z, b, slope))
    }
}

impl Loss {
    /// Whether the curvature is the same everywhere.
    pub(crate) fn is_quadratic(self) -> bool {
        self == Self::Squared
    }

    /// Whether the target is one of two classes.
    pub(crate) fn is_binary(self) -> bool {
        matches!(self, Self::Logistic | Self::SquaredHinge | Self::Hinge)
    }

    /// What `z` predicts: the mean of the target, the relative risk, or one of two classes as -1 or 1.
    pub(crate) fn response(self, z: f64) -> f64 {
        match self {
            _ if self.is_binary() => {
                if z > 0.0 {
                    1.0
                } else {
                    -1.0
                }
            }
            _ if self.has_log_link() || matches!(self, Self::Cox { .. }) => z.exp(),
            _ => z,
        }
    }

    /// Whether the target's mean is the exponential of the linear predictor.
    pub(crate) fn has_log_link(self) -> bool {
        matches!(self, Self::Poisson | Self::Gamma | Self::Tweedie { .. })
    }

    /// Whether its slope jumps, so that only the method of multipliers minimises it.
    pub(crate) fn has_kink(self) -> bool {
        matches!(self, Self::Hinge | Self::Quantile { .. })
    }

    /// Whether the target is a class.
    pub fn has_classes(self) -> bool {
        self.is_binary() || self == Self::Multinomial
    }

    /// Whether the Hessian in the linear predictors is more than a diagonal.
    pub(crate) fn is_coupled(self) -> bool {
        matches!(self, Self::Multinomial | Self::Cox { .. })
    }

    /// Whether it is a row loss whose third derivative is at most its second, and whose
    /// Fenchel-Young gap is a Kullback-Leibler divergence.
    pub(crate) fn is_exponential_family(self) -> bool {
        matches!(self, Self::Logistic | Self::Poisson)
    }
}

/// The first class with the largest linear predictor.
pub(crate) fn likeliest(z: impl Iterator<Item = f64>) -> usize {
    z.enumerate()
        .reduce(|best, next| if next.1 > best.1 { next } else { best })
        .map_or(0, |best| best.0)
}

/// The Fenchel-Young gap of `exp` where its value is `own`, at the slope `implied`.
fn exponential_gap(own: f64, implied: f64) -> f64 {
    match implied {
        0.0 => own,
        ..0.0 => f64::INFINITY,
        // Near its own slope the terms would cancel.
        _ if implied < 2.0 * own && own < 2.0 * implied => {
            own - implied + implied * ((implied - own) / own).ln_1p()
        }
        _ => own - implied + implied * (implied / own).ln(),
    }
}

/// `t ln t`, continued to 0, and infinite below.
fn entropy(t: f64) -> f64 {
    match t {
        0.0 => 0.0,
        ..0.0 => f64::INFINITY,
        _ => t * t.ln(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cases() -> Vec<(Loss, f64)> {
        vec![
            (Loss::Squared, 0.7),
            (Loss::Huber { delta: 0.8 }, 0.7),
            (Loss::Logistic, -1.0),
            (Loss::Logistic, 1.0),
            (Loss::SquaredHinge, -1.0),
            (Loss::Poisson, 3.0),
            (Loss::Poisson, 0.0),
            (Loss::Gamma, 2.5),
            (Loss::Tweedie { power: 1.3 }, 0.0),
        ]
    }

    const PREDICTIONS: [f64; 5] = [-2.3, -0.4, 0.0, 0.9, 3.1];

    #[test]
    fn derivatives_match_finite_differences() {
        for (loss, b) in cases() {
            for z in PREDICTIONS {
                let [below, at, above] = [-1e-6, 0.0, 1e-6].map(|h| loss.at(z + h, b));
                assert!(((above.value - below.value) / 2e-6 - at.slope).abs() < 1e-7);
                assert!(((above.slope - below.slope) / 2e-6 - at.curvature).abs() < 1e-7);
                assert!(loss.safe_curvature(z, b) >= at.curvature.max(1e-3));
                assert!(loss.max_curvature().is_none_or(|most| at.curvature <= most));
            }
        }
    }

    #[test]
    fn the_tweedie_gap_bounds_that_height_and_is_tight_near_the_loss_own_slope() {
        for (power, z, touch) in
            [(1.2, 0.3, -1.0), (1.5, 2.0, 0.1), (1.9, -1.0, 1.5), (1.5, 1.0, 1.01)]
        {
            let loss = Loss::Tweedie { power };
            let [below, at, above, tangent] =
                [z - 1e-6, z, z + 1e-6, touch].map(|z| loss.at(z, 2.0));
            assert!(((above.value - below.value) / 2e-6 - at.slope).abs() < 1e-7);
            assert!((loss.at(2_f64.ln(), 2.0).value - loss.least(2.0)).abs() < 1e-12);
            let height = at.value - tangent.value - tangent.slope * (z - touch);
            let ratio = loss.fenchel_young_gap(z, 2.0, tangent.slope) / height;
            assert!(ratio >= 1.0 && ratio <= 1.0 + (z - touch).powi(2), "{ratio}");
        }
    }

    #[test]
    fn the_fenchel_young_gap_is_the_height_above_the_tangent_of_that_slope() {
        for (loss, b) in cases() {
            for z in PREDICTIONS {
                for touch in PREDICTIONS {
                    let tangent = loss.at(touch, b);
                    let height = loss.at(z, b).value - tangent.value - tangent.slope * (z - touch);
                    assert!((loss.fenchel_young_gap(z, b, tangent.slope) - height).abs() < 1e-12);
                }
            }
        }
    }
}
