//! A typed table that is in memory already, such as a data frame.

use super::labels::Labels;
use super::request::Request;
use super::table::{ColumnType, Table};
use super::time::SECONDS_PER_DAY;
use super::typed::{self, Nulls, TypedColumn};
use crate::error::{Error, ErrorKind, Result};

/// The values of one column of a [`Frame`]. NaN and `None` are gaps.
#[derive(Debug, Clone)]
pub enum FrameColumn {
    /// Real numbers.
    Numbers(Vec<f64>),
    /// Real numbers in single precision.
    Singles(Vec<f32>),
    /// Whole numbers, which stay distinct as ids however long they are.
    Integers(Vec<Option<i64>>),
    /// Two categories, `False` and `True`.
    Booleans(Vec<Option<bool>>),
    /// Strings. They are categories, unless they spell dates, amounts or measurements.
    Text {
        /// The distinct strings.
        levels: Vec<String>,
        /// The position of each row's among them.
        codes: Vec<Option<u32>>,
    },
    /// Categories, whatever they spell.
    Categories {
        /// Their names.
        levels: Vec<String>,
        /// The position of each row's among them.
        codes: Vec<Option<u32>>,
    },
    /// Seconds since 1970, in UTC.
    Dates(Vec<f64>),
    /// Seconds.
    Durations(Vec<f64>),
}

/// Named columns of equal length, which are read as those of a Parquet file are.
#[derive(Debug)]
pub struct Frame {
    names: Vec<String>,
    columns: Vec<TypedColumn>,
}

impl Frame {
    /// What stands for a frame where a file's path would.
    pub const PATH: &str = "<frame>";

    /// # Errors
    /// If the columns differ in length, or a code has no level.
    pub fn new(columns: Vec<(String, FrameColumn)>) -> Result<Self> {
        let mut frame = Self { names: Vec::new(), columns: Vec::new() };
        for (name, column) in columns {
            let refuse = |cause| Error::of(ErrorKind::Shape, format!("column {name:?} {cause}"));
            let column = column.typed().ok_or_else(|| refuse("has a code with no level"))?;
            if frame.columns.first().is_some_and(|first| first.len() != column.len()) {
                return Err(refuse("is not as long as the first"));
            }
            frame.names.push(name.trim().to_owned());
            frame.columns.push(column);
        }
        Ok(frame)
    }

    pub(super) fn table(&self, request: &Request<'_>) -> Result<Table> {
        let rows = self.columns.first().map_or(0, TypedColumn::len);
        let names = Some(self.names.clone());
        let column = |j: usize| Ok(self.columns[j].clone());
        typed::table(names, (rows, self.columns.len()), Nulls::Stored, request, column)
    }
}

impl FrameColumn {
    fn typed(self) -> Option<TypedColumn> {
        let text = |declared, levels: Vec<String>, codes: Vec<Option<u32>>| {
            let is_sound = codes.iter().flatten().all(|&code| (code as usize) < levels.len());
            let codes = codes.into_iter().map(|code| code.unwrap_or(Labels::MISSING)).collect();
            is_sound.then_some(TypedColumn::Text(declared, Labels { levels, codes }))
        };
        let days = |seconds: Vec<f64>| seconds.into_iter().map(|it| it / SECONDS_PER_DAY).collect();
        Some(match self {
            Self::Numbers(values) => TypedColumn::Numbers(ColumnType::Plain, values),
            Self::Singles(values) => {
                TypedColumn::Numbers(ColumnType::Plain, values.into_iter().map(f64::from).collect())
            }
            Self::Integers(values) => TypedColumn::integers(&values, |whole| whole as f64),
            Self::Booleans(values) => TypedColumn::booleans(values),
            Self::Text { levels, codes } => text(ColumnType::Text, levels, codes)?,
            Self::Categories { levels, codes } => text(ColumnType::Categories, levels, codes)?,
            Self::Dates(seconds) => TypedColumn::Numbers(ColumnType::Dates, days(seconds)),
            Self::Durations(seconds) => TypedColumn::Numbers(ColumnType::Durations, days(seconds)),
        })
    }
}
