//! Losses of a linear predictor `z` against a target `b`. Each is convex and differentiable in `z`.
//!
//! Most are a [`RowLoss`]. The multinomial loss couples the outputs of a row, and the Cox loss the
//! rows; their code is in `rows`.

mod huber;
mod logistic;
mod poisson;
mod squared;
mod squared_hinge;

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
    /// `logsumexp(z) - z[class]`, with one output for each distinct value of the target.
    Multinomial,
    /// Minus the log partial likelihood of the survival times in the target. It has no intercept.
    Cox {
        /// How events at the same time are treated.
        ties: Ties,
    },
}

/// Evaluates `$body` with `$function` bound to the [`RowLoss`] of `$loss`, compiled for each.
macro_rules! with_row_loss {
    ($loss:expr, $function:ident => $body:expr) => {{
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
            Loss::Poisson => {
                let $function = functions::Poisson;
                $body
            }
            Loss::Multinomial | Loss::Cox { .. } => unreachable!("a coupled loss has no row loss"),
        }
    }};
}

pub(crate) use with_row_loss;

pub(crate) mod functions {
    pub(crate) use super::huber::Huber;
    pub(crate) use super::logistic::Logistic;
    pub(crate) use super::poisson::Poisson;
    pub(crate) use super::squared::Squared;
    pub(crate) use super::squared_hinge::SquaredHinge;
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
        with_row_loss!(*self, loss => loss.at(z, b))
    }

    fn max_curvature(&self) -> Option<f64> {
        match *self {
            Self::Multinomial => Some(0.5),
            Self::Cox { .. } => None,
            own => with_row_loss!(own, loss => loss.max_curvature()),
        }
    }

    #[inline]
    fn safe_curvature(&self, z: f64, b: f64) -> f64 {
        with_row_loss!(*self, loss => loss.safe_curvature(z, b))
    }

    #[inline]
    fn fenchel_young_gap(&self, z: f64, b: f64, slope: f64) -> f64 {
        with_row_loss!(*self, loss => loss.fenchel_young_gap(z, b, slope))
    }
}

impl Loss {
    /// Whether the curvature is the same everywhere.
    pub(crate) fn is_quadratic(self) -> bool {
        self == Self::Squared
    }

    /// Whether the target is one of two classes.
    pub(crate) fn is_binary(self) -> bool {
        matches!(self, Self::Logistic | Self::SquaredHinge)
    }

    /// What `z` predicts: the mean of the target, the relative risk, or one of two classes as -1 or 1.
    pub(crate) fn response(self, z: f64) -> f64 {
        match self {
            Self::Squared | Self::Huber { .. } | Self::Multinomial => z,
            Self::Poisson | Self::Cox { .. } => z.exp(),
            Self::Logistic | Self::SquaredHinge if z > 0.0 => 1.0,
            Self::Logistic | Self::SquaredHinge => -1.0,
        }
    }

    /// Whether the target is a class.
    pub(crate) fn has_classes(self) -> bool {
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
