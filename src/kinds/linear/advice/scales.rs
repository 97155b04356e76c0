//! Columns of very unequal scale, which one lambda penalises very unequally.

use super::sampling::{MIN_ROWS, is_constant, sample};
use crate::kinds::linear::terms::Names;
use crate::kinds::linear::validated::ValidatedModel;
use crate::kinds::text::significant;
use crate::linalg::{Column, Weights};
use crate::linear::Penalty;

/// The default path spans this ratio, so a column that much smaller than another hardly enters it.
const MAX_RATIO: f64 = 100.0;

/// The values of a column from which its scale is estimated.
const SAMPLE: usize = 256;

/// Of more columns than twice this, only so many at each end are examined, by a rougher estimate.
const SUSPECTS: usize = 2000;
const ROUGH_SAMPLE: usize = 8;

/// A dense column's standard deviation. For a sparse one it is the root mean square of the stored
/// values, so that a rare word does not pass for a small unit.
fn scale(column: Column<'_>, rows: usize, most: usize) -> f64 {
    let values = column.values();
    let values: Vec<f64> = sample(values.len(), most).map(|k| values[k]).collect();
    let count = values.len() as f64;
    match column.rows() {
        Some(_) if is_constant(column, rows) => 0.0,
        Some(_) => (values.iter().map(|it| it * it).sum::<f64>() / count).sqrt(),
        None if is_constant(Column::of(&values), values.len()) => 0.0,
        // An indicator has no unit, however rare its level.
        None if values.iter().all(|&it| it == 0.0 || it == 1.0) => 0.5,
        None => deviation(Column::of(&values), values.len()),
    }
}

fn deviation(column: Column<'_>, rows: usize) -> f64 {
    (column.mean_and_squares(&Weights::new(&vec![1.0; rows])).1 / rows as f64).sqrt()
}

/// Whether two columns have about one deviation over all rows, as after their user scaled them.
fn are_standardized(columns: [Column<'_>; 2], rows: usize) -> bool {
    let [a, b] = columns.map(|column| deviation(column, rows));
    a.max(b) <= 2.0 * a.min(b)
}

pub(super) fn check(validated: &ValidatedModel) -> Option<String> {
    let (keys, task, matrix) =
        (&validated.description.model, &validated.task, &validated.data.matrix);
    let is_penalised = keys.penalty != Penalty::None && task.lambdas.iter().any(|&it| it > 0.0);
    let is_intended = keys.standardize.is_some()
        || task.settings.model.standardize
        || task.settings.model.penalty_weights.is_some();
    if !is_penalised || is_intended || matrix.rows() < MIN_ROWS {
        return None;
    }
    let measured = |j: usize, most| (j, scale(matrix.column(j), matrix.rows(), most));
    let mut suspects: Vec<_> = (0..matrix.columns()).map(|j| measured(j, ROUGH_SAMPLE)).collect();
    if suspects.len() > 2 * SUSPECTS {
        suspects.retain(|it| it.1.is_normal());
    }
    if suspects.len() > 2 * SUSPECTS {
        suspects.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
        suspects.drain(SUSPECTS..suspects.len() - SUSPECTS);
    }
    let scales = suspects.iter().map(|it| measured(it.0, SAMPLE));
    let scales: Vec<_> = scales.filter(|it| it.1.is_normal()).collect();
    let order = |a: &&(usize, f64), b: &&(usize, f64)| a.1.total_cmp(&b.1);
    if let (Some(small), Some(large)) = (scales.iter().min_by(order), scales.iter().max_by(order))
        && large.1 > MAX_RATIO * small.1
        && !are_standardized([small.0, large.0].map(|j| matrix.column(j)), matrix.rows())
    {
        let names = Names::of(validated);
        let [small, large] = [small, large]
            .map(|it| format!("{} for {}", significant(it.1, 2), names.feature(it.0)));
        return Some(format!(
            "the columns' scales run from {small} to {large}, and the penalty falls hardest on \
             the small ones; set problem.standardize = true, or false if that is meant"
        ));
    }
    None
}
