//! Copies of chosen rows and columns of a design, and the Gram product that is made from them.

use std::ops::Range;

use super::lines::{Index, Lines, Value, with_entries, with_values};
use super::memory::{Buffer, try_zeroed};
use super::product::{Panel, add_inner_products};
use super::transpose::{Compressed, transpose};
use super::{Design, Matrix, Real, Workers, kernels};

/// Rows are turned into columns in tiles of this many of each, which stay in the cache.
const TILE: (usize, usize) = (256, 16);

impl Design<'_> {
    /// These `rows` (or all) of these `columns`, both increasing. `None` if there is no memory.
    pub(crate) fn copy(
        &self,
        rows: Option<&[usize]>,
        columns: &[usize],
        pool: &impl Workers,
    ) -> Option<Matrix> {
        let lines = self.packed().map_or(self.lines, Lines::of);
        let shape = (rows.map_or(self.rows(), <[_]>::len), columns.len());
        let Some((_, indices)) = lines.pattern else {
            let mut values = try_zeroed(shape.0 * shape.1)?;
            let bands = values.chunks_mut((TILE.1 * shape.0).max(1)).zip(columns.chunks(TILE.1));
            let all: Vec<usize> = (0..if rows.is_none() { shape.0 } else { 0 }).collect();
            pool.share(pool.count_for(shape.0 * shape.1), bands, |(band, columns)| {
                let out = Tile { rows: rows.unwrap_or(&all), columns, stride: shape.0 };
                with_values!(lines, values => out.fill(&lines, values, band, |a, _, _| a));
            });
            return Some(Matrix::of(shape, None, values));
        };
        let Compressed { starts, indices, values } = with_entries!(lines, indices, (indices, values) => {
            copy_compressed(&lines, (indices, values), rows, columns, pool)
        });
        Some(Matrix::of(shape, Some((starts, indices)), values))
    }

    /// Adds `Z'Z` to the upper triangle of `sums`, for the dense `Z` whose row `k` is `roots[k]`
    /// times: row `rows[k]` of the design less `anchors`, then that of each of `extra` less its own
    /// anchor, and then 1. The rows increase, and are at most [`GramPanel::HEIGHT`].
    pub(crate) fn add_weighted_gram<T: Real>(
        &self,
        (rows, roots): (&[usize], &[f64]),
        extra: &[&[f64]],
        anchors: &[f64],
        panel: &mut GramPanel<T>,
        sums: &mut [T],
    ) {
        let (lines, order) = (self.packed().map_or(self.lines, Lines::of), anchors.len() + 1);
        let GramPanel { values: panel, columns } = panel;
        for (band, columns) in panel.chunks_mut(TILE.1 * PITCH).zip(columns.chunks(TILE.1)) {
            let entry = |a: f64, root: f64, anchor: f64| T::narrow(root * (a - anchor));
            let tile = Tile { rows, columns, stride: PITCH };
            with_values!(lines, values => tile.fill(&lines, values, band, |a, k, j| entry(a, roots[k], anchors[j])));
        }
        for (j, out) in panel.chunks_mut(PITCH).enumerate().skip(self.columns()) {
            let own = extra.get(j - self.columns());
            kernels::update_triples(&mut out[..rows.len()], rows, roots, |_, i, root| {
                T::narrow(own.map_or(root, |own| root * (own[i] - anchors[j])))
            });
        }
        add_inner_products(
            Panel { values: panel, rows: rows.len(), stride: PITCH },
            0..order,
            sums,
            order,
        );
    }
}

/// The distance between a panel's columns, which keeps a row's entries out of one cache set.
const PITCH: usize = GramPanel::<f64>::HEIGHT + 16;

/// The scratch space of [`Design::add_weighted_gram`].
pub(crate) struct GramPanel<T> {
    values: Buffer<T>,
    columns: Vec<usize>,
}

impl<T: Real> GramPanel<T> {
    /// More rows would leave the cache, and fewer would not repay adding up the panels.
    pub(crate) const HEIGHT: usize = 512;

    pub(crate) fn new(design: &Design<'_>, extra: usize) -> Self {
        let values = Buffer::zeroed(PITCH * (design.columns() + extra + 1));
        Self { values, columns: (0..design.columns()).collect() }
    }
}

/// Increasing rows of a few columns of dense lines, to be written as columns `stride` apart.
struct Tile<'t> {
    rows: &'t [usize],
    columns: &'t [usize],
    stride: usize,
}

impl Tile<'_> {
    /// `entry` gets the value, its place among the tile's rows, and its column in the design.
    #[inline(always)]
    fn fill<T>(
        &self,
        lines: &Lines<'_>,
        values: &[impl Value],
        out: &mut [T],
        entry: impl Fn(f64, usize, usize) -> T,
    ) {
        let Self { rows, columns, stride } = *self;
        let (Some(&first), Some(&last)) = (rows.first(), rows.last()) else { return };
        let (across, down) = if lines.are_rows { (1, lines.length) } else { (lines.length, 1) };
        if down == 1 && last - first + 1 == rows.len() {
            for (out, &j) in out.chunks_mut(stride).zip(columns) {
                let pairs = out.iter_mut().zip(&values[j * across..][first..=last]).enumerate();
                kernels::simd(
                    #[inline(always)]
                    || pairs.for_each(|(k, (out, &a))| *out = entry(a.into(), k, j)),
                );
            }
            return;
        }
        let height = if down == 1 { rows.len() } else { TILE.0 };
        for (rows, top) in rows.chunks(height).zip((0..).step_by(height)) {
            for (out, &j) in out.chunks_mut(stride).zip(columns) {
                for ((out, &i), k) in out[top..].iter_mut().zip(rows).zip(top..) {
                    *out = entry(values[j * across + i * down].into(), k, j);
                }
            }
        }
    }
}

const LEFT_OUT: u32 = u32::MAX;

/// For each of `count` lines, its place among the `chosen`.
fn places(count: usize, chosen: &[usize]) -> Vec<u32> {
    let mut places = vec![LEFT_OUT; count];
    chosen.iter().zip(0..).for_each(|(&line, place)| places[line] = place);
    places
}

fn copy_compressed(
    lines: &Lines<'_>,
    (indices, values): (&[impl Index], &[impl Value]),
    rows: Option<&[usize]>,
    columns: &[usize],
    pool: &impl Workers,
) -> Compressed<f64> {
    if !lines.are_rows {
        let (places, mut copy) = (rows.map(|rows| places(lines.length, rows)), Compressed::empty());
        for span in columns.iter().map(|&j| lines.span(j)) {
            for (i, &a) in indices[span.clone()].iter().zip(&values[span]) {
                let place = places.as_ref().map_or(i.at() as u32, |places| places[i.at()]);
                if place != LEFT_OUT {
                    copy.indices.push(place);
                    copy.values.push(a.into());
                }
            }
            copy.starts.push(copy.values.len());
        }
        return copy;
    }
    let places = &(columns.len() < lines.length).then(|| places(lines.length, columns));
    let is_in_order = |row: usize| indices[lines.span(row)].is_sorted_by_key(|j| j.at());
    let is_sorted = rows.is_none() && (0..lines.count).all(is_in_order);
    let entries = |row: usize, wanted: Range<usize>| {
        let span = lines.span(rows.map_or(row, |rows| rows[row]));
        let before = |place: usize| match columns.get(place) {
            Some(_) if place == 0 => span.start,
            Some(&j) => span.start + indices[span.clone()].partition_point(|at| at.at() < j),
            None => span.end,
        };
        let span = if is_sorted { before(wanted.start)..before(wanted.end) } else { span.clone() };
        span.filter_map(move |k| {
            let place = places.as_ref().map_or(indices[k].at(), |it| it[indices[k].at()] as usize);
            wanted.contains(&place).then(|| (place, values[k].into()))
        })
    };
    let workers =
        pool.count_for(values.len() / lines.count.max(1) * rows.map_or(lines.count, <[_]>::len));
    transpose(
        (rows.map_or(lines.count, <[_]>::len), columns.len()),
        entries,
        (workers, workers),
        pool,
    )
}
