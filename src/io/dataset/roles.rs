//! The target, the weights and the folds: one value for each sample.

use std::path::Path;

use super::Target;
use super::gaps::Gaps;
use crate::error::{Error, Result};
use crate::io::format::Format;
use crate::io::labels::Labels;
use crate::io::numpy::Values;
use crate::io::options::{DataOptions, Origin, ReadOptions};
use crate::io::part::Part;
use crate::io::read::{Opened, Request};
use crate::io::table::Table;
use crate::io::words::require_text;

/// Reads the columns that have a role, and marks their gaps.
pub(super) struct Roles<'a> {
    pub(super) file: &'a Opened<'a>,
    pub(super) table: &'a Table,
    pub(super) options: &'a DataOptions,
    pub(super) gaps: &'a mut Gaps,
}

/// A column of a table, of which the rows in `rows` are those that were read of the data.
struct Found<'a> {
    table: &'a Table,
    j: usize,
    rows: std::ops::Range<usize>,
}

impl Found<'_> {
    fn missing(&self, row: usize) -> Error {
        self.table.missing(self.rows.start + row, self.j)
    }

    fn numbers(&self, gaps: &mut Gaps) -> Result<Vec<f64>> {
        let numbers = self.table.numbers_or_missing(self.j)?[self.rows.clone()].to_vec();
        gaps.mark_numbers(&numbers, |row| self.missing(row));
        Ok(numbers)
    }

    fn labels(&self, gaps: &mut Gaps, must_look_like_text: bool) -> Result<Labels> {
        let mut labels = self.table.labels_or_missing(&[self.j])?.remove(0);
        if must_look_like_text {
            require_text(self.table, self.j, &labels)?;
        }
        labels.codes = labels.codes[self.rows.clone()].to_vec();
        gaps.mark_labels(&labels, |row| self.missing(row));
        Ok(labels)
    }
}

impl Roles<'_> {
    /// With `as_text`, numbers in the column are class names too.
    pub(super) fn target(&mut self, origin: &Origin, as_text: bool) -> Result<Target> {
        let own_file = self.own_file(origin)?;
        if let Some(words) = own_file.as_ref().and_then(|file| self.array_of_words(file)) {
            return Ok(Target::Words(words));
        }
        self.with(origin, own_file, |found, gaps| {
            if as_text || found.table.has_words(found.j) {
                found.labels(gaps, !as_text).map(Target::Words)
            } else {
                found.numbers(gaps).map(Target::Numbers)
            }
        })
    }

    /// The target that the format keeps apart from the columns.
    pub(super) fn own_target(&mut self) -> Result<Option<Target>> {
        let Some(numbers) = &self.table.own_target else { return Ok(None) };
        if let Some(row) = numbers.iter().position(|number| number.is_infinite()) {
            return Err(self.table.fault(row, "the label is infinite").remedy("correct it"));
        }
        self.gaps.mark_numbers(numbers, |row| self.table.fault(row, "the label is missing"));
        Ok(Some(Target::Numbers(numbers.clone())))
    }

    pub(super) fn weights(&mut self, origin: &Origin) -> Result<Vec<f64>> {
        self.with(origin, self.own_file(origin)?, |found, gaps| {
            let weights = found.numbers(gaps)?;
            match weights.iter().position(|&weight| weight < 0.0) {
                Some(row) => Err(found
                    .table
                    .fault(found.rows.start + row, format!("the weight is {}", weights[row]))
                    .remedy("weights must be zero or more")),
                None => Ok(weights),
            }
        })
    }

    pub(super) fn folds(&mut self, origin: &Origin) -> Result<Labels> {
        self.with(origin, None, |found, gaps| found.labels(gaps, false))
    }

    fn own_file<'o>(&self, origin: &'o Origin) -> Result<Option<Opened<'o>>> {
        match origin {
            Origin::File(path) => Opened::new(path, None).map(Some),
            Origin::Column(_) => Ok(None),
        }
    }

    /// Class names saved as a NumPy array of strings.
    fn array_of_words(&self, file: &Opened<'_>) -> Option<Labels> {
        let array = (file.format == Format::Npy).then(|| file.array().ok())??;
        let Values::Text(words) = array.values else { return None };
        let mut builder = crate::io::labels::LabelBuilder::default();
        words.iter().for_each(|word| builder.push(Some(word)));
        let mut labels =
            Some(builder.finish()).filter(|_| words.len() == self.table.window.whole.0)?;
        labels.codes = labels.codes[self.table.window.rows.clone()].to_vec();
        Some(labels)
    }

    fn with<T>(
        &mut self,
        origin: &Origin,
        own_file: Option<Opened<'_>>,
        read: impl FnOnce(&Found<'_>, &mut Gaps) -> Result<T>,
    ) -> Result<T> {
        let (table, window) = (self.table, &self.table.window);
        let other = match (origin, own_file) {
            (Origin::File(path), Some(file)) => self.own_column(path, &file)?,
            (Origin::File(path), None) => self.own_column(path, &Opened::new(path, None)?)?,
            (Origin::Column(column), _) => match table.find(column)? {
                j if window.columns.contains(&j) => {
                    let (j, rows) = (j - window.columns.start, 0..table.rows());
                    return read(&Found { table, j, rows }, self.gaps);
                }
                j => {
                    let whole = Request::whole(&self.options.read);
                    self.file.table(&Request { part: Part::Column(j), ..whole })?
                }
            },
        };
        read(&Found { j: other.fields()[0], table: &other, rows: window.rows.clone() }, self.gaps)
    }

    /// A file of its own, which must have a value for each row of the data.
    fn own_column(&self, path: &Path, file: &Opened<'_>) -> Result<Table> {
        let rows = self.table.window.whole.0;
        let column = file.column(self.options.read.decimal)?;
        let found = column.rows();
        if found == rows {
            return Ok(column);
        }
        // Among class names, only the count tells whether the first is a header.
        if column.has_words(column.fields()[0]) && found.abs_diff(rows) == 1 {
            let options = ReadOptions { header: Some(found > rows), ..ReadOptions::default() };
            if let Ok(column) = file.table(&Request::whole(&options))
                && (column.rows(), column.fields().len()) == (rows, 1)
            {
                return Ok(column);
            }
        }
        let data = self.table.path.display();
        let remedy = if found == self.table.window.whole.1 {
            "set data.transpose = true if the data has one sample a column"
        } else {
            "give one value for each row; a header must be a word"
        };
        Err(Error::input(format!("there are {found} values, and {data} has {rows} rows"))
            .in_file(path)
            .remedy(remedy))
    }
}
