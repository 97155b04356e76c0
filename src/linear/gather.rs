//! Part of a matrix whose columns are spread over the ranks, brought together.

use std::ops::Range;

use crate::linalg::{Design, Matrix};
use crate::runtime::Ranks;

/// These rows of the columns that each rank has chosen, if `wanted`. Collective.
pub(crate) fn gather<'a>(
    own: impl Into<Design<'a>>,
    rows: Range<usize>,
    chosen: &[usize],
    wanted: bool,
    ranks: &dyn Ranks,
) -> Option<Matrix> {
    let own = own.into();
    let width = ranks.sum(chosen.len() as f64) as usize;
    let sparse = !ranks.all(!own.is_sparse());
    let entries = |j: usize| {
        let part = own.column(j).within(rows.clone());
        let first = if part.rows().is_none() { rows.start } else { 0 };
        part.entries().map(move |(i, value)| (first + i, value))
    };
    let all = |number: fn((usize, f64)) -> f64| {
        ranks.gather(&chosen.iter().copied().flat_map(entries).map(number).collect::<Vec<_>>())
    };
    let values = all(|(_, value)| value);
    if !sparse {
        return wanted.then(|| Matrix::of((rows.len(), width), None, values));
    }
    let indices =
        all(|(i, _)| i as f64).into_iter().map(|i| (i as usize - rows.start) as u32).collect();
    let counts = ranks
        .gather(&chosen.iter().copied().map(|j| entries(j).count() as f64).collect::<Vec<_>>());
    let mut starts = vec![0];
    counts.into_iter().for_each(|count| starts.push(starts[starts.len() - 1] + count as usize));
    wanted.then(|| Matrix::of((rows.len(), width), Some((starts, indices)), values))
}
