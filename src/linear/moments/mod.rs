//! The second moments of the data, which are all that a least-squares fit needs of it.
//!
//! Let `Z = [A - 1 m', b - offset - m_b, 1]`, for anchors `m` near the columns' means, and
//! `M = Z'WZ`. At `v = (x, -1, t)` the loss is `v'M v / 2`, and its gradient is the start of `M v`.
//! So after one pass, a whole path costs no more. The moments of a fold's training rows are the sum
//! of the other folds', and its held-out error comes from its own.

mod dense;
mod layout;
mod sparse;

use std::sync::Arc;

use self::layout::Layout;
pub(super) use self::layout::MomentInputs;
use super::rows::{Prediction, Sums};
use super::{LinearModel, Point};
use crate::linalg::kernels::nonzero_positions;
use crate::linalg::{Column, MatrixView, kernels};
use crate::runtime::Control;
use crate::sync::ThreadPool;

/// `M`, with both triangles.
#[derive(Clone)]
pub(crate) struct Moments {
    layout: Arc<Layout>,
    values: Vec<f64>,
}

impl Moments {
    pub(super) fn apply_to(model: &LinearModel, outputs: usize) -> bool {
        model.loss.is_quadratic() && outputs == 1
    }

    /// `None` if they would not pay or fit.
    pub(super) fn of_all(
        source: &MomentInputs<'_>,
        pool: &ThreadPool,
        control: &Control,
    ) -> Option<Self> {
        Self::of_folds(source, None, pool, control)?.pop()
    }

    /// One for each of `folds`, or one for all rows. `None` if they would not pay or fit.
    pub(super) fn of_folds(
        source: &MomentInputs<'_>,
        folds: Option<&[Vec<usize>]>,
        pool: &ThreadPool,
        control: &Control,
    ) -> Option<Vec<Self>> {
        let (layout, parts) = match source.matrix.is_sparse() {
            true => sparse::build(source, folds, pool)?,
            false => dense::build(source, folds, pool, control)?,
        };
        let layout = Arc::new(layout);
        Some(parts.into_iter().map(|values| Self { layout: layout.clone(), values }).collect())
    }

    /// The sum of `parts`, times `factor`.
    pub(super) fn sum<'m>(mut parts: impl Iterator<Item = &'m Self>, factor: f64) -> Self {
        let mut sum = parts.next().expect("there is a part").clone();
        parts.for_each(|part| kernels::axpy(1.0, &part.values, &mut sum.values));
        sum.values.iter_mut().for_each(|value| *value *= factor);
        sum
    }

    /// The number of features, and so the index of the target; the ones come after it.
    pub(super) fn features(&self) -> usize {
        self.layout.anchors.len() - 1
    }

    pub(super) fn is_sparse(&self) -> bool {
        self.layout.pattern.is_some()
    }

    #[inline]
    pub(super) fn column(&self, j: usize) -> Column<'_> {
        let order = self.features() + 2;
        match &self.layout.pattern {
            Some((starts, rows)) => MatrixView::sparse(order, starts, rows, &self.values).column(j),
            None => Column::of(&self.values[j * order..][..order]),
        }
    }

    pub(super) fn entry(&self, j: usize, l: usize) -> f64 {
        self.column(j).get(l)
    }

    /// The weighted sum of column `j` less its anchor.
    pub(super) fn total(&self, j: usize) -> f64 {
        self.entry(j, self.features() + 1)
    }

    pub(super) fn weight(&self) -> f64 {
        self.total(self.features() + 1)
    }

    /// The weighted mean of column `j`, and its sum of squares about that. `None` if too much of
    /// the sum cancels, as it does for a constant column.
    pub(super) fn mean_and_squares(&self, j: usize) -> Option<(f64, f64)> {
        /// This leaves ten digits.
        const LEAST_SHARE: f64 = 1e-3;
        let (raw, total) = (self.entry(j, j), self.total(j));
        let squares = raw - total * (total / self.weight());
        (squares > LEAST_SHARE * raw)
            .then(|| (self.layout.anchors[j] + total / self.weight(), squares))
    }

    /// `v` for these nonzero coefficients, with its last entry yet to be set.
    fn vector(&self, x: impl Iterator<Item = (usize, f64)>) -> Vec<(usize, f64)> {
        x.chain([(self.features(), -1.0)]).collect()
    }

    /// The intercept, less the last entry of `v`.
    fn anchor_shift(&self, v: &[(usize, f64)]) -> f64 {
        -v.iter().map(|&(j, v)| self.layout.anchors[j] * v).sum::<f64>()
    }

    /// `M v`.
    fn times(&self, v: &[(usize, f64)]) -> Vec<f64> {
        let mut product = vec![0.0; self.features() + 2];
        let (fours, rest) = if self.is_sparse() { (&[][..], v) } else { v.as_chunks::<4>() };
        for four in fours {
            kernels::axpy_four(&four.map(|(j, v)| (v, self.column(j).values())), &mut product);
        }
        rest.iter().for_each(|&(j, v)| self.column(j).axpy(v, &mut product));
        product
    }

    /// The loss at `point`, whose intercept is moved to its best value if there `is_intercept`.
    /// The prediction has no vectors over the rows, but has the gradient.
    pub(super) fn predict(&self, point: &mut Point, is_intercept: bool) -> Prediction {
        let ones = self.features() + 1;
        let mut v = self.vector(nonzero_positions(&point.x).into_iter().map(|j| (j, point.x[j])));
        let mut product = self.times(&v);
        point.intercepts = vec![0.0];
        if is_intercept {
            let t = -product[ones] / self.weight();
            point.intercepts[0] = t + self.anchor_shift(&v);
            self.column(ones).axpy(t, &mut product);
            v.push((ones, t));
        }
        let loss = (0.5 * v.iter().map(|&(j, v)| v * product[j]).sum::<f64>()).max(0.0);
        let (squared_slope, curvature) = (2.0 * loss, self.weight());
        product.truncate(self.features());
        let sums = Sums { loss, magnitude: loss, slope: 0.0, squared_slope, curvature };
        Prediction { gradient: product, sums, ..Prediction::default() }
    }

    /// The weighted sum of squared errors of a model, unless rounding leaves it fewer than eight
    /// digits.
    pub(super) fn squared_error(
        &self,
        x: impl Iterator<Item = (usize, f64)>,
        intercept: f64,
        norms: &[f64],
    ) -> Option<f64> {
        let mut v = self.vector(x);
        v.push((self.features() + 1, intercept - self.anchor_shift(&v)));
        let product = self.times(&v);
        let error: f64 = v.iter().map(|&(j, v)| v * product[j]).sum();
        let size: f64 = v.iter().map(|&(j, v)| norms[j] * v.abs()).sum();
        (self.rounding() * size * size <= 1e-8 * error).then_some(error)
    }

    /// `|z_j|` for every column of `Z`.
    pub(super) fn raw_norms(&self) -> Vec<f64> {
        (0..self.features() + 2).map(|j| self.entry(j, j).sqrt()).collect()
    }

    /// See [`Layout::rounding`].
    pub(super) fn rounding(&self) -> f64 {
        self.layout.rounding
    }
}
