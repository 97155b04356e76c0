//! The result at one lambda, and its predictions.

use std::sync::Arc;

use ndarray::{Array1, Array2};
use sprs::CsVec;

use super::fitted::{only_column, sparse};
use super::{Features, Label, Model};
use crate::error::Result;
use crate::linalg::MatrixView;
use crate::linear::{Estimate, Loss, Penalty, Point};
use crate::runtime::{Certificate, Status, Work};

/// A model at one lambda. Stopping short is not an error, so look at [`Self::status`].
#[derive(Debug, Clone)]
pub struct Fit {
    pub(crate) lambda: f64,
    pub(crate) status: Status,
    /// `None` if the run ended before this lambda, which then keeps the last point reached.
    pub(crate) certificate: Option<Certificate>,
    /// Feature by feature, with each one's outputs together.
    pub(crate) coefficients: CsVec<f64>,
    pub(crate) intercepts: Vec<f64>,
    pub(crate) work: Work,
    pub(crate) seconds: f64,
    pub(crate) loss: Loss,
    pub(crate) origin: Arc<Origin>,
    pub(crate) separating: Vec<usize>,
    pub(crate) is_saturated: bool,
}

/// What the fits of one call share.
#[derive(Debug, Default)]
pub(crate) struct Origin {
    penalty: Penalty,
    pub(crate) classes: Vec<Label>,
    /// The classes as the target held them.
    values: Vec<f64>,
}

impl Origin {
    pub(crate) fn new(penalty: Penalty, classes: Vec<Label>) -> Self {
        let value = |(position, label): (usize, &Label)| match label {
            Label::Number(number) => *number,
            Label::Word(_) => position as f64,
        };
        Self { penalty, values: classes.iter().enumerate().map(value).collect(), classes }
    }
}

impl Fit {
    pub(crate) fn new(loss: Loss, lambda: f64, estimate: Estimate, seconds: f64) -> Self {
        let Estimate { status, point: Point { x, intercepts }, certificate, work } = estimate;
        let (coefficients, certificate) = (sparse(&x), Some(certificate));
        let (origin, separating, is_saturated) = Default::default();
        Self {
            lambda,
            status,
            certificate,
            coefficients,
            intercepts,
            work,
            seconds,
            loss,
            origin,
            separating,
            is_saturated,
        }
    }

    /// The part that predicts, scores and can be saved.
    pub fn model(&self) -> Model {
        let (penalty, classes) = (self.origin.penalty, self.origin.classes.clone());
        let plain = Model::of(self.loss, self.coefficients.clone(), self.intercepts.clone());
        Model { penalty, lambda: self.lambda, status: self.status, classes, ..plain }
    }

    /// The weight of the penalty.
    pub fn lambda(&self) -> f64 {
        self.lambda
    }

    /// [`Status::Converged`] only if the certificate, recomputed from the data, meets the tolerance.
    pub fn status(&self) -> Status {
        self.status
    }

    /// One for each column, in the data's own units. With several outputs, the rows of
    /// [`Self::coefficient_matrix`] one after another.
    pub fn coefficients(&self) -> Array1<f64> {
        self.x().into()
    }

    /// The targets, or the classes of a multinomial model; otherwise 1.
    pub fn outputs(&self) -> usize {
        self.intercepts.len()
    }

    /// With a row for each feature, and a column for each output.
    pub fn coefficient_matrix(&self) -> Array2<f64> {
        self.model().coefficients()
    }

    /// One for each output.
    pub fn intercepts(&self) -> &[f64] {
        &self.intercepts
    }

    /// The distinct values of the target, in increasing order, under a loss with classes.
    pub fn classes(&self) -> &[f64] {
        &self.origin.values
    }

    /// How many coefficients are not zero.
    pub fn nonzeros(&self) -> usize {
        self.coefficients.nnz()
    }

    /// That of the first output. 0 for a model that has none, but under the Cox loss it is the
    /// constant that gives the training rows a mean linear predictor of 0.
    pub fn intercept(&self) -> f64 {
        self.intercepts[0]
    }

    /// The loss plus the penalty. `None` if a path was stopped before this lambda.
    pub fn objective(&self) -> Option<f64> {
        self.certificate.map(|it| it.objective)
    }

    /// A bound on how far the objective is above the optimum. A nonconvex penalty has none.
    pub fn gap(&self) -> Option<f64> {
        self.certificate.and_then(|it| it.gap)
    }

    /// The violation of the first-order conditions, free of units.
    pub fn stationarity(&self) -> Option<f64> {
        self.certificate.map(|it| it.stationarity)
    }

    /// The features whose coefficients can grow without end, the most involved first. If there are
    /// any, the status is [`Status::Diverged`], but the fit still predicts.
    pub fn separating_features(&self) -> &[usize] {
        &self.separating
    }

    /// Whether the loss is all but that of a perfect fit.
    pub fn is_saturated(&self) -> bool {
        self.is_saturated
    }

    /// The time that this lambda took.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// The sweeps that this lambda took.
    pub fn epochs(&self) -> f64 {
        self.work.epochs
    }

    /// See [`Model::linear_predictors`], also for its errors.
    pub fn linear_predictors<'a>(&self, features: impl Into<Features<'a>>) -> Result<Array2<f64>> {
        self.model().linear_predictors(features)
    }

    /// [`Self::linear_predictors`] of a model with one output.
    ///
    /// # Errors
    /// As there, and if the model has several.
    pub fn linear_predictor<'a>(&self, features: impl Into<Features<'a>>) -> Result<Array1<f64>> {
        only_column(self.linear_predictors(features)?)
    }

    /// See [`Model::predict`], also for its errors.
    pub fn predict<'a>(&self, features: impl Into<Features<'a>>) -> Result<Array1<f64>> {
        self.model().predict(features)
    }

    /// The same model on only these increasing features, which include all that it uses.
    pub(crate) fn on_features(&self, features: &[usize]) -> Self {
        let outputs = self.outputs();
        let place =
            |&j: &usize| features.partition_point(|&it| it < j / outputs) * outputs + j % outputs;
        let (places, values) = (
            self.coefficients.indices().iter().map(place).collect(),
            self.coefficients.data().to_vec(),
        );
        Self { coefficients: CsVec::new(features.len() * outputs, places, values), ..self.clone() }
    }

    pub(crate) fn point(&self) -> Point {
        Point { x: self.x(), intercepts: self.intercepts.clone() }
    }

    pub(crate) fn x(&self) -> Vec<f64> {
        self.coefficients.to_dense().into_raw_vec_and_offset().0
    }

    /// `a_i'x + c` for each of `rows`, one output after another.
    pub(crate) fn scores(&self, matrix: MatrixView<'_>, rows: &[usize]) -> Vec<f64> {
        let mut z: Vec<_> = self.intercepts.iter().map(|&c| vec![c; matrix.rows()]).collect();
        for (j, &x) in self.coefficients.iter() {
            matrix.column(j / self.outputs()).axpy(x, &mut z[j % self.outputs()]);
        }
        z.iter().flat_map(|z| rows.iter().map(|&i| z[i])).collect()
    }

    pub(crate) fn is_usable(&self) -> bool {
        self.certificate.is_some()
            && (self.status != Status::Diverged || !self.separating.is_empty())
    }
}
