//! The model's Hessian from sparse moments, as `S - m m'` with a sparse `S`, and sweeps on it.
//! Needed by `aircraft` (over 4).

use super::image::{Image, Iterate};
use super::sweep::{Round, RoundStats, Tracker};
use crate::linalg::transpose::Compressed;
use crate::linalg::{Real, kernels};
use crate::linear::Columns;
use crate::linear::moments::Moments;

pub(super) struct SparseGram<T> {
    matrix: Compressed<T>,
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
    pub(super) fn new(moments: &Moments, columns: &Columns<'_, T>) -> Self {
        let mut places = vec![(u32::MAX, 0.0); moments.features() + 2];
        (0..columns.len())
            .for_each(|k| places[columns.index(k)] = (k as u32, inverse_length(columns, k)));
        let most: usize =
            (0..columns.len()).map(|k| moments.column(columns.index(k)).values().len()).sum();
        let (mut indices, mut values) = (vec![0; most + 1], vec![T::default(); most + 1]);
        let (mut starts, mut end) = (vec![0], 0);
        for j in (0..columns.len()).map(|k| columns.index(k)) {
            for (l, entry) in moments.column(j).entries() {
                let (position, inverse) = places[l];
                (indices[end], values[end]) = (position, T::narrow(entry * inverse * places[j].1));
                end += usize::from(position != u32::MAX);
            }
            starts.push(end);
        }
        let means = (0..columns.len()).map(|k| mean_component(moments, columns, k)).collect();
        Self { matrix: Compressed { starts, indices, values }, means }
    }

    pub(super) fn order(&self) -> usize {
        self.means.len()
    }

    pub(super) fn stored(&self) -> usize {
        self.matrix.starts[self.order()]
    }

    /// Adds the image of a change of coordinate `k`.
    #[inline(always)]
    pub(super) fn absorb(&self, k: usize, change: f64, image: &mut Image<T>) {
        let ((rows, values), factor) = (self.matrix.line(k), T::narrow(change));
        kernels::sparse_axpy(rows, values, |value| factor * value, &mut image.values);
        image.means[0] += change * self.means[k];
    }

    /// Entry `k` of the Hessian times the step whose image this is.
    #[inline(always)]
    pub(super) fn entry(&self, k: usize, image: &Image<T>) -> f64 {
        image.values[k].widen() - self.means[k] * image.means[0]
    }

    /// A round of one worker. The matrix fits in its cache, and others would only contend for it.
    pub(super) fn run(&self, round: Round<'_>, point: &mut Iterate<T>) -> RoundStats {
        let mut stats =
            round.sweep(0..round.model.blocks(), 1, &mut point.y, &mut (self, &mut point.image));
        stats.delays.record(0, round.model.blocks() as u64);
        stats
    }
}

impl<T: Real> Tracker for (&SparseGram<T>, &mut Image<T>) {
    #[inline(always)]
    fn expect(&self, k: usize) {
        let (rows, values) = self.0.matrix.line(k);
        kernels::prefetch(rows);
        kernels::prefetch(values);
    }

    #[inline(always)]
    fn gradient(&mut self, k: usize) -> f64 {
        self.0.entry(k, self.1)
    }

    #[inline(always)]
    fn moved(&mut self, k: usize, change: f64) {
        self.0.absorb(k, change, self.1);
    }

    fn exchange(&mut self) {}
}
