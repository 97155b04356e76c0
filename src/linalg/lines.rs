//! A matrix as its owner stores it: lines, which are its rows or its columns, dense or compressed,
//! in either precision and with indices of either width.

use std::ops::Range;

use super::MatrixView;

#[derive(Clone, Copy)]
pub(super) enum Values<'a> {
    Single(&'a [f32]),
    Double(&'a [f64]),
}

#[derive(Clone, Copy)]
pub(super) enum Indices<'a> {
    Narrow(&'a [u32]),
    Wide(&'a [u64]),
}

#[derive(Clone, Copy)]
pub(super) struct Lines<'a> {
    pub(super) count: usize,
    pub(super) length: usize,
    pub(super) are_rows: bool,
    pub(super) values: Values<'a>,
    /// Of compressed lines: where each starts, counted from the first's start, and the position of
    /// each value. Positions increase within a column, and do not repeat within a row.
    pub(super) pattern: Option<(&'a [usize], Indices<'a>)>,
}

pub(super) trait Value: Copy + Into<f64> + Sync {
    #[inline(always)]
    fn wide(self) -> f64 {
        self.into()
    }
}
impl Value for f32 {}
impl Value for f64 {}

pub(super) trait Index: Copy + Into<u64> + Sync {
    #[inline(always)]
    fn at(self) -> usize {
        self.into() as usize
    }
}
impl Index for u32 {}
impl Index for u64 {}

/// Evaluates `$body` with `$values` bound to a slice of some [`Value`].
macro_rules! with_values {
    ($lines:expr, $values:ident => $body:expr) => {
        match $lines.values {
            $crate::linalg::lines::Values::Single($values) => $body,
            $crate::linalg::lines::Values::Double($values) => $body,
        }
    };
}

/// As [`with_values`], with `$indices` bound to a slice of some [`Index`] too.
macro_rules! with_entries {
    ($lines:expr, $pattern:expr, ($indices:ident, $values:ident) => $body:expr) => {
        match $pattern {
            $crate::linalg::lines::Indices::Narrow($indices) => {
                $crate::linalg::lines::with_values!($lines, $values => $body)
            }
            $crate::linalg::lines::Indices::Wide($indices) => {
                $crate::linalg::lines::with_values!($lines, $values => $body)
            }
        }
    };
}

pub(super) use {with_entries, with_values};

impl<'a> Lines<'a> {
    pub(super) fn of(view: MatrixView<'a>) -> Self {
        Self {
            count: view.columns(),
            length: view.rows(),
            are_rows: false,
            values: Values::Double(view.values),
            pattern: view.pattern.map(|(starts, rows)| (starts, Indices::Narrow(rows))),
        }
    }

    /// The lines as packed columns, if that is what they are.
    pub(super) fn as_columns(&self) -> Option<MatrixView<'a>> {
        match (self.are_rows, self.values, self.pattern) {
            (false, Values::Double(values), None) => {
                Some(MatrixView::dense(self.length, self.count, values))
            }
            (false, Values::Double(values), Some((starts, Indices::Narrow(rows)))) => {
                Some(MatrixView::sparse(self.length, starts, rows, values))
            }
            _ => None,
        }
    }

    pub(super) fn shape(&self) -> (usize, usize) {
        if self.are_rows { (self.count, self.length) } else { (self.length, self.count) }
    }

    pub(super) fn stored(&self) -> usize {
        with_values!(self, values => values.len())
    }

    /// The place of a line among the stored values.
    #[inline(always)]
    pub(super) fn span(&self, line: usize) -> Range<usize> {
        match self.pattern {
            Some((starts, _)) => starts[line] - starts[0]..starts[line + 1] - starts[0],
            None => line * self.length..(line + 1) * self.length,
        }
    }

    /// Consecutive runs of lines, of nearly equal numbers of entries.
    pub(super) fn runs(&self, count: usize) -> impl Iterator<Item = Range<usize>> + Clone {
        let boundary = move |run: usize| match self.pattern {
            Some((starts, _)) if run < count => {
                starts.partition_point(|at| (at - starts[0]) * count < self.stored() * run)
            }
            _ => self.count * run / count,
        };
        (0..count).map(move |run| boundary(run)..boundary(run + 1))
    }
}
