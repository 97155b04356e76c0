//! The moments of a sparse matrix, which stay sparse. One pass gives those of every fold.

use std::ops::Range;

use super::layout::{self, Layout, MomentInputs, rounding_of};
use crate::linalg::transpose::{Compressed, by_rows};
use crate::linalg::{Column, kernels, tuning};
use crate::sync::{ThreadPool, balance};

/// Sums are carried over after this many rows, which bounds their rounding errors.
const BLOCK: usize = 4096;
/// The products of entries that the sweeps and passes of one lambda cost as much as, per entry.
const PRODUCTS_PER_FIT: usize = 8;
/// A row is requested this many turns before its own. Needed by `aircraft` (1.2).
const AHEAD: usize = 8;
/// The bytes of one entry in row order.
const ENTRY_BYTES: usize = size_of::<u32>() + size_of::<f64>();

pub(super) fn build(
    source: &MomentInputs<'_>,
    folds: Option<&[Vec<usize>]>,
    pool: &ThreadPool,
) -> Option<(Layout, Vec<Vec<f64>>)> {
    let matrix = source.matrix;
    let (height, order) = (matrix.rows(), matrix.columns() + 2);
    let stored = matrix.stored() + 2 * height;
    let is_cheap =
        |products: usize| products <= (PRODUCTS_PER_FIT * stored).saturating_mul(source.fits + 1);
    let may_pay = height >= 8 * order && is_cheap((stored / height).saturating_mul(stored));
    let bytes = source.bytes.checked_sub(stored * ENTRY_BYTES)?;
    if !tuning().moments.unwrap_or(may_pay) {
        return None;
    }
    let (matrix, sample) = (matrix.pack_all(pool)?, source.sample());
    let (target, ones) = (source.target(), vec![1.0; height]);
    let column = |j: usize| match order - j {
        1 => Column::of(&ones),
        2 => Column::of(&target),
        _ => matrix.column(j),
    };
    // Only a column with no gaps can be shifted and stay as sparse as it is.
    let anchor = |j| {
        Some(column(j).values())
            .filter(|it| it.len() == height)
            .map_or(0.0, |it| layout::anchor(sample.iter().map(|&i| it[i])))
    };
    let anchors: Vec<f64> = (0..order - 1).map(anchor).collect();
    let anchor = |j: usize| anchors.get(j).copied().unwrap_or(0.0);
    let line = |j: usize| {
        let (values, anchor) = (column(j).values(), anchor(j));
        (column(j).rows(), move |entry: usize| values[entry] - anchor)
    };
    let rows = by_rows((height, order, stored), line, pool);
    let products = rows.starts.windows(2).map(|ends| (ends[1] - ends[0]).pow(2)).sum();
    if !tuning().moments.unwrap_or(is_cheap(products)) {
        return None;
    }

    let mut parts_of = vec![0_u32; height];
    for (part, fold) in (0..).zip(folds.into_iter().flatten()) {
        fold.iter().for_each(|&row| parts_of[row] = part);
    }
    let (parts, workers) = (folds.map_or(1, <[_]>::len), pool.workers_for(products));
    let ranges = balance((0..order).map(|j| column(j).values().len() + 1), 4 * workers);
    // Beside the parts: their total, and for each worker the moments of its fold's training rows.
    let most_entries =
        bytes / (ranges.len() * (ENTRY_BYTES + size_of::<f64>() * (2 * parts + workers)));
    let pieces = pool.par_map(workers, ranges, |range: Range<usize>| {
        let mut piece = Piece::new(order, parts);
        for j in range {
            let own = column(j).rows();
            let later = |position: usize| own?.get(position).map(|&i| i as usize);
            for (position, (i, a)) in column(j).entries().enumerate() {
                if let Some((far, near)) = later(position + 2 * AHEAD).zip(later(position + AHEAD))
                {
                    kernels::prefetch_at(&rows.starts, far);
                    kernels::prefetch_at(&source.rows.weights, far);
                    kernels::prefetch_at(&parts_of, far);
                    kernels::prefetch_all(rows.line(near).0);
                    kernels::prefetch_all(rows.line(near).1);
                }
                piece.add(&rows, i, source.rows.weights[i] * (a - anchor(j)), parts_of[i] as usize);
                if position % BLOCK == BLOCK - 1 {
                    piece.carry();
                }
            }
            piece.finish_column();
            if piece.indices.len() > most_entries {
                return None;
            }
        }
        Some((piece.lengths, piece.indices, piece.values))
    });
    let (mut starts, mut indices, mut values) = (vec![0], vec![], vec![vec![]; parts]);
    for piece in pieces {
        let (lengths, own_indices, own_values) = piece?;
        lengths.into_iter().for_each(|length| starts.push(starts[starts.len() - 1] + length));
        indices.extend(own_indices);
        values.iter_mut().zip(own_values).for_each(|(all, own)| all.extend(own));
    }
    let longest = starts.windows(2).map(|ends| ends[1] - ends[0]).max().unwrap_or(0);
    let rounding = rounding_of(BLOCK.min(height) + height / BLOCK + parts + longest);
    Some((Layout { anchors, pattern: Some((starts, indices)), rounding }, values))
}

/// Consecutive columns of the moments, and the sums of the one in hand.
struct Piece {
    lengths: Vec<usize>,
    indices: Vec<u32>,
    /// For each part.
    values: Vec<Vec<f64>>,
    /// For each part and row: the sum since the last carry, and the sum before.
    recent: Vec<f64>,
    carried: Vec<f64>,
    is_touched: Vec<bool>,
    touched: Vec<u32>,
}

impl Piece {
    fn new(order: usize, parts: usize) -> Self {
        Self {
            lengths: vec![],
            indices: vec![],
            values: vec![vec![]; parts],
            recent: vec![0.0; order * parts],
            carried: vec![0.0; order * parts],
            is_touched: vec![false; order],
            touched: vec![],
        }
    }

    /// Adds `factor` times a row of the data to the sums of `part`.
    #[inline(always)]
    fn add(&mut self, rows: &Compressed<f64>, row: usize, factor: f64, part: usize) {
        let (indices, values) = rows.line(row);
        let sums = &mut self.recent[part * self.is_touched.len()..][..self.is_touched.len()];
        for (&l, value) in indices.iter().zip(values) {
            sums[l as usize] += factor * value;
            if !self.is_touched[l as usize] {
                self.is_touched[l as usize] = true;
                self.touched.push(l);
            }
        }
    }

    fn carry(&mut self) {
        let order = self.is_touched.len();
        for (recent, carried) in self.recent.chunks_mut(order).zip(self.carried.chunks_mut(order)) {
            self.touched
                .iter()
                .for_each(|&l| carried[l as usize] += std::mem::take(&mut recent[l as usize]));
        }
    }

    fn finish_column(&mut self) {
        self.carry();
        self.touched.sort_unstable();
        for (values, carried) in
            self.values.iter_mut().zip(self.carried.chunks_mut(self.is_touched.len()))
        {
            values.extend(self.touched.iter().map(|&l| std::mem::take(&mut carried[l as usize])));
        }
        self.touched.iter().for_each(|&l| self.is_touched[l as usize] = false);
        self.lengths.push(self.touched.len());
        self.indices.append(&mut self.touched);
    }
}
