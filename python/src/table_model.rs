//! The command's model of a table, fitted to and applied to a frame or a file.

use std::path::PathBuf;

use asyopt::embedded::{self, Predicted, TableInput};
use asyopt::{Frame, FrameColumn};
use numpy::{Element, IntoPyArray, PyArray2};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::boundary::{Cancellation, exception, guarded, watched};
use crate::settings::vector;

type Object<'py> = Bound<'py, PyAny>;

/// A path, or what `asyopt._frames.columns` gives.
#[derive(FromPyObject)]
enum Input<'py> {
    Path(String),
    Frame(Vec<(String, (String, Object<'py>, Object<'py>))>),
}

impl Input<'_> {
    fn read(self) -> PyResult<TableInput> {
        let columns = match self {
            Self::Path(path) => return Ok(TableInput::Path(path)),
            Self::Frame(columns) => columns.into_iter(),
        };
        let typed =
            columns.map(|(name, (kind, values, more))| Ok((name, column(&kind, &values, &more)?)));
        Frame::new(typed.collect::<PyResult<_>>()?).map(TableInput::Frame).map_err(exception)
    }
}

fn column(kind: &str, values: &Object<'_>, more: &Object<'_>) -> PyResult<FrameColumn> {
    let codes = || -> PyResult<_> {
        Ok(vector::<i64>(values)?.into_iter().map(|code| code.try_into().ok()).collect())
    };
    Ok(match kind {
        "numbers" => FrameColumn::Numbers(vector(values)?),
        "singles" => FrameColumn::Singles(vector(values)?),
        "dates" => FrameColumn::Dates(vector(values)?),
        "durations" => FrameColumn::Durations(vector(values)?),
        "integers" => FrameColumn::Integers(with_gaps(values, more)?),
        "booleans" => FrameColumn::Booleans(with_gaps(values, more)?),
        "text" => FrameColumn::Text { levels: more.extract()?, codes: codes()? },
        "categories" => FrameColumn::Categories { levels: more.extract()?, codes: codes()? },
        _ => return Err(PyValueError::new_err(format!("there is no kind of column {kind:?}"))),
    })
}

fn with_gaps<T: Element + Copy>(
    values: &Object<'_>,
    gaps: &Object<'_>,
) -> PyResult<Vec<Option<T>>> {
    let pairs = vector::<T>(values)?.into_iter().zip(vector::<bool>(gaps)?);
    Ok(pairs.map(|(value, is_gap)| (!is_gap).then_some(value)).collect())
}

/// The methods that give a pair give their warnings second.
#[pyclass(frozen, module = "asyopt._native")]
pub(crate) struct TableModel(embedded::TableModel);

#[pymethods]
impl TableModel {
    #[staticmethod]
    fn fit(
        py: Python<'_>,
        input: Input<'_>,
        sets: Vec<String>,
        stop: &Cancellation,
    ) -> PyResult<(Self, Vec<String>)> {
        guarded(|| {
            let input = input.read()?;
            let fit = |cancels: &mut dyn FnMut() -> bool| {
                embedded::TableModel::fit(input, &sets, cancels)
            };
            watched(py, Some(stop), fit).map(|(model, warnings)| (Self(model), warnings))
        })
    }

    /// The named columns: arrays of numbers, or lists of words.
    #[allow(clippy::type_complexity)]
    fn predict<'py>(
        &self,
        py: Python<'py>,
        input: Input<'_>,
        sets: Vec<String>,
        times: Vec<f64>,
        unfinished: bool,
    ) -> PyResult<(Vec<(String, Object<'py>)>, Vec<String>)> {
        guarded(|| {
            let input = input.read()?;
            let (columns, warnings) = py
                .detach(|| self.0.predict(input, &sets, &times, unfinished))
                .map_err(exception)?;
            let object = |(name, column)| match column {
                Predicted::Numbers(numbers) => Ok((name, numbers.into_pyarray(py).into_any())),
                Predicted::Words(words) => Ok((name, words.into_bound_py_any(py)?)),
            };
            Ok((columns.into_iter().map(object).collect::<PyResult<_>>()?, warnings))
        })
    }

    #[staticmethod]
    fn load(path: PathBuf) -> PyResult<Self> {
        guarded(|| embedded::TableModel::load(&path).map(Self).map_err(exception))
    }

    fn save(&self, path: PathBuf) -> PyResult<()> {
        self.0.save(&path).map_err(exception)
    }

    #[staticmethod]
    fn from_json(text: &str) -> PyResult<Self> {
        guarded(|| embedded::TableModel::from_json(text).map(Self).map_err(exception))
    }

    fn to_json(&self) -> String {
        self.0.to_json()
    }

    fn summary(&self) -> String {
        self.0.summary()
    }

    fn status(&self) -> String {
        self.0.model().status().to_string()
    }

    /// Of the features and of the outputs. A single output has none.
    fn names(&self) -> (Vec<String>, Vec<String>) {
        (self.0.feature_names(), self.0.output_names())
    }

    /// Features x outputs, and the intercepts.
    fn coefficients<'py>(&self, py: Python<'py>) -> (Bound<'py, PyArray2<f64>>, Vec<f64>) {
        (self.0.model().coefficients().into_pyarray(py), self.0.model().intercepts().to_vec())
    }
}
