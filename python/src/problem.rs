//! `asyopt._engine.Problem`, solved by the library.

use std::num::NonZeroUsize;

use asyopt::linear::{CrossValidation, Data, Features, Lambdas};
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::boundary::{Cancellation, exception, guarded};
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
    validation: Option<Validation<'py>>,
    settings: Bound<'py, PyDict>,
}

#[derive(FromPyObject)]
struct Validation<'py> {
    splits: Vec<(Vector<'py, usize>, Vector<'py, usize>)>,
    metric: String,
    rescale: bool,
}

/// Solves each problem in turn, without the GIL. They share any conversion of the matrix.
#[pyfunction]
pub(crate) fn solve<'py>(
    py: Python<'py>,
    matrix: Matrix<'py>,
    problems: Vec<Problem<'py>>,
    threads: NonZeroUsize,
    stop: &Cancellation,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    guarded(|| {
        let features = matrix.features()?;
        let wanted = problems.iter().take_while(|_| stop.flow().is_continue());
        wanted.map(|problem| problem.solve(py, features.clone(), threads.get(), stop)).collect()
    })
}

impl<'py> Problem<'py> {
    /// The fields of `asyopt.LinearPath`, with `folds` and `errors` after a cross-validation.
    fn solve(
        &self,
        py: Python<'py>,
        features: Features<'_>,
        threads: usize,
        stop: &Cancellation,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (settings, data) = (settings(&self.settings)?.threads(threads), self.data(features));
        let observed = settings.on_progress(|_| stop.flow());
        let values = self.lambdas.as_array().to_vec();
        // Only a single fit gets the restarts of a nonconvex penalty.
        if let (&[lambda], false, None) = (&values[..], self.relative, &self.validation) {
            return fields(py, &[py.detach(|| observed.fit(&data, lambda)).map_err(exception)?]);
        }
        let lambdas = if self.relative { Lambdas::ratios(values) } else { Lambdas::values(values) };
        let Some(folds) = self.validation.as_ref().map(Validation::folds).transpose()? else {
            let path = py.detach(|| observed.path(&data, &lambdas)).map_err(exception)?;
            return fields(py, path.fits());
        };
        let validated = py.detach(|| observed.cross_validate(&data, &lambdas, &folds));
        let validated = validated.map_err(exception)?;
        let all = fields(py, validated.path().fits())?;
        let folds = validated.fold_fits().filter(|it| !it.is_empty()).map(|it| fields(py, it));
        all.set_item("folds", folds.collect::<PyResult<Vec<_>>>()?)?;
        all.set_item("errors", validated.fold_errors())?;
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

impl Validation<'_> {
    fn folds(&self) -> PyResult<CrossValidation> {
        let unknown = |_| PyValueError::new_err(format!("there is no metric {:?}", self.metric));
        let rows = |rows: &Vector<'_, usize>| rows.as_array().to_vec();
        let splits = self.splits.iter().map(|(train, test)| (rows(train), rows(test)));
        let folds = CrossValidation::splits(splits).rescale(self.rescale).keep_fits(true);
        Ok(folds.metric(self.metric.parse().map_err(unknown)?))
    }
}
