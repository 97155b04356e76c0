//! The known entries of a matrix.

use super::{KnownEntries, Triplets};
use crate::error::{Error, ErrorKind, Result};

/// Stands for a row or column that training never saw.
pub(crate) const UNSEEN: u32 = u32::MAX;

/// The known entries of a matrix.
#[derive(Debug, Clone, Default)]
pub struct Ratings {
    /// Rows and columns.
    pub(crate) shape: [usize; 2],
    pub(crate) entries: KnownEntries,
    /// Held out, and numbered as `entries` are, or [`UNSEEN`].
    pub(crate) test: Option<Triplets>,
    /// Each entry's fold, numbered from 0, if they are given.
    pub(crate) folds: Vec<u32>,
}

impl Ratings {
    /// From (row, column, value) in any order, within a `shape` of rows and columns. An entry that
    /// is given twice counts twice.
    pub fn new(
        shape: [usize; 2],
        known: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        let (mut listed, mut fits) =
            (Triplets::default(), shape[0].saturating_add(shape[1]) < UNSEEN as usize);
        for (row, column, value) in known {
            fits &= row < shape[0] && column < shape[1];
            listed.push(row, column, value);
        }
        if !fits || listed.len() == 0 {
            return Err(Error::of(ErrorKind::Shape, "there must be entries, all within the shape"));
        }
        crate::applications::require_finite(&listed.values, "an entry")?;
        Ok(Self { shape, entries: listed.grouped(shape[0], &mut vec![]), ..Self::default() })
    }

    /// The mean of the entries, and their root mean square about it or, without `centred`, about 0.
    pub(crate) fn moments(&self, centred: bool) -> (f64, f64) {
        let (values, count) = (self.entries.values(), self.entries.len() as f64);
        let mean = if centred { values.iter().sum::<f64>() / count } else { 0.0 };
        (mean, (values.iter().map(|z| (z - mean).powi(2)).sum::<f64>() / count).sqrt())
    }

    /// The least and the greatest entry.
    pub(crate) fn range(&self) -> [f64; 2] {
        let widen = |[least, most]: [f64; 2], &z: &f64| [least.min(z), most.max(z)];
        self.entries.values().iter().fold([f64::INFINITY, f64::NEG_INFINITY], widen)
    }

    /// Half the spectral norm to expect if the entries were noise. At twice this, pure noise
    /// would give zero factors.
    pub(crate) fn default_lambda(&self, biases: bool) -> f64 {
        let root_counts = self.shape.map(|len| (self.entries.len() as f64 / len as f64).sqrt());
        0.5 * self.moments(biases).1 * (root_counts[0] + root_counts[1])
    }
}
