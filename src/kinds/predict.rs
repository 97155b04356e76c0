//! What is asked of a saved model of any kind, and what it answers.

use std::path::Path;

use super::Fields;
use super::text::printable;
use crate::error::{Error, Result};
use crate::io::{Cell, DataOptions};
use crate::runtime::Status;

pub(crate) struct Request<'a> {
    pub(crate) model: &'a Path,
    pub(crate) data: &'a DataOptions,
    /// Which fit of a path to apply.
    pub(crate) lambda: Option<f64>,
    /// How many of its best columns to give for each row, in place of predicting the file's pairs.
    pub(crate) top: Option<usize>,
    /// The times at which a Cox model's probability of survival is wanted.
    pub(crate) times: &'a [f64],
    /// Whether a model whose run stopped short may be applied.
    pub(crate) unfinished: bool,
}

impl Request<'_> {
    /// Refuses a model that was saved with this `status` by a run that stopped short.
    pub(crate) fn require_finished(&self, status: &str) -> Result<()> {
        let finished = [Status::Converged, Status::TargetReached];
        if self.unfinished || finished.iter().any(|it| it.to_string() == status) {
            return Ok(());
        }
        let cause = format!("the model is unfinished: its run ended as {}", printable(status));
        let remedy = "fit it again until it converges, or give --unfinished to apply it as it is";
        Err(Error::input(cause).in_file(self.model).remedy(remedy))
    }
}

pub(crate) struct Predictions {
    /// The column `prediction`, if there is one, is all that a file of numbers gets.
    pub(crate) header: Vec<String>,
    /// One per row of the file, in its order.
    pub(crate) rows: Vec<Vec<Cell>>,
    /// Empty when the file has no target.
    pub(crate) metrics: Fields,
}

impl Predictions {
    /// With these columns of the file first. Each has a cell for every row.
    pub(crate) fn after(mut self, kept: Vec<(String, Vec<Cell>)>) -> Result<Self> {
        for (name, cells) in kept.into_iter().rev() {
            if self.header.contains(&name) {
                let cause = format!("the output would have two columns named {name:?}");
                return Err(Error::input(cause).remedy("leave it out of --keep, or rename it"));
            }
            self.header.insert(0, name);
            self.rows.iter_mut().zip(cells).for_each(|(row, cell)| row.insert(0, cell));
        }
        Ok(self)
    }
}
