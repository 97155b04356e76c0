//! What is asked of a saved model of any kind, and what it answers.

use std::path::Path;

use super::Fields;
use crate::io::{Cell, DataOptions};

pub(crate) struct Request<'a> {
    pub(crate) model: &'a Path,
    pub(crate) data: &'a DataOptions,
    /// Which fit of a path to apply.
    pub(crate) lambda: Option<f64>,
    /// How many of its best columns to give for each row, in place of predicting the file's pairs.
    pub(crate) top: Option<usize>,
}

pub(crate) struct Predictions {
    /// The column `prediction`, if there is one, is all that a file of numbers gets.
    pub(crate) header: Vec<String>,
    /// One per row of the file, in its order.
    pub(crate) rows: Vec<Vec<Cell>>,
    /// Empty when the file has no target.
    pub(crate) metrics: Fields,
}
