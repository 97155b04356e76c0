//! The fits of one path, as the fields of `asyopt.LinearPath`.

use asyopt::linear::Fit;
use ndarray::{Array1, Array2, Array3};
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// `fits` is not empty.
pub(crate) fn fields<'py>(py: Python<'py>, fits: &[Fit]) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    let (support, values) = py.detach(|| coefficients(fits));
    fields.set_item("support", support.into_pyarray(py))?;
    fields.set_item("values", values.into_pyarray(py))?;
    let shape = (fits.len(), fits[0].outputs());
    let intercepts = Array2::from_shape_fn(shape, |(k, output)| fits[k].intercepts()[output]);
    fields.set_item("intercepts", intercepts.into_pyarray(py))?;
    fields
        .set_item("statuses", fits.iter().map(|it| it.status().to_string()).collect::<Vec<_>>())?;
    let separating: Vec<&[usize]> = fits.iter().map(Fit::separating_features).collect();
    fields.set_item("separating", separating)?;
    let set = |name: &str, number: fn(&Fit) -> Option<f64>| {
        let numbers: Array1<f64> = fits.iter().map(|it| number(it).unwrap_or(f64::NAN)).collect();
        fields.set_item(name, numbers.into_pyarray(py))
    };
    set("lambdas", |fit| Some(fit.lambda()))?;
    set("objectives", Fit::objective)?;
    set("gaps", Fit::gap)?;
    set("stationarities", Fit::stationarity)?;
    set("epochs", |fit| Some(fit.epochs()))?;
    Ok(fields)
}

/// The features that some fit uses, in increasing order, and their fits x outputs x features.
fn coefficients(fits: &[Fit]) -> (Array1<isize>, Array3<f64>) {
    let outputs = fits[0].outputs();
    let nonzeros = |fit: &Fit| -> Vec<(usize, f64)> {
        fit.coefficients().into_iter().enumerate().filter(|it| it.1 != 0.0).collect()
    };
    let entries: Vec<_> = fits.iter().map(nonzeros).collect();
    let features = || entries.iter().flatten().map(|&(j, _)| j / outputs);
    let mut places = vec![None; features().max().map_or(0, |last| last + 1)];
    features().for_each(|feature| places[feature] = Some(0));
    let support: Vec<usize> = (0..places.len()).filter(|&j| places[j].is_some()).collect();
    support.iter().enumerate().for_each(|(place, &j)| places[j] = Some(place));
    let mut values = Array3::zeros((fits.len(), outputs, support.len()));
    for (k, entries) in entries.iter().enumerate() {
        for &(j, value) in entries {
            values[[k, j % outputs, places[j / outputs].expect("it is in the support")]] = value;
        }
    }
    (support.into_iter().map(usize::cast_signed).collect(), values)
}
