//! The cells of a sheet. Only those with a value are held, so a far corner costs nothing.

use std::collections::BTreeSet;

use calamine::Dimensions;

use crate::error::Result;
use crate::io::{limits, time};

/// Excel's own limits.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Value {
    Number(f64),
    /// A position among the sheet's strings.
    Text(u32),
    Boolean(bool),
    /// Like the next two, in days.
    Date(f64),
    Time(f64),
    Duration(f64),
    /// A formula that was saved without a value.
    NoResult,
    /// A formula saved with 0, by a program that does not calculate.
    PerhapsZero,
}

impl Value {
    pub(super) fn number(self) -> Option<f64> {
        match self {
            Self::Number(it) | Self::Date(it) | Self::Time(it) | Self::Duration(it) => Some(it),
            Self::NoResult | Self::PerhapsZero => Some(0.0),
            Self::Text(_) | Self::Boolean(_) => None,
        }
    }
}

/// Rows and columns count from 0.
#[derive(Debug, Default)]
pub(super) struct Sheet {
    /// The cells of each column, as (row, value), in order.
    pub(super) columns: Vec<Vec<(u32, Value)>>,
    pub(super) strings: Vec<String>,
    pub(super) merged: Vec<Dimensions>,
    /// The columns in which some formula has a value of its own.
    pub(super) calculated: BTreeSet<u32>,
    /// The first row of totals that was removed.
    pub(super) totals: Option<u32>,
    /// How many cells memory has been checked for, and how many there are.
    room: (usize, usize),
}

impl Sheet {
    /// False if the cell is outside a sheet, or not below the others of its column.
    pub(super) fn push(&mut self, (row, column): (u32, u32), value: Value) -> Result<bool> {
        if row >= MAX_ROWS || column >= MAX_COLUMNS {
            return Ok(false);
        }
        self.count_cell()?;
        let cells = self.column_mut(column);
        let is_below = cells.last().is_none_or(|&(last, _)| last < row);
        cells.push((row, value));
        Ok(is_below)
    }

    fn count_cell(&mut self) -> Result<()> {
        self.room.1 += 1;
        if self.room.1 > self.room.0 {
            self.room.0 = self.room.1 + self.room.1 / 2;
            // The columns may all double before the next check.
            limits::require_memory(
                2 * (self.room.1 * size_of::<(u32, Value)>()) as u128,
                "the sheet",
            )?;
        }
        Ok(())
    }

    fn column_mut(&mut self, column: u32) -> &mut Vec<(u32, Value)> {
        self.columns.resize_with(self.columns.len().max(column as usize + 1), Vec::new);
        &mut self.columns[column as usize]
    }

    /// The rows that have a cell, in order.
    pub(super) fn rows(&self) -> Vec<u32> {
        let end = self.columns.iter().filter_map(|cells| cells.last()).map(|it| it.0 + 1).max();
        let mut is_used = vec![false; end.unwrap_or(0) as usize];
        self.columns.iter().flatten().for_each(|&(row, _)| is_used[row as usize] = true);
        (0..).zip(is_used).filter_map(|(row, is_used)| is_used.then_some(row)).collect()
    }

    /// The columns that have a cell, in order.
    pub(super) fn occupied(&self) -> Vec<usize> {
        (0..self.columns.len()).filter(|&column| !self.columns[column].is_empty()).collect()
    }

    pub(super) fn get(&self, row: u32, column: usize) -> Option<Value> {
        let cells = self.columns.get(column)?;
        cells.binary_search_by_key(&row, |it| it.0).ok().map(|k| cells[k].1)
    }

    pub(super) fn has_gaps(&self) -> bool {
        let rows = self.rows().len();
        self.columns.iter().any(|cells| (1..rows).contains(&cells.len()))
    }

    /// Whether some column has numbers in most of the sheet's rows, as no cover does.
    pub(super) fn has_column_of_numbers(&self) -> bool {
        let rows = self.rows().len();
        let numbers =
            |cells: &Vec<(u32, Value)>| cells.iter().filter(|it| it.1.number().is_some()).count();
        self.columns.iter().map(numbers).any(|numbers| numbers > 1 && 2 * numbers > rows)
    }

    pub(super) fn remove_totals(&mut self, cells: &Dimensions) {
        for column in
            self.columns.iter_mut().take(cells.end.1 as usize + 1).skip(cells.start.1 as usize)
        {
            column.retain(|(row, _)| !(cells.start.0..=cells.end.0).contains(row));
        }
        self.totals.get_or_insert(cells.start.0);
    }

    /// Gives the value of each merged region to the cells below its first, and in the regions
    /// that start at the row `across_from` or later, to all of its cells. No row or column is added.
    pub(super) fn fill_merged(&mut self, across_from: u32) -> Result<()> {
        let (rows, occupied) = (self.rows(), self.occupied());
        let value = |it: &Dimensions| Some((*it, self.get(it.start.0, it.start.1 as usize)?));
        let regions: Vec<_> = self.merged.iter().filter_map(value).collect();
        for (Dimensions { start, end }, value) in &regions {
            let last = if start.0 >= across_from { end.1 } else { start.1 };
            let between = |all: &[usize]| {
                all.partition_point(|&it| it < start.1 as usize)
                    ..all.partition_point(|&it| it <= last as usize)
            };
            let rows = &rows
                [rows.partition_point(|&it| it < start.0)..rows.partition_point(|&it| it <= end.0)];
            for &column in &occupied[between(&occupied)] {
                for &row in rows {
                    self.count_cell()?;
                    self.columns[column].push((row, *value));
                }
            }
        }
        for cells in self.columns.iter_mut().filter(|_| !regions.is_empty()) {
            cells.sort_by_key(|it| it.0);
            cells.dedup_by_key(|it| it.0);
        }
        Ok(())
    }

    /// With these `rows` as its columns, one after another.
    pub(super) fn transposed(self, rows: &[u32]) -> Self {
        let mut columns = vec![Vec::new(); rows.len()];
        for (column, cells) in (0..).zip(&self.columns) {
            for &(row, value) in cells {
                rows.binary_search(&row).into_iter().for_each(|k| columns[k].push((column, value)));
            }
        }
        let calculated = (0..rows.len() as u32).filter(|_| !self.calculated.is_empty()).collect();
        Self { columns, calculated, merged: Vec::new(), ..self }
    }

    /// As a CSV file would spell it, on one line.
    pub(super) fn text(&self, value: Value) -> String {
        match value {
            Value::Text(k) => self.strings[k as usize].replace(['\n', '\r'], " "),
            Value::Boolean(truth) => if truth { "True" } else { "False" }.to_owned(),
            Value::Date(days) => time::text(days, false),
            Value::Time(days) => time::text(days, true),
            number => number.number().unwrap_or(f64::NAN).to_string(),
        }
    }
}
