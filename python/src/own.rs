//! What `minimize` and `solve_network` share: calls of Python functions from the workers, and a run
//! that any exception, or Ctrl-C, ends.

use std::sync::{Arc, OnceLock};

use asyopt::ErrorKind;
use asyopt::embedded::OwnProblem;
use numpy::{AllowTypeChange, PyArray1, PyArrayLikeDyn, PyUntypedArrayMethods};
use pyo3::exceptions::{PyRuntimeError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::boundary::{exception, guarded};

/// The calls of one run. Clones share its first exception.
#[derive(Clone, Default)]
pub(crate) struct Callbacks(Arc<Failures>);

#[derive(Default)]
struct Failures {
    exception: OnceLock<PyErr>,
    /// The first function to return NaN. A trial step may leave a function's domain, so this is an
    /// error only if the run then finds no answer.
    undefined: OnceLock<String>,
}

impl Callbacks {
    /// Runs `call` with the GIL. `None` if it, or any call before it, has raised an exception.
    pub(crate) fn call<T>(&self, call: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        if self.0.exception.get().is_some() {
            return None;
        }
        Python::attach(call).map_err(|error| self.0.exception.set(error)).ok()
    }

    /// Notes what the function `name` has returned.
    pub(crate) fn note(&self, name: &str, values: &[f64]) {
        if values.iter().any(|value| value.is_nan()) {
            self.0.undefined.get_or_init(|| name.to_owned());
        }
    }

    /// `function(x)`, which must be a number. NaN after a failure.
    pub(crate) fn number(&self, function: &Py<PyAny>, name: &str, x: &[f64]) -> f64 {
        let mut number = [0.0];
        self.vector(
            function,
            name,
            |py| PyTuple::new(py, [PyArray1::from_slice(py, x)]),
            &mut number,
        );
        number[0]
    }

    /// Writes `function(*arguments)`, which must have the size of `out`. NaN after a failure.
    pub(crate) fn vector(
        &self,
        function: &Py<PyAny>,
        name: &str,
        arguments: impl for<'py> FnOnce(Python<'py>) -> PyResult<Bound<'py, PyTuple>>,
        out: &mut [f64],
    ) {
        match self.call(|py| read(&function.bind(py).call1(arguments(py)?)?, name, out)) {
            Some(()) => self.note(name, out),
            None => out.fill(f64::NAN),
        }
    }

    /// Runs the command's `arguments` on the problem, without the GIL, and gives the transcript as
    /// JSON.
    pub(crate) fn run(
        &self,
        py: Python<'_>,
        problem: impl FnOnce() -> PyResult<OwnProblem> + Send,
        arguments: &[String],
    ) -> PyResult<String> {
        let cancels = &mut || self.call(|py| py.check_signals()).is_none();
        let run = || {
            problem()?.run(arguments, cancels).map_err(|error| {
                let own = |text: String| PyValueError::new_err(text.replace("command line: ", ""));
                if error.kind() == ErrorKind::System {
                    exception(error)
                } else {
                    own(error.to_string())
                }
            })
        };
        let transcript = guarded(|| py.detach(run));
        if let Some(error) = self.0.exception.get() {
            return Err(error.clone_ref(py));
        }
        let transcript = transcript?;
        let mut statuses = transcript.records.iter().filter_map(|record| record["status"].as_str());
        let failure = statuses.find(|status| matches!(*status, "stalled" | "diverged"));
        if let Some((name, status)) = self.0.undefined.get().zip(failure) {
            return Err(PyValueError::new_err(format!(
                "{name} returned NaN, and the run ended as {status}; \
                 give bounds within which the functions are defined"
            )));
        }
        serde_json::to_string(&transcript)
            .map_err(|error| PyRuntimeError::new_err(error.to_string()))
    }
}

/// Copies the numbers that the function `name` has `returned`.
pub(crate) fn read(returned: &Bound<'_, PyAny>, name: &str, out: &mut [f64]) -> PyResult<()> {
    let size = out.len();
    let wanted = || if size == 1 { "one number".to_owned() } else { format!("{size} numbers") };
    if let ([out], Ok(number)) = (&mut *out, returned.cast::<pyo3::types::PyFloat>()) {
        *out = number.value();
        return Ok(());
    }
    // NumPy would read `None` as NaN.
    let array = returned.extract::<PyArrayLikeDyn<'_, f64, AllowTypeChange>>().ok();
    let Some(array) = array.filter(|_| !returned.is_none()) else {
        let found = returned.get_type().name()?;
        return Err(PyTypeError::new_err(format!("{name} must return {}, not {found}", wanted())));
    };
    if array.ndim() > 1 || array.len() != size {
        let shape = PyTuple::new(returned.py(), array.shape())?;
        let cause =
            format!("{name} must return {}, but its result has the shape {shape}", wanted());
        return Err(PyValueError::new_err(cause));
    }
    out.iter_mut().zip(array.as_array()).for_each(|(out, value)| *out = *value);
    Ok(())
}
