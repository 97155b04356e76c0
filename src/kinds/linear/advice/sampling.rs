//! How the checks keep their cost small.

use crate::linalg::Column;
use crate::linear::{Algorithm, Settings};

/// With fewer rows than this, a sample says too little about its scale or its mean.
pub(super) const MIN_ROWS: usize = 10;

/// The same model, fitted only well enough to judge it.
pub(super) fn rough(settings: &Settings) -> Settings {
    settings.clone().algorithm(Algorithm::default()).tolerance(1e-3).max_epochs(100).restarts(0)
}

/// Whether all `rows` hold the same value.
pub(super) fn is_constant(column: Column<'_>, rows: usize) -> bool {
    let values = column.values();
    let first = if values.len() == rows { values[0] } else { 0.0 };
    values.iter().all(|&value| value == first)
}

/// At most `most` of `0..count`, evenly spaced.
pub(super) fn sample(count: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    (0..count).step_by(count.div_ceil(most).max(1))
}
