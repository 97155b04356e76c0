//! What every cross-validation shares, whatever it fits: dealing the folds, sharing the threads
//! among them, the mean error with its standard error, and the rule that chooses.

mod choice;
mod folds;

pub use choice::Rule;
pub(crate) use choice::{FoldError, Score};
pub(crate) use folds::{deal, share_threads};
