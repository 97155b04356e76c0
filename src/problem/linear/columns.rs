//! Chosen columns as a second-order model sees them: weighted, centred and of unit length.

use std::ops::Range;

use super::LinearProblem;
use super::survey::{Weights, moments};
use crate::linalg::memory::Buffer;
use crate::linalg::{Column, Real, kernels};
use crate::shared::{Crew, balance, split};

/// The packed copy may always take this many bytes, and otherwise a third of the data's.
const PACKED_BYTES: usize = 64 << 20;

/// The columns `b_k = sqrt(D) (a_j - mean_j) / length_k` under row curvatures `D`.
///
/// As many as a budget allows are packed side by side; the rest are converted on each use.
/// Sparse columns stay sparse: their mean is not subtracted but reported as a [`Self::tilt`].
pub(crate) struct Columns<'a, T> {
    problem: &'a LinearProblem<'a>,
    curvatures: Vec<f64>,
    roots: Vec<f64>,
    /// Whether the curvatures are the sample weights, under which the problem knows the norms.
    surveyed: bool,
    shapes: Vec<Shape>,
    /// Where each column begins among the stored entries of all, and where the last ends.
    starts: Vec<usize>,
    /// How many of the first columns are packed.
    packed: usize,
    values: Buffer<T>,
    rows: Buffer<u32>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Shape {
    column: usize,
    mean: f64,
    length: f64,
    tilt: f64,
}

/// One column's stored entries. `rows` is `None` when it is dense.
#[derive(Clone, Copy)]
pub(crate) struct View<'a, T> {
    pub(crate) rows: Option<&'a [u32]>,
    pub(crate) values: &'a [T],
}

impl<T: Real> View<'_, T> {
    #[inline]
    pub(crate) fn dot(self, v: &[T]) -> T {
        match self.rows {
            Some(rows) => kernels::sparse_dot(rows, self.values, v),
            None => kernels::dot(self.values, v),
        }
    }

    #[inline]
    pub(crate) fn axpy(self, alpha: T, y: &mut [T]) {
        match self.rows {
            Some(rows) => kernels::sparse_axpy(alpha, rows, self.values, y),
            None => kernels::axpy(alpha, self.values, y),
        }
    }

    /// Zeroes `y` wherever this column has an entry.
    pub(crate) fn clear(self, y: &mut [T]) {
        match self.rows {
            Some(rows) => rows.iter().for_each(|&i| y[i as usize] = T::default()),
            None => y.fill(T::default()),
        }
    }
}

impl<'a, T: Real> Columns<'a, T> {
    /// No columns yet, under the sample weights.
    pub(crate) fn new(problem: &'a LinearProblem<'a>) -> Self {
        let matrix = problem.matrix;
        let index = if matrix.is_sparse() { size_of::<u32>() } else { 0 };
        let budget = PACKED_BYTES.max(matrix.stored() * (size_of::<f64>() + index) / 3);
        let entries = matrix.stored().min(budget / (size_of::<T>() + index));
        let curvatures = problem.rows.weights.clone();
        Self {
            problem,
            roots: curvatures.iter().map(|weight| weight.sqrt()).collect(),
            curvatures,
            surveyed: true,
            shapes: vec![],
            starts: vec![0],
            packed: 0,
            values: Buffer::zeroed(entries),
            rows: Buffer::zeroed(if matrix.is_sparse() { entries } else { 0 }),
        }
    }

    /// Drops every column, and takes new row curvatures, with the sample weights included.
    pub(crate) fn reweigh(&mut self, curvatures: &[f64]) {
        self.curvatures.copy_from_slice(curvatures);
        kernels::update_pairs(&mut self.roots, curvatures, |_, curvature| curvature.sqrt());
        self.surveyed = false;
        self.retain(&[]);
    }

    /// Keeps the columns at these increasing positions.
    pub(crate) fn retain(&mut self, kept: &[usize]) {
        let (old_starts, old_packed) = (std::mem::replace(&mut self.starts, vec![0]), self.packed);
        self.shapes = kept.iter().map(|&k| self.shapes[k]).collect();
        self.packed = 0;
        for &k in kept {
            let (span, end) = (old_starts[k]..old_starts[k + 1], self.stored());
            self.starts.push(end + span.len());
            if k < old_packed {
                self.packed += 1;
                if span.start != end {
                    self.values.copy_within(span.clone(), end);
                    if self.is_sparse() {
                        self.rows.copy_within(span, end);
                    }
                }
            }
        }
    }

    /// Appends these columns of the problem.
    pub(crate) fn extend(&mut self, added: &[usize], crew: &Crew) {
        let known = self.len();
        for &column in added {
            self.starts.push(self.stored() + self.problem.matrix.column(column).values().len());
            self.shapes.push(Shape { column, ..Shape::default() });
        }
        let (first, last) = (self.packed, self.len());
        self.packed = self.starts.partition_point(|&end| end <= self.values.len()) - 1;
        let costs = (first..last).map(|k| self.span(k).len() + 16);
        let workers = crew.workers_for(costs.clone().sum());
        let runs = balance(costs, if workers > 1 { 8 * workers } else { 1 });
        let offset = |k: usize| self.starts[(first + k).min(self.packed)];
        let sizes: Vec<usize> =
            runs.iter().map(|run| offset(run.end) - offset(run.start)).collect();

        let (mut shapes, mut values, mut rows) = (
            std::mem::take(&mut self.shapes),
            std::mem::take(&mut self.values),
            std::mem::take(&mut self.rows),
        );
        let (base, sparse) = (self.starts[first], usize::from(self.is_sparse()));
        let parts = split(&mut shapes[first..], runs.iter().map(Range::len))
            .zip(split(&mut values[base..], sizes.iter().copied()))
            .zip(split(&mut rows[base * sparse..], sizes.iter().map(|size| size * sparse)))
            .zip(&runs);
        let weights = Weights::new(&self.curvatures);
        crew.deal(workers, parts, |(((shapes, values), rows), run)| {
            let base = self.starts[first + run.start];
            for (k, shape) in (first + run.start..).zip(shapes) {
                if k >= known {
                    *shape = self.measure(shape.column, &weights);
                }
                if k < self.packed {
                    let span = self.starts[k] - base..self.starts[k + 1] - base;
                    if let Some(indices) = self.convert(shape, 0, &mut values[span.clone()]) {
                        rows[span].copy_from_slice(indices);
                    }
                }
            }
        });
        (self.shapes, self.values, self.rows) = (shapes, values, rows);
    }

    fn measure(&self, column: usize, weights: &Weights<'_>) -> Shape {
        let (problem, entries) = (self.problem, self.problem.matrix.column(column));
        let (mean, length) = match entries {
            Column::Dense(_) if self.surveyed => (problem.center(column), problem.norm(column)),
            Column::Dense(a) if !problem.model.intercept => {
                (0.0, kernels::sum_pairs(a, &self.curvatures, |a, d| d * a * a).sqrt())
            }
            Column::Sparse { rows, values } if !problem.model.intercept => {
                let add = |(sum, squares), (&i, &a): (&u32, &f64)| {
                    let weighted = self.curvatures[i as usize] * a;
                    (sum + weighted, squares + weighted * a)
                };
                let (sum, squares): (f64, f64) = rows.iter().zip(values).fold((0.0, 0.0), add);
                (sum / weights.total, squares.sqrt())
            }
            _ => {
                let (mean, squares) = moments(entries, weights);
                (mean, squares.sqrt())
            }
        };
        // A column that meets no curvature converts to zeros under any length.
        let length =
            if length > 0.0 { length } else { problem.norm(column).max(f64::MIN_POSITIVE) };
        let tilt = if self.is_sparse() { mean * weights.total.sqrt() / length } else { 0.0 };
        Shape { column, mean, length, tilt }
    }

    /// Converts the stored entries from number `first` on into `out`, and returns their rows.
    fn convert(&self, shape: &Shape, first: usize, out: &mut [T]) -> Option<&'a [u32]> {
        let (mean, shrink) = (shape.mean, 1.0 / shape.length);
        match self.problem.matrix.column(shape.column) {
            Column::Dense(a) => {
                let pairs = a[first..].iter().zip(&self.roots[first..]);
                kernels::simd(
                    #[inline(always)]
                    || {
                        for (out, (a, root)) in out.iter_mut().zip(pairs) {
                            *out = T::narrow((a - mean) * root * shrink);
                        }
                    },
                );
                None
            }
            Column::Sparse { rows, values } => {
                for (out, (&i, a)) in out.iter_mut().zip(rows.iter().zip(values)) {
                    *out = T::narrow(a * self.roots[i as usize] * shrink);
                }
                Some(rows)
            }
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.shapes.len()
    }

    /// How many of the columns are packed.
    pub(crate) fn packed(&self) -> usize {
        self.packed
    }

    pub(crate) fn height(&self) -> usize {
        self.roots.len()
    }

    pub(crate) fn is_sparse(&self) -> bool {
        self.problem.matrix.is_sparse()
    }

    /// The stored entries of all the columns.
    pub(crate) fn stored(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// The place of column `k` among the stored entries.
    #[inline]
    pub(crate) fn span(&self, k: usize) -> Range<usize> {
        self.starts[k]..self.starts[k + 1]
    }

    /// What the problem's column was divided by.
    #[inline]
    pub(crate) fn length(&self, k: usize) -> f64 {
        self.shapes[k].length
    }

    /// The curvature-weighted mean of the problem's column, if there is an intercept.
    pub(crate) fn mean(&self, k: usize) -> f64 {
        self.shapes[k].mean
    }

    /// A sparse column's component along the unit vector of `sqrt(D)`; 0 for a dense one.
    #[inline]
    pub(crate) fn tilt(&self, k: usize) -> f64 {
        self.shapes[k].tilt
    }

    /// Whether the intercept cancels the tilts, making the Hessian `B'B - tilt tilt'`.
    pub(crate) fn cancels_tilt(&self) -> bool {
        self.problem.model.intercept
    }

    #[inline]
    pub(crate) fn view<'s>(&'s self, k: usize, scratch: &'s mut Vec<T>) -> View<'s, T> {
        let span = self.span(k);
        if k < self.packed {
            let rows = self.is_sparse().then(|| &self.rows[span.clone()]);
            return View { rows, values: &self.values[span] };
        }
        scratch.resize(span.len(), T::default());
        View { rows: self.convert(&self.shapes[k], 0, scratch), values: scratch }
    }

    /// The column-major matrix of all the dense columns, if they are all packed.
    pub(super) fn packed_matrix(&self) -> Option<&[T]> {
        (self.packed == self.len()).then(|| &self.values[..self.stored()])
    }

    /// Writes the rows of dense column `k` from `first` on into `out`.
    pub(super) fn copy_rows(&self, k: usize, first: usize, out: &mut [T]) {
        if k < self.packed {
            out.copy_from_slice(&self.values[self.starts[k] + first..][..out.len()]);
        } else {
            self.convert(&self.shapes[k], first, out);
        }
    }

    /// `sum_k step_k b_k`, less the tilts if the intercept cancels them.
    pub(super) fn centered_product(&self, step: &[f64]) -> Vec<T> {
        let (mut product, mut scratch, mut tilt) = (vec![T::default(); self.height()], vec![], 0.0);
        for (k, &step) in step.iter().enumerate() {
            self.view(k, &mut scratch).axpy(T::narrow(step), &mut product);
            tilt += step * self.tilt(k);
        }
        if self.cancels_tilt() && tilt != 0.0 {
            let along = tilt / kernels::norm(&self.roots);
            kernels::update_pairs(&mut product, &self.roots, |p, root| p - T::narrow(along * root));
        }
        product
    }
}
