//! The model file: versioned JSON, with a heading that every kind of model shares.

use std::fmt::Display;
use std::io::{Read, Write};

use ndarray::Array2;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sprs::CsVec;

use super::baseline::Baseline;
use super::classes::Classes;
use super::fitted::Model;
use crate::error::{Error, Result};
use crate::linear::{Loss, Penalty};
use crate::runtime::Status;

const FORMAT: &str = "asyopt-model";

/// Raised when a reader of the previous version would misread a file, rather than refuse it.
const VERSION: u64 = 3;

/// The heading, and after it the fields of `contents`.
#[derive(Serialize, Deserialize)]
pub(crate) struct Stored<T> {
    format: String,
    version: u64,
    pub(crate) kind: String,
    #[serde(flatten)]
    pub(crate) contents: T,
}

impl<T> Stored<T> {
    pub(crate) fn write(mut out: impl Write, kind: &str, contents: T) -> std::io::Result<()>
    where
        T: Serialize,
    {
        let whole = Self { format: FORMAT.into(), version: VERSION, kind: kind.into(), contents };
        serde_json::to_writer_pretty(&mut out, &whole)?;
        writeln!(out)
    }

    /// Checks the heading before it looks at the contents.
    pub(crate) fn parse(text: &str) -> Result<Self>
    where
        T: DeserializeOwned,
    {
        let Stored::<()> { format, version, .. } = serde_json::from_str(text).map_err(damaged)?;
        if format != FORMAT {
            return Err(damaged(format!("its format is \"{format}\"")));
        }
        if !(1..=VERSION).contains(&version) {
            let cause =
                format!("the model is of version {version}; this asyopt reads 1 to {VERSION}");
            return Err(Error::input(cause).remedy("use a newer asyopt"));
        }
        serde_json::from_str(text).map_err(damaged)
    }
}

pub(crate) fn damaged(cause: impl Display) -> Error {
    Error::input(format!("not a usable model: {cause}"))
        .remedy("give the file that `asyopt fit --model` wrote, or `solve` as output.model")
}

/// A value by itself where there is one output, and otherwise a list of one for each.
#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "coefficients and intercepts must be numbers")]
enum PerOutput<T> {
    One(T),
    Several(Vec<T>),
}

impl<T> PerOutput<T> {
    fn new(mut values: Vec<T>) -> Self {
        if values.len() == 1 { Self::One(values.remove(0)) } else { Self::Several(values) }
    }

    fn into_vec(self) -> Vec<T> {
        match self {
            Self::One(value) => vec![value],
            Self::Several(values) => values,
        }
    }
}

#[derive(Serialize, Deserialize)]
struct SavedModel {
    #[serde(flatten)]
    loss: Loss,
    #[serde(flatten)]
    penalty: Penalty,
    lambda: f64,
    /// That of the fit or, if the run ended before it could settle on one, that of the run.
    status: String,
    classes: Option<Classes>,
    intercept: PerOutput<f64>,
    coefficients: PerOutput<Vec<f64>>,
    /// One per feature, for readers other than `predict`.
    names: Option<Vec<String>>,
    schema: Option<serde_json::Value>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    path: Vec<SavedFit>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    baseline: Option<Baseline>,
    /// The mean of a Cox model's linear predictors, which is subtracted from each.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    center: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    strata: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct SavedFit {
    lambda: f64,
    status: String,
    intercept: PerOutput<f64>,
    /// Of the nonzero coefficients, from 0.
    columns: Vec<usize>,
    /// Of the same, if there are several.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    outputs: Option<Vec<usize>>,
    values: Vec<f64>,
}

impl SavedFit {
    fn of(model: &Model) -> Self {
        let (places, outputs) = (model.coefficients.indices(), model.intercepts.len());
        Self {
            lambda: model.lambda,
            status: model.status.to_string(),
            intercept: PerOutput::new(model.intercepts.clone()),
            columns: places.iter().map(|j| j / outputs).collect(),
            outputs: (outputs > 1).then(|| places.iter().map(|j| j % outputs).collect()),
            values: model.coefficients.data().to_vec(),
        }
    }

    /// `None` unless it has the shape of `whole`.
    fn into_model(self, whole: &Model) -> Option<Model> {
        let (intercepts, count) = (self.intercept.into_vec(), whole.intercepts.len());
        let outputs = self.outputs.or_else(|| (count == 1).then(|| vec![0; self.values.len()]))?;
        if intercepts.len() != count || outputs.len() != self.columns.len() {
            return None;
        }
        let place =
            |(&j, &k): (&usize, &usize)| (j < whole.features() && k < count).then(|| j * count + k);
        let places = self.columns.iter().zip(&outputs).map(place).collect::<Option<_>>()?;
        let x = CsVec::try_new(whole.coefficients.dim(), places, self.values).ok()?;
        let (penalty, lambda, status) = (whole.penalty, self.lambda, status(&self.status)?);
        Some(Model { penalty, lambda, status, ..Model::of(whole.loss, x, intercepts) })
    }
}

fn status(name: &str) -> Option<Status> {
    Status::BY_SEVERITY.into_iter().find(|status| status.to_string() == name)
}

impl Model {
    /// The value of `kind` in its file, and of `problem.kind` in a config.
    pub(crate) const KIND: &str = "linear-model";

    /// Writes the JSON that `asyopt predict` reads.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn save(&self, out: impl Write) -> std::io::Result<()> {
        let coefficients = self.coefficients().columns().into_iter().map(|x| x.to_vec()).collect();
        let saved = SavedModel {
            loss: self.loss,
            penalty: self.penalty,
            lambda: self.lambda,
            status: self.status.to_string(),
            classes: Classes::of(self.loss, &self.classes),
            center: self.loss.is_cox().then(|| -self.intercepts[0]),
            intercept: PerOutput::new(if self.loss.is_cox() {
                vec![0.0]
            } else {
                self.intercepts.clone()
            }),
            coefficients: PerOutput::new(coefficients),
            names: self.names.clone(),
            schema: self.schema.clone(),
            path: self.path.iter().map(SavedFit::of).collect(),
            baseline: self.baseline.clone(),
            strata: self.strata.clone(),
        };
        Stored::write(out, Self::KIND, saved)
    }

    /// Reads what [`Self::save`] or the command wrote.
    ///
    /// # Errors
    /// If it is no linear model, is damaged, or is of a later version.
    pub fn load(input: impl Read) -> Result<Self> {
        let text = std::io::read_to_string(input).map_err(damaged)?;
        let saved: SavedModel = Stored::parse(&text)?.contents;
        let x = saved.coefficients.into_vec();
        let features = x.first().map_or(0, Vec::len);
        if x.iter().any(|x| x.len() != features) {
            return Err(damaged("its outputs have unequal numbers of coefficients"));
        }
        let intercepts = saved.center.map_or(saved.intercept.into_vec(), |center| vec![-center]);
        let x = Array2::from_shape_fn((features, x.len()), |(j, k)| x[k][j]);
        let plain = Self::new(saved.loss, x.view(), &intercepts).map_err(damaged)?;
        let classes = saved.classes.map(Classes::into_labels).unwrap_or_default();
        if classes.len() != plain.classes.len() {
            return Err(damaged("its classes do not fit its loss or its coefficients"));
        }
        let SavedModel { penalty, lambda, baseline, strata, names, schema, .. } = saved;
        let status = status(&saved.status).ok_or_else(|| damaged("its status is unknown"))?;
        let model =
            Self { penalty, lambda, status, classes, baseline, strata, names, schema, ..plain };
        let path = saved.path.into_iter().map(|fit| fit.into_model(&model)).collect::<Option<_>>();
        Ok(Self {
            path: path.ok_or_else(|| damaged("its path does not fit its columns"))?,
            ..model
        })
    }
}
