//! The part of a matrix that one reader keeps.

use std::ops::Range;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Axis {
    Rows,
    Columns,
}

/// One of `parts` consecutive, nearly equal shares of the samples or the features.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Share {
    pub(crate) axis: Axis,
    pub(crate) part: usize,
    pub(crate) parts: usize,
}

impl Share {
    pub(crate) fn range(self, count: usize) -> Range<usize> {
        self.part * count / self.parts..(self.part + 1) * count / self.parts
    }
}

/// What to keep of a matrix whose shape is not known yet.
#[derive(Debug, Clone, Copy, Default)]
pub(super) enum Part<'a> {
    #[default]
    Whole,
    /// A share, not counting the columns in the sorted list.
    Share(Share, &'a [usize]),
    Column(usize),
}

impl Part<'_> {
    pub(super) fn window(self, rows: usize, columns: usize) -> Window {
        let mut window = Window::whole(rows, columns);
        match self {
            Self::Whole => {}
            Self::Column(j) => window.columns = j.min(columns)..(j + 1).min(columns),
            Self::Share(share, _) if share.axis == Axis::Rows => window.rows = share.range(rows),
            Self::Share(share, skipped) => {
                let skipped = &skipped[..skipped.partition_point(|&j| j < columns)];
                let position = |k| skipped.iter().fold(k, |at, &j| at + usize::from(j <= at));
                let features = share.range(columns - skipped.len());
                window.columns = position(features.start)..position(features.end);
            }
        }
        window
    }
}

/// The rows and columns kept, out of a matrix of a known shape.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Window {
    pub(super) whole: (usize, usize),
    pub(super) rows: Range<usize>,
    pub(super) columns: Range<usize>,
}

impl Window {
    pub(super) fn whole(rows: usize, columns: usize) -> Self {
        Self { whole: (rows, columns), rows: 0..rows, columns: 0..columns }
    }

    pub(super) fn is_whole(&self) -> bool {
        (self.rows.len(), self.columns.len()) == self.whole
    }

    /// Where an entry of the whole matrix lies in the window, if it does.
    #[inline]
    pub(super) fn locate(&self, row: usize, column: usize) -> Option<(usize, usize)> {
        (self.rows.contains(&row) && self.columns.contains(&column))
            .then(|| (row - self.rows.start, column - self.columns.start))
    }
}
