//! The extension module `asyopt._native`: linear models on borrowed arrays, and the command.

mod boundary;
mod matrix;
mod minimize;
mod network;
mod outcome;
mod own;
mod prediction;
mod problem;
mod settings;
mod table_model;

use std::ffi::OsString;

use pyo3::prelude::*;

/// The cores that this process may use.
#[pyfunction]
fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Runs the command once, and gives its exit code. It takes over the process's signals.
#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| asyopt::run_command(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Irregular", module.py().get_type::<matrix::Irregular>())?;
    module.add_class::<boundary::Cancellation>()?;
    module.add_class::<table_model::TableModel>()?;
    module.add_function(wrap_pyfunction!(problem::solve, module)?)?;
    network::register(module)?;
    minimize::register(module)?;
    prediction::register(module)?;
    settings::register(module)?;
    module.add_function(wrap_pyfunction!(cores, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}
