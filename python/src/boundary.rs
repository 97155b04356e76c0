//! What every call into the library shares: errors and panics as exceptions, and cancellation.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use asyopt::{Error, ErrorKind};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

/// A one-way request to stop. It carries no data, so every access is relaxed.
#[pyclass(frozen, module = "asyopt._native")]
#[derive(Default)]
pub(crate) struct Cancellation(AtomicBool);

#[pymethods]
impl Cancellation {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn request(&self) {
        self.0.store(true, Relaxed);
    }
}

/// The time between looks at Python's signals, each of which must wait for the GIL.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// Runs `call` without the GIL. Its argument says whether it should stop: once `stop` is requested
/// or, with none, once a signal handler has raised an exception, which is then the result.
pub(crate) fn watched<T: Send>(
    py: Python<'_>,
    stop: Option<&Cancellation>,
    call: impl FnOnce(&mut dyn FnMut() -> bool) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let (mut looked, mut signals) = (Instant::now(), Ok(()));
    let result = py.detach(|| {
        call(&mut || {
            if stop.is_none() && signals.is_ok() && looked.elapsed() >= SIGNAL_INTERVAL {
                (signals, looked) = (Python::attach(|py| py.check_signals()), Instant::now());
            }
            signals.is_err() || stop.is_some_and(|stop| stop.0.load(Relaxed))
        })
    });
    match stop.is_some_and(|stop| stop.0.load(Relaxed)) {
        true => Err(PyKeyboardInterrupt::new_err(())),
        false => signals.and_then(|()| result.map_err(exception)),
    }
}

pub(crate) fn exception(error: Error) -> PyErr {
    match error.kind() {
        ErrorKind::Memory => PyMemoryError::new_err(error.to_string()),
        ErrorKind::System => PyRuntimeError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// PyO3's own exception for a panic is no `Exception`, so callers could not handle it.
pub(crate) fn guarded<T>(call: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(PyRuntimeError::new_err(format!("asyopt panicked: {text}")))
    })
}
