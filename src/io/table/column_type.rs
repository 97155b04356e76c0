//! What a column is declared, or found, to hold.

use crate::io::labels::Labels;
use crate::io::time;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::io) enum ColumnType {
    /// Numbers, or cells of plain text that are numbers or words as they are spelt.
    Plain,
    /// Strings. Digits are a label, but dates and amounts are read as such.
    Text,
    Categories,
    /// Like the next two, in days.
    Dates,
    /// Times of day.
    Times,
    Durations,
}

impl ColumnType {
    pub(in crate::io) fn is_text(self) -> bool {
        matches!(self, Self::Text | Self::Categories)
    }

    pub(in crate::io) fn is_time(self) -> bool {
        matches!(self, Self::Dates | Self::Times | Self::Durations)
    }

    /// Numbers of this type, as a CSV file would spell them.
    pub(in crate::io) fn labels(self, numbers: &[f64]) -> Labels {
        Labels::from_numbers(numbers, |number| match self {
            Self::Dates | Self::Times => time::text(number, self == Self::Times),
            _ => number.to_string(),
        })
    }
}
