//! The model's Hessian `G`, in Gram form or in residual form, and what it makes of a step.

use std::borrow::Cow;
use std::ops::Range;

use super::context::Context;
use super::image::{Image, Iterate};
use super::model::Model;
use super::sparse_gram::{SparseGram, inverse_length, mean_component};
use crate::linalg::{Real, kernels};
use crate::linear::hessian::fill_coupled;
use crate::linear::moments::Moments;
use crate::linear::{Columns, Gram, LinearProblem, Prediction};
use crate::sync::{ThreadPool, shard};

/// Sparse moments give a dense Gram matrix below this order, or if one entry in `SPARSITY` is filled.
const LEAST_SPARSE_ORDER: usize = 256;
const SPARSITY: usize = 4;
/// The steps of the power method for each coordinate of a group beyond the first, and in all.
const POWER_STEPS_EACH: usize = 4;
const MOST_POWER_STEPS: usize = 6;

pub(super) struct Hessian<'a, T: Real> {
    pub(super) columns: Columns<'a, T>,
    pub(super) kind: Kind<'a>,
    pub(super) form: Form<T>,
    /// In residual form it serves only active-set steps, and may lag behind the columns.
    pub(super) gram: Gram<T>,
}

/// How `G = B'B` is applied to a step.
pub(super) enum Form<T> {
    /// Through the weighted columns `B`. An image is the residual `B step`.
    Residual,
    /// Through [`Hessian::gram`]. An image is `G step`.
    Gram,
    /// The same through a sparse matrix.
    SparseGram(SparseGram<T>),
}

/// What the Gram matrix is computed from. Only the columns also give a residual form.
pub(super) enum Kind<'a> {
    Columns,
    Moments(&'a Moments),
    /// The Hessian of a coupled loss `at` some point, moved towards the identity by `damping`.
    Coupled {
        at: Prediction,
        damping: f64,
    },
}

impl<'a, T: Real> Hessian<'a, T> {
    pub(super) fn new(problem: &'a LinearProblem<'a>) -> Self {
        let kind = problem.moments.as_deref().map_or(Kind::Columns, Kind::Moments);
        let columns = Columns::with(problem, problem.moments.is_none());
        Self { columns, kind, form: Form::Residual, gram: Gram::default() }
    }

    pub(super) fn has_entries(&self) -> bool {
        matches!(self.kind, Kind::Columns)
    }

    pub(super) fn is_residual(&self) -> bool {
        matches!(self.form, Form::Residual)
    }

    pub(super) fn has_gram(&self) -> bool {
        matches!(self.form, Form::SparseGram(_)) || self.gram.order() == self.columns.len()
    }

    /// Takes in the working set's new columns. A Gram matrix that was in use grows with them.
    pub(super) fn extend(&mut self, set: &[usize], gram_bytes: usize, context: &Context<'_>) {
        let (pool, order) = (context.pool, set.len());
        self.columns.extend(&set[self.columns.len()..], pool);
        let was_residual = self.is_residual();
        let Self { columns, gram, form, .. } = self;
        let fits = Gram::<T>::bytes(order) <= gram_bytes;
        match &self.kind {
            Kind::Columns => {
                // The old Hessian of a loss that is not quadratic was kept for its Gram matrix.
                if !was_residual && fits && !columns.problem().rows.loss.is_quadratic() {
                    gram.extend_while(columns, pool, || context.control.halted().is_none());
                }
            }
            Kind::Coupled { at, damping } => gram.extend_with(order, pool, |(new, stride, out)| {
                fill_coupled(columns, at, (new.clone(), stride, &mut *out), pool);
                for (k, out) in new.zip(out.chunks_mut(stride)) {
                    out[..=k]
                        .iter_mut()
                        .for_each(|entry| *entry = T::narrow(1.0 - damping) * *entry);
                    out[k] += T::narrow(*damping);
                }
            }),
            Kind::Moments(_) if matches!(form, Form::SparseGram(it) if it.order() == order) => {
                return;
            }
            Kind::Moments(moments) => {
                let stored =
                    || set.iter().map(|&j| moments.column(j).values().len()).sum::<usize>();
                let is_sparse =
                    || order >= LEAST_SPARSE_ORDER && order * order > SPARSITY * stored();
                if moments.is_sparse() && (!fits || is_sparse()) {
                    *gram = Gram::default();
                    return *form = Form::SparseGram(SparseGram::new(moments, columns, pool));
                }
                gram.extend_with(order, pool, |target| fill_from_moments(moments, columns, target));
            }
        }
        let is_gram = self.gram.order() == order && !(was_residual && self.has_entries());
        self.form = if is_gram { Form::Gram } else { Form::Residual };
    }

    /// Keeps the columns at these increasing positions.
    pub(super) fn retain(&mut self, kept: &[usize], pool: &ThreadPool) {
        self.columns.retain(kept);
        self.gram.retain(kept, pool);
        if !self.is_residual() {
            self.form = Form::Gram;
        }
    }

    pub(super) fn blank(&self) -> Image<T> {
        let (len, means) = match self.form {
            Form::Residual => (self.columns.height(), self.columns.problem().rows.outputs()),
            Form::Gram => (self.columns.len(), 0),
            Form::SparseGram(_) => (self.columns.len(), 1),
        };
        Image { values: vec![T::default(); len], means: vec![0.0; means] }
    }

    /// Column `k` of `G`, which needs the Gram matrix.
    pub(super) fn gram_column(&self, k: usize) -> Cow<'_, [T]> {
        let Form::SparseGram(sparse) = &self.form else { return self.gram.column(k).into() };
        let mut image = self.blank();
        sparse.absorb(k, 1.0, &mut image);
        (0..sparse.order()).map(|l| T::narrow(sparse.entry(l, &image))).collect()
    }

    /// In Gram form, entry `k` of `G step`.
    pub(super) fn entry(&self, k: usize, image: &Image<T>) -> f64 {
        let Form::SparseGram(sparse) = &self.form else { return image.values[k].widen() };
        sparse.entry(k, image)
    }

    /// Adds the images of these (coordinate, change).
    pub(super) fn absorb(
        &self,
        changes: impl IntoIterator<Item = (usize, f64)>,
        image: &mut Image<T>,
    ) {
        let changes = changes.into_iter().filter(|&(_, change)| change != 0.0);
        match &self.form {
            Form::SparseGram(sparse) => {
                changes.for_each(|(k, change)| sparse.absorb(k, change, image))
            }
            Form::Gram => {
                let terms: Vec<_> =
                    changes.map(|(k, change)| (T::narrow(change), self.gram.column(k))).collect();
                let (fours, rest) = terms.as_chunks::<4>();
                fours.iter().for_each(|four| kernels::axpy_four(four, &mut image.values));
                rest.iter()
                    .for_each(|&(change, column)| kernels::axpy(change, column, &mut image.values));
            }
            Form::Residual => {
                let mut scratch = vec![];
                for (k, change) in changes {
                    self.columns.view(k, &mut scratch).axpy(change, &mut image.values);
                    image.means[self.columns.output(k)] += change * self.columns.mean_component(k);
                }
            }
        }
    }

    pub(super) fn image_of(&self, step: &[f64], pool: &ThreadPool) -> Image<T> {
        let workers = pool.workers_for(self.sweep_cost(1.0) as usize / 2);
        let parts = pool.par_map(workers, 0..workers, |worker| {
            let mut image = self.blank();
            self.absorb(shard(step.len(), workers, worker).map(|k| (k, step[k])), &mut image);
            image
        });
        let add = |mut sum: Image<T>, part| {
            sum.add(1.0, &part);
            sum
        };
        parts.into_iter().reduce(add).expect("there is a worker")
    }

    /// `step' G other`, given the image of `other`.
    pub(super) fn product(&self, step: &Iterate<T>, other: &Image<T>) -> f64 {
        let whole = match self.form {
            Form::Residual => kernels::dot(&step.image.values, &other.values).widen(),
            _ => kernels::sum_pairs(&step.y, &other.values, |step, image| step * image.widen()),
        };
        let means =
            step.image.means.iter().zip(&other.means).filter(|_| self.columns.is_centered());
        whole - means.map(|(a, b)| a * b).sum::<f64>()
    }

    /// The model's change from `from` to `to`, which is `step` away.
    pub(super) fn change(
        &self,
        model: &Model,
        from: &Iterate<T>,
        to: &[f64],
        step: &Iterate<T>,
        pool: &ThreadPool,
    ) -> f64 {
        let (workers, chunk) = pool.chunks_for(model.work(), model.blocks());
        let parts = pool.par_map(workers, (0..model.blocks()).step_by(chunk), |first| {
            model.change(first..model.blocks().min(first + chunk), &from.y, to)
        });
        parts.iter().sum::<f64>()
            + self.product(step, &from.image)
            + 0.5 * self.product(step, &step.image)
    }

    /// The change of the model near `point` that rounding errors in its image can fake.
    pub(super) fn noise(&self, point: &Iterate<T>) -> f64 {
        let squares = kernels::dot(&point.image.values, &point.image.values).widen();
        // A gradient is off by a few roundings, and the change by their square. A residual's norm is
        // itself rounded.
        squares
            * if self.is_residual() { 0.25 * T::PRECISION } else { (8.0 * T::PRECISION).powi(2) }
    }

    /// Moves `point` by `step`, stopping each coordinate at a kink or a bound. Returns the step
    /// taken, or `None` if it would not lower the model.
    pub(super) fn advance(
        &self,
        model: &Model,
        point: &mut Iterate<T>,
        mut step: Iterate<T>,
        pool: &ThreadPool,
    ) -> Option<Iterate<T>> {
        let (mut to, (workers, chunk)) =
            (point.y.clone(), pool.chunks_for(model.work(), step.y.len()));
        let parts = to.chunks_mut(chunk).zip(step.y.chunks_mut(chunk)).zip((0..).step_by(chunk));
        let clipped = pool.par_map(workers, parts, |((to, step), first)| {
            let mut clipped = vec![];
            for (k, (to, step)) in
                (first..).zip(to.iter_mut().zip(step)).filter(|(_, it)| *it.1 != 0.0)
            {
                let (from, (lower, upper)) = (*to, model.smooth_interval(k, *to));
                *to = (from + *step).max(lower).min(upper);
                if *to != from + *step {
                    clipped.push((k, *to - from - *step));
                }
                *step = *to - from;
            }
            clipped
        });
        self.absorb(clipped.into_iter().flatten(), &mut step.image);
        (self.change(model, point, &to, &step, pool) < -self.noise(point)).then(|| {
            point.y = to;
            point.image.add(1.0, &step.image);
            step
        })
    }

    /// The largest eigenvalue of the part of `G` on these coordinates, by the power method. A step
    /// is safe as long as the estimate is above half the truth.
    pub(super) fn largest_eigenvalue(&self, range: Range<usize>, spread: &mut Vec<T>) -> f64 {
        let (columns, mut scratch) = (&self.columns, vec![]);
        let block: Vec<Vec<T>> = range
            .clone()
            .filter(|_| !self.is_residual())
            .map(|k| self.gram_column(k)[range.clone()].to_vec())
            .collect();
        spread.resize(if self.is_residual() { columns.height() } else { 0 }, T::default());
        let mut vector: Vec<f64> = (0..range.len()).map(|k| 1.0 + (k as f64 * 2.4).sin()).collect();
        let mut estimate = 1.0;
        for _ in 0..(range.len() - 1).saturating_mul(POWER_STEPS_EACH).min(MOST_POWER_STEPS) {
            let length = kernels::norm(&vector).max(f64::MIN_POSITIVE);
            if !self.is_residual() {
                let entry = |column: &Vec<T>| {
                    kernels::sum_pairs(column, &vector, |g, v| g.widen() * v) / length
                };
                vector = block.iter().map(entry).collect();
            } else {
                let mut means = vec![0.0; columns.problem().rows.outputs()];
                for (k, v) in range.clone().zip(&vector) {
                    columns.view(k, &mut scratch).axpy(v / length, spread);
                    means[columns.output(k)] +=
                        f64::from(columns.is_centered()) * v / length * columns.mean_component(k);
                }
                for (k, v) in range.clone().zip(&mut vector) {
                    *v = columns.view(k, &mut scratch).dot(spread)
                        - means[columns.output(k)] * columns.mean_component(k);
                }
                range.clone().for_each(|k| columns.view(k, &mut scratch).clear(spread));
            }
            estimate = kernels::norm(&vector).max(estimate);
        }
        estimate
    }
}

/// See [`Gram::extend_with`].
fn fill_from_moments<T: Real>(
    moments: &Moments,
    columns: &Columns<'_, T>,
    (new, stride, out): (Range<usize>, usize, &mut [T]),
) {
    let of = |k: usize| {
        (columns.index(k), inverse_length(columns, k), mean_component(moments, columns, k))
    };
    let all: Vec<_> = (0..new.end).map(of).collect();
    for (k, out) in new.zip(out.chunks_mut(stride)) {
        let (j, inverse, mean) = all[k];
        let column = moments.column(j).spread(moments.features() + 2);
        for (out, &(l, other_inverse, other_mean)) in out.iter_mut().zip(&all[..=k]) {
            *out = T::narrow(column[l] * inverse * other_inverse - mean * other_mean);
        }
    }
}
