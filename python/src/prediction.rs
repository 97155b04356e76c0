//! Predictions and scores of coefficients that Python holds.

use asyopt::linear::{Baseline, Catalogued, Data, Loss, Metric, Model};
use ndarray::Array2;
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::boundary::{exception, guarded};
use crate::matrix::Matrix;
use crate::problem::Vector;

pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(linear_predictors, module)?)?;
    module.add_function(wrap_pyfunction!(responses, module)?)?;
    module.add_function(wrap_pyfunction!(probabilities, module)?)?;
    module.add_function(wrap_pyfunction!(baseline, module)?)?;
    module.add_function(wrap_pyfunction!(survival, module)?)?;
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
    let z = z.as_array().to_owned();
    Ok(link(loss, z.ncols())?.responses(z).into_pyarray(py))
}

/// Rows x classes, from linear predictors of rows x outputs.
#[pyfunction]
fn probabilities<'py>(
    py: Python<'py>,
    loss: &str,
    z: PyReadonlyArray2<'py, f64>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let z = z.as_array().to_owned();
    Ok(link(loss, z.ncols())?.probabilities_of(z).map_err(exception)?.into_pyarray(py))
}

/// A model that serves only to transform linear predictors.
fn link(loss: &str, outputs: usize) -> PyResult<Model> {
    let (none, intercepts) = (Array2::zeros((1, outputs)), vec![0.0; outputs]);
    Loss::named(loss).and_then(|loss| Model::new(loss, none.view(), &intercepts)).map_err(exception)
}

/// Breslow's baseline hazard as JSON, from the training rows' linear predictors `z`.
#[pyfunction]
fn baseline(
    z: Vec<f64>,
    times: Vector<'_>,
    events: Vector<'_>,
    strata: Vec<usize>,
    weights: Vector<'_>,
) -> PyResult<String> {
    let features = Array2::<f64>::zeros((z.len(), 1));
    let data = Data::new(&features, times.as_array()).events(events.as_array());
    let baseline = Baseline::breslow(&data.weights(weights.as_array()).strata(strata), &z);
    Ok(serde_json::to_string(&baseline.map_err(exception)?).expect("it holds only numbers"))
}

/// Rows x times: the probability of outliving each.
#[pyfunction]
fn survival<'py>(
    py: Python<'py>,
    baseline: &str,
    z: Vec<f64>,
    strata: Option<Vec<usize>>,
    times: Vec<f64>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let baseline: Baseline =
        serde_json::from_str(baseline).map_err(|error| PyValueError::new_err(error.to_string()))?;
    Ok(baseline.survival(&z, strata.as_deref(), &times).map_err(exception)?.into_pyarray(py))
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
