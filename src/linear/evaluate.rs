//! The loss and its gradient at a point, computed from the data.

use std::ops::Range;

use super::rows::Prediction;
use super::{LinearProblem, Point};
use crate::linalg::{Centered, kernels, lanes};
use crate::runtime::{Ranks, SingleRank};
use crate::sync::ThreadPool;

#[derive(Debug, Clone)]
pub(crate) struct Evaluation {
    pub(crate) prediction: Prediction,
    /// Of the loss, with the intercepts at their best.
    pub(crate) gradient: Vec<f64>,
    /// For each coefficient, how far the gradient may be off. Empty when all of it is exact.
    pub(super) error_bounds: Vec<f64>,
}

impl Evaluation {
    pub(super) fn exact(prediction: Prediction, gradient: Vec<f64>) -> Self {
        Self { prediction, gradient, error_bounds: vec![] }
    }
}

impl LinearProblem<'_> {
    /// The feasible point nearest to zero.
    pub(super) fn origin_point(&self) -> Point {
        let x = (0..self.columns()).map(|j| self.nearest_zero(j)).collect();
        Point { x, intercepts: self.null.0.clone() }
    }

    /// That point, evaluated. If it is zero, the first pass may have given its gradient.
    pub(crate) fn origin(&self, pool: &ThreadPool) -> (Point, Evaluation) {
        let mut point = self.origin_point();
        let evaluation = if point.nonzeros() == 0 && !self.stats.gradient.is_empty() {
            Evaluation::exact(self.null.1.clone(), self.stats.gradient.clone())
        } else {
            self.evaluate(self.predict(&mut point, pool), pool)
        };
        (point, evaluation)
    }

    /// The loss at `point`, whose intercepts are first moved to their best values.
    pub(crate) fn predict(&self, point: &mut Point, pool: &ThreadPool) -> Prediction {
        self.predict_across(point, pool, &SingleRank)
    }

    /// As [`Self::predict`], where each rank has some of the columns. Collective.
    pub(crate) fn predict_across(
        &self,
        point: &mut Point,
        pool: &ThreadPool,
        ranks: &dyn Ranks,
    ) -> Prediction {
        let (mut linear, mut centering) = self.anchored().times(&point.x, pool);
        ranks.all_reduce_sum(&mut linear);
        self.add_offset(&mut linear);
        point.intercepts.resize(self.rows.outputs(), 0.0);
        if !self.model.intercept {
            return self.rows.evaluate(linear, pool);
        }
        ranks.all_reduce_sum(&mut centering);
        kernels::axpy(1.0, &centering, &mut point.intercepts);
        let prediction = self.rows.best_shifts(&linear, &mut point.intercepts, pool);
        kernels::axpy(-1.0, &centering, &mut point.intercepts);
        prediction
    }

    /// The columns about their [anchors](super::column_stats::ColumnStats::anchors). Their products with
    /// slopes that sum to zero are those of the centred columns.
    pub(super) fn anchored(&self) -> Centered<'_> {
        let has_anchors = self.model.intercept && !self.stats.anchors.is_empty();
        Centered {
            centers: if has_anchors { &self.stats.anchors } else { &self.stats.centers },
            ..self.centered()
        }
    }

    /// The loss at `point`, with the intercepts that it has.
    pub(super) fn predict_as_given(&self, point: &Point, pool: &ThreadPool) -> Prediction {
        let (mut fitted, centering) = self.centered().times(&point.x, pool);
        self.add_offset(&mut fitted);
        let shifts = centering.iter().zip(&point.intercepts).map(|(a, b)| a + b);
        for (fitted, shift) in fitted.chunks_mut(self.rows.len()).zip(shifts) {
            lanes::add_to_lanes(&[shift], fitted);
        }
        self.rows.evaluate(fitted, pool)
    }

    /// [`Self::predict_as_given`], and its gradient if the same pass can give that.
    pub(super) fn predict_with_gradient(
        &self,
        point: &Point,
        pool: &ThreadPool,
    ) -> (Prediction, Option<Vec<f64>>) {
        let (rows, centers) = (&self.rows, self.centered().explicit_centers());
        let mut fitted = vec![0.0; rows.len()];
        let (mut rest, shift) = (
            &mut fitted[..],
            point.intercepts[0] + kernels::dot(centers, &point.x[..centers.len()]),
        );
        let start =
            |run: Range<usize>| rest.split_off_mut(..run.len()).expect("the runs cover the rows");
        let respond = |fitted: &mut &mut [f64], own: Range<usize>, z: &mut [f64]| {
            let fitted = fitted.split_off_mut(..z.len()).expect("the tiles cover the run");
            for ((fitted, z), i) in fitted.iter_mut().zip(z).zip(own) {
                *fitted = *z + shift + rows.response.offset.map_or(0.0, |offset| offset[i]);
                *z = rows.slope_of(i, *fitted);
            }
        };
        match self.centered().there_and_back(&point.x, start, respond, pool) {
            Some(gradient) => (rows.evaluate(fitted, pool), Some(gradient)),
            None => (self.predict_as_given(point, pool), None),
        }
    }

    fn add_offset(&self, linear: &mut [f64]) {
        if let Some(offset) = self.rows.response.offset {
            linear.chunks_mut(offset.len()).for_each(|linear| kernels::axpy(1.0, offset, linear));
        }
    }

    /// Adds `factor` times column `j`, less its centre if it is dense, to its output in `sum`.
    #[inline]
    pub(crate) fn add_column(&self, j: usize, factor: f64, sum: &mut [f64]) {
        let (height, center) = (self.rows.len(), self.center(j));
        let sum = &mut sum[self.output(j) * height..][..height];
        self.column(j).centered_axpy(factor, center, sum);
    }

    /// Adds the gradient to a prediction, in one pass over the matrix.
    pub(crate) fn evaluate(&self, prediction: Prediction, pool: &ThreadPool) -> Evaluation {
        let gradient = self.correlate(&prediction.slopes, pool);
        Evaluation::exact(prediction, gradient)
    }

    /// The product of every centred column with its output's `slopes`.
    pub(super) fn correlate(&self, slopes: &[f64], pool: &ThreadPool) -> Vec<f64> {
        self.products(None, slopes, pool)
    }

    /// As [`Self::correlate`], for the `chosen` columns, or all.
    pub(super) fn products(
        &self,
        chosen: Option<&[usize]>,
        slopes: &[f64],
        pool: &ThreadPool,
    ) -> Vec<f64> {
        let mut products = self.centered().transposed_times(slopes, chosen, pool);
        // What a constant column leaves is a rounding error.
        let clear = |product: f64, norm: f64| if norm > 0.0 { product } else { 0.0 };
        match chosen {
            Some(chosen) => {
                kernels::update_pairs(&mut products, chosen, |it, j| clear(it, self.norm(j)))
            }
            None => kernels::update_pairs(&mut products, &self.stats.norms, clear),
        }
        products
    }
}
