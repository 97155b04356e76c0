//! A dict with the config's keys, as the library's settings. What it omits keeps its default.

use std::collections::{BTreeMap, HashMap};

use asyopt::linear::{Catalogued, Loss, Penalty, Settings, Ties};
use numpy::{Element, PyReadonlyArray1};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::boundary::exception;

pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(losses, module)?)?;
    module.add_function(wrap_pyfunction!(parameters, module)?)
}

/// For the name of each loss, the words for what is true of it.
#[pyfunction]
fn losses() -> HashMap<&'static str, Vec<&'static str>> {
    let traits = |loss: Loss| {
        let all = [("classes", loss.has_classes()), ("probabilities", loss.gives_probabilities())];
        all.into_iter().filter(|it| it.1).map(|it| it.0).collect()
    };
    Loss::ALL.iter().map(|&(name, loss)| (name, traits(loss))).collect()
}

/// The config key of every parameter of a loss or a penalty, with the default of the first to take it.
#[pyfunction]
fn parameters() -> BTreeMap<&'static str, f64> {
    parameters_of::<Loss>().chain(parameters_of::<Penalty>()).rev().collect()
}

fn parameters_of<T: Catalogued>() -> impl DoubleEndedIterator<Item = (&'static str, f64)> {
    T::ALL.iter().filter_map(|&(_, mut choice)| choice.parameter().map(|it| (it.0.key, *it.1)))
}

pub(crate) fn settings(given: &Bound<'_, PyDict>) -> PyResult<Settings> {
    let mut loss = choice::<Loss>(given)?;
    let chosen_ties = choice::<Ties>(given)?;
    if let Loss::Cox { ties } = &mut loss {
        *ties = chosen_ties;
    }
    let mut settings = Settings::default().loss(loss).penalty(choice(given)?);
    for (key, value) in given {
        settings = match key.extract::<String>()?.as_str() {
            "joint" => settings.joint(value.extract()?),
            "intercept" => settings.intercept(value.extract()?),
            "standardize" => settings.standardize(value.extract()?),
            "average" => settings.average(value.extract()?),
            "groups" => settings.groups(vector::<usize>(&value)?),
            "penalty_weights" => settings.penalty_weights(vector::<f64>(&value)?),
            "lower" => settings.lower(vector::<f64>(&value)?),
            "upper" => settings.upper(vector::<f64>(&value)?),
            "start" => settings.start(vector::<f64>(&value)?),
            "tolerance" => settings.tolerance(value.extract()?),
            "gradient_tolerance" => settings.gradient_tolerance(value.extract()?),
            "max_epochs" => settings.max_epochs(value.extract()?),
            "max_seconds" => settings.max_seconds(value.extract()?),
            "seed" => settings.seed(value.extract()?),
            Loss::KEY | Penalty::KEY | Ties::KEY => settings,
            key if parameters().contains_key(key) => settings,
            key => return Err(PyTypeError::new_err(format!("there is no setting {key:?}"))),
        };
    }
    Ok(settings)
}

/// The choice that `given` names, with its parameter.
fn choice<T: Catalogued>(given: &Bound<'_, PyDict>) -> PyResult<T> {
    let mut choice = match given.get_item(T::KEY)? {
        Some(name) => T::named(&name.extract::<String>()?).map_err(exception)?,
        None => T::ALL[0].1,
    };
    if let Some((parameter, value)) = choice.parameter()
        && let Some(number) = given.get_item(parameter.key)?
    {
        *value = number.extract()?;
    }
    Ok(choice)
}

pub(crate) fn vector<T: Element + Copy>(value: &Bound<'_, PyAny>) -> PyResult<Vec<T>> {
    Ok(value.extract::<PyReadonlyArray1<'_, T>>()?.as_array().to_vec())
}
