//! Products of stored lines with several vectors at once, in one pass over the lines.
//!
//! The vectors are in [lanes](super::lanes), so one load of the matrix serves them all. A few lines
//! at a time are converted into a tile, which stays in the cache between two products.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::lines::{Index, Lines, Value, with_entries, with_values};
use super::memory::Buffer;
use super::{Real, Workers, kernels, tuning};

/// The entries of a tile, which with its scratch space fits the first cache.
const TILE_ENTRIES: usize = 3000;
/// With several lanes, a dense tile has at least this many lines, to repay loading the vectors.
const LEAST_LINES: usize = 64;
/// Sparse lines are read this many entries at a time, past their ends. Most then take one turn of
/// a loop, whose end the processor can foresee.
const CHUNK: usize = 32;
/// The lanes of a sparse entry are requested this many entries ahead.
const AHEAD: usize = 16;

/// One worker's pass over some lines, a tile at a time.
pub(super) struct Pass<'p, T> {
    lines: &'p Lines<'p>,
    lanes: usize,
    /// Of the design's columns. Only dense lines are centred.
    centers: &'p [f64],
    /// The lines in hand, in increasing order.
    pub(super) tile: Vec<u32>,
    /// Their entries.
    panel: Buffer<T>,
    /// Of sparse lines: where each starts in the panel, each entry's position, and scratch space.
    starts: Vec<usize>,
    positions: Vec<u32>,
    terms: Vec<T>,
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
        let (tile, panel, starts, positions, terms) = Default::default();
        Self { lines, lanes, centers, tile, panel, starts, positions, terms }
    }

    /// Calls `visit` with each tile of the `chosen` lines in hand.
    pub(super) fn over(
        mut self,
        mut chosen: impl Iterator<Item = u32>,
        mut visit: impl FnMut(&mut Self),
    ) {
        let lines = self.lines;
        let least = match lines.pattern {
            None if self.lanes > 1 => {
                LEAST_LINES.min(tuning().cache_entries * 4 / lines.length).max(1)
            }
            None if lines.length < TILE_ENTRIES => 4,
            _ => 1,
        };
        let height = (TILE_ENTRIES / (lines.stored() / lines.count.max(1) + 1)).max(least);
        loop {
            self.tile.clear();
            self.tile.extend(chosen.by_ref().take(height));
            match lines.pattern {
                _ if self.tile.is_empty() => return,
                Some((_, indices)) => {
                    with_entries!(lines, indices, (indices, values) => self.load_sparse(indices, values))
                }
                None => with_values!(lines, values => self.load_dense(values)),
            }
            visit(&mut self);
        }
    }

    /// The lanes of the tile's lines, which must be consecutive, among those of all.
    pub(super) fn span(&self) -> Range<usize> {
        let first = self.tile[0] as usize;
        first * self.lanes..(first + self.tile.len()) * self.lanes
    }

    /// Squares the tile's entries.
    pub(super) fn square(&mut self) {
        let count = self.starts.last().copied().unwrap_or(self.panel.len());
        kernels::simd(
            #[inline(always)]
            || self.panel[..count].iter_mut().for_each(|a| *a = *a * *a),
        );
    }

    fn load_dense(&mut self, values: &[impl Value]) {
        let (lines, centers, tile) = (self.lines, self.centers, &self.tile);
        if self.panel.is_empty() {
            self.panel = Buffer::zeroed(tile.len() * lines.length);
        }
        let outs = self.panel.chunks_mut(lines.length.max(1));
        kernels::simd(
            #[inline(always)]
            || {
                for (k, (out, &line)) in outs.zip(tile).enumerate() {
                    let next = tile.get(k + 1).map_or(line + 1, |&next| next) as usize;
                    kernels::prefetch(values.get(next * lines.length..).unwrap_or_default());
                    let pairs = out.iter_mut().zip(&values[lines.span(line as usize)]);
                    if lines.are_rows && !centers.is_empty() {
                        for ((out, &a), center) in pairs.zip(centers) {
                            *out = T::narrow(a.wide() - center);
                        }
                    } else {
                        let center = centers.get(line as usize).copied().unwrap_or(0.0);
                        for (out, &a) in pairs {
                            *out = T::narrow(a.wide() - center);
                        }
                    }
                }
            },
        );
    }

    fn load_sparse(&mut self, indices: &[impl Index], values: &[impl Value]) {
        let Self { lines, tile, starts, positions, panel, terms, .. } = self;
        let mut count = 0;
        starts.clear();
        starts.push(0);
        starts.extend(tile.iter().map(|&line| {
            count += lines.span(line as usize).len();
            count
        }));
        if panel.len() < count + CHUNK {
            let room = 2 * count + CHUNK;
            (*panel, *positions, *terms) =
                (Buffer::zeroed(room), vec![0; room], vec![T::default(); room]);
        }
        let (first, last) = (tile[0] as usize, tile[tile.len() - 1] as usize);
        let panel = &mut panel[..];
        kernels::simd(
            #[inline(always)]
            || {
                if last - first + 1 == tile.len() {
                    let from = lines.span(first).start;
                    return convert((&indices[from..], &values[from..]), (positions, panel), count);
                }
                for (&line, ends) in tile.iter().zip(starts.windows(2)) {
                    let Range { start: mut from, end } = lines.span(line as usize);
                    let mut to = ends[0];
                    while from < end {
                        let (source, out) = (
                            (&indices[from..], &values[from..]),
                            (&mut positions[to..], &mut panel[to..]),
                        );
                        if from + CHUNK <= values.len() {
                            convert(source, out, CHUNK);
                        } else {
                            convert(source, out, end - from);
                        }
                        (from, to) = (from + CHUNK, to + CHUNK);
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
    pub(super) fn gather(&mut self, v: &[T], out: &mut [T]) {
        let lanes = self.lanes;
        if self.lines.pattern.is_none() {
            let out = MatMut::from_row_major_slice_mut(out, self.tile.len(), lanes);
            let v = MatRef::from_row_major_slice(v, self.lines.length, lanes);
            matmul(out, Accum::Replace, self.dense_tile().transpose(), v, T::narrow(1.0), Par::Seq);
        } else if lanes == 1 {
            self.gather_one(v, out);
        } else {
            by_widths!(lanes, (first, WIDTH) => self.gather_lanes::<WIDTH>(&v[first..], &mut out[first..]));
        }
    }

    /// Adds to `sums` each line of the tile times its lanes in `factors`.
    pub(super) fn scatter(&mut self, factors: &[T], sums: &mut [T]) {
        let lanes = self.lanes;
        if self.lines.pattern.is_none() {
            let sums = MatMut::from_row_major_slice_mut(sums, self.lines.length, lanes);
            let factors = MatRef::from_row_major_slice(factors, self.tile.len(), lanes);
            matmul(sums, Accum::Add, self.dense_tile(), factors, T::narrow(1.0), Par::Seq);
        } else if lanes == 1 {
            self.scatter_one(factors, sums);
        } else {
            by_widths!(lanes, (first, WIDTH) => self.scatter_lanes::<WIDTH>(&factors[first..], &mut sums[first..]));
        }
    }

    /// The scattered loads come first, in one loop over the tile, so that many are under way at once.
    fn gather_one(&mut self, v: &[T], out: &mut [T]) {
        let (count, terms) = (self.starts[self.tile.len()], &mut self.terms[..]);
        for ((term, &i), &a) in terms[..count].iter_mut().zip(&self.positions).zip(&*self.panel) {
            *term = a * v[i as usize];
        }
        kernels::simd(
            #[inline(always)]
            || {
                for (out, ends) in out.iter_mut().zip(self.starts.windows(2)) {
                    let (mut sums, mut at) = ([T::default(); CHUNK / 2], ends[0]);
                    while at < ends[1] {
                        let (chunk, left) =
                            (&terms[at..][..CHUNK], (ends[1] - at).min(CHUNK) as u32);
                        for k in 0..CHUNK / 2 {
                            let [low, high] = [k, k + CHUNK / 2];
                            let [a, b] = [chunk[low], chunk[high]];
                            sums[k] += (if (low as u32) < left { a } else { T::default() })
                                + (if (high as u32) < left { b } else { T::default() });
                        }
                        at += CHUNK;
                    }
                    let s = std::hint::black_box(sums);
                    let quarter = |k: usize| (s[k] + s[k + 4]) + (s[k + 8] + s[k + 12]);
                    *out = (quarter(0) + quarter(2)) + (quarter(1) + quarter(3));
                }
            },
        );
    }

    /// Each entry gets its line's factor first, which leaves one loop over the tile.
    fn scatter_one(&mut self, factors: &[T], sums: &mut [T]) {
        let (count, terms) = (self.starts[self.tile.len()], &mut self.terms[..]);
        kernels::simd(
            #[inline(always)]
            || {
                for (&factor, ends) in factors.iter().zip(self.starts.windows(2)) {
                    let mut at = ends[0];
                    while at < ends[1] {
                        terms[at..][..CHUNK].copy_from_slice(&[factor; CHUNK]);
                        at += CHUNK;
                    }
                }
            },
        );
        for ((&factor, &i), &a) in terms[..count].iter().zip(&self.positions).zip(&*self.panel) {
            sums[i as usize] += a * factor;
        }
    }

    fn gather_lanes<const WIDTH: usize>(&self, v: &[T], out: &mut [T]) {
        let (lanes, positions, panel) = (self.lanes, &self.positions[..], &self.panel[..]);
        kernels::simd(
            #[inline(always)]
            || {
                for (ends, out) in self.starts.windows(2).zip(out.chunks_mut(lanes)) {
                    let mut sums = [T::default(); WIDTH];
                    for entry in ends[0]..ends[1] {
                        kernels::prefetch_at(v, positions[entry + AHEAD] as usize * lanes);
                        let (a, v) =
                            (panel[entry], &v[positions[entry] as usize * lanes..][..WIDTH]);
                        for k in 0..WIDTH {
                            sums[k] += a * v[k];
                        }
                    }
                    out[..WIDTH].copy_from_slice(&sums);
                }
            },
        );
    }

    fn scatter_lanes<const WIDTH: usize>(&self, factors: &[T], sums: &mut [T]) {
        let (lanes, positions, panel) = (self.lanes, &self.positions[..], &self.panel[..]);
        kernels::simd(
            #[inline(always)]
            || {
                for (ends, factors) in self.starts.windows(2).zip(factors.chunks(lanes)) {
                    let factors: [T; WIDTH] = *factors.first_chunk().expect("these lanes exist");
                    for entry in ends[0]..ends[1] {
                        kernels::prefetch_at(sums, positions[entry + AHEAD] as usize * lanes);
                        let (a, sums) =
                            (panel[entry], &mut sums[positions[entry] as usize * lanes..][..WIDTH]);
                        for k in 0..WIDTH {
                            sums[k] += a * factors[k];
                        }
                    }
                }
            },
        );
    }
}

/// Copies `count` entries as a tile holds them.
#[inline(always)]
fn convert<T: Real>(
    (indices, values): (&[impl Index], &[impl Value]),
    (positions, panel): (&mut [u32], &mut [T]),
    count: usize,
) {
    for (out, i) in positions[..count].iter_mut().zip(&indices[..count]) {
        *out = i.at() as u32;
    }
    for (out, a) in panel[..count].iter_mut().zip(&values[..count]) {
        *out = T::narrow(a.wide());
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
