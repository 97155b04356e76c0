//! Text columns and gaps as indicator columns.

use std::ops::Range;

use super::fill::Gaps;
use super::schema::TextInput;
use crate::error::Result;
use crate::io::labels::Labels;
use crate::io::sparse::{ColumnCounts, Entry};
use crate::io::{limits, parallel};
use crate::linalg::{DenseMatrix, Matrix};

/// A dense matrix that indicators widen by at most this factor stays dense: a sparse entry
/// costs half as much again, and its products several times as much.
const MAX_DENSE_GROWTH: usize = 4;

/// Past this many cells, a matrix that is mostly the zeros of indicators is stored sparse.
const DENSE_CELLS: usize = if cfg!(test) { 1 << 10 } else { 1 << 20 };

/// The features that one input gives.
struct Block<'a> {
    first: usize,
    /// Without text, the first feature is the input's own numbers.
    text: Option<(&'a TextInput, &'a Labels)>,
    /// The rows in which a last feature, the indicator of gaps, is 1.
    gaps: Option<&'a [usize]>,
}

impl Block<'_> {
    /// The features that are indicators.
    fn indicators(&self) -> Range<usize> {
        let own = self.text.map_or(1, |(input, _)| input.indicated().len());
        let end = self.first + own + usize::from(self.gaps.is_some());
        self.first + usize::from(self.text.is_none())..end
    }

    /// Whether a row is given the average of the levels: training saw nothing like it.
    fn is_unknown(&self, code: u32) -> bool {
        code == Labels::UNSEEN || code == Labels::MISSING && self.gaps.is_none()
    }

    /// Visits the row, the feature and the value of each indicator that is not 0.
    fn each_nonzero(&self, mut visit: impl FnMut(usize, usize, f64)) {
        if let Some((input, labels)) = self.text {
            let (skipped, shares) = (input.skipped(), input.shares.iter());
            for (row, &code) in labels.codes.iter().enumerate() {
                if self.is_unknown(code) {
                    let average = (self.first..).zip(shares.clone().skip(skipped));
                    average.for_each(|(feature, &share)| visit(row, feature, share));
                } else if (skipped..input.levels.len()).contains(&(code as usize)) {
                    visit(row, self.first + code as usize - skipped, 1.0);
                }
            }
        }
        self.gaps.into_iter().flatten().for_each(|&row| visit(row, self.indicators().end - 1, 1.0));
    }
}

/// Replaces each column listed in `text` by the indicators that the same entry of `known` calls
/// for, and follows each listed in `gaps` by an indicator of those rows. The lists are in order.
pub(super) fn expand(
    matrix: Matrix,
    text: &[(usize, Labels)],
    known: &[TextInput],
    gaps: &[Gaps],
) -> Result<Matrix> {
    if text.is_empty() && gaps.is_empty() {
        return Ok(matrix);
    }
    let (rows, inputs) = (matrix.rows(), matrix.columns());
    let (mut layout, mut features) = (Vec::new(), 0);
    let (mut text, mut gaps) = (known.iter().zip(text).peekable(), gaps.iter().peekable());
    for input in 0..inputs {
        let block = Block {
            first: features,
            text: text.next_if(|(known, _)| known.input == input).map(|(known, it)| (known, &it.1)),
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
    if features >= 2 * inputs {
        return expand_into_new(&matrix, &layout, features);
    }
    expand_dense(matrix.into_dense(limits::allocate_dense)?, &layout, features).map(Matrix::Dense)
}

/// Where most features are new, fresh memory is zero already and the inputs fill it in parallel.
fn expand_into_new(matrix: &Matrix, layout: &[Block<'_>], features: usize) -> Result<Matrix> {
    let rows = matrix.rows();
    let mut values = limits::allocate_dense(rows, features)?;
    let (threads, mut rest) =
        (parallel::threads_for(size_of_val(&values[..]) as u64), &mut values[..]);
    let mut own =
        |block: &Block<'_>| rest.split_off_mut(..(block.indicators().end - block.first) * rows);
    let pieces =
        layout.iter().enumerate().filter_map(|(input, block)| Some((input, block, own(block)?)));
    parallel::map(threads, pieces.collect(), |_, (input, block, out)| {
        if block.text.is_none() {
            out[..rows].copy_from_slice(matrix.column(input).values());
        }
        block.each_nonzero(|row, feature, value| out[(feature - block.first) * rows + row] = value);
    });
    Ok(Matrix::of((rows, features), None, values))
}

/// In place: columns that move left go first, then from the far end those that move right.
fn expand_dense(matrix: DenseMatrix, layout: &[Block<'_>], features: usize) -> Result<DenseMatrix> {
    let rows = matrix.rows();
    let mut values = matrix.into_values();
    let len = values.len().max(rows * features);
    limits::reserve(&mut values, len, "the indicator columns")?;
    values.resize(len, 0.0);
    let moves = layout.iter().enumerate().filter(|(_, block)| block.text.is_none());
    let moves = moves.map(|(from, block)| (from, block.first));
    let leftwards = moves.clone().filter(|(from, to)| to < from);
    for (from, to) in leftwards.chain(moves.rev().filter(|(from, to)| to > from)) {
        values.copy_within(from * rows..(from + 1) * rows, to * rows);
    }
    for block in layout {
        let own = block.indicators();
        values[own.start * rows..own.end * rows].fill(0.0);
        block.each_nonzero(|row, feature, value| values[feature * rows + row] = value);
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
        let own = matrix.column(input).entries().take_while(|_| block.text.is_none());
        let own = own
            .filter(|&(_, value)| value != 0.0)
            .map(|(row, value)| entry(row, block.first, value));
        let mut entries: Vec<Entry> = own.collect();
        block.each_nonzero(|row, feature, value| entries.push(entry(row, feature, value)));
        entries
    };
    for (block, (input, labels)) in layout.iter().filter_map(|block| Some((block, block.text?))) {
        let unknown = labels.codes.iter().filter(|&&code| block.is_unknown(code)).count();
        let bytes = unknown as u128 * input.shares.len() as u128 * 2 * size_of::<Entry>() as u128;
        limits::require_memory(bytes, "the rows with levels that the model has not seen")?;
    }
    let mut column_counts = ColumnCounts::default();
    column_counts.widen(features)?;
    for input in 0..layout.len() {
        column_counts.count(entries_of(input).iter().map(|entry| entry.column));
    }
    let mut builder = column_counts.into_builder(matrix.rows())?;
    (0..layout.len()).for_each(|input| builder.place(&[entries_of(input)]));
    Ok(Matrix::Sparse(builder.finish()?.0))
}
