//! A last row that sums the rows above it.

use super::Table;
use crate::error::Result;

/// Cells that were rounded when they were saved add up to their total within this share of it.
const ROUNDING: f64 = 1e-3;

/// So many terms never add up to the last value by chance. Fewer must do so in several columns.
const MANY_TERMS: usize = 8;
const FEW_TERMS: usize = 4;

/// A total is larger than the first values of its column, which rules out most columns at once.
const FIRST_ROWS: usize = 64;

impl Table {
    pub(in crate::io) fn require_no_totals(&self) -> Result<()> {
        let Some(last) = self.rows().checked_sub(1) else { return Ok(()) };
        let mut columns = self.fields();
        columns.retain(|&j| self.matrix.column(j).get(last).is_finite());
        let sums: Vec<_> = columns
            .iter()
            .filter_map(|&j| Some((j, terms(self.matrix.column(j).values())?)))
            .collect();
        let several = sums.iter().filter(|(_, terms)| *terms >= FEW_TERMS).count();
        let is_labelled = || {
            let words: Vec<_> = (0..self.matrix.columns()).filter(|&j| self.has_words(j)).collect();
            let says_total =
                |word: &str| ["total", "sum"].iter().any(|it| word.to_lowercase().contains(it));
            self.labels_or_missing(&words)
                .is_ok_and(|all| all.iter().any(|it| it.try_get(last).is_some_and(says_total)))
        };
        match sums.iter().max_by_key(|(_, terms)| terms) {
            Some(&(j, terms))
                if terms >= MANY_TERMS
                    || several > 1 && 2 * several >= columns.len()
                    || is_labelled() =>
            {
                let cause = format!("the last row holds the total of {}", self.column_name(j));
                Err(self.fault(last, cause).remedy(
                    "set data.totals to true to leave that row out, or to false if it is a sample",
                ))
            }
            _ => Ok(()),
        }
    }
}

/// The number of nonzero values above the last, if that is their sum.
fn terms(column: &[f64]) -> Option<usize> {
    let (&total, above) = column.split_last()?;
    if above.iter().take(FIRST_ROWS).any(|value| value.abs() >= total.abs()) {
        return None;
    }
    let terms = || above.iter().copied().filter(|value| value.abs() > 0.0);
    let (sum, largest) = (terms().sum::<f64>(), terms().fold(0.0, |most, it| it.abs().max(most)));
    // Values of both signs may come near any number, and so do those of a doubling series.
    let is_one_sided = terms().all(|it| it * total > 0.0);
    let slack = if is_one_sided && 3.0 * largest < total.abs() { ROUNDING } else { 1e-12 };
    let is_doubling = above.last().is_some_and(|&before| 2.0 * before == total);
    ((sum - total).abs() <= slack * total.abs() && !is_doubling && total != 0.0)
        .then(|| terms().count())
}
