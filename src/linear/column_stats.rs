//! The first pass over the data: each column's mean and norm, and the gradient at zero.

use super::LinearModel;
use super::moments::Moments;
use super::rows::{Prediction, Rows};
use crate::linalg::quantized::QuantizedMatrix;
use crate::linalg::{About, Design, Statistics, Survey, Weights};
use crate::sync::ThreadPool;

/// For each coefficient. The lists that the model does not need are empty.
#[derive(Clone, Default)]
pub(super) struct ColumnStats {
    /// The weighted mean, when the loss lets columns be centred.
    pub(super) centers: Vec<f64>,
    /// What is subtracted from dense columns, if that is not `centers`: zero for an unpenalised
    /// column that lies about it. Its coefficient can be huge, and its least entries then matter.
    pub(super) anchors: Vec<f64>,
    /// The weighted norm about the centre.
    pub(super) norms: Vec<f64>,
    /// The standard deviation (1 for a constant column), when the model standardises.
    pub(super) scales: Vec<f64>,
    /// At zero, if the pass could give it.
    pub(super) gradient: Vec<f64>,
}

/// Of one column: its centre, norm and scale, and its gradient at zero.
type Entry = [f64; 4];

fn entry(model: &LinearModel, (mean, squares): (f64, f64), total_weight: f64) -> Entry {
    let center = if model.is_centered() { mean } else { 0.0 };
    let norm = match mean - center {
        0.0 => squares.sqrt(),
        offset => squares.sqrt().hypot(total_weight.sqrt() * offset),
    };
    [
        center,
        norm,
        if squares > f64::MIN_POSITIVE { (squares / total_weight).sqrt() } else { 1.0 },
        0.0,
    ]
}

impl ColumnStats {
    fn of(entries: &[Entry], model: &LinearModel, outputs: usize, has_gradient: bool) -> Self {
        let list = |field: usize, is_needed: bool| match (is_needed, outputs) {
            (false, _) => vec![],
            (true, 1) => entries.iter().map(|entry| entry[field]).collect(),
            (true, _) => entries
                .iter()
                .flat_map(|entry| std::iter::repeat_n(entry[field], outputs))
                .collect(),
        };
        Self {
            centers: list(0, model.is_centered()),
            anchors: vec![],
            norms: list(1, true),
            scales: list(2, model.standardize),
            gradient: list(3, has_gradient),
        }
    }

    /// Reads each column from memory once, and fills `quantized` while the column is in the cache.
    pub(super) fn scan(
        (matrix, rows, model): (Design<'_>, &Rows<'_>, &LinearModel),
        null: &Prediction,
        quantized: Option<&mut QuantizedMatrix>,
        pool: &ThreadPool,
    ) -> Self {
        let (weights, is_single) = (Weights::new(&rows.weights), rows.outputs() == 1);
        let is_plain = is_single && rows.uniform && !model.is_centered() && !model.standardize;
        let about = match model.is_centered() {
            true => About::Center,
            false if is_plain => About::Zero,
            false => About::Mean,
        };
        let slopes = &null.slopes[..rows.len()];
        let survey = Survey { weights, about, vector: (slopes, null.sums.slope) };
        let of_column = |Statistics { mean, squares, product }| {
            let [center, norm, scale, _] = entry(model, (mean, squares), weights.total);
            [center, norm, scale, if norm > 0.0 { product } else { 0.0 }]
        };
        let entries: Vec<Entry> =
            matrix.statistics(&survey, quantized, pool).into_iter().map(of_column).collect();
        let mut stats = Self::of(&entries, model, rows.outputs(), is_single);
        let anchor = |((&center, &norm), &weight): ((&f64, &f64), &f64)| {
            if weight == 0.0 && center.abs() * weights.total.sqrt() <= norm { 0.0 } else { center }
        };
        let columns = stats.centers.iter().zip(&stats.norms);
        stats.anchors = columns.zip(model.penalty_weights.iter().flatten()).map(anchor).collect();
        stats
    }

    /// Reads only the columns that the moments leave in doubt. `None` if one of those is not
    /// constant, since its products have then lost their digits too.
    pub(super) fn of_moments(
        (matrix, rows, model): (Design<'_>, &Rows<'_>, &LinearModel),
        moments: &Moments,
    ) -> Option<Self> {
        let weights = std::cell::LazyCell::new(|| Weights::new(&rows.weights));
        let of_column = |j: usize| {
            let read = || {
                let survey =
                    Survey { weights: *weights, about: About::Mean, vector: (&rows.weights, 0.0) };
                let Statistics { mean, squares, .. } = matrix.column(j).statistics(&survey);
                Some((mean, squares))
                    .filter(|found| found.1 == 0.0 || !model.is_centered() && found.1.is_finite())
            };
            Some(entry(model, moments.mean_and_squares(j).or_else(read)?, rows.total_weight))
        };
        let entries: Option<Vec<Entry>> = (0..matrix.columns()).map(of_column).collect();
        Some(Self::of(&entries?, model, 1, false))
    }
}
