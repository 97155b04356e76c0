//! The rows' response, and the loss at one vector of linear predictors.

use crate::linalg::kernels;

/// What is known of the rows beside their features and weights.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Response<'a> {
    /// One vector for each target; or the class, counted from 0; or the survival time.
    pub(crate) target: &'a [f64],
    pub(crate) outputs: usize,
    /// Added to every linear predictor of the row.
    pub(crate) offset: Option<&'a [f64]>,
    /// 1 for an event and 0 for censoring. `None` if all are events.
    pub(crate) events: Option<&'a [f64]>,
    pub(crate) strata: Option<&'a [usize]>,
}

impl<'a, T: AsRef<[f64]> + ?Sized> From<&'a T> for Response<'a> {
    fn from(target: &'a T) -> Self {
        Self { target: target.as_ref(), outputs: 1, offset: None, events: None, strata: None }
    }
}

/// The loss at one vector of linear predictors.
#[derive(Debug, Clone, Default)]
pub(crate) struct Prediction {
    /// `z = A x + c`, with the offset.
    pub(crate) fitted: Vec<f64>,
    /// The gradient in `z`, which for a row loss is `w_i loss'(z_i)`.
    pub(crate) slopes: Vec<f64>,
    /// Whether the slopes are some other point of the dual domain, as at a kink they must be.
    pub(crate) has_multipliers: bool,
    /// The diagonal of the Hessian in `z`; for the Cox loss, a bound on it.
    pub(crate) curvatures: Vec<f64>,
    /// Under the multinomial loss, those of the classes.
    pub(crate) probabilities: Vec<f64>,
    /// What the Cox loss keeps for products with its Hessian.
    pub(crate) risks: Vec<f64>,
    /// The gradient in the coefficients, if the prediction comes from second moments.
    pub(crate) gradient: Vec<f64>,
    pub(crate) sums: Sums,
}

/// Weighted sums over the rows.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Sums {
    pub(crate) loss: f64,
    /// Of the losses' magnitudes, which sets the rounding error of `loss`.
    pub(crate) magnitude: f64,
    pub(crate) slope: f64,
    /// Of the squared slopes, each over its weight.
    pub(crate) squared_slope: f64,
    pub(crate) curvature: f64,
}

impl Sums {
    pub(in crate::linear) fn plus(self, other: Self) -> Self {
        Self {
            loss: self.loss + other.loss,
            magnitude: self.magnitude + other.magnitude,
            slope: self.slope + other.slope,
            squared_slope: self.squared_slope + other.squared_slope,
            curvature: self.curvature + other.curvature,
        }
    }

    /// Those of these slopes and curvatures, with no loss.
    pub(in crate::linear) fn of(slopes: &[f64], curvatures: &[f64], weights: &[f64]) -> Self {
        let square =
            |slope: f64, weight: f64| if weight > 0.0 { slope * (slope / weight) } else { 0.0 };
        Self {
            slope: kernels::sum(slopes),
            squared_slope: kernels::sum_pairs(slopes, weights, square),
            curvature: kernels::sum(curvatures),
            ..Self::default()
        }
    }
}

/// A dual point other than the loss's own slopes `g`: `g - H shift`, with the loss's Hessian `H`.
pub(in crate::linear) struct DualPoint {
    pub(in crate::linear) slopes: Vec<f64>,
    /// Kept for a coupled loss only.
    pub(in crate::linear) shift: Vec<f64>,
    /// Whether the loss's conjugate is known to be finite there.
    pub(in crate::linear) is_in_domain: bool,
}
