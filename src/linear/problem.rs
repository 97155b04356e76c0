//! A linear model joined to its data.

use std::sync::Arc;

use super::blocks::Blocks;
use super::column_stats::ColumnStats;
use super::moments::Moments;
use super::penalty::ElasticNetWeights;
use super::prox::{self, Member};
use super::rows::{Prediction, Response, Rows};
use super::{LinearModel, Point};
use crate::error::{Error, ErrorKind, Result};
use crate::linalg::quantized::QuantizedMatrix;
use crate::linalg::{Centered, Column, DenseColumns, Design, soft_threshold, tuning};
use crate::sync::ThreadPool;

/// Norms whose squares and products stay clear of overflow and underflow.
const NORMS: std::ops::RangeInclusive<f64> = 1e-140..=1e140;

/// With `K` outputs every feature counts as `K` columns, one for each; see [`Point`].
#[derive(Clone)]
pub(crate) struct LinearProblem<'a> {
    pub(crate) matrix: Design<'a>,
    /// With one entry for each column in its lists.
    pub(crate) model: LinearModel,
    pub(crate) rows: Rows<'a>,
    pub(crate) blocks: Blocks,
    pub(super) stats: ColumnStats,
    dense_columns: DenseColumns<'a>,
    pub(super) quantized: Option<Arc<QuantizedMatrix>>,
    pub(super) moments: Option<Arc<Moments>>,
    /// The best intercepts at `x = 0`, and the loss there.
    pub(super) null: (Vec<f64>, Prediction),
}

impl<'a> LinearProblem<'a> {
    /// Makes one pass over the matrix, and fills `quantized` if it is given. The weights are at
    /// least 0, with a positive sum.
    pub(crate) fn with_stats(
        matrix: impl Into<Design<'a>>,
        response: impl Into<Response<'a>>,
        weights: Option<&[f64]>,
        model: &LinearModel,
        quantized: Option<&mut QuantizedMatrix>,
        pool: &ThreadPool,
    ) -> Result<Self> {
        let matrix = matrix.into();
        let rows = Rows::new(model.loss, response.into(), weights, (matrix.rows(), model.average));
        let model = model.expanded(matrix.columns(), rows.outputs());
        Self::scan(matrix, rows, model, quantized, pool)
    }

    /// As [`Self::with_stats`], with a quantized copy if that pays.
    pub(crate) fn new(
        matrix: impl Into<Design<'a>>,
        response: impl Into<Response<'a>>,
        weights: Option<&[f64]>,
        model: &LinearModel,
        pool: &ThreadPool,
    ) -> Result<Self> {
        let (matrix, response) = (matrix.into(), response.into());
        let screens = model.groups.is_none() && model.penalty.is_sparse() && response.outputs == 1;
        let mut quantized = screens.then(|| QuantizedMatrix::blank_for(&matrix, pool)).flatten();
        let problem = Self::with_stats(matrix, response, weights, model, quantized.as_mut(), pool)?;
        Ok(Self { quantized: quantized.map(Arc::new), ..problem })
    }

    /// The rows under other sample weights.
    pub(super) fn rows_under(&self, weights: &[f64]) -> Rows<'a> {
        Rows::new(
            self.model.loss,
            self.rows.response,
            Some(weights),
            (weights.len(), self.model.average),
        )
    }

    /// The same model and data under other sample weights, as for a fold, whose moments may be known.
    pub(super) fn reweighted(
        &self,
        weights: &[f64],
        moments: Option<Moments>,
        pool: &ThreadPool,
    ) -> Result<Self> {
        let Self { matrix, model, quantized, .. } = self;
        if let Some(problem) =
            moments.and_then(|it| Self::of_moments(*matrix, self.rows_under(weights), model, it))
        {
            return Ok(problem);
        }
        Ok(Self {
            quantized: quantized.clone(),
            ..Self::scan(*matrix, self.rows_under(weights), model.clone(), None, pool)?
        })
    }

    /// A least-squares problem that needs no pass. `None` if the moments are not good enough.
    pub(super) fn of_moments(
        matrix: Design<'a>,
        rows: Rows<'a>,
        model: &LinearModel,
        moments: Moments,
    ) -> Option<Self> {
        let stats = ColumnStats::of_moments((matrix, &rows, model), &moments)?;
        if model.intercept {
            moments.mean_and_squares(matrix.columns())?;
        }
        let mut zero = Point::new(vec![0.0; matrix.columns()]);
        let null = moments.predict(&mut zero, model.intercept);
        let is_representable = NORMS.contains(&null.sums.squared_slope.sqrt());
        let model = model.expanded(matrix.columns(), 1);
        let problem = Self::assemble(matrix, rows, model, stats, (zero.intercepts, null));
        let problem = problem.ok().filter(|_| is_representable)?;
        Some(Self { moments: Some(Arc::new(moments)), ..problem })
    }

    fn scan(
        matrix: Design<'a>,
        rows: Rows<'a>,
        model: LinearModel,
        quantized: Option<&mut QuantizedMatrix>,
        pool: &ThreadPool,
    ) -> Result<Self> {
        if matrix.stored() <= tuning().cache_entries {
            matrix.pack_all(pool);
        }
        let Response { target, outputs, offset, .. } = rows.response;
        let linear =
            offset.map_or_else(|| vec![0.0; outputs * rows.len()], |it| it.repeat(outputs));
        let mut shifts = if model.intercept { rows.first_shifts() } else { vec![0.0; outputs] };
        let mut null = match model.intercept {
            true => rows.best_shifts(&linear, &mut shifts, pool),
            false => rows.evaluate(linear, pool),
        };
        let is_constant = |target: &[f64]| {
            let mut counted =
                target.iter().zip(&rows.weights).filter(|(_, w)| **w > 0.0).map(|(b, _)| b);
            counted.next().is_some_and(|first| counted.all(|b| b == first))
        };
        if model.intercept && offset.is_none() && target.chunks(rows.len()).all(is_constant) {
            // The intercept fits a constant target, and any slope that is left is a rounding error.
            null.slopes.fill(0.0);
            (null.sums.slope, null.sums.squared_slope) = (0.0, 0.0);
        }
        let stats = ColumnStats::scan((matrix, &rows, &model), &null, quantized, pool);
        Self::assemble(matrix.refreshed(), rows, model, stats, (shifts, null))
    }

    fn assemble(
        matrix: Design<'a>,
        rows: Rows<'a>,
        model: LinearModel,
        mut stats: ColumnStats,
        null: (Vec<f64>, Prediction),
    ) -> Result<Self> {
        let dense_columns = DenseColumns::new(matrix, |feature| {
            let (j, root) = (feature * rows.outputs(), rows.total_weight.sqrt());
            let center = stats.centers.get(j).filter(|_| stats.norms[j] > 0.0);
            center.map_or(0.0, |center| center * root / stats.norms[j])
        });
        if !dense_columns.is_empty() {
            // The pass centred them implicitly.
            stats.gradient.clear();
        }
        let blocks = Blocks::new(stats.norms.len(), model.groups.as_deref());
        let (quantized, moments) = (None, None);
        let mut problem =
            Self { matrix, model, rows, blocks, stats, dense_columns, quantized, moments, null };
        problem.check_units()?;
        if problem.rows.outputs() > 1 {
            // Only a single output starts from these vectors.
            problem.null.1 = Prediction { sums: problem.null.1.sums, ..Prediction::default() };
        }
        Ok(problem)
    }

    /// Refuses entries that are not finite, and numbers whose squares double precision cannot hold.
    fn check_units(&self) -> Result<()> {
        let refuse = |what: String| {
            Err(Error::of(
                ErrorKind::NotFinite,
                format!("{what} are too large or too small to square"),
            )
            .remedy("rescale them to between 1e-130 and 1e130"))
        };
        for j in (0..self.columns()).filter(|&j| !self.norm(j).is_finite()) {
            if let Some((i, a)) = self.column(j).entries().find(|(_, a)| !a.is_finite()) {
                let cause = format!("the features hold {a} at index ({i}, {})", self.feature(j));
                return Err(Error::of(ErrorKind::NotFinite, cause).remedy("fill it in"));
            }
        }
        let slopes = &self.null.1;
        if !NORMS.contains(&slopes.sums.squared_slope.sqrt())
            && slopes.slopes.iter().any(|&slope| slope != 0.0)
        {
            return refuse("the target's values".into());
        }
        match (0..self.columns()).find(|&j| !NORMS.contains(&self.norm(j)) && self.norm(j) != 0.0) {
            Some(j) => refuse(format!("the values of column {}", self.feature(j) + 1)),
            None => Ok(()),
        }
    }

    pub(crate) fn columns(&self) -> usize {
        self.stats.norms.len()
    }

    #[inline(always)]
    pub(crate) fn feature(&self, j: usize) -> usize {
        if self.rows.outputs() == 1 { j } else { j / self.rows.outputs() }
    }

    #[inline(always)]
    pub(crate) fn output(&self, j: usize) -> usize {
        if self.rows.outputs() == 1 { 0 } else { j % self.rows.outputs() }
    }

    /// A dense one is centred entry by entry, and a sparse one implicitly.
    #[inline(always)]
    pub(crate) fn column(&self, j: usize) -> Column<'_> {
        self.dense_columns.column(&self.matrix, self.feature(j))
    }

    /// All the columns, for products with them.
    pub(super) fn centered(&self) -> Centered<'_> {
        let (centers, outputs) = (&self.stats.centers, self.rows.outputs());
        Centered { design: &self.matrix, dense: &self.dense_columns, centers, outputs }
    }

    /// See [`LinearModel::is_centered`].
    #[inline]
    pub(crate) fn is_centered(&self) -> bool {
        !self.stats.centers.is_empty()
    }

    /// Whether a pass can read a quantized copy in place of the matrix.
    pub(crate) fn is_quantized(&self) -> bool {
        self.quantized.is_some()
    }

    /// The column's weighted mean if columns are centred; otherwise 0.
    #[inline]
    pub(crate) fn center(&self, j: usize) -> f64 {
        self.stats.centers.get(j).copied().unwrap_or(0.0)
    }

    /// The column's weighted norm about its centre. A column of norm 0 cannot change the loss.
    #[inline]
    pub(crate) fn norm(&self, j: usize) -> f64 {
        self.stats.norms[j]
    }

    /// What the penalty multiplies the coefficient by.
    #[inline]
    pub(crate) fn scale(&self, j: usize) -> f64 {
        self.stats.scales.get(j).copied().unwrap_or(1.0)
    }

    /// The least scaled norm among the columns whose coefficient in `x` is zero, over the
    /// largest of any column. It is infinite if there is none.
    pub(crate) fn spread_of_zeros(&self, x: &[f64]) -> f64 {
        let size = |j: usize| self.norm(j) / self.scale(j);
        let columns = || (0..self.columns()).filter(|&j| self.norm(j) > 0.0);
        let least = columns().filter(|&j| x[j] == 0.0).map(size).fold(f64::INFINITY, f64::min);
        least / columns().map(size).fold(0.0, f64::max)
    }

    #[inline]
    pub(crate) fn bounds(&self, j: usize) -> (f64, f64) {
        let at = |bounds: &Option<Vec<f64>>, none| bounds.as_ref().map_or(none, |bounds| bounds[j]);
        (at(&self.model.lower, f64::NEG_INFINITY), at(&self.model.upper, f64::INFINITY))
    }

    /// The feasible coefficient nearest to zero.
    #[inline]
    pub(crate) fn nearest_zero(&self, j: usize) -> f64 {
        let (lower, upper) = self.bounds(j);
        0_f64.clamp(lower, upper)
    }

    #[inline]
    pub(crate) fn penalty_weight(&self, block: usize) -> f64 {
        self.model.penalty_weights.as_ref().map_or(1.0, |weights| weights[self.blocks.first(block)])
    }

    /// The gradient that moves scalar block `j` from zero, under a penalty of slope 1.
    #[inline(always)]
    pub(super) fn threshold(&self, j: usize) -> f64 {
        self.model.penalty_weights.as_ref().map_or(1.0, |weights| weights[j]) * self.scale(j)
    }

    /// The weight of the sum of the block's scaled magnitudes.
    #[inline]
    pub(crate) fn entrywise(&self, block: usize, lambda: f64) -> f64 {
        match self.model.penalty.entrywise(lambda) {
            0.0 => 0.0,
            weight => weight * self.penalty_weight(block),
        }
    }

    /// That term of the penalty.
    #[inline]
    pub(super) fn entrywise_penalty(&self, block: usize, x: &[f64], lambda: f64) -> f64 {
        match self.entrywise(block, lambda) {
            0.0 => 0.0,
            weight => {
                weight
                    * self.blocks.columns(block).map(|j| (self.scale(j) * x[j]).abs()).sum::<f64>()
            }
        }
    }

    /// The norm of the block's scaled coefficients, on which the penalty acts.
    #[inline]
    pub(crate) fn block_norm(&self, block: usize, x: &[f64]) -> f64 {
        if self.blocks.are_scalar() {
            return (self.scale(block) * x[block]).abs();
        }
        self.blocks.columns(block).map(|j| (self.scale(j) * x[j]).powi(2)).sum::<f64>().sqrt()
    }

    /// The weighted penalty's convex majoriser, tangent at `norm`.
    #[inline]
    pub(crate) fn majorizer(&self, block: usize, norm: f64, lambda: f64) -> ElasticNetWeights {
        let (weight, tangent) =
            (self.penalty_weight(block), self.model.penalty.majorizer(norm, lambda));
        ElasticNetWeights { l1: weight * tangent.l1, l2: weight * tangent.l2 }
    }

    /// The weighted penalty of one block of this norm.
    #[inline]
    pub(crate) fn block_penalty(&self, block: usize, norm: f64, lambda: f64) -> f64 {
        if norm == 0.0 {
            0.0
        } else {
            self.penalty_weight(block) * self.model.penalty.value(norm, lambda)
        }
    }

    /// The whole penalty of these blocks.
    pub(super) fn penalty_of(
        &self,
        blocks: impl Iterator<Item = usize>,
        x: &[f64],
        lambda: f64,
    ) -> f64 {
        let of_block = |g| {
            self.block_penalty(g, self.block_norm(g, x), lambda)
                + self.entrywise_penalty(g, x, lambda)
        };
        blocks.map(of_block).sum()
    }

    pub(crate) fn penalty(&self, x: &[f64], lambda: f64) -> f64 {
        self.penalty_of(0..self.blocks.len(), x, lambda)
    }

    /// The magnitude of the loss at `x = 0`.
    pub(crate) fn null_magnitude(&self) -> f64 {
        self.null.1.sums.magnitude
    }

    /// Moves a warm start into the box, and those coefficients that cannot change the loss to zero or near it.
    pub(crate) fn project(&self, mut point: Point) -> Point {
        for (j, x) in point.x.iter_mut().enumerate() {
            let (lower, upper) = self.bounds(j);
            *x = if self.norm(j) > 0.0 { x.clamp(lower, upper) } else { self.nearest_zero(j) };
        }
        point.intercepts.truncate(if self.model.intercept { usize::MAX } else { 0 });
        point
    }

    /// The problem with its loss's kink smoothed over `width`, and this offset.
    pub(super) fn smoothed<'s>(&'s self, offset: &'s [f64], width: f64) -> LinearProblem<'s> {
        let mut smooth: LinearProblem<'s> = self.clone();
        (smooth.rows.response.offset, smooth.rows.width) = (Some(offset), width);
        smooth.null.1.sums.curvature = self.rows.total_weight / width;
        smooth.stats.gradient.clear();
        smooth
    }

    /// The problem in which every penalised coefficient is held nearest to zero.
    pub(crate) fn unpenalised_part(&self) -> Self {
        let (mut lower, mut upper): (Vec<f64>, Vec<f64>) =
            (0..self.columns()).map(|j| self.bounds(j)).unzip();
        for block in (0..self.blocks.len()).filter(|&block| self.penalty_weight(block) > 0.0) {
            for j in self.blocks.columns(block) {
                (lower[j], upper[j]) = (self.nearest_zero(j), self.nearest_zero(j));
            }
        }
        let model = LinearModel { lower: Some(lower), upper: Some(upper), ..self.model.clone() };
        Self { model, ..self.clone() }
    }

    /// Replaces the block's coefficients `x` by the minimiser over the box of
    /// `gradient'(y - x) + sum_j curvature_j (y_j - x_j)^2 / 2` plus the penalty, with its concave
    /// part linearised at `x`. The slices follow [`Blocks::columns`]; curvatures are positive.
    pub(crate) fn respond(
        &self,
        block: usize,
        lambda: f64,
        gradient: &[f64],
        curvature: &[f64],
        x: &mut [f64],
    ) {
        let columns = self.blocks.columns(block);
        let norm =
            columns.clone().zip(&*x).map(|(j, x)| (self.scale(j) * x).powi(2)).sum::<f64>().sqrt();
        let convex = self.majorizer(block, 0.0, lambda);
        let concavity = if norm > 0.0 {
            (convex.l1 - self.majorizer(block, norm, lambda).l1) / norm
        } else {
            0.0
        };
        let mut members = columns.enumerate().map(|(k, j)| {
            let (scale, curvature) = (self.scale(j), curvature[k]);
            let center = x[k] - (gradient[k] - concavity * scale * scale * x[k]) / curvature;
            let center = soft_threshold(center, self.entrywise(block, lambda) * scale / curvature);
            Member { center, curvature, scale, bounds: self.bounds(j) }
        });
        if members.len() > 1 {
            prox::group(&members.collect::<Vec<_>>(), convex, x);
        } else if let Some(Member { center, curvature, scale, bounds }) = members.next() {
            drop(members);
            let scaled = ElasticNetWeights { l1: convex.l1 * scale, l2: convex.l2 * scale * scale };
            x[0] = prox::scalar(center, curvature, scaled, bounds);
        }
    }
}
