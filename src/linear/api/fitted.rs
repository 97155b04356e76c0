//! A fitted model and its predictions.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, ShapeBuilder};
use sprs::CsVec;

use super::baseline::Baseline;
use super::classes::Label;
use super::data::Data;
use super::features::Features;
use super::validation::require;
use crate::error::{Error, ErrorKind, Result};
use crate::linear::loss::likeliest;
use crate::linear::{Loss, Penalty};
use crate::runtime::Status;
use crate::sync::{StopSignal, ThreadPool, cores};

/// A product of fewer entries than this takes less time than starting threads.
const PARALLEL_ENTRIES: usize = 1 << 20;

/// How near to a stored lambda one that is asked for must be: the summary prints six digits.
const LAMBDA_SLACK: f64 = 1e-5;

/// All that is needed to predict, from [`Fit::model`](super::Fit::model) or [`Self::load`].
#[derive(Debug, Clone, PartialEq)]
pub struct Model {
    pub(crate) loss: Loss,
    pub(crate) penalty: Penalty,
    pub(crate) lambda: f64,
    pub(crate) status: Status,
    /// Feature by feature, with each one's outputs together.
    pub(crate) coefficients: CsVec<f64>,
    pub(crate) intercepts: Vec<f64>,
    pub(crate) classes: Vec<Label>,
    /// The same model at every lambda of its path, if it has one.
    pub(crate) path: Vec<Model>,
    pub(crate) baseline: Option<Baseline>,
    /// What a table calls each stratum of the baseline.
    pub(crate) strata: Vec<String>,
    pub(crate) names: Option<Vec<String>>,
    /// How the command makes the features from a table's columns.
    pub(crate) schema: Option<serde_json::Value>,
}

impl Model {
    /// From coefficients with a row for each feature and a column for each output. Its classes, if
    /// the loss has any, are 0, 1 and so on.
    ///
    /// # Errors
    /// Unless there is one intercept for each output, and the loss has so many outputs.
    pub fn new(loss: Loss, coefficients: ArrayView2<'_, f64>, intercepts: &[f64]) -> Result<Self> {
        let outputs = coefficients.ncols();
        let classes = if loss.has_classes() { outputs.max(2) } else { 0 };
        let suits = match loss {
            Loss::Multinomial => outputs > 1,
            _ => outputs == 1 || outputs > 1 && loss.takes_several_targets(),
        };
        let cause = || "its coefficients do not fit its loss, classes or intercepts".into();
        require(suits && outputs == intercepts.len(), ErrorKind::Shape, cause)?;
        Ok(Self {
            classes: (0..classes).map(|k| Label::Number(k as f64)).collect(),
            ..Self::of(
                loss,
                sparse(&coefficients.iter().copied().collect::<Vec<_>>()),
                intercepts.to_vec(),
            )
        })
    }

    pub(super) fn of(loss: Loss, coefficients: CsVec<f64>, intercepts: Vec<f64>) -> Self {
        let (penalty, lambda, status) = (Penalty::None, 0.0, Status::Converged);
        let (classes, path, baseline, strata, names, schema) = Default::default();
        Self {
            loss,
            penalty,
            lambda,
            status,
            coefficients,
            intercepts,
            classes,
            path,
            baseline,
            strata,
            names,
            schema,
        }
    }

    /// The loss that it was fitted under.
    pub fn loss(&self) -> Loss {
        self.loss
    }

    /// How its fit ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// In increasing order. Empty unless the loss has classes.
    pub fn classes(&self) -> &[Label] {
        &self.classes
    }

    /// One for each output: each target, or each class of a multinomial model.
    pub fn intercepts(&self) -> &[f64] {
        &self.intercepts
    }

    /// With a row for each feature, and a column for each output.
    pub fn coefficients(&self) -> Array2<f64> {
        let shape = (self.features(), self.intercepts.len());
        self.coefficients.to_dense().into_shape_with_order(shape).expect("each has every output")
    }

    pub(crate) fn features(&self) -> usize {
        self.coefficients.dim() / self.intercepts.len()
    }

    /// The model at this lambda of the path that was saved with it.
    ///
    /// # Errors
    /// If there is none. The message names the nearest.
    pub fn at(&self, lambda: f64) -> Result<Self> {
        let distance = |model: &&Self| (model.lambda - lambda).abs();
        let nearest = self.path.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let nearest = nearest.unwrap_or(self);
        require(distance(&nearest) <= LAMBDA_SLACK * nearest.lambda, ErrorKind::Setting, || {
            let nearest = nearest.lambda;
            format!("the model has no fit at lambda {lambda}; the nearest is --lambda {nearest}")
        })?;
        let Self { lambda, status, coefficients, intercepts, .. } = nearest.clone();
        let baseline = self.baseline.clone().filter(|_| lambda == self.lambda);
        Ok(Self { lambda, status, coefficients, intercepts, baseline, ..self.clone() })
    }

    /// `a'x + c` for each row `a` of `features`, with a column for each output. Add any offset to it.
    ///
    /// # Errors
    /// If the features have other columns than the model, or one that it uses is not finite.
    pub fn linear_predictors<'a>(&self, features: impl Into<Features<'a>>) -> Result<Array2<f64>> {
        let features = features.into();
        let (rows, given, columns) = (features.rows(), features.columns(), self.features());
        let cause = || format!("the features have {given} columns, but the model has {columns}");
        require(given == columns, ErrorKind::Shape, cause)?;
        let is_large = rows.saturating_mul(columns) >= PARALLEL_ENTRIES;
        let pool = ThreadPool::new(if is_large { cores() } else { 1 }, StopSignal::default())?;
        let x = self.coefficients.to_dense().to_vec();
        let mut z = features.checked_design()?.times(&x, self.intercepts.len(), &pool);
        for (z, intercept) in z.chunks_mut(rows.max(1)).zip(&self.intercepts) {
            z.iter_mut().for_each(|z| *z += intercept);
        }
        if let Some(at) = z.iter().position(|z| !z.is_finite()) {
            let cause = format!("the features are not finite in the row at index {}", at % rows);
            return Err(Error::of(ErrorKind::NotFinite, cause));
        }
        let shape = (rows, self.intercepts.len()).f();
        Ok(Array2::from_shape_vec(shape, z).expect("each output has every row"))
    }

    /// The linear predictors of checked `data`, with its offset.
    pub(crate) fn offset_predictors(&self, data: &Data<'_>) -> Result<Array2<f64>> {
        let mut z = self.linear_predictors(data.features.clone())?;
        let offset = data.offset.as_deref().unwrap_or_default();
        z.rows_mut().into_iter().zip(offset).for_each(|(mut row, &offset)| row += offset);
        Ok(z)
    }

    /// This Cox model with the [baseline hazard](Baseline::breslow) of its training `data`.
    ///
    /// # Errors
    /// As [`Self::linear_predictors`], and if the loss or the data is not for survival.
    pub fn with_baseline(self, data: &Data<'_>) -> Result<Self> {
        let cause = || "only a Cox model has a baseline hazard".into();
        require(self.loss.is_cox(), ErrorKind::Setting, cause)?;
        let z = only_column(self.offset_predictors(data)?)?.to_vec();
        Ok(Self { baseline: Some(Baseline::breslow(data, &z)?), ..self })
    }

    /// From [`Self::with_baseline`], or from the file. Its [`Baseline::survival`] takes this model's
    /// linear predictors.
    pub fn baseline(&self) -> Option<&Baseline> {
        self.baseline.as_ref()
    }

    /// What the linear predictors `z` predict: each target's mean, or under the Cox loss the
    /// risk relative to the mean training row. With classes it is one column, of the likeliest one's position among them.
    pub fn responses(&self, z: Array2<f64>) -> Array2<f64> {
        let class = |z: ArrayView1<'_, f64>| match z.len() {
            1 => f64::from(z[0] > 0.0),
            _ => likeliest(z.iter().copied()) as f64,
        };
        if self.loss.has_classes() {
            z.map_axis(Axis(1), class).insert_axis(Axis(1))
        } else {
            z.mapv_into(|z| self.loss.response(z))
        }
    }

    /// The [response](Self::responses) of each row. A class that is a number comes as that number.
    ///
    /// # Errors
    /// As [`Self::linear_predictors`], and if the model has several targets.
    pub fn predict<'a>(&self, features: impl Into<Features<'a>>) -> Result<Array1<f64>> {
        let label = |response: f64| match self.classes.get(response as usize) {
            Some(Label::Number(number)) => *number,
            _ => response,
        };
        Ok(only_column(self.responses(self.linear_predictors(features)?))?.mapv_into(label))
    }

    /// For each row, the probability of each class.
    ///
    /// # Errors
    /// As [`Self::linear_predictors`], and unless the loss is logistic or multinomial.
    pub fn probabilities<'a>(&self, features: impl Into<Features<'a>>) -> Result<Array2<f64>> {
        self.probabilities_of(self.linear_predictors(features)?)
    }

    /// [`Self::probabilities`] from the linear predictors `z`.
    ///
    /// # Errors
    /// Unless the loss is logistic or multinomial.
    pub fn probabilities_of(&self, mut z: Array2<f64>) -> Result<Array2<f64>> {
        let cause = || "only the logistic and multinomial losses give probabilities".into();
        require(self.loss.gives_probabilities(), ErrorKind::Setting, cause)?;
        if self.loss.is_binary() {
            z = Array2::from_shape_fn((z.nrows(), 2), |(row, class)| [0.0, z[[row, 0]]][class]);
        }
        for mut row in z.rows_mut() {
            let largest = row.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            row.mapv_inplace(|z| (z - largest).exp());
            let total = row.sum();
            row /= total;
        }
        Ok(z)
    }
}

pub(super) fn only_column(outputs: Array2<f64>) -> Result<Array1<f64>> {
    let cause = || format!("the model has {} outputs; use linear_predictors", outputs.ncols());
    require(outputs.ncols() == 1, ErrorKind::Shape, cause)?;
    Ok(outputs.remove_axis(Axis(1)))
}

pub(super) fn sparse(dense: &[f64]) -> CsVec<f64> {
    let places = crate::linalg::kernels::nonzero_positions(dense);
    let values = places.iter().map(|&j| dense[j]).collect();
    CsVec::new(dense.len(), places, values)
}
