//! Errors that name a table's file, line and column.

use super::Table;
use crate::error::Error;
use crate::io::encoding::excerpt;
use crate::io::labels::Labels;
use crate::io::number::Notation;
use crate::io::options::Decimal;
use crate::io::source::changed;

impl Table {
    /// The error for the first word in a column. `choices` are remedies beside correcting it.
    pub(in crate::io) fn not_a_number(
        &self,
        j: usize,
        labels: &Labels,
        choices: Option<&str>,
    ) -> Error {
        let is_number = self.number_levels(j, labels);
        let is_word = |code: &u32| is_number.get(*code as usize) == Some(&false);
        let Some(row) = labels.codes.iter().position(is_word) else {
            return changed().in_file(&self.path);
        };
        let word = labels.get(row);
        let cause = format!("{} has {}, which is not a number", self.column_name(j), excerpt(word));
        let reads = |decimal: &Decimal| {
            let value = Notation::stated(*decimal).read(word.as_bytes());
            self.format.is_table() && value.is_some_and(|value| !value.is_nan())
        };
        let marks: Vec<String> = ([Decimal::Point, Decimal::Comma].into_iter().filter(reads))
            .map(|decimal| format!("\"{}\"", decimal.mark()))
            .collect();
        let remedy = match choices {
            _ if !marks.is_empty() => format!(
                "correct it, or set data.decimal = {} if that is the file's decimal mark",
                marks.join(" or ")
            ),
            Some(choices) => format!(
                "correct it, list it in data.missing_values if it marks a gap, or {choices}"
            ),
            None => "correct it, or list it in data.missing_values if it marks a gap".to_owned(),
        };
        self.error_at(row, Some(j), cause).remedy(remedy)
    }

    /// An error about a row, with the file and the line or row named.
    pub(crate) fn fault(&self, row: usize, cause: impl Into<String>) -> Error {
        self.error_at(row, None, cause.into())
    }

    pub(in crate::io) fn error_at(
        &self,
        row: usize,
        column: Option<usize>,
        cause: String,
    ) -> Error {
        let (line, cause) = match (self.lines.line(row), &self.lines_of_columns) {
            (Some(line), None) => (Some(line), cause),
            (Some(cell), Some(lines)) => (
                column.and_then(|j| lines.get(self.position(j)).copied()),
                format!("in cell {cell}, {cause}"),
            ),
            (None, _) => (None, format!("in row {}, {cause}", row + 1)),
        };
        line.into_iter().fold(Error::input(cause), Error::at_line).in_file(&self.path)
    }

    pub(in crate::io) fn missing(&self, row: usize, j: usize) -> Error {
        self.error_at(row, Some(j), format!("{} has a missing value", self.column_name(j)))
            .remedy("fill it in, or remove the row")
    }

    /// The column's name or number, for messages.
    pub(in crate::io) fn column_name(&self, j: usize) -> String {
        self.column_name_at(self.position(j))
    }

    /// As [`Self::column_name`], for a list of columns.
    pub(in crate::io) fn short_name(&self, j: usize) -> String {
        self.name(j).map_or_else(|| self.column_name(j), excerpt)
    }

    pub(in crate::io) fn column_name_at(&self, position: usize) -> String {
        match self.name_at(position) {
            Some(name) => format!("column {}", excerpt(name)),
            None => format!("column {}", position + 1),
        }
    }
}
