//! A last row that sums the rows above it.

use super::Table;
use crate::error::Result;

/// Cells that were rounded when they were saved add up to their total within this share of it.
const ROUNDING: f64 = 1e-3;

/// So many terms of one sign hardly ever add up to the last value, but among thousands of columns
/// some do. So one column in `COLUMNS_PER_TOTAL` must, or with fewer terms, half of them.
const MANY_TERMS: usize = 8;
const COLUMNS_PER_TOTAL: usize = 10;
const FEW_TERMS: usize = 4;

/// A total is larger than the first values of its column, which rules out most columns at once.
const FIRST_ROWS: usize = 64;

/// A column whose last value is the sum of the others.
struct Sum {
    column: usize,
    nonzero_terms: usize,
    has_one_sign: bool,
}

impl Table {
    pub(in crate::io) fn require_no_totals(&self) -> Result<()> {
        let Some(last) = self.rows().checked_sub(1) else { return Ok(()) };
        let mut columns = self.fields();
        columns.retain(|&j| self.matrix.column(j).get(last).is_finite());
        let sum = |&j: &usize| Sum::of(j, self.matrix.column(j).values());
        let sums: Vec<Sum> = columns.iter().filter_map(sum).collect();
        let Some(longest) = sums.iter().max_by_key(|it| it.nonzero_terms) else { return Ok(()) };
        let long =
            sums.iter().filter(|it| it.has_one_sign && it.nonzero_terms >= MANY_TERMS).count();
        let short = sums.iter().filter(|it| it.nonzero_terms >= FEW_TERMS).count();
        let are_many =
            COLUMNS_PER_TOTAL * long >= columns.len() || short > 1 && 2 * short >= columns.len();
        if !are_many && !self.says_total(last) {
            return Ok(());
        }
        let cause = format!("the last row holds the total of {}", self.column_name(longest.column));
        let remedy = "set data.totals to true to leave that row out, or to false if it is a sample";
        Err(self.fault(last, cause).remedy(remedy))
    }

    fn says_total(&self, row: usize) -> bool {
        let columns: Vec<_> = (0..self.matrix.columns()).filter(|&j| self.has_words(j)).collect();
        let says_it = |cell: &str| {
            let is_total = |word: &str| {
                ["total", "totals", "sum"].iter().any(|it| it.eq_ignore_ascii_case(word))
            };
            cell.split(|c: char| !c.is_alphabetic()).any(is_total)
        };
        let texts = self.labels_or_missing(&columns).unwrap_or_default();
        texts.iter().any(|labels| labels.try_get(row).is_some_and(says_it))
    }
}

impl Sum {
    fn of(column: usize, values: &[f64]) -> Option<Self> {
        let (&total, above) = values.split_last()?;
        let terms = || above.iter().copied().filter(|value| value.abs() > 0.0);
        if terms().take(FIRST_ROWS).any(|value| value.abs() >= total.abs()) {
            return None;
        }
        let (sum, largest) =
            (terms().sum::<f64>(), terms().fold(0.0, |most, it| it.abs().max(most)));
        // Values of both signs may come near any number, and so do those of a doubling series.
        let has_one_sign = terms().all(|it| it * total > 0.0);
        let slack = if has_one_sign && 3.0 * largest < total.abs() { ROUNDING } else { 1e-12 };
        let is_doubling = above.last().is_some_and(|&before| 2.0 * before == total);
        let is_sum = (sum - total).abs() <= slack * total.abs() && !is_doubling && total != 0.0;
        is_sum.then(|| Self { column, nonzero_terms: terms().count(), has_one_sign })
    }
}
