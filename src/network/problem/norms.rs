//! Sizes that do not hide a NaN.

use crate::runtime::larger;

/// The largest magnitude, or NaN if there is one.
pub(crate) fn max_norm(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).fold(0.0, larger)
}

/// The largest difference between two vectors, or NaN if there is one.
pub(crate) fn max_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, larger)
}

/// `part / whole`, where `0 / 0` is 0.
pub(crate) fn relative(part: f64, whole: f64) -> f64 {
    if part == 0.0 { 0.0 } else { part / whole }
}
