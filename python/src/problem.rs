//! `asyopt._engine.Problem`, solved by the library.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::ptr;
use std::str::FromStr;

use asyopt::linear::{CrossValidation, Data, Features, Lambdas, Observed, Progress, Settings};
use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::boundary::{Cancellation, guarded, watched};
use crate::matrix::Matrix;
use crate::outcome::fields;
use crate::settings::settings;

pub(crate) type Vector<'py, T = f64> = PyReadonlyArray1<'py, T>;

/// Each field is read from the attribute of the same name.
#[derive(FromPyObject)]
pub(crate) struct Problem<'py> {
    /// Rows x targets.
    target: PyReadonlyArray2<'py, f64>,
    weights: Option<Vector<'py>>,
    offset: Option<Vector<'py>>,
    events: Option<Vector<'py>>,
    strata: Option<Vector<'py, usize>>,
    lambdas: Vector<'py>,
    /// Whether the lambdas are multiples of `lambda_max`.
    relative: bool,
    /// The length of the library's own path, which then replaces the lambdas.
    grid: Option<usize>,
    validation: Option<Validation<'py>>,
    settings: Bound<'py, PyDict>,
}

#[derive(FromPyObject)]
struct Validation<'py> {
    folds: Folds<'py>,
    metric: String,
    rule: String,
    rescale: bool,
}

#[derive(FromPyObject)]
enum Folds<'py> {
    Count(usize),
    Splits(Vec<(Vector<'py, usize>, Vector<'py, usize>)>),
}

/// Solves each problem in turn, without the GIL. They share any conversion of the matrix.
#[pyfunction]
pub(crate) fn solve<'py>(
    py: Python<'py>,
    matrix: Matrix<'py>,
    problems: Vec<Problem<'py>>,
    threads: NonZeroUsize,
    stop: Option<&Cancellation>,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    guarded(|| {
        let features = matrix.features()?;
        problems.iter().map(|it| it.solve(py, features.clone(), threads.get(), stop)).collect()
    })
}

impl<'py> Problem<'py> {
    /// The fields of `asyopt.LinearPath`, or after a cross-validation of `ValidatedPath`.
    fn solve(
        &self,
        py: Python<'py>,
        features: Features<'_>,
        threads: usize,
        stop: Option<&Cancellation>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (settings, data) = (settings(&self.settings)?.threads(threads), self.data(features));
        let values = self.lambdas.as_array().to_vec();
        // Only a single fit gets the restarts of a nonconvex penalty.
        if let (&[lambda], false, None) = (&values[..], self.relative, &self.validation) {
            let fit = watched(py, stop, |cancels| observed(&settings, cancels).fit(&data, lambda));
            return fields(py, &[fit?]);
        }
        let lambdas = match self.grid {
            Some(count) => Lambdas::open_ended(count),
            None if self.relative => Lambdas::ratios(values),
            None => Lambdas::values(values),
        };
        let Some(folds) = self.validation.as_ref().map(Validation::folds).transpose()? else {
            let path =
                watched(py, stop, |cancels| observed(&settings, cancels).path(&data, &lambdas));
            return fields(py, path?.fits());
        };
        let validated = watched(py, stop, |cancels| {
            observed(&settings, cancels).cross_validate(&data, &lambdas, &folds)
        })?;
        let (fits, best) = (validated.path().fits(), validated.best());
        let all = fields(py, fits)?;
        let folds = validated.fold_fits().filter(|it| !it.is_empty()).map(|it| fields(py, it));
        all.set_item("folds", folds.collect::<PyResult<Vec<_>>>()?)?;
        all.set_item("errors", validated.fold_errors())?;
        all.set_item("means", validated.errors().into_pyarray(py))?;
        all.set_item("standard_errors", validated.standard_errors().into_pyarray(py))?;
        all.set_item("best", best.and_then(|best| fits.iter().position(|it| ptr::eq(it, best))))?;
        Ok(all)
    }

    fn data<'a>(&'a self, features: Features<'a>) -> Data<'a> {
        let data = Data::with_targets(features, self.target.as_array());
        let view = |vector: &'a Option<Vector<'_>>| vector.as_ref().map(|it| it.as_array());
        let data = view(&self.weights).into_iter().fold(data, Data::weights);
        let data = view(&self.offset).into_iter().fold(data, Data::offset);
        let data = view(&self.events).into_iter().fold(data, Data::events);
        self.strata.iter().map(|it| it.as_array().to_vec()).fold(data, Data::strata)
    }
}

fn observed<'a>(
    settings: &'a Settings,
    cancels: &mut dyn FnMut() -> bool,
) -> Observed<'a, impl FnMut(&Progress) -> ControlFlow<()>> {
    settings.on_progress(move |_| match cancels() {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    })
}

impl Validation<'_> {
    fn folds(&self) -> PyResult<CrossValidation> {
        let rows = |rows: &Vector<'_, usize>| rows.as_array().to_vec();
        let folds = match &self.folds {
            Folds::Count(count) => CrossValidation::folds(*count),
            Folds::Splits(all) => {
                CrossValidation::splits(all.iter().map(|it| (rows(&it.0), rows(&it.1))))
            }
        };
        let folds = folds.metric(named("metric", &self.metric)?).rule(named("rule", &self.rule)?);
        Ok(folds.rescale(self.rescale).keep_fits(true))
    }
}

fn named<T: FromStr>(key: &str, name: &str) -> PyResult<T> {
    name.parse().map_err(|_| PyValueError::new_err(format!("there is no {key} {name:?}")))
}
