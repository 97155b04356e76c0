//! The result of reading: a matrix of features, and the columns that have a role.

use std::path::PathBuf;

use super::roles::Target;
use super::schema::Schema;
use crate::error::{Error, Result};
use crate::io::encoding::excerpt;
use crate::io::labels::Labels;
use crate::io::options::Format;
use crate::io::select::retain;
use crate::io::table::Guesses;
use crate::io::write::Cell;
use crate::linalg::Matrix;

/// Everything in it is finite and nothing is missing, unless it was read with `Missing::Note`
/// or `target_gaps`.
#[derive(Debug)]
pub(crate) struct Dataset {
    pub(crate) matrix: Matrix,
    pub(crate) target: Option<Target>,
    /// The targets after the first, which is then numbers too.
    pub(crate) more_targets: Vec<Vec<f64>>,
    /// None is negative.
    pub(crate) weights: Option<Vec<f64>>,
    pub(crate) folds: Option<Labels>,
    pub(crate) offset: Option<Vec<f64>>,
    /// True for an event, false for censoring.
    pub(crate) events: Option<Vec<bool>>,
    pub(crate) strata: Option<Labels>,
    /// For a model: the stratum of every row of the matrix, scored or not, with gaps.
    pub(crate) strata_of_rows: Option<Labels>,
    pub(crate) schema: Schema,
    /// The samples and features of the whole data, of which the matrix may be one shard.
    pub(crate) whole_shape: (usize, usize),
    /// The rows of the file that were left out for a missing value.
    pub(crate) dropped_rows: Vec<usize>,
    /// The columns of [`DataOptions::keep`](crate::io::DataOptions), with a cell for every row of
    /// the file, dropped or not.
    pub(crate) kept: Vec<(String, Vec<Cell>)>,
    /// The rows of the matrix that have a target, weight, event and stratum, if not all do.
    pub(super) scored: Option<Vec<bool>>,
    pub(crate) format: Format,
    /// What the user should be told about how the file was read.
    pub(crate) notes: Vec<String>,
    pub(crate) guesses: Guesses,
    /// The seconds spent on turning the file's layout into column order: transposing a matrix
    /// stored by row, or sorting sparse entries by column. They count as solving, not loading.
    pub(crate) arrange_seconds: f64,
    pub(super) path: PathBuf,
}

impl Dataset {
    /// The target, or the error that says how to name one.
    pub(crate) fn take_target(&mut self) -> Result<Target> {
        self.target.take().ok_or_else(|| {
            let last = match self.schema.names.as_ref().and_then(|names| names.last()) {
                Some(name) => excerpt(name),
                None => self.schema.file_columns.to_string(),
            };
            Error::input("no target is given").in_file(&self.path).remedy(format!(
                "set data.target to a column's name or number (the last is {last}), or \
                 data.target_path to a file"
            ))
        })
    }

    /// Prints the notes as warnings.
    pub(crate) fn warn(&self) {
        self.notes.iter().for_each(|note| tracing::warn!("{note}"));
    }

    /// Of one value for each row of the matrix, those of the rows that the target is known for.
    pub(crate) fn scored<T: Clone>(&self, values: &[T]) -> Vec<T> {
        let mut values = values.to_vec();
        self.scored.iter().for_each(|scored| retain(&mut values, scored));
        values
    }
}
