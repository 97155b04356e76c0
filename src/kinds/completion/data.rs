//! Ratings with the ids of their rows and columns.

use std::collections::HashMap;

use crate::applications::completion::{Ratings, Triplets, UNSEEN};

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
    /// The entries, numbered by other lists of ids.
    pub(crate) fn renumbered(&self, row_ids: &[String], column_ids: &[String]) -> Triplets {
        let translate = |codes: &[u32], ours: &[String], theirs: &[String]| {
            let numbers = numbers_in(ours, theirs);
            codes.iter().map(|&code| numbers[code as usize]).collect()
        };
        Triplets {
            rows: translate(&self.entries.rows, &self.row_ids, row_ids),
            columns: translate(&self.entries.columns, &self.column_ids, column_ids),
            values: self.entries.values.clone(),
        }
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
