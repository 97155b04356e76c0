//! Text columns and gaps as indicator columns.

use std::ops::Range;

use super::fill::Gaps;
use crate::error::Result;
use crate::io::labels::Labels;
use crate::io::limits;
use crate::io::sparse::{ColumnCounts, Entry};
use crate::linalg::{DenseMatrix, Matrix};

/// A dense matrix that indicators widen by at most this factor stays dense: a sparse entry
/// costs half as much again, and its products several times as much.
const MAX_DENSE_GROWTH: usize = 4;

/// Past this many cells, a matrix that is mostly the zeros of indicators is stored sparse.
const DENSE_CELLS: usize = if cfg!(test) { 1 << 10 } else { 1 << 20 };

/// The features that one input gives.
struct Block<'a> {
    first: usize,
    /// Without labels, the first feature is the input's own numbers.
    labels: Option<&'a Labels>,
    /// The rows in which a last feature, the indicator of gaps, is 1.
    gaps: Option<&'a [usize]>,
}

impl Block<'_> {
    /// The features that are indicators.
    fn indicators(&self) -> Range<usize> {
        let own = self.labels.map_or(1, |labels| labels.levels.len().saturating_sub(1));
        let end = self.first + own + usize::from(self.gaps.is_some());
        self.first + usize::from(self.labels.is_none())..end
    }

    /// The row and the feature of each indicator that is 1.
    fn ones(&self) -> impl Iterator<Item = (usize, usize)> {
        let codes = self.labels.into_iter().flat_map(|labels| labels.codes.iter().enumerate());
        let later_levels = codes.filter(|(_, code)| (1..Labels::MISSING).contains(*code));
        let gaps = self.gaps.into_iter().flatten().map(|&row| (row, self.indicators().end - 1));
        later_levels.map(|(row, &code)| (row, self.first + code as usize - 1)).chain(gaps)
    }
}

/// Replaces each column listed in `text` by one indicator for every level but the first, and
/// follows each listed in `gaps` by an indicator of those rows. Both lists are in order.
pub(super) fn expand(matrix: Matrix, text: &[(usize, Labels)], gaps: &[Gaps]) -> Result<Matrix> {
    if text.is_empty() && gaps.is_empty() {
        return Ok(matrix);
    }
    let (rows, inputs) = (matrix.rows(), matrix.columns());
    let (mut layout, mut features) = (Vec::new(), 0);
    let (mut text, mut gaps) = (text.iter().peekable(), gaps.iter().peekable());
    for input in 0..inputs {
        let block = Block {
            first: features,
            labels: text.next_if(|(j, _)| *j == input).map(|(_, labels)| labels),
            gaps: gaps.next_if(|(j, _)| *j == input).map(|(_, rows)| &rows[..]),
        };
        features = block.indicators().end;
        layout.push(block);
    }
    limits::require_shape(rows as u64, features as u64)?;
    let is_small = features <= MAX_DENSE_GROWTH * inputs || rows * features <= DENSE_CELLS;
    if matrix.is_sparse() || !is_small {
        return expand_sparse(&matrix, &layout, features);
    }
    expand_dense(matrix.into_dense(limits::allocate_dense)?, &layout, features).map(Matrix::Dense)
}

/// In place: columns that move left go first, then from the far end those that move right.
fn expand_dense(matrix: DenseMatrix, layout: &[Block<'_>], features: usize) -> Result<DenseMatrix> {
    let rows = matrix.rows();
    let mut values = matrix.into_values();
    let len = values.len().max(rows * features);
    limits::reserve(&mut values, len, "the indicator columns")?;
    values.resize(len, 0.0);
    let moves = layout.iter().enumerate().filter(|(_, block)| block.labels.is_none());
    let moves = moves.map(|(from, block)| (from, block.first));
    let leftwards = moves.clone().filter(|(from, to)| to < from);
    for (from, to) in leftwards.chain(moves.rev().filter(|(from, to)| to > from)) {
        values.copy_within(from * rows..(from + 1) * rows, to * rows);
    }
    for block in layout {
        let own = block.indicators();
        values[own.start * rows..own.end * rows].fill(0.0);
        block.ones().for_each(|(row, feature)| values[feature * rows + row] = 1.0);
    }
    values.truncate(rows * features);
    Ok(DenseMatrix::from_columns(rows, features, values))
}

fn expand_sparse(matrix: &Matrix, layout: &[Block<'_>], features: usize) -> Result<Matrix> {
    let entries_of = |input: usize| -> Vec<Entry> {
        let block = &layout[input];
        let entry = |row: usize, column: usize, value| Entry {
            row: row as u32,
            column: column as u32,
            value,
        };
        let own = matrix.column(input).entries().take_while(|_| block.labels.is_none());
        let own = own
            .filter(|&(_, value)| value != 0.0)
            .map(|(row, value)| entry(row, block.first, value));
        own.chain(block.ones().map(|(row, feature)| entry(row, feature, 1.0))).collect()
    };
    let mut column_counts = ColumnCounts::default();
    column_counts.widen(features)?;
    for input in 0..layout.len() {
        column_counts.count(entries_of(input).iter().map(|entry| entry.column));
    }
    let mut builder = column_counts.into_builder(matrix.rows())?;
    (0..layout.len()).for_each(|input| builder.place(&[entries_of(input)]));
    Ok(Matrix::Sparse(builder.finish()?.0))
}
