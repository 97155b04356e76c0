//! Products of stored lines with several vectors at once, in one pass over the lines.
//!
//! The vectors lie side by side, as *lanes*: entry `i` of lane `k` is at `i * lanes + k`. So one
//! load of the matrix serves them all.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::lines::{Index, Lines, Value, with_entries, with_values};
use super::memory::Buffer;
use super::{Real, kernels};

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
    tile: Range<usize>,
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
        Self { lines, lanes, centers, tile: 0..0, panel: Buffer::zeroed(0) }
    }

    /// Calls `visit` with each tile of `run` in hand, and its lines.
    pub(super) fn over(mut self, run: Range<usize>, mut visit: impl FnMut(&Self, Range<usize>)) {
        let (lines, is_dense) = (self.lines, self.lines.pattern.is_none());
        let least = if is_dense && self.lanes > 1 { LEAST_LINES } else { 1 };
        let per_line = lines.stored() / lines.count.max(1) + self.lanes;
        let height = (TILE_ENTRIES / per_line).max(least).min(run.len()).max(1);
        if is_dense {
            self.panel = Buffer::zeroed(height * lines.length);
        }
        for first in run.clone().step_by(height) {
            self.tile = first..run.end.min(first + height);
            if is_dense {
                with_values!(lines, values => self.load(values));
            }
            visit(&self, self.tile.clone());
        }
    }

    fn load(&mut self, values: &[impl Value]) {
        let (lines, centers) = (self.lines, self.centers);
        let outs = self.panel.chunks_mut(lines.length.max(1)).zip(self.tile.clone());
        kernels::simd(
            #[inline(always)]
            || {
                for (out, line) in outs {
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
                for (line, out) in self.tile.clone().zip(out.chunks_mut(lanes)) {
                    let (span, mut sums) = (lines.span(line), [T::default(); WIDTH]);
                    for (i, &a) in indices[span.clone()].iter().zip(&values[span]) {
                        let (a, v) = (T::narrow(a.into()), &v[i.at() * lanes..][..WIDTH]);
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
                for (line, factors) in self.tile.clone().zip(factors.chunks(lanes)) {
                    let factors: [T; WIDTH] = std::array::from_fn(|k| factors[k]);
                    let span = lines.span(line);
                    for (i, &a) in indices[span.clone()].iter().zip(&values[span]) {
                        let (a, sums) = (T::narrow(a.into()), &mut sums[i.at() * lanes..][..WIDTH]);
                        (0..WIDTH).for_each(|k| sums[k] += a * factors[k]);
                    }
                }
            },
        );
    }
}

/// `values` as `outer` runs, turned so that the entries of one position lie together.
pub(crate) fn interleaved<T: Copy>(values: Vec<T>, outer: usize) -> Vec<T> {
    let inner = values.len() / outer.max(1);
    if outer <= 1 || inner <= 1 {
        return values;
    }
    let mut turned = Vec::with_capacity(values.len());
    (0..inner).for_each(|i| turned.extend(values[i..].iter().step_by(inner)));
    turned
}
