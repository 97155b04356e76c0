//! The samples that a dictionary is learnt from.

use crate::error::{Error, ErrorKind, Result};

/// Vectors of one length.
#[derive(Debug, Clone)]
pub struct Samples {
    pub(crate) features: usize,
    /// Sample after sample.
    pub(crate) values: Vec<f64>,
    /// The true atoms, one after another, where they are known.
    pub(crate) planted: Option<Vec<f64>>,
}

impl Samples {
    /// `values` holds sample after sample, each of `features` finite numbers.
    pub fn new(features: usize, values: Vec<f64>) -> Result<Self> {
        if values.is_empty() || !values.len().is_multiple_of(features) {
            return Err(Error::of(ErrorKind::Shape, "it has no samples, or a partial one"));
        }
        crate::applications::require_finite(&values, "a sample")?;
        Ok(Self { features, values, planted: None })
    }

    pub(crate) fn count(&self) -> usize {
        self.values.len() / self.features
    }

    #[inline]
    pub(super) fn row(&self, sample: usize) -> &[f64] {
        &self.values[sample * self.features..][..self.features]
    }
}
