//! What a reader is asked for: the options, and the columns to keep.

use std::ops::Range;

use super::options::{Decimal, ReadOptions};

/// Shard `part` of the features, which are split into `parts` nearly equal ranges.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Shard {
    pub(crate) part: usize,
    pub(crate) parts: usize,
}

impl Shard {
    pub(crate) fn range(self, features: usize) -> Range<usize> {
        crate::sync::shard(features, self.parts, self.part)
    }
}

/// The columns to keep of a matrix whose shape is not known yet.
#[derive(Debug, Clone, Copy)]
pub(super) enum Selection<'a> {
    Whole,
    /// One shard of the columns that are not in the sorted list.
    Shard(Shard, &'a [usize]),
    Column(usize),
}

impl Selection<'_> {
    pub(super) fn window(self, rows: usize, width: usize) -> Window {
        let columns = match self {
            Self::Whole => 0..width,
            Self::Column(j) => j.min(width)..(j + 1).min(width),
            Self::Shard(shard, skipped) => {
                let skipped = &skipped[..skipped.partition_point(|&j| j < width)];
                let position = |k| skipped.iter().fold(k, |at, &j| at + usize::from(j <= at));
                let features = shard.range(width - skipped.len());
                position(features.start)..position(features.end)
            }
        };
        Window { rows, width, columns }
    }
}

/// The columns kept, out of a matrix of a known shape.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Window {
    pub(super) rows: usize,
    /// Of the whole matrix.
    pub(super) width: usize,
    pub(super) columns: Range<usize>,
}

impl Window {
    pub(super) fn is_whole(&self) -> bool {
        self.columns.len() == self.width
    }

    /// Where an entry of the whole matrix lies in the window, if it does.
    #[inline]
    pub(super) fn locate(&self, row: usize, column: usize) -> Option<(usize, usize)> {
        (row < self.rows && self.columns.contains(&column))
            .then(|| (row, column - self.columns.start))
    }
}

/// What a reader is asked for.
#[derive(Debug, Clone, Copy)]
pub(super) struct Request<'a> {
    pub(super) options: &'a ReadOptions,
    pub(super) part: Selection<'a>,
    /// Names that columns are expected to have, which settle whether a line is a header.
    pub(super) names: &'a [String],
    /// The file is read for a model that is already fitted.
    pub(super) for_model: bool,
    /// The decimal mark of that model's training file, which settles numbers such as `1,234`.
    pub(super) usual_decimal: Option<Decimal>,
    /// Likewise for dates such as `1/2/2024`.
    pub(super) usual_day_first: Option<bool>,
    /// That model was fitted to Parquet's durations as they are stored, and not in days.
    pub(super) raw_durations: bool,
    /// An index that pandas stored comes before the columns, as it would in a CSV file.
    pub(super) index_first: bool,
}

impl<'a> Request<'a> {
    pub(super) fn whole(options: &'a ReadOptions) -> Self {
        Self {
            options,
            part: Selection::Whole,
            names: &[],
            for_model: false,
            usual_decimal: None,
            usual_day_first: None,
            raw_durations: false,
            index_first: false,
        }
    }

    /// What to keep of a matrix that is stored with this shape.
    pub(super) fn window(&self, (rows, columns): (usize, usize)) -> Window {
        match self.options.transpose {
            true => self.part.window(columns, rows),
            false => self.part.window(rows, columns),
        }
    }
}
