//! Which columns of a file of triplets hold the row id, the column id and the value.

use std::collections::HashSet;
use std::path::Path;

use super::data::TripletField;
use crate::error::{Error, Result};
use crate::io::{ColumnRef, Table};

// Headings, as `plain_name` spells them. Ids may end in `id`.
const RATING: [&str; 2] = ["rating", "ratings"];
const OTHER_VALUE: [&str; 3] = ["stars", "score", "value"];
const TIME: [&str; 6] = ["timestamp", "time", "date", "datetime", "ts", "createdat"];
const ROW_ID: [&str; 4] = ["user", "customer", "reviewer", "row"];
const COLUMN_ID: [&str; 7] = ["item", "movie", "product", "book", "song", "business", "column"];

/// What the config says about the columns.
#[derive(Debug, Clone, Default)]
pub(crate) struct FieldKeys {
    /// Row id, column id and value. With these, the next two are not given.
    pub(crate) fields: Option<[ColumnRef; 3]>,
    pub(crate) target: Option<ColumnRef>,
    pub(crate) ignore: Vec<ColumnRef>,
    pub(crate) folds: Option<ColumnRef>,
}

/// The heading in lower case, without spaces or punctuation.
fn plain_name(table: &Table, j: usize) -> String {
    table.name(j).unwrap_or("").to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

/// Whether the header marks the file as a list of ratings.
pub(super) fn names_a_rating(table: &Table) -> bool {
    table.fields().into_iter().any(|j| RATING.contains(&&*plain_name(table, j)))
}

impl FieldKeys {
    pub(super) fn are_given(&self) -> bool {
        self.fields.is_some() || self.target.is_some() || self.folds.is_some()
    }

    /// The three columns of `table`. A test file is given those of the training file as `trained`.
    pub(super) fn find(
        &self,
        table: &Table,
        path: &Path,
        trained: Option<&[TripletField; 3]>,
    ) -> Result<[usize; 3]> {
        if let Some([row, column, value]) = &self.fields {
            let found = [table.find(row)?, table.find(column)?, table.find(value)?];
            let distinct = HashSet::from(found).len() == 3;
            return distinct
                .then_some(found)
                .ok_or(Error::input("data.fields names a column twice"));
        }
        let mut left = table.fields();
        let same_name = |field: &TripletField| {
            left.iter()
                .copied()
                .find(|&j| field.name.is_some() && table.name(j) == field.name.as_deref())
        };
        if let Some([Some(row), Some(column), Some(value)]) =
            trained.map(|it| it.each_ref().map(same_name))
        {
            return Ok([row, column, value]);
        }
        for column in self.ignore.iter().chain(self.folds.iter().filter(|_| trained.is_none())) {
            let unused = table.find(column)?;
            left.retain(|&j| j != unused);
        }
        let target = self.target.as_ref().map(|column| table.find(column)).transpose()?;
        left.retain(|&j| Some(j) != target);
        let count = left.len() + usize::from(target.is_some());
        if count < 3 {
            return Err(Error::input(format!("it has {count} columns, and triplets need 3")).remedy(
                "write row id, column id and value, or set data.layout = \"matrix\"; \
                 a list of clicks needs a column of values, with zeros for pairs that were not clicked",
            ));
        }
        let is_in = |names: &[&str], j: usize| names.contains(&&*plain_name(table, j));
        if left.iter().filter(|&&j| !is_in(&TIME, j)).count() + usize::from(target.is_some()) >= 3 {
            left.retain(|&j| !is_in(&TIME, j));
        }
        let headed =
            |names: &[&str], among: &[usize]| among.iter().copied().find(|&j| is_in(names, j));
        let named = target.or(headed(&RATING, &left)).or_else(|| headed(&OTHER_VALUE, &left[..3]));
        left.retain(|&j| Some(j) != named);
        let id = |names: &[&str]| {
            left.iter()
                .copied()
                .find(|&j| names.contains(&plain_name(table, j).trim_end_matches("id")))
        };
        let named_ids = id(&ROW_ID).zip(id(&COLUMN_ID));
        let (row, column) = named_ids.map_or((left[0], left[1]), |(a, b)| (a.min(b), a.max(b)));
        left.retain(|&j| j != row && j != column);
        let value = named.or(left.iter().copied().find(|&j| j > column)).unwrap_or_else(|| left[0]);
        let is_guess = named.is_none() && (left.len() > 1 || is_in(&TIME, value))
            || named_ids.is_none() && named != target && !left.is_empty();
        if is_guess && trained.is_none() {
            let [row, column, value] =
                [row, column, value].map(|j| TripletField::of(table, j).label());
            tracing::warn!(
                "{}: {value} is taken as the value, {row} as the row id and {column} as the column \
                 id; data.fields would change that",
                path.display()
            );
        }
        Ok([row, column, value])
    }
}

impl TripletField {
    pub(super) fn of(table: &Table, j: usize) -> Self {
        Self { number: j + 1, name: table.name(j).map(From::from) }
    }
}
