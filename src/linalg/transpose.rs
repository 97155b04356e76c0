//! The transpose of a compressed sparse matrix, in parallel.

use std::ops::Range;

use super::Workers;
use super::memory::zeroed;

/// Compressed sparse lines: the rows or the columns of a matrix.
pub(crate) struct Compressed<T> {
    pub(crate) starts: Vec<usize>,
    pub(crate) indices: Vec<u32>,
    pub(crate) values: Vec<T>,
}

impl<T> Compressed<T> {
    pub(super) fn empty() -> Self {
        Self { starts: vec![0], indices: vec![], values: vec![] }
    }

    #[inline(always)]
    pub(crate) fn line(&self, line: usize) -> (&[u32], &[T]) {
        let range = self.starts[line]..self.starts[line + 1];
        (&self.indices[range.clone()], &self.values[range])
    }
}

/// Turns `lines` lines of this `length` into `length` lines, a range of them in each of `pieces`.
///
/// `entries(line, range)` gives the line's (position, value) with a position in `range`.
pub(crate) fn transpose<T, I>(
    (lines, length): (usize, usize),
    entries: impl Fn(usize, Range<usize>) -> I + Sync,
    (workers, pieces): (usize, usize),
    pool: &impl Workers,
) -> Compressed<T>
where
    T: bytemuck::Zeroable + Send,
    I: Iterator<Item = (usize, T)>,
{
    let ranges = || (0..pieces).map(|piece| length * piece / pieces..length * (piece + 1) / pieces);
    let mut starts = vec![0; length + 1];
    let mut rest = &mut starts[1..];
    let counts = ranges().filter_map(|range| Some((rest.split_off_mut(..range.len())?, range)));
    pool.share(workers, counts, |(counts, range)| {
        for line in 0..lines {
            entries(line, range.clone()).for_each(|(at, _)| counts[at - range.start] += 1);
        }
    });
    (0..length).for_each(|at| starts[at + 1] += starts[at]);

    let (mut indices, mut values) = (zeroed(starts[length]), zeroed(starts[length]));
    let mut rest = (&mut indices[..], &mut values[..]);
    let parts = ranges().filter_map(|range| {
        let own = ..starts[range.end] - starts[range.start];
        Some(((rest.0.split_off_mut(own)?, rest.1.split_off_mut(own)?), range))
    });
    pool.share(workers, parts, |((indices, values), range)| {
        let first = starts[range.start];
        let mut next: Vec<usize> = starts[range.clone()].iter().map(|at| at - first).collect();
        for line in 0..lines {
            entries(line, range.clone()).for_each(|(at, value)| {
                let next = &mut next[at - range.start];
                (indices[*next], values[*next]) = (line as u32, value);
                *next += 1;
            });
        }
    });
    Compressed { starts, indices, values }
}

/// Rows are turned in blocks of about this many entries, which stay in the cache.
const BLOCK_ENTRIES: usize = 1 << 15;

/// The rows of `count` columns. `column(k)` gives the rows of column `k`'s entries, or `None` if
/// it has all, and the value of its entry number `e`. Their products with each other then cost the sum of the
/// rows' squared lengths (Gustavson 1978).
pub(crate) fn by_rows<'c, T, V>(
    (height, count, stored): (usize, usize, usize),
    column: impl Fn(usize) -> (Option<&'c [u32]>, V) + Sync,
    pool: &impl Workers,
) -> Compressed<T>
where
    T: bytemuck::Zeroable + Send,
    V: Fn(usize) -> T,
{
    let entries = |k: usize, wanted: Range<usize>| {
        let (rows, value) = column(k);
        let before =
            |row: usize| rows.map_or(row, |rows| rows.partition_point(|&i| (i as usize) < row));
        let range = before(wanted.start)..before(wanted.end);
        range.map(move |e| (rows.map_or(e, |rows| rows[e] as usize), value(e)))
    };
    let workers = pool.count_for(stored);
    // Each block searches every column, which must not outweigh moving the entries.
    let pieces = (stored / BLOCK_ENTRIES).min(stored / (32 * count.max(1))).max(workers);
    transpose((count, height), entries, (workers, pieces), pool)
}
