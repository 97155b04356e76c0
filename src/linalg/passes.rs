//! Products of stored lines with several vectors at once, in one pass over the lines.
//!
//! The vectors are in [lanes](super::lanes), so one load of the matrix serves them all. The lines
//! are taken a tile at a time, which stays in the cache between two products.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::dense_lines::{FOUR, Four};
use super::lines::{Index, Lines, Value, with_entries, with_values};
use super::memory::Buffer;
use super::{Real, Workers, kernels, tuning};

/// The entries of a tile, which fit the first cache.
const TILE_ENTRIES: usize = 2000;
/// A dense tile for several lanes has at least this many lines, to repay loading the vectors.
const LEAST_LINES: usize = 64;
/// Dense lines of one lane are read in place from this length on. Shorter ones go through a panel.
const LEAST_LENGTH: usize = 64;
/// Sparse entries are requested this far ahead, and the lanes that they meet by the second.
const AHEAD: (usize, usize) = (256, 16);

/// One worker's pass over some lines.
pub(super) struct Pass<'p, T> {
    lines: &'p Lines<'p>,
    lanes: usize,
    /// Of the design's columns. Only dense lines are centred.
    centers: &'p [f64],
    /// The lines in hand, in increasing order, and those that follow them.
    pub(super) tile: Vec<u32>,
    next: Vec<u32>,
    form: Form,
    panel: Buffer<T>,
}

/// Where the tile's entries are read.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    InPlace,
    /// In place, and squared.
    Squared,
    /// From the panel, which is dense and centred.
    Panel,
}

/// Evaluates `$body` for runs of `$width` lanes from lane `$first`, which together are all of them.
macro_rules! by_widths {
    ($lanes:expr, ($first:ident, $width:ident) => $body:expr) => {{
        let mut $first = 0;
        by_widths!(@each $lanes, $first, $width, $body, 16 8 4 2 1);
    }};
    (@each $lanes:expr, $first:ident, $width:ident, $body:expr, $($each:literal)*) => {$(
        for _ in 0..($lanes - $first) / $each {
            const $width: usize = $each;
            $body;
            $first += $each;
        }
    )*};
}

impl<'p, T: Real> Pass<'p, T> {
    pub(super) fn new(lines: &'p Lines<'p>, lanes: usize, centers: &'p [f64]) -> Self {
        let (tile, next, panel) = Default::default();
        Self { lines, lanes, centers, tile, next, form: Form::InPlace, panel }
    }

    /// Calls `visit` with each tile of the `chosen` lines in hand.
    pub(super) fn over(
        mut self,
        mut chosen: impl Iterator<Item = u32>,
        mut visit: impl FnMut(&mut Self),
    ) {
        let (lines, is_dense) = (self.lines, self.lines.pattern.is_none());
        let height = (TILE_ENTRIES / (lines.stored() / lines.count.max(1) + 1)).max(1);
        let height = match self.lanes {
            _ if !is_dense => height,
            1 => height.next_multiple_of(FOUR),
            _ => height.max(LEAST_LINES.min(4 * tuning().cache_entries / lines.length.max(1))),
        };
        self.next.extend(chosen.by_ref().take(height));
        while !self.next.is_empty() {
            std::mem::swap(&mut self.tile, &mut self.next);
            self.next.clear();
            self.next.extend(chosen.by_ref().take(height));
            self.form = Form::InPlace;
            if is_dense && (self.lanes > 1 || lines.length < LEAST_LENGTH) {
                with_values!(lines, values => self.load(values));
            }
            visit(&mut self);
        }
    }

    /// The lanes of the tile's lines, which must be consecutive, among those of all.
    pub(super) fn span(&self) -> Range<usize> {
        let first = self.tile[0] as usize;
        first * self.lanes..(first + self.tile.len()) * self.lanes
    }

    /// From now on the tile's entries count as squared.
    pub(super) fn square(&mut self) {
        if self.lines.pattern.is_some() {
            self.form = Form::Squared;
            return;
        } else if self.form == Form::InPlace {
            with_values!(self.lines, values => self.load(values));
        }
        kernels::simd(
            #[inline(always)]
            || self.panel.iter_mut().for_each(|a| *a *= *a),
        );
    }

    fn load<V: Value>(&mut self, values: &[V]) {
        if self.panel.is_empty() {
            self.panel = Buffer::zeroed(self.tile.len() * self.lines.length);
        }
        let mut panel = std::mem::take(&mut self.panel);
        for (out, first) in
            panel.chunks_mut(FOUR * self.lines.length).zip((0..self.tile.len()).step_by(FOUR))
        {
            self.four(values, first).copy(out);
        }
        (self.panel, self.form) = (panel, Form::Panel);
    }

    /// The dense lines from this place in the tile. A short run repeats its last line.
    fn four<'s, V: Value>(&'s self, values: &'s [V], first: usize) -> Four<'s, V> {
        let at = |place: usize| {
            let later = || self.next.get(place - self.tile.len()).or(self.next.last());
            *self.tile.get(place).or_else(later).unwrap_or(&self.tile[0]) as usize
        };
        let own = std::array::from_fn(|k| at((first + k).min(self.tile.len() - 1)));
        Four::new(
            self.lines,
            values,
            own,
            std::array::from_fn(|k| at(first + FOUR + k)),
            self.centers,
        )
    }

    fn panel(&self) -> MatRef<'_, T> {
        let (length, count) = (self.lines.length, self.tile.len());
        MatRef::from_column_major_slice(&self.panel[..length * count], length, count)
    }

    /// Sets `out`, with lanes for each line of the tile, to that line's products with `v`.
    pub(super) fn gather(&self, v: &[T], out: &mut [T]) {
        let (lanes, lines) = (self.lanes, self.lines);
        match lines.pattern {
            Some((_, indices)) => {
                with_entries!(lines, indices, (indices, values) => by_widths!(lanes, (first, WIDTH) => {
                    self.gather_lanes::<WIDTH>(indices, values, &v[first..], &mut out[first..])
                }))
            }
            None if self.form == Form::Panel => {
                let out = MatMut::from_row_major_slice_mut(out, self.tile.len(), lanes);
                let v = MatRef::from_row_major_slice(v, lines.length, lanes);
                matmul(out, Accum::Replace, self.panel().transpose(), v, T::narrow(1.0), Par::Seq);
            }
            None => {
                for (out, first) in out.chunks_mut(FOUR).zip((0..).step_by(FOUR)) {
                    out.copy_from_slice(
                        &with_values!(lines, values => self.four(values, first).dots(v))
                            [..out.len()],
                    );
                }
            }
        }
    }

    /// Adds to `sums` each line of the tile times its lanes in `factors`.
    pub(super) fn scatter(&self, factors: &[T], sums: &mut [T]) {
        let (lanes, lines) = (self.lanes, self.lines);
        match lines.pattern {
            Some((_, indices)) => {
                with_entries!(lines, indices, (indices, values) => by_widths!(lanes, (first, WIDTH) => {
                    self.scatter_lanes::<WIDTH>(indices, values, &factors[first..], &mut sums[first..])
                }))
            }
            None if self.form == Form::Panel => {
                let sums = MatMut::from_row_major_slice_mut(sums, lines.length, lanes);
                let factors = MatRef::from_row_major_slice(factors, self.tile.len(), lanes);
                matmul(sums, Accum::Add, self.panel(), factors, T::narrow(1.0), Par::Seq);
            }
            None => {
                for (factors, first) in factors.chunks(FOUR).zip((0..).step_by(FOUR)) {
                    let factors =
                        std::array::from_fn(|k| factors.get(k).copied().unwrap_or_default());
                    with_values!(lines, values => self.four(values, first).add_to(factors, sums));
                }
            }
        }
    }

    fn gather_lanes<const WIDTH: usize>(
        &self,
        indices: &[impl Index],
        values: &[impl Value],
        v: &[T],
        out: &mut [T],
    ) {
        self.specialised::<WIDTH>(
            #[inline(always)]
            |lanes, is_squared| {
                for (&line, out) in self.tile.iter().zip(out.chunks_mut(lanes)) {
                    let (span, mut sums) =
                        (self.sparse_line(indices, values, line), [T::default(); WIDTH]);
                    for ((i, &a), entry) in
                        indices[span.clone()].iter().zip(&values[span.clone()]).zip(span.start..)
                    {
                        if let Some(later) = indices.get(entry + AHEAD.1).filter(|_| WIDTH >= 8) {
                            kernels::prefetch_at(v, later.at() * lanes);
                        }
                        let (a, v) = (entry_of::<T>(a, is_squared), &v[i.at() * lanes..][..WIDTH]);
                        for k in 0..WIDTH {
                            sums[k] += a * v[k];
                        }
                    }
                    out[..WIDTH].copy_from_slice(&sums);
                }
            },
        );
    }

    fn scatter_lanes<const WIDTH: usize>(
        &self,
        indices: &[impl Index],
        values: &[impl Value],
        factors: &[T],
        sums: &mut [T],
    ) {
        self.specialised::<WIDTH>(
            #[inline(always)]
            |lanes, is_squared| {
                for (&line, factors) in self.tile.iter().zip(factors.chunks(lanes)) {
                    let factors: [T; WIDTH] = *factors.first_chunk().expect("these lanes exist");
                    let span = self.sparse_line(indices, values, line);
                    for ((i, &a), entry) in
                        indices[span.clone()].iter().zip(&values[span.clone()]).zip(span.start..)
                    {
                        if let Some(later) = indices.get(entry + AHEAD.1).filter(|_| WIDTH >= 8) {
                            kernels::prefetch_at(sums, later.at() * lanes);
                        }
                        let (a, sums) =
                            (entry_of::<T>(a, is_squared), &mut sums[i.at() * lanes..][..WIDTH]);
                        for k in 0..WIDTH {
                            sums[k] += a * factors[k];
                        }
                    }
                }
            },
        );
    }

    /// Runs `kernel` on the number of lanes and whether entries are squared. The commonest case is
    /// compiled apart, and without SIMD, whose gathers are slower than plain loads.
    #[inline(always)]
    fn specialised<const WIDTH: usize>(&self, mut kernel: impl FnMut(usize, bool)) {
        let (lanes, is_squared) = (self.lanes, self.form == Form::Squared);
        match WIDTH {
            1 if lanes == 1 && !is_squared => kernel(1, false),
            1 | 2 => kernel(lanes, is_squared),
            _ => kernels::simd(
                #[inline(always)]
                || kernel(lanes, is_squared),
            ),
        }
    }

    /// The place of a sparse line. The entries that follow it are requested.
    #[inline(always)]
    fn sparse_line(
        &self,
        indices: &[impl Index],
        values: &[impl Value],
        line: u32,
    ) -> Range<usize> {
        let span = self.lines.span(line as usize);
        kernels::prefetch_at(indices, span.start + AHEAD.0);
        kernels::prefetch_at(values, span.start + AHEAD.0);
        kernels::prefetch_at(values, span.start + AHEAD.0 + 8);
        span
    }
}

#[inline(always)]
fn entry_of<T: Real>(value: impl Value, is_squared: bool) -> T {
    let value = T::narrow(value.wide());
    if is_squared { value * value } else { value }
}

/// The sum of each worker's part.
pub(super) fn added<T: Real>(mut parts: Vec<Vec<T>>, pool: &impl Workers) -> Vec<T> {
    let mut sum = parts.remove(0);
    if !parts.is_empty() {
        pool.in_parts(&mut sum, 1, |sum, own| {
            parts.iter().for_each(|part| kernels::axpy(T::narrow(1.0), &part[own.clone()], sum))
        });
    }
    sum
}
