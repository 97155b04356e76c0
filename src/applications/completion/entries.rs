//! Entries of a matrix, as a file lists them and grouped by row.

use std::ops::Range;

use crate::linalg::memory::zeroed;
use crate::sync::ThreadPool;

/// Entries in any order.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Triplets {
    pub(crate) rows: Vec<u32>,
    pub(crate) columns: Vec<u32>,
    pub(crate) values: Vec<f64>,
}

impl Triplets {
    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn push(&mut self, row: usize, column: usize, value: f64) {
        self.rows.push(row as u32);
        self.columns.push(column as u32);
        self.values.push(value);
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = (u32, u32, f64)> + Clone {
        self.rows.iter().zip(&self.columns).zip(&self.values).map(|((&i, &j), &z)| (i, j, z))
    }

    /// Sorts the entries, and with them `labels`, which has one for each or none.
    pub(crate) fn grouped(self, row_count: usize, labels: &mut Vec<u32>) -> KnownEntries {
        let Self { rows, columns, values } = self;
        let starts = starts_of(&rows, row_count);
        if rows.iter().zip(&columns).is_sorted() {
            return KnownEntries { starts, columns, values };
        }
        let (mut order, mut next) = (zeroed::<usize>(rows.len()), starts.clone());
        for (k, row) in rows.into_iter().enumerate() {
            order[next[row as usize]] = k;
            next[row as usize] += 1;
        }
        for (&start, end) in starts.iter().zip(next) {
            order[start..end].sort_by_key(|&k| columns[k]);
        }
        fn permuted<T: Copy>(values: Vec<T>, order: &[usize]) -> Vec<T> {
            order.iter().take(values.len()).map(|&k| values[k]).collect()
        }
        *labels = permuted(std::mem::take(labels), &order);
        KnownEntries {
            starts,
            columns: permuted(columns, &order),
            values: permuted(values, &order),
        }
    }
}

/// Where each of `count` groups begins once `groups` is sorted.
fn starts_of(groups: &[u32], count: usize) -> Vec<usize> {
    let mut starts = vec![0; count];
    groups.iter().for_each(|&group| starts[group as usize] += 1);
    let mut total = 0;
    starts.iter_mut().for_each(|start| (*start, total) = (total, total + *start));
    starts
}

/// Entries by row and then by column, at 12 bytes each. One that is given twice counts twice.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct KnownEntries {
    /// Of each row. Empty rows at the end may be left out.
    starts: Vec<usize>,
    pub(super) columns: Vec<u32>,
    pub(super) values: Vec<f64>,
}

impl KnownEntries {
    pub(crate) fn with_capacity(count: usize) -> Self {
        Self {
            starts: vec![],
            columns: Vec::with_capacity(count),
            values: Vec::with_capacity(count),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    /// Entries must come in order.
    pub(crate) fn push(&mut self, row: usize, column: usize, value: f64) {
        debug_assert!(
            (row + 1, Some(column as u32)) >= (self.starts.len(), self.columns.last().copied())
        );
        self.starts.resize(row + 1, self.len());
        self.columns.push(column as u32);
        self.values.push(value);
    }

    /// The positions of the entries of `row`.
    #[inline]
    pub(super) fn range(&self, row: usize) -> Range<usize> {
        let start = |row: usize| self.starts.get(row).copied().unwrap_or(self.len());
        start(row)..start(row + 1)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (u32, u32, f64)> + Clone {
        (0..self.starts.len()).flat_map(move |row| {
            self.range(row).map(move |k| (row as u32, self.columns[k], self.values[k]))
        })
    }

    /// A counting sort by column. Each worker fills a band of columns, which is a consecutive part
    /// of every row.
    pub(super) fn transposed(&self, column_count: usize, pool: &ThreadPool) -> Self {
        let (len, workers) = (self.len(), pool.workers_for(self.len()));
        let parts = self.columns.chunks(len.div_ceil(workers).max(1));
        let mut starts = vec![0; column_count];
        for part in pool.par_map(workers, parts, |part| starts_of(part, column_count)) {
            starts.iter_mut().zip(part).for_each(|(start, part)| *start += part);
        }
        let (mut rows, mut values) = (zeroed::<u32>(len), zeroed::<f64>(len));
        let (mut rows_left, mut values_left) = (&mut rows[..], &mut values[..]);
        let edge = |band: usize| starts.partition_point(|&start| start < band * len / workers);
        let bands = (0..workers).map(|band| edge(band)..edge(band + 1));
        let bands = bands.filter(|band| !band.is_empty()).map(|band| {
            let size = starts.get(band.end).unwrap_or(&len) - starts[band.start];
            let parts = rows_left.split_off_mut(..size).zip(values_left.split_off_mut(..size));
            (band, parts.expect("the bands cover the entries"))
        });
        pool.par_map(workers, bands, |(band, (rows, values))| {
            let mut next: Vec<usize> =
                starts[band.clone()].iter().map(|start| start - starts[band.start]).collect();
            for row in 0..self.starts.len() {
                let range = self.range(row);
                let (columns, from) = (&self.columns[range.clone()], &self.values[range]);
                let [first, end] = [band.start, band.end]
                    .map(|edge| columns.partition_point(|&column| (column as usize) < edge));
                for (&column, &value) in columns[first..end].iter().zip(&from[first..end]) {
                    let slot = &mut next[column as usize - band.start];
                    (rows[*slot], values[*slot]) = (row as u32, value);
                    *slot += 1;
                }
            }
        });
        Self { starts, columns: rows, values }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sync::StopSignal;

    #[test]
    fn grouping_and_transposing_sort_the_entries_on_any_number_of_workers() {
        // Column 3 has half the entries, and the last rows and columns have none.
        let mut listed = Triplets::default();
        for k in 0..70_000 {
            listed.push(k * k % 301, if k % 2 == 0 { 3 } else { k * 7 % 97 }, k as f64);
        }
        let mut expected: Vec<_> = listed.iter().collect();
        let mut labels = (0..70_000).collect();
        let grouped = listed.grouped(305, &mut labels);
        expected.sort_by_key(|&(row, column, _)| (row, column));
        assert!(grouped.iter().eq(expected.iter().copied()));
        assert!(labels.iter().zip(grouped.values()).all(|(&label, &k)| f64::from(label) == k));
        expected.sort_by_key(|&(row, column, _)| (column, row));
        for workers in [1, 3] {
            let pool = ThreadPool::new(workers, StopSignal::default()).unwrap();
            let transposed = grouped.transposed(100, &pool);
            assert!(transposed.iter().map(|(j, i, z)| (i, j, z)).eq(expected.iter().copied()));
        }
    }
}
