//! The problems of the papers: their numerics and their agents, with no files or config.

pub mod completion;
pub mod dictionary;
pub mod field;
pub mod formula;
pub mod linear_agents;
pub mod localization;
pub mod log_cosh;
pub mod mri;
pub mod neural;
pub(crate) mod random;
// Its instances are held as the command's readers hold a file's.
#[cfg(feature = "cli")]
pub(crate) mod regression;
pub mod source;
#[cfg(test)]
mod tests;

use crate::error::{Error, ErrorKind, Result};

fn require_finite(values: &[f64], what: &str) -> Result<()> {
    let error = || Error::of(ErrorKind::NotFinite, format!("{what} holds a NaN or an infinity"));
    values.iter().all(|value| value.is_finite()).then_some(()).ok_or_else(error)
}
