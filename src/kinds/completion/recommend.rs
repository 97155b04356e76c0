//! `predict --top`: the columns with the largest predictions in each row.

use rayon::prelude::*;

use super::data::{ListedRatings, numbers_in};
use crate::applications::completion::{Factors, UNSEEN};
use crate::error::Result;
use crate::io::{Cell, require_memory};
use crate::kinds::Fields;
use crate::kinds::predict::Predictions;

/// Roughly what a row of three cells takes.
const BYTES_PER_ROW: u128 = 200;

/// For each row of `asked`, the `count` best of the model's columns that `asked` does not pair it
/// with.
pub(super) fn best_columns(
    factors: &Factors,
    x: &[f64],
    [row_ids, column_ids]: [&[String]; 2],
    asked: &ListedRatings,
    count: usize,
) -> Result<Predictions> {
    let size = asked.row_ids.len() as u128 * count.min(column_ids.len()) as u128;
    require_memory(size * BYTES_PER_ROW, "the best columns")?;
    let rows = numbers_in(&asked.row_ids, row_ids);
    let columns = numbers_in(&asked.column_ids, column_ids);
    let unseen = rows.iter().filter(|&&row| row == UNSEEN).count();
    if unseen > 0 {
        tracing::warn!(
            "{unseen} of the {} rows have an id that training never saw, so only the columns' \
             biases rank their columns",
            rows.len()
        );
    }
    let mut paired = vec![vec![]; rows.len()];
    // A row with no value is not rated, unless the file has none at all.
    let has_values = asked.entries.values.iter().any(|value| !value.is_nan());
    let rated = asked.entries.iter().filter(|entry| !has_values || !entry.2.is_nan());
    rated.for_each(|(i, j, _)| paired[i as usize].push(columns[j as usize]));
    let best = |((mut paired, row), id): ((Vec<u32>, u32), &String)| {
        paired.sort_unstable();
        let cells = |j: u32| {
            let (column, value) = (column_ids[j as usize].clone(), factors.predict(x, row, j));
            vec![Cell::Text(id.clone()), Cell::Text(column), Cell::Number(value)]
        };
        factors.best_columns(x, row, &paired, count).into_iter().map(cells).collect::<Vec<_>>()
    };
    Ok(Predictions {
        header: ["row", "column", "prediction"].map(String::from).to_vec(),
        rows: paired.into_par_iter().zip(rows).zip(&asked.row_ids).flat_map_iter(best).collect(),
        metrics: Fields::new(),
    })
}
