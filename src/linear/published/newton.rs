//! The residual form of any other loss: a worker keeps private predictions, and the loss's slope
//! and curvature at each (the second-order surrogate; Cannelli 2019, eq. 2.6).
//!
//! Evaluating the loss costs far more than a product with a column. So a short move changes the
//! slopes to first order only, and the rows are evaluated afresh before such moves add up.

use super::instance::Instance;
use super::slopes::Slopes;
use crate::linalg::{Column, kernels};
use crate::linear::loss::RowLoss;
use crate::sync::ThreadPool;

/// Keeps the surrogate strongly convex where the loss is flat.
pub(super) const LEAST_WEIGHT: f64 = 1e-6;

/// A move is short if it can change no slope by more than this share of a typical one.
const SHORT: f64 = 0.01;

/// The rows are evaluated afresh once short moves add up to this many times the longest.
const MOST_DRIFT: f64 = 16.0;

/// The passes' worth of work after which the intercept is moved to its best value, and the rows
/// are evaluated in any case. In between, the second-order model accounts for its moving.
const PASSES_PER_SETTLING: usize = 512;

/// The passes that one evaluation of the rows counts for.
pub(super) const EVALUATION: usize = 16;

/// One row's part of the second-order model, times the row's weight.
#[derive(Default)]
pub(super) struct RowModel {
    pub(super) slope: f64,
    pub(super) squared_slope: f64,
    pub(super) loss_curvature: f64,
    /// That plus the proximal weight times the loss's safe curvature.
    pub(super) curvature: f64,
}

impl Instance<'_> {
    /// Of row `i`, at the prediction `z`.
    #[inline]
    pub(super) fn row_model(&self, i: usize, z: f64, weight: f64) -> RowModel {
        let rows = &self.problem.rows;
        let (b, share) = (rows.target[i], rows.weights[i]);
        if share == 0.0 {
            return RowModel::default();
        }
        let at = rows.loss.at(z, b);
        // A row that is nearly fitted is nearly flat too, and must not slow the others.
        let need = if at.curvature > 0.0 { at.slope.abs().min(1.0) } else { 1.0 };
        let safe = weight.max(need * LEAST_WEIGHT) * rows.loss.safe_curvature(z, b);
        RowModel {
            slope: share * at.slope,
            squared_slope: share * at.slope * at.slope,
            loss_curvature: share * at.curvature,
            curvature: share * (at.curvature + safe),
        }
    }

    /// The largest change of a prediction in a short move, given the rows' mean squared slope.
    pub(super) fn short_radius(&self, mean_squared_slope: f64) -> f64 {
        SHORT * mean_squared_slope.sqrt() / self.loss_curvature
    }
}

/// The rows' slopes and curvatures, added up.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub(super) slope: f64,
    pub(super) curvature: f64,
}

impl Totals {
    pub(super) fn of(slopes: &[f64], curvatures: &[f64]) -> Self {
        Self { slope: kernels::sum(slopes), curvature: kernels::sum(curvatures) }
    }

    /// A column's slope and curvature with the intercept minimised out. `pull` is its product with
    /// the rows' curvatures.
    #[inline]
    pub(super) fn without_intercept(self, slope: f64, curvature: f64, pull: f64) -> (f64, f64) {
        let mean = pull / self.curvature;
        // Rounding may have eaten its curvature.
        (slope - mean * self.slope, (curvature - mean * pull).max(1e-14 * curvature))
    }

    /// The slope and curvature along coordinate `k`, from those of the rows.
    #[inline]
    pub(super) fn model(
        self,
        instance: &Instance<'_>,
        k: usize,
        slopes: &[f64],
        curvatures: &[f64],
    ) -> (f64, f64) {
        let (problem, j) = (instance.problem, instance.order[k]);
        let (center, column) = (problem.center(j), problem.matrix.column(j));
        let slope = column.sum_with(center, slopes, |a, slope| a * slope);
        let curvature = column.sum_with(center, curvatures, |a, h| h * a * a);
        if !problem.model.intercept {
            return (slope, curvature);
        }
        self.without_intercept(slope, curvature, column.sum_with(center, curvatures, |a, h| h * a))
    }
}

pub(super) struct NewtonView {
    fitted: Vec<f64>,
    slopes: Vec<f64>,
    /// The loss's own curvatures.
    loss_curvatures: Vec<f64>,
    /// Those plus `weight` times the loss's safe curvatures, so that the proximal term has an
    /// effect on rows where the loss is flat.
    curvatures: Vec<f64>,
    totals: Totals,
    /// The proximal weight in `curvatures`. `None` when the rows have yet to follow `fitted`.
    weight: Option<f64>,
    /// The largest change of a prediction in a short move.
    radius: f64,
    /// How far short moves may have taken a typical prediction since the rows were evaluated.
    drift: f64,
    /// Each coordinate's largest centred entry, once it is needed.
    peaks: Vec<Option<f64>>,
    /// The entries touched since the last settling.
    unsettled: usize,
    work: usize,
}

impl NewtonView {
    pub(super) fn new(instance: &Instance<'_>, x: &[f64]) -> Self {
        let prediction = instance.predict(x, &ThreadPool::serial()).1;
        Self {
            fitted: prediction.fitted,
            slopes: prediction.slopes,
            loss_curvatures: prediction.curvatures.clone(),
            curvatures: prediction.curvatures,
            totals: Totals::default(),
            weight: None,
            radius: 0.0,
            drift: 0.0,
            peaks: vec![None; x.len()],
            unsettled: 0,
            work: 0,
        }
    }

    /// Returns the row's weighted squared slope.
    #[inline]
    fn evaluate(&mut self, instance: &Instance<'_>, i: usize, weight: f64) -> f64 {
        let row = instance.row_model(i, self.fitted[i], weight);
        self.loss_curvatures[i] = row.loss_curvature;
        self.totals.slope += row.slope - std::mem::replace(&mut self.slopes[i], row.slope);
        self.totals.curvature +=
            row.curvature - std::mem::replace(&mut self.curvatures[i], row.curvature);
        row.squared_slope
    }

    fn refresh(&mut self, instance: &Instance<'_>, weight: f64) {
        let (problem, rows) = (instance.problem, self.fitted.len());
        if self.unsettled > PASSES_PER_SETTLING * rows {
            if problem.model.intercept {
                self.fitted = problem
                    .rows
                    .best_shifts(&self.fitted, &mut [0.0], &ThreadPool::serial())
                    .fitted;
            }
            (self.weight, self.unsettled) = (None, 0);
        }
        if self.weight != Some(weight) || self.drift > MOST_DRIFT * self.radius {
            let squares: f64 = (0..rows).map(|i| self.evaluate(instance, i, weight)).sum();
            self.totals = Totals::of(&self.slopes, &self.curvatures);
            (self.radius, self.drift) =
                (instance.short_radius(squares / problem.rows.total_weight), 0.0);
            self.work += EVALUATION * rows;
            self.weight = Some(weight);
            self.unsettled += EVALUATION * rows;
        }
    }

    /// Moves the predictions by `change (a - center)`, and the slopes to first order.
    fn slide(&mut self, column: Column<'_>, center: f64, change: f64) {
        let Self { fitted, slopes, loss_curvatures, .. } = self;
        column.centered_axpy(change, center, fitted);
        column.weighted_axpy(change, center, loss_curvatures, slopes);
        self.totals.slope += change * column.sum_with(center, loss_curvatures, |a, h| a * h);
        if column.implicit_center(center) != 0.0 {
            kernels::update_pairs(fitted, loss_curvatures, move |z, _| z - change * center);
            kernels::axpy(-change * center, loss_curvatures, slopes);
            self.totals.slope = kernels::sum(slopes);
        }
    }
}

impl Slopes for NewtonView {
    fn absorb(&mut self, instance: &Instance<'_>, k: usize, change: f64) {
        let (problem, j) = (instance.problem, instance.order[k]);
        let (column, height) = (problem.matrix.column(j), self.fitted.len());
        let stored = column.values().len();
        let center = instance.moving_center(k);
        let peak = || column.values().iter().fold(0.0, |peak, a| (a - center).abs().max(peak));
        let gaps = if stored < height { center.abs() } else { 0.0 };
        let reach = change.abs() * self.peaks[k].get_or_insert_with(peak).max(gaps);
        self.slide(column, center, change);
        self.unsettled += stored;
        self.work += 3 * stored;
        match (column.rows(), self.weight) {
            _ if reach <= self.radius => self.drift += reach * stored as f64 / height as f64,
            (Some(rows), Some(weight)) if center == 0.0 => {
                for &i in rows {
                    self.evaluate(instance, i as usize, weight);
                }
                self.unsettled += EVALUATION * stored;
                self.work += EVALUATION * stored;
            }
            _ => self.weight = None,
        }
    }

    fn model(&mut self, instance: &Instance<'_>, k: usize, weight: f64) -> (f64, f64) {
        let stored = instance.stored(k) as usize;
        self.unsettled += stored + 1;
        self.work += (2 + usize::from(instance.problem.model.intercept)) * stored;
        self.refresh(instance, weight);
        self.totals.model(instance, k, &self.slopes, &self.curvatures)
    }

    fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work) as f64
    }
}
