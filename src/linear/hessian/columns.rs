//! Chosen columns as a second-order model sees them: weighted, centred and of unit length.

use std::ops::Range;

use crate::linalg::memory::Buffer;
use crate::linalg::{Real, View, Weights, kernels, tuning};
use crate::linear::LinearProblem;
use crate::sync::{ThreadPool, balance, split};

/// The packed copy may always take this many bytes, and otherwise a third of the data's.
const PACKED_BYTES: usize = 64 << 20;

/// The columns `b_k = sqrt(D) (a_j - mean_j) / length_k` under row curvatures `D`.
///
/// As many as a budget allows are packed side by side; the rest are converted on each use.
/// Sparse columns stay sparse: their mean is not subtracted but reported as a [`Self::mean_component`].
pub(crate) struct Columns<'a, T: Real> {
    problem: &'a LinearProblem<'a>,
    curvatures: Vec<f64>,
    roots: Vec<f64>,
    /// For each output, the norm of its roots.
    root_norms: Vec<f64>,
    /// Whether the curvatures are the sample weights, under which the problem knows the norms.
    under_sample_weights: bool,
    shapes: Vec<Shape>,
    /// Whether the entries are needed, or only each column's mean and length.
    has_entries: bool,
    /// Where each column begins among the stored entries of all, and where the last ends.
    starts: Vec<usize>,
    /// How many of the first columns are packed.
    packed: usize,
    codes: Buffer<T::Code>,
    rows: Buffer<u32>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Shape {
    column: usize,
    mean: f64,
    length: f64,
    mean_component: f64,
    /// The value of a code of one.
    unit: f64,
    output: u32,
    is_dense: bool,
}

impl<'a, T: Real> Columns<'a, T> {
    /// No columns yet, under the sample weights.
    pub(crate) fn new(problem: &'a LinearProblem<'a>) -> Self {
        Self::with(problem, true)
    }

    /// As [`Self::new`], for a Gram matrix from elsewhere unless `has_entries`.
    pub(crate) fn with(problem: &'a LinearProblem<'a>, has_entries: bool) -> Self {
        let matrix = problem.matrix;
        let index = if matrix.is_sparse() { size_of::<u32>() } else { 0 };
        let budget = PACKED_BYTES.max(matrix.stored() * (size_of::<f64>() + index) / 3);
        let budget = tuning().packed_bytes.unwrap_or(budget);
        let entries =
            (matrix.stored() * problem.rows.outputs()).min(budget / (size_of::<T::Code>() + index));
        let entries = if has_entries { entries } else { 0 };
        let curvatures =
            if has_entries { problem.rows.weights.repeat(problem.rows.outputs()) } else { vec![] };
        Self {
            problem,
            roots: curvatures.iter().map(|weight| weight.sqrt()).collect(),
            root_norms: vec![problem.rows.total_weight.sqrt(); problem.rows.outputs()],
            curvatures,
            under_sample_weights: true,
            has_entries,
            shapes: vec![],
            starts: vec![0],
            packed: 0,
            codes: Buffer::zeroed(entries),
            rows: Buffer::zeroed(if matrix.is_sparse() { entries } else { 0 }),
        }
    }

    /// Drops every column, and takes new row curvatures, with the sample weights included.
    pub(crate) fn reweigh(&mut self, curvatures: Vec<f64>, has_entries: bool) {
        self.roots.resize(curvatures.len(), 0.0);
        kernels::update_pairs(&mut self.roots, &curvatures, |_, curvature| curvature.sqrt());
        let norm = |curvatures: &[f64]| kernels::sum(curvatures).max(f64::MIN_POSITIVE).sqrt();
        self.root_norms = curvatures.chunks(self.problem.rows.len()).map(norm).collect();
        (self.curvatures, self.under_sample_weights, self.has_entries) =
            (curvatures, false, has_entries);
        self.retain(&[]);
    }

    /// Keeps the columns at these increasing positions.
    pub(crate) fn retain(&mut self, kept: &[usize]) {
        let (old_starts, old_packed) = (std::mem::replace(&mut self.starts, vec![0]), self.packed);
        self.shapes = kept.iter().map(|&k| self.shapes[k]).collect();
        self.packed = 0;
        for &k in kept {
            let (range, end) = (old_starts[k]..old_starts[k + 1], self.stored());
            self.starts.push(end + range.len());
            if k < old_packed {
                self.packed += 1;
                if range.start != end {
                    self.codes.copy_within(range.clone(), end);
                    if self.is_sparse() {
                        self.rows.copy_within(range, end);
                    }
                }
            }
        }
    }

    /// Appends these columns of the problem.
    pub(crate) fn extend(&mut self, added: &[usize], pool: &ThreadPool) {
        let (known, matrix) = (self.len(), &self.problem.matrix);
        // Under the sample weights the problem knows a dense column's shape without reading it.
        let reads = self.has_entries || !self.under_sample_weights || matrix.is_sparse();
        if reads {
            matrix.pack(added.iter().map(|&j| self.problem.feature(j)), pool);
        }
        for &column in added {
            let stored =
                if reads { self.problem.column(column).values().len() } else { matrix.rows() };
            self.starts.push(self.stored() + stored);
            self.shapes.push(Shape { column, ..Shape::default() });
        }
        let (first, last) = (if self.has_entries { self.packed } else { known }, self.len());
        if !self.has_entries && self.under_sample_weights {
            let problem = self.problem;
            for shape in &mut self.shapes[known..] {
                let (j, norm) = (shape.column, problem.norm(shape.column));
                (shape.mean, shape.length) =
                    (problem.center(j), if norm > 0.0 { norm } else { problem.scale(j) });
            }
            return;
        } else if first == last {
            return;
        } else if self.has_entries {
            self.packed = self.starts.partition_point(|&end| end <= self.codes.len()) - 1;
        }
        let costs = (first..last).map(|k| self.entry_range(k).len() + 16);
        let workers = pool.workers_for(costs.clone().sum());
        let ranges = balance(costs, if workers > 1 { 8 * workers } else { 1 });
        let offset = |k: usize| self.starts[(first + k).min(self.packed)];
        let sizes: Vec<usize> =
            ranges.iter().map(|part| offset(part.end) - offset(part.start)).collect();

        let (mut shapes, mut codes, mut rows) = (
            std::mem::take(&mut self.shapes),
            std::mem::take(&mut self.codes),
            std::mem::take(&mut self.rows),
        );
        let (base, sparse) = (self.starts[first.min(self.packed)], usize::from(self.is_sparse()));
        let parts = split(&mut shapes[first..], ranges.iter().map(Range::len))
            .zip(split(&mut codes[base..], sizes.iter().copied()))
            .zip(split(&mut rows[base * sparse..], sizes.iter().map(|size| size * sparse)))
            .zip(&ranges);
        let weights: Vec<_> =
            self.curvatures.chunks(self.problem.rows.len()).map(Weights::new).collect();
        pool.par_map(workers, parts, |(((shapes, codes), rows), part)| {
            let base = self.starts[first + part.start];
            for (k, shape) in (first + part.start..).zip(shapes) {
                added
                    .get((k + 2).wrapping_sub(known))
                    .inspect(|&&j| self.problem.column(j).prefetch());
                if k >= known {
                    *shape =
                        self.measure(shape.column, &weights[self.problem.output(shape.column)]);
                }
                if k < self.packed {
                    let range = self.starts[k] - base..self.starts[k + 1] - base;
                    if let Some(indices) = self.convert(shape, 0, &mut codes[range.clone()]) {
                        rows[range].copy_from_slice(indices);
                    }
                }
            }
        });
        (self.shapes, self.codes, self.rows) = (shapes, codes, rows);
    }

    fn measure(&self, column: usize, weights: &Weights<'_>) -> Shape {
        let (problem, entries) = (self.problem, self.problem.column(column));
        let (output, is_dense) = (problem.output(column) as u32, entries.rows().is_none());
        let roots = self.roots_of(output);
        let centered = || {
            let (mean, squares) = entries.mean_and_squares(weights);
            (mean, squares.sqrt())
        };
        let (mean, length, peak) = if is_dense {
            let (mean, length) = match (self.under_sample_weights, problem.is_centered()) {
                (true, _) => (problem.center(column), problem.norm(column)),
                (false, true) => centered(),
                (false, false) => {
                    (0.0, entries.sum_with(0.0, weights.values, |a, d| d * a * a).sqrt())
                }
            };
            (
                mean,
                length,
                kernels::peak_of_pairs(entries.values(), roots, |a, root| (a - mean) * root),
            )
        } else {
            let (mut sum, mut squares, mut peak) = (0.0, 0.0, 0.0);
            entries.for_each_centered(0.0, |i, a| {
                let entry = roots[i] * a;
                (sum, squares) = (sum + roots[i] * entry, squares + entry * entry);
                peak = if entry.abs() > peak { entry.abs() } else { peak };
            });
            let mean = sum / weights.total;
            let (mean, length) = match problem.is_centered() {
                false => (mean, f64::sqrt(squares)),
                // Little cancels, so no second pass is needed.
                true if sum * mean <= 0.99 * squares => (mean, (squares - sum * mean).sqrt()),
                true => centered(),
            };
            (mean, length, peak)
        };
        if length == 0.0 {
            // The column meets no curvature, and any length will do.
            let length = if problem.norm(column) > 0.0 {
                problem.norm(column)
            } else {
                problem.scale(column)
            };
            return Shape {
                column,
                mean,
                length,
                mean_component: 0.0,
                unit: 0.0,
                output,
                is_dense,
            };
        }
        let mean_component = if !is_dense { mean * weights.total.sqrt() / length } else { 0.0 };
        Shape {
            column,
            mean,
            length,
            mean_component,
            unit: peak / length / T::LARGEST_CODE,
            output,
            is_dense,
        }
    }

    fn roots_of(&self, output: u32) -> &[f64] {
        let height = self.problem.rows.len();
        &self.roots[output as usize * height..][..height]
    }

    /// Converts the stored entries from number `first` on into `out`, and returns their rows.
    fn convert(&self, shape: &Shape, first: usize, out: &mut [T::Code]) -> Option<&'a [u32]> {
        let (mean, factor) =
            (shape.mean, if shape.unit > 0.0 { 1.0 / (shape.length * shape.unit) } else { 0.0 });
        let roots = self.roots_of(shape.output);
        let column = self.problem.column(shape.column);
        column.map_centered(first, mean, roots, out, move |a, root| T::encode(a * root * factor));
        column.rows()
    }

    pub(crate) fn curvatures(&self) -> &[f64] {
        &self.curvatures
    }

    /// As [`Self::mean_component`], of a vector that is zero but for these rows of one output.
    pub(crate) fn mean_component_of(&self, rows: Range<usize>, values: &[T]) -> f64 {
        let length = self.root_norms[rows.start / self.problem.rows.len()];
        kernels::sum_pairs(values, &self.roots[rows], |value, root| value.widen() * root) / length
    }

    pub(crate) fn len(&self) -> usize {
        self.shapes.len()
    }

    pub(crate) fn problem(&self) -> &'a LinearProblem<'a> {
        self.problem
    }

    /// The problem's column behind column `k`.
    #[inline]
    pub(crate) fn index(&self, k: usize) -> usize {
        self.shapes[k].column
    }

    #[inline]
    pub(crate) fn output(&self, k: usize) -> usize {
        self.shapes[k].output as usize
    }

    /// How many of the columns are packed.
    pub(crate) fn packed(&self) -> usize {
        self.packed
    }

    /// The rows of all outputs.
    pub(crate) fn height(&self) -> usize {
        self.problem.rows.len() * self.problem.rows.outputs()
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
    pub(crate) fn entry_range(&self, k: usize) -> Range<usize> {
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
    pub(crate) fn mean_component(&self, k: usize) -> f64 {
        self.shapes[k].mean_component
    }

    /// Whether the mean components `m` are projected out, which makes the Hessian `B'B - m m'`.
    pub(crate) fn is_centered(&self) -> bool {
        self.problem.is_centered()
    }

    #[inline(always)]
    pub(crate) fn view<'s>(&'s self, k: usize, scratch: &'s mut Vec<T::Code>) -> View<'s, T> {
        match self.packed_view(k) {
            Some(view) => view,
            None => {
                let (shape, offset) = (&self.shapes[k], self.output(k) * self.problem.rows.len());
                scratch.resize(self.entry_range(k).len(), T::Code::default());
                View {
                    rows: self.convert(shape, 0, scratch),
                    codes: scratch,
                    unit: shape.unit,
                    offset,
                }
            }
        }
    }

    #[inline(always)]
    pub(super) fn packed_view(&self, k: usize) -> Option<View<'_, T>> {
        (k < self.packed).then(|| {
            let (range, Shape { unit, output, is_dense, .. }) =
                (self.entry_range(k), self.shapes[k]);
            let rows = (!is_dense).then(|| &self.rows[range.clone()]);
            View {
                rows,
                codes: &self.codes[range],
                unit,
                offset: output as usize * self.problem.rows.len(),
            }
        })
    }

    /// Says that the columns from `k` on are about to be read.
    #[inline(always)]
    pub(crate) fn expect(&self, k: usize) {
        if k < self.packed {
            kernels::prefetch(&self.shapes[k..]);
            kernels::prefetch(&self.codes[self.starts[k]..]);
            kernels::prefetch(self.rows.get(self.starts[k]..).unwrap_or_default());
        }
    }

    /// The codes of some rows of dense column `k`.
    pub(super) fn codes<'s>(
        &'s self,
        k: usize,
        rows: Range<usize>,
        scratch: &'s mut Vec<T::Code>,
    ) -> &'s [T::Code] {
        if k < self.packed {
            return &self.codes[self.entry_range(k)][rows];
        }
        scratch.resize(rows.len(), T::Code::default());
        self.convert(&self.shapes[k], rows.start, scratch);
        scratch
    }

    /// The value of a code of one in column `k`.
    pub(super) fn unit(&self, k: usize) -> f64 {
        self.shapes[k].unit
    }

    /// `sum_k step_k b_k`, less its mean component if the columns are centred.
    pub(crate) fn centered_product(&self, step: &[f64]) -> Vec<T> {
        let (mut product, mut scratch) = (vec![T::default(); self.height()], vec![]);
        let mut components = vec![0.0; self.problem.rows.outputs()];
        for (k, &step) in step.iter().enumerate() {
            self.view(k, &mut scratch).axpy(step, &mut product);
            components[self.output(k)] += step * self.mean_component(k);
        }
        let outputs = product.chunks_mut(self.problem.rows.len()).zip(components).zip(0..);
        for ((product, component), output) in
            outputs.filter(|it| self.is_centered() && it.0.1 != 0.0)
        {
            let along = component / self.root_norms[output as usize];
            kernels::update_pairs(product, self.roots_of(output), |p, root| {
                p - T::narrow(along * root)
            });
        }
        product
    }
}
