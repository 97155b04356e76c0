//! The body of a table: as numbers, and on demand as text.

use std::ops::Range;

use super::comments::RowShape;
use super::split::{Rest, Splitter};
use crate::error::{Error, Result};
use crate::io::cell;
use crate::io::gaps::GapSpellings;
use crate::io::labels::{LabelBuilder, Labels};
use crate::io::limits::{self, allocate_dense};
use crate::io::lines::Lines;
use crate::io::number::{Notation, all_finite};
use crate::io::options::{Decimal, Delimiter};
use crate::io::parallel;
use crate::io::source::changed;
use crate::io::table::CellText;
use crate::io::text::{Block, Text};
use crate::linalg::DenseMatrix;

/// Roughly what a distinct label costs while its column is read, beside its own text.
const BYTES_PER_LEVEL: u128 = 160;

#[derive(Debug)]
pub(super) struct Cells {
    pub(super) text: Text,
    pub(super) delimiter: Delimiter,
    pub(super) notation: Notation,
    pub(super) shape: RowShape,
    pub(super) gaps: Option<GapSpellings>,
    /// One for each column.
    pub(super) contents: Vec<Content>,
}

/// What a column holds besides missing values.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Content {
    pub(super) words: bool,
    numbers: bool,
    /// A number such as `1,234.5`, which shows that the other mark groups thousands.
    grouped: bool,
    /// A word such as `1,234`, which is a number if it does.
    ambiguous: bool,
}

/// The numbers of one block, column after column.
struct Numbers {
    rows: Range<usize>,
    values: Vec<f64>,
    contents: Vec<Content>,
    /// Of the columns that are kept.
    finite: bool,
}

impl Cells {
    fn width(&self) -> usize {
        self.contents.len()
    }

    /// The cells of the `kept` columns as numbers, or NaN, and whether all are finite. Fills in
    /// `contents`, for every column.
    pub(super) fn numbers(&mut self, kept: &Range<usize>) -> Result<(DenseMatrix, bool)> {
        let first_reading = self.read_numbers(kept)?;
        self.notation.stated |= self.contents.iter().any(|content| content.grouped);
        if !(self.notation.stated && self.contents.iter().any(|content| content.ambiguous)) {
            return Ok(first_reading);
        }
        drop(first_reading);
        self.contents.fill(Content::default());
        self.read_numbers(kept)
    }

    /// As [`cell::value`], and records what the cell shows about thousands.
    fn examine(&self, cell: &[u8], content: &mut Content) -> Option<f64> {
        let (value, decimal) =
            (cell::value(cell, self.notation, self.gaps.as_ref()), self.notation.decimal);
        let other = if decimal == Decimal::Point { b',' } else { b'.' };
        if !self.notation.stated && cell.contains(&other) {
            content.grouped |= value.is_some_and(|value| !value.is_nan());
            content.ambiguous |= value.is_none() && Notation::stated(decimal).read(cell).is_some();
        }
        value
    }

    fn read_numbers(&mut self, kept: &Range<usize>) -> Result<(DenseMatrix, bool)> {
        let (rows, threads) = (self.text.records(), self.text.threads());
        let mut values = allocate_dense(rows, kept.len())?;
        let (mut contents, mut finite) = (self.contents.clone(), true);
        let panel_width = kept.len().div_ceil(threads).max(1);
        self.text.scan(
            |lines, block| self.block_numbers(lines, block, kept),
            |blocks| {
                let panels = values.chunks_mut(rows * panel_width).enumerate().collect();
                parallel::map(threads, panels, |_, (panel, columns)| {
                    let first = kept.start + panel * panel_width;
                    for (j, column) in (first..).zip(columns.chunks_mut(rows)) {
                        for Numbers { rows, values, .. } in &blocks {
                            let part = &values[j * rows.len()..][..rows.len()];
                            column[rows.clone()].copy_from_slice(part);
                        }
                    }
                });
                for block in blocks {
                    finite &= block.finite;
                    for (all, own) in contents.iter_mut().zip(block.contents) {
                        all.words |= own.words;
                        all.numbers |= own.numbers;
                        all.grouped |= own.grouped;
                        all.ambiguous |= own.ambiguous;
                    }
                }
                Ok(())
            },
        )?;
        self.contents = contents;
        Ok((DenseMatrix::from_columns(rows, kept.len(), values), finite))
    }

    fn block_numbers(
        &self,
        lines: Lines<'_>,
        block: &Block,
        kept: &Range<usize>,
    ) -> Result<Numbers> {
        let height = block.records.len();
        let mut values = allocate_dense(height, self.width())?;
        let mut contents = vec![Content::default(); self.width()];
        let has_points = self.notation.decimal == Decimal::Point && self.gaps.is_none();
        self.each_cell(lines, block, |splitter, rest, row, j| {
            let plain = if has_points { splitter.plain_number(rest) } else { None };
            let value = match plain {
                Some(value) => Some(value),
                None => splitter
                    .next(rest)?
                    .and_then(|field| self.examine(field.text, &mut contents[j])),
            };
            contents[j].words |= value.is_none();
            values[j * height + row] = value.unwrap_or(f64::NAN);
            Ok(())
        })?;
        for (content, column) in contents.iter_mut().zip(values.chunks(height.max(1))) {
            content.numbers = column.iter().any(|value| !value.is_nan());
        }
        let finite = all_finite(&values[kept.start * height..kept.end * height]);
        Ok(Numbers { rows: block.records.clone(), values, contents, finite })
    }

    /// Calls `take` to consume each cell of a block, with its row in the block and its column.
    #[inline]
    fn each_cell(
        &self,
        lines: Lines<'_>,
        block: &Block,
        mut take: impl FnMut(&mut Splitter, &mut Rest<'_>, usize, usize) -> Result<()>,
    ) -> Result<()> {
        let mut splitter = Splitter::new(self.delimiter);
        let (width, mut row) = (self.width(), 0);
        for line in lines {
            if !self.shape.is_row(&mut splitter, line.text) {
                continue;
            }
            if row == block.records.len() {
                return Err(changed());
            }
            let at_line = |error: Error| error.at_line(line.number);
            let (mut rest, mut cells) = (Some(line.text), 0);
            while cells < width && rest.is_some() {
                take(&mut splitter, &mut rest, row, cells).map_err(at_line)?;
                cells += 1;
            }
            let mut seen = cells;
            while let Some(extra) = splitter.next(&mut rest).map_err(at_line)? {
                seen += 1;
                cells = if extra.text.is_empty() { cells } else { seen };
            }
            if cells != width {
                return Err(at_line(ragged(cells, width)));
            }
            row += 1;
        }
        if row == block.records.len() { Ok(()) } else { Err(changed()) }
    }
}

impl CellText for Cells {
    fn labels(&self, columns: &[usize]) -> Result<Vec<Labels>> {
        if columns.is_empty() {
            return Ok(Vec::new());
        }
        let codes = self.text.records() as u128 * columns.len() as u128;
        limits::require_memory(8 * codes, "the text columns")?;
        let mut slots = vec![None; self.width()];
        columns.iter().enumerate().for_each(|(slot, &j)| slots[j] = Some(slot));
        let empty = || vec![LabelBuilder::default(); columns.len()];
        let mut whole = empty();
        let block_labels = |lines: Lines<'_>, block: &Block| {
            let mut builders = empty();
            self.each_cell(lines, block, |splitter, rest, _, j| {
                if let (Some(field), Some(slot)) = (splitter.next(rest)?, slots[j]) {
                    builders[slot].push_bytes(field.text);
                }
                Ok(())
            })?;
            Ok(builders.into_iter().map(LabelBuilder::into_unsorted).collect::<Vec<_>>())
        };
        self.text.scan(block_labels, |blocks| {
            for builders in blocks {
                whole.iter_mut().zip(builders).for_each(|(whole, part)| whole.extend(part));
            }
            let levels: usize = whole.iter().map(LabelBuilder::levels).sum();
            limits::require_memory(levels as u128 * BYTES_PER_LEVEL, "the text columns")
        })?;
        let read =
            |it: LabelBuilder| cell::labels(it.into_unsorted(), self.notation, self.gaps.as_ref());
        Ok(whole.into_iter().map(read).collect())
    }
}

pub(super) fn ragged(cells: usize, width: usize) -> Error {
    let noun = if cells == 1 { "cell" } else { "cells" };
    Error::input(format!("the row has {cells} {noun}, and the table is {width} wide")).remedy(
        "correct the row, start it with # if it is a remark, or set data.delimiter if that was \
         misjudged",
    )
}
