//! The model's Hessian from sparse moments, as `S - m m'` with a sparse `S`, and sweeps on it.
//! Needed by `aircraft` (over 4).

use std::ops::Range;

use super::gram_sweep::{self, OwnRows};
use super::image::{Image, Iterate};
use super::sweep::{Round, RoundStats};
use crate::linalg::{Real, kernels};
use crate::linear::Columns;
use crate::linear::moments::Moments;
use crate::sync::{ThreadPool, balance, split};

/// Every worker looks at every change, so a band must hold this many of a column's entries to repay that.
const LEAST_BAND_ENTRIES: usize = 20;

/// The entries of its row that visiting a coordinate is worth.
const VISIT_ENTRIES: usize = 48;

pub(super) struct SparseGram<T> {
    /// The rows of `S`, in a band for each worker.
    bands: Vec<Range<usize>>,
    /// For each column and band, the place of its entries. Their rows count from the band's first.
    spans: Vec<Range<usize>>,
    rows: Vec<u32>,
    values: Vec<T>,
    stored: usize,
    /// `m`: each column's component along the ones, if an intercept removes it.
    means: Vec<f64>,
}

/// See [`SparseGram::means`].
pub(super) fn mean_component<T: Real>(
    moments: &Moments,
    columns: &Columns<'_, T>,
    k: usize,
) -> f64 {
    let total = if columns.is_centered() { moments.total(columns.index(k)) } else { 0.0 };
    total / moments.weight().sqrt() * inverse_length(columns, k)
}

/// 0 for a column that cannot change the loss, whose moments are rounding errors.
pub(super) fn inverse_length<T: Real>(columns: &Columns<'_, T>, k: usize) -> f64 {
    if columns.problem().norm(columns.index(k)) > 0.0 { 1.0 / columns.length(k) } else { 0.0 }
}

impl<T: Real> SparseGram<T> {
    pub(super) fn new(moments: &Moments, columns: &Columns<'_, T>, pool: &ThreadPool) -> Self {
        let (order, mut places) = (columns.len(), vec![(u32::MAX, 0.0); moments.features() + 2]);
        (0..order).for_each(|k| places[columns.index(k)] = (k as u32, inverse_length(columns, k)));
        // An entry that is left out is written too, and then overwritten.
        let room = |k: usize| moments.column(columns.index(k)).values().len() + 1;
        let most: usize = (0..order).map(room).sum();
        let likely = most * order / moments.features();
        let workers = pool.workers_for(likely).min(likely / order / LEAST_BAND_ENTRIES);
        // A band must hold whole blocks.
        let workers = if columns.problem().blocks.are_scalar() { workers.max(1) } else { 1 };
        if workers > 1 {
            tracing::trace!(workers, "sparse moments in bands");
        }
        let bands = balance((0..order).map(|k| room(k) + VISIT_ENTRIES), workers);
        let (mut rows, mut values) = (vec![0; most], vec![T::default(); most]);
        let sizes: Vec<usize> = bands.iter().map(|own| own.clone().map(room).sum()).collect();
        let parts =
            split(&mut rows, sizes.iter().copied()).zip(split(&mut values, sizes.iter().copied()));
        let parts = pool.par_map(workers, parts.enumerate(), |(part, (rows, values))| {
            let (first, mut end, mut spans) = (sizes[..part].iter().sum::<usize>(), 0, vec![]);
            for j in bands[part].clone().map(|k| columns.index(k)) {
                for band in &bands {
                    let start = end;
                    moments.column(j).for_each_centered(0.0, |l, entry| {
                        let row = places[l].0.wrapping_sub(band.start as u32);
                        (rows[end], values[end]) =
                            (row, T::narrow(entry * places[l].1 * places[j].1));
                        end += usize::from((row as usize) < band.len());
                    });
                    spans.push(first + start..first + end);
                }
            }
            spans
        });
        let spans = parts.concat();
        let means = (0..order).map(|k| mean_component(moments, columns, k)).collect();
        Self { stored: spans.iter().map(Range::len).sum(), bands, spans, rows, values, means }
    }

    #[inline(always)]
    fn entries(&self, k: usize, band: usize) -> (&[u32], &[T]) {
        let span = &self.spans[k * self.bands.len() + band];
        (&self.rows[span.clone()], &self.values[span.clone()])
    }

    /// Adds a change of coordinate `k` to the `image` of these bands.
    #[inline(always)]
    fn absorb_in(&self, bands: Range<usize>, k: usize, change: f64, image: &mut [T]) {
        let (first, factor) = (self.bands[bands.start].start, T::narrow(change));
        for band in bands {
            let ((rows, values), own) =
                (self.entries(k, band), &mut image[self.bands[band].start - first..]);
            kernels::sparse_axpy(rows, values, |value| factor * value, own);
        }
    }

    pub(super) fn order(&self) -> usize {
        self.means.len()
    }

    pub(super) fn stored(&self) -> usize {
        self.stored
    }

    /// The workers of a round, unless it has only one.
    pub(super) fn workers(&self) -> usize {
        self.bands.len()
    }

    /// Adds the image of a change of coordinate `k`.
    #[inline(always)]
    pub(super) fn absorb(&self, k: usize, change: f64, image: &mut Image<T>) {
        self.absorb_in(0..self.bands.len(), k, change, &mut image.values);
        image.means[0] += change * self.means[k];
    }

    /// Entry `k` of the Hessian times the step whose image this is.
    #[inline(always)]
    pub(super) fn entry(&self, k: usize, image: &Image<T>) -> f64 {
        image.values[k].widen() - self.means[k] * image.means[0]
    }

    pub(super) fn run(
        &self,
        round: Round<'_>,
        point: &mut Iterate<T>,
        pool: &ThreadPool,
    ) -> RoundStats {
        let (mean, is_alone) = (point.image.means[0], round.plan.workers == 1);
        let owned: Vec<_> = match is_alone {
            true => vec![0..round.model.blocks(); 1],
            false => self.bands.clone(),
        };
        let own = |worker: usize, rows: Range<usize>| {
            let bands = if is_alone { 0..self.bands.len() } else { worker..worker + 1 };
            SparseRows { bands, first: rows.start, gram: self, mean }
        };
        let (stats, rows) = gram_sweep::run_on(round, &owned, own, point, pool);
        point.image.means[0] = rows.mean;
        stats
    }
}

/// A worker's bands, and its knowledge of the step's product with `m`.
struct SparseRows<'a, T> {
    gram: &'a SparseGram<T>,
    bands: Range<usize>,
    first: usize,
    mean: f64,
}

impl<T: Real> OwnRows<T> for SparseRows<'_, T> {
    #[inline(always)]
    fn expect(&self, k: usize) {
        let (rows, values) = self.gram.entries(k, self.bands.start);
        kernels::prefetch(rows);
        kernels::prefetch(values);
    }

    #[inline(always)]
    fn note(&mut self, k: usize, change: f64, image: &mut [T]) {
        self.gram.absorb_in(self.bands.clone(), k, change, image);
        self.mean += change * self.gram.means[k];
    }

    #[inline(always)]
    fn gradient(&self, k: usize, image: &[T]) -> f64 {
        image[k - self.first].widen() - self.gram.means[k] * self.mean
    }
}
