//! One agent's rows of a linear model, gathered from the ranks' columns.

use std::ops::Range;
use std::sync::Arc;

use super::frame::Frame;
use crate::linalg::kernels::{dot, sum};
use crate::linalg::{Column, DenseMatrix, Matrix, SparseMatrix};
use crate::problem::linear::loss::Loss;
use crate::problem::networked::local::largest_curvature;
use crate::problem::networked::{Ranks, Smooth};

pub(super) struct Rows<'s> {
    pub(super) matrix: Matrix,
    pub(super) loss: Arc<dyn Loss>,
    pub(super) target: &'s [f64],
    pub(super) weights: &'s [f64],
    pub(super) frame: Arc<Frame>,
}

impl Rows<'_> {
    /// The objective under the loss `at(prediction, target) = (value, slope)`.
    fn under(
        &self,
        at: impl Fn(f64, f64) -> (f64, f64),
        point: &[f64],
        gradient: &mut [f64],
    ) -> f64 {
        let (Frame { centers, units, ridges, .. }, n) = (&*self.frame, self.matrix.columns());
        let x: Vec<f64> = point.iter().zip(units).map(|(entry, unit)| entry / unit).collect();
        let shift = x.get(n).map_or(0.0, |intercept| intercept - dot(centers, &x[..n]));
        let (mut slopes, mut total) = (self.matrix.times(&x[..n]), 0.0);
        for ((slope, &target), &weight) in slopes.iter_mut().zip(self.target).zip(self.weights) {
            let (value, own) = if weight > 0.0 { at(*slope + shift, target) } else { (0.0, 0.0) };
            (total, *slope) = (total + weight * value, weight * own);
        }
        let pull = sum(&slopes);
        for j in 0..n {
            let product = self.matrix.column(j).dot(&slopes) - centers[j] * pull;
            gradient[j] = product / units[j] + ridges[j] * point[j];
            total += 0.5 * ridges[j] * point[j] * point[j];
        }
        gradient[n..].iter_mut().for_each(|entry| *entry = pull / units[n]);
        total
    }
}

impl Smooth for Rows<'_> {
    fn evaluate(&self, point: &[f64], gradient: &mut [f64]) -> f64 {
        let at = |z, target| {
            let at = self.loss.at(z, target);
            (at.value, at.slope)
        };
        self.under(at, point, gradient)
    }

    fn curvature_bound(&self) -> Option<f64> {
        let most = self.loss.max_curvature()?;
        let gradient = |point: &[f64], gradient: &mut [f64]| {
            _ = self.under(|z, _| (0.0, most * z), point, gradient)
        };
        Some(largest_curvature(gradient, &vec![0.0; self.frame.units.len()], 1.0))
    }
}

/// These rows of every rank's columns, if `wanted`. Collective.
pub(super) fn gather_rows(
    own: &Matrix,
    rows: Range<usize>,
    width: usize,
    wanted: bool,
    ranks: &dyn Ranks,
) -> Option<Matrix> {
    let sparse = ranks.max(f64::from(own.is_sparse())) > 0.0;
    let entries = |j: usize| {
        let (part, first) = match own.column(j) {
            Column::Dense(values) => (Column::Dense(&values[rows.clone()]), rows.start),
            Column::Sparse { rows: stored, values } => {
                let before = |row: usize| stored.partition_point(|&i| (i as usize) < row);
                let span = before(rows.start)..before(rows.end);
                (Column::Sparse { rows: &stored[span.clone()], values: &values[span] }, 0)
            }
        };
        part.entries().map(move |(i, value)| (first + i, value))
    };
    let all = |number: fn((usize, f64)) -> f64| {
        ranks.gather(&(0..own.columns()).flat_map(entries).map(number).collect::<Vec<_>>())
    };
    let values = all(|(_, value)| value);
    if !sparse {
        return wanted.then(|| Matrix::Dense(DenseMatrix::from_columns(rows.len(), width, values)));
    }
    let indices =
        all(|(i, _)| i as f64).into_iter().map(|i| (i as usize - rows.start) as u32).collect();
    let counts =
        ranks.gather(&(0..own.columns()).map(|j| entries(j).count() as f64).collect::<Vec<_>>());
    let mut starts = vec![0];
    counts.into_iter().for_each(|count| starts.push(starts[starts.len() - 1] + count as usize));
    wanted.then(|| {
        Matrix::Sparse(SparseMatrix::new_csc((rows.len(), width), starts, indices, values))
    })
}
