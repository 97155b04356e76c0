//! `solve_network`: agents whose functions, and perhaps whose method, are Python's.

use pyo3::prelude::*;

pub(crate) fn register(_: &Bound<'_, PyModule>) -> PyResult<()> {
    Ok(())
}
