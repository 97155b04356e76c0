//! The search along a Newton direction. The predictions are linear in the step, so it reads no data.

use crate::linalg::kernels;
use crate::linear::Prediction;
use crate::linear::rows::Rows;
use crate::sync::ThreadPool;

/// A step is good enough once it leaves this share of the first slope (the strong Wolfe condition).
const SLOPE_LEFT: f64 = 0.15;
/// How far a step grows or shrinks at once while the minimum is not bracketed closely.
const MOST_FACTOR: f64 = 4.0;
/// Enough to shrink a step to a rounding error.
const MOST_TRIALS: usize = 40;

/// The objective along a direction.
pub(super) struct Line<'l> {
    pub(super) rows: &'l Rows<'l>,
    pub(super) start: &'l Prediction,
    /// Whether the step may be longer than 1.
    pub(super) may_extend: bool,
    /// The penalty rises by `t (slope + t curvature / 2)`.
    pub(super) penalty_slope: f64,
    pub(super) penalty_curvature: f64,
}

impl Line<'_> {
    /// A step near the minimum and the loss there, given the loss at the step 1. `None` if no step
    /// lowers the objective.
    pub(super) fn search(&self, whole: Prediction, pool: &ThreadPool) -> Option<(f64, Prediction)> {
        let mut change = whole.fitted.clone();
        kernels::axpy(-1.0, &self.start.fitted, &mut change);
        let slope_at = |t: f64, at: &Prediction| {
            let slope =
                kernels::dot(&at.slopes, &change) + self.penalty_slope + t * self.penalty_curvature;
            if slope.is_nan() { f64::INFINITY } else { slope }
        };
        let rise_at = |t: f64, at: &Prediction| {
            let penalty = t * (self.penalty_slope + 0.5 * t * self.penalty_curvature);
            at.sums.loss - self.start.sums.loss + penalty
        };
        let first = slope_at(0.0, self.start);
        let rounding = 64.0 * f64::EPSILON * self.start.sums.magnitude;
        // Rounding hides the objective's fall long before the gradient's.
        if first.abs() <= rounding && rise_at(1.0, &whole) <= rounding {
            return Some((1.0, whole));
        }
        if first >= 0.0 {
            return None;
        }
        // The objective is convex, so it falls all the way to a step whose slope is negative.
        let (mut low, mut high, mut best) = ((0.0, first), (f64::INFINITY, 0.0), None);
        let (mut t, mut at) = (1.0, whole);
        for trial in 0..MOST_TRIALS {
            let (slope, rise) = (slope_at(t, &at), rise_at(t, &at));
            if slope.abs() <= -SLOPE_LEFT * first && (slope <= 0.0 || rise <= rounding) {
                return Some((t, at));
            }
            let before = low;
            if slope < 0.0 {
                (low, best) = ((t, slope), Some((t, at)));
            } else {
                high = (t, slope);
            }
            let secant = |a: (f64, f64), b: (f64, f64)| a.0 - a.1 * (b.0 - a.0) / (b.1 - a.1);
            t = if high.0.is_finite() {
                // A kink can hold the secant at one end, so later trials keep further from both.
                let margin = (high.0 - low.0) * if trial < 2 { 0.05 } else { 1.0 / MOST_FACTOR };
                secant(low, high).max(low.0 + margin).min(high.0 - margin)
            } else if self.may_extend && low.0 < MOST_FACTOR && low.1 > before.1 {
                secant(before, low).min(MOST_FACTOR * low.0)
            } else {
                break;
            };
            let fitted = self.start.fitted.iter().zip(&change).map(|(z, change)| z + t * change);
            at = self.rows.evaluate(fitted.collect(), pool);
        }
        best
    }
}
