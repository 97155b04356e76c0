//! Ratings with the ids of their rows and columns.

use std::collections::HashMap;

use crate::applications::completion::{Ratings, Triplets, UNSEEN};
use crate::error::{Error, Result};

/// A column of a file of triplets.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct TripletField {
    /// From 1.
    pub(crate) number: usize,
    pub(crate) name: Option<String>,
}

impl TripletField {
    /// For messages.
    pub(crate) fn label(&self) -> String {
        self.name.clone().unwrap_or_else(|| format!("column {}", self.number))
    }
}

/// Entries in the order of their file, and the names of the rows and columns that they number.
#[derive(Debug, Default)]
pub(crate) struct ListedRatings {
    pub(crate) row_ids: Vec<String>,
    pub(crate) column_ids: Vec<String>,
    pub(crate) entries: Triplets,
}

impl ListedRatings {
    /// The entries, numbered by the ids of training. Refuses ids that fit far better swapped.
    pub(crate) fn renumbered(&self, row_ids: &[String], column_ids: &[String]) -> Result<Triplets> {
        let known = |[rows, columns]: [&[String]; 2]| {
            let numbers = [numbers_in(&self.row_ids, rows), numbers_in(&self.column_ids, columns)];
            let unseen = numbers.iter().flatten().filter(|&&number| number == UNSEEN).count();
            (numbers, unseen)
        };
        let (([rows, columns], unseen), (_, if_swapped)) =
            (known([row_ids, column_ids]), known([column_ids, row_ids]));
        // A few new ids may be the other side's by chance, where both are numbers.
        if unseen > 10 * if_swapped && (unseen > 10 || unseen == rows.len() + columns.len()) {
            return Err(Error::input("its row ids are the column ids of training, or the reverse")
                .remedy("head its columns as in training, or put them in that order"));
        }
        let translate = |codes: &[u32], numbers: Vec<u32>| {
            codes.iter().map(|&code| numbers[code as usize]).collect()
        };
        let Triplets { rows: own_rows, columns: own_columns, values } = &self.entries;
        Ok(Triplets {
            rows: translate(own_rows, rows),
            columns: translate(own_columns, columns),
            values: values.clone(),
        })
    }
}

/// The data of a fit.
#[derive(Default)]
pub(crate) struct RatingsData {
    pub(super) ratings: Ratings,
    pub(super) row_ids: Vec<String>,
    pub(super) column_ids: Vec<String>,
    /// The columns of row id, column id and value, if they came from triplets.
    pub(super) fields: Option<[TripletField; 3]>,
    /// The time that sorting the entries took.
    pub(super) arrange_seconds: f64,
}

/// The position of each of `ids` in `known`, or [`UNSEEN`].
pub(crate) fn numbers_in(ids: &[String], known: &[String]) -> Vec<u32> {
    let numbers: HashMap<&str, u32> = known.iter().map(String::as_str).zip(0..).collect();
    ids.iter().map(|id| numbers.get(id.as_str()).copied().unwrap_or(UNSEEN)).collect()
}
