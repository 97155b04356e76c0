//! Products of stored lines with several vectors at once, in one pass over the lines.
//!
//! The vectors are in [lanes](super::lanes), so one load of the matrix serves them all.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::lines::{Index, Lines, Value, with_entries, with_values};
use super::memory::Buffer;
use super::{Real, Workers, kernels};

/// The entries of a tile of lines, which stays in the cache between two products.
const TILE_ENTRIES: usize = 1 << 14;
/// With several lanes, a dense tile has at least this many lines, to repay loading the vectors.
const LEAST_LINES: usize = 32;

/// One worker's pass over a run of lines, a tile at a time.
pub(super) struct Pass<'p, T> {
    lines: &'p Lines<'p>,
    lanes: usize,
    /// Of the design's columns. Only dense lines are centred.
    centers: &'p [f64],
    /// The lines in hand, in increasing order.
    pub(super) tile: Vec<u32>,
    /// Whether their entries count as squared.
    is_squared: bool,
    /// A dense tile, centred.
    panel: Buffer<T>,
}

/// Evaluates `$body` for runs of `$width` lanes from lane `$first`, which together are all of them.
macro_rules! by_widths {
    ($lanes:expr, ($first:ident, $width:ident) => $body:expr) => {{
        let mut $first = 0;
        by_widths!(@each $lanes, $first, $width, $body, 16 8 4 2 1);
    }};
    (@each $lanes:expr, $first:ident, $width:ident, $body:expr, $($each:literal)*) => {$(
        while $first + $each <= $lanes {
            const $width: usize = $each;
            $body;
            $first += $each;
        }
    )*};
}

impl<'p, T: Real> Pass<'p, T> {
    pub(super) fn new(lines: &'p Lines<'p>, lanes: usize, centers: &'p [f64]) -> Self {
        Self { lines, lanes, centers, tile: vec![], is_squared: false, panel: Buffer::zeroed(0) }
    }

    /// Calls `visit` with each tile of the `chosen` lines in hand.
    pub(super) fn over(
        mut self,
        mut chosen: impl Iterator<Item = u32>,
        mut visit: impl FnMut(&mut Self),
    ) {
        let (lines, is_dense) = (self.lines, self.lines.pattern.is_none());
        let least = if is_dense && self.lanes > 1 { LEAST_LINES } else { 1 };
        let per_line = lines.stored() / lines.count.max(1) + self.lanes;
        let height =
            (TILE_ENTRIES / per_line).max(least).min(chosen.size_hint().1.unwrap_or(usize::MAX));
        if is_dense {
            self.panel = Buffer::zeroed(height * lines.length);
        }
        loop {
            self.tile.clear();
            self.tile.extend(chosen.by_ref().take(height));
            self.is_squared = false;
            if self.tile.is_empty() {
                return;
            } else if is_dense {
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
        if !std::mem::replace(&mut self.is_squared, true) {
            kernels::simd(
                #[inline(always)]
                || self.panel.iter_mut().for_each(|a| *a = *a * *a),
            );
        }
    }

    #[inline(always)]
    fn entry(&self, value: impl Value) -> T {
        let value = T::narrow(value.into());
        if self.is_squared { value * value } else { value }
    }

    fn load(&mut self, values: &[impl Value]) {
        let (lines, centers) = (self.lines, self.centers);
        let outs = self.panel.chunks_mut(lines.length.max(1)).zip(&self.tile);
        kernels::simd(
            #[inline(always)]
            || {
                for (out, line) in outs.map(|(out, &line)| (out, line as usize)) {
                    let pairs = out.iter_mut().zip(&values[lines.span(line)]);
                    if lines.are_rows && !centers.is_empty() {
                        pairs
                            .zip(centers)
                            .for_each(|((out, &a), c)| *out = T::narrow(a.into() - c));
                    } else {
                        let center = centers.get(line).copied().unwrap_or(0.0);
                        pairs.for_each(|(out, &a)| *out = T::narrow(a.into() - center));
                    }
                }
            },
        );
    }

    fn dense_tile(&self) -> MatRef<'_, T> {
        let (length, count) = (self.lines.length, self.tile.len());
        MatRef::from_column_major_slice(&self.panel[..length * count], length, count)
    }

    /// Sets `out`, with lanes for each line of the tile, to that line's products with `v`.
    pub(super) fn gather(&self, v: &[T], out: &mut [T]) {
        let (lanes, lines) = (self.lanes, self.lines);
        let Some((_, indices)) = lines.pattern else {
            let out = MatMut::from_row_major_slice_mut(out, self.tile.len(), lanes);
            let v = MatRef::from_row_major_slice(v, lines.length, lanes);
            return matmul(
                out,
                Accum::Replace,
                self.dense_tile().transpose(),
                v,
                T::narrow(1.0),
                Par::Seq,
            );
        };
        with_entries!(lines, indices, (indices, values) => by_widths!(lanes, (first, WIDTH) => {
            self.gather_lanes::<WIDTH>(indices, values, &v[first..], &mut out[first..])
        }));
    }

    /// Adds to `sums` each line of the tile times its lanes in `factors`.
    pub(super) fn scatter(&self, factors: &[T], sums: &mut [T]) {
        let (lanes, lines) = (self.lanes, self.lines);
        let Some((_, indices)) = lines.pattern else {
            let sums = MatMut::from_row_major_slice_mut(sums, lines.length, lanes);
            let factors = MatRef::from_row_major_slice(factors, self.tile.len(), lanes);
            return matmul(sums, Accum::Add, self.dense_tile(), factors, T::narrow(1.0), Par::Seq);
        };
        with_entries!(lines, indices, (indices, values) => by_widths!(lanes, (first, WIDTH) => {
            self.scatter_lanes::<WIDTH>(indices, values, &factors[first..], &mut sums[first..])
        }));
    }

    fn gather_lanes<const WIDTH: usize>(
        &self,
        indices: &[impl Index],
        values: &[impl Value],
        v: &[T],
        out: &mut [T],
    ) {
        let (lanes, lines) = (self.lanes, self.lines);
        kernels::simd(
            #[inline(always)]
            || {
                for (&line, out) in self.tile.iter().zip(out.chunks_mut(lanes)) {
                    let (span, mut sums) = (lines.span(line as usize), [T::default(); WIDTH]);
                    for (i, &a) in indices[span.clone()].iter().zip(&values[span]) {
                        let (a, v) = (self.entry(a), &v[i.at() * lanes..][..WIDTH]);
                        (0..WIDTH).for_each(|k| sums[k] += a * v[k]);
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
        let (lanes, lines) = (self.lanes, self.lines);
        kernels::simd(
            #[inline(always)]
            || {
                for (&line, factors) in self.tile.iter().zip(factors.chunks(lanes)) {
                    let factors: [T; WIDTH] = std::array::from_fn(|k| factors[k]);
                    let span = lines.span(line as usize);
                    for (i, &a) in indices[span.clone()].iter().zip(&values[span]) {
                        let (a, sums) = (self.entry(a), &mut sums[i.at() * lanes..][..WIDTH]);
                        (0..WIDTH).for_each(|k| sums[k] += a * factors[k]);
                    }
                }
            },
        );
    }
}

/// The sum of each worker's part.
pub(super) fn added<T: Real>(mut parts: Vec<Vec<T>>, pool: &impl Workers) -> Vec<T> {
    /// Adding a number costs about half of a multiply-add elsewhere.
    const ADDS_PER_UNIT: usize = 2;
    let mut sum = parts.remove(0);
    let (workers, chunk) = pool.deal(parts.len() * sum.len() / ADDS_PER_UNIT, sum.len());
    pool.share(workers, sum.chunks_mut(chunk).zip((0..).step_by(chunk)), |(sum, first)| {
        parts
            .iter()
            .for_each(|part| kernels::axpy(T::narrow(1.0), &part[first..][..sum.len()], sum));
    });
    sum
}
