//! Cross-validation. A fold is the one matrix under sample weights that are zero outside its
//! training rows.

mod folds;
mod metric;
mod ranking;
mod scores;
mod trials;

pub use crate::validation::Rule;
pub use folds::CrossValidation;
pub(crate) use folds::Folds;
pub use metric::Metric;
pub use scores::CrossValidated;
pub(crate) use scores::Scores;
pub(super) use trials::Trials;
