//! Predictions and scores of coefficients that Python holds.

use asyopt::linear::{Catalogued, Loss, Metric, Model};
use ndarray::Axis;
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::boundary::{exception, guarded};
use crate::matrix::Matrix;
use crate::problem::Vector;

pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(linear_predictors, module)?)?;
    module.add_function(wrap_pyfunction!(responses, module)?)?;
    module.add_function(wrap_pyfunction!(concordance, module)?)
}

/// Rows x outputs, from coefficients of features x outputs.
#[pyfunction]
fn linear_predictors<'py>(
    py: Python<'py>,
    matrix: Matrix<'py>,
    coefficients: PyReadonlyArray2<'py, f64>,
    intercepts: Vec<f64>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    guarded(|| {
        let model = Model::new(Loss::Squared, coefficients.as_array(), &intercepts);
        let features = matrix.features()?;
        let z = py.detach(|| model?.linear_predictors(features));
        Ok(z.map_err(exception)?.into_pyarray(py))
    })
}

/// What linear predictors of rows x outputs predict under `loss`.
#[pyfunction]
fn responses<'py>(
    py: Python<'py>,
    loss: &str,
    z: PyReadonlyArray2<'py, f64>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let zeros = ndarray::Array1::zeros(z.as_array().ncols());
    let (loss, none) = (Loss::named(loss).map_err(exception)?, zeros.view().insert_axis(Axis(0)));
    let model = Model::new(loss, none, &zeros.to_vec()).map_err(exception)?;
    Ok(model.responses(z.as_array().to_owned()).into_pyarray(py))
}

/// Harrell's index, or NaN if no row outlives an event. The vectors are contiguous, and as long.
#[pyfunction]
fn concordance(
    risks: Vector<'_>,
    times: Vector<'_>,
    events: Vector<'_, bool>,
    strata: Vector<'_, usize>,
    weights: Vector<'_>,
) -> PyResult<f64> {
    let (risks, times, weights) = (risks.as_slice()?, times.as_slice()?, weights.as_slice()?);
    guarded(|| {
        Ok(Metric::concordance(risks, times, events.as_slice()?, strata.as_slice()?, weights))
    })
}
