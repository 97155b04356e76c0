//! NumPy's and SciPy's matrices, borrowed as features.

use asyopt::linear::Features;
use numpy::{Element, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sprs::{CsMatViewI, SpIndex};

pyo3::create_exception!(
    asyopt._native,
    Irregular,
    PyValueError,
    "A sparse matrix is malformed, repeats an entry, or is CSC with unsorted indices."
);

/// The layouts that `asyopt._engine` hands over.
#[derive(FromPyObject)]
pub(crate) enum Matrix<'py> {
    Dense64(PyReadonlyArray2<'py, f64>),
    Dense32(PyReadonlyArray2<'py, f32>),
    Sparse64(Compressed<'py, f64, i32>),
    Sparse32(Compressed<'py, f32, i32>),
    WideSparse64(Compressed<'py, f64, i64>),
    WideSparse32(Compressed<'py, f32, i64>),
}

/// Whether it is CSC rather than CSR, the shape, `indptr`, `indices` and `data`.
type Compressed<'py, T, I> = (
    bool,
    (usize, usize),
    PyReadonlyArray1<'py, I>,
    PyReadonlyArray1<'py, I>,
    PyReadonlyArray1<'py, T>,
);

impl Matrix<'_> {
    pub(crate) fn features(&self) -> PyResult<Features<'_>> {
        match self {
            Self::Dense64(array) => Ok(array.as_array().into()),
            Self::Dense32(array) => Ok(array.as_array().into()),
            Self::Sparse64(parts) => sparse(parts),
            Self::Sparse32(parts) => sparse(parts),
            Self::WideSparse64(parts) => sparse(parts),
            Self::WideSparse32(parts) => sparse(parts),
        }
    }
}

/// SciPy does not keep its indices within the shape, so they are checked here.
fn sparse<'a, T, I>(parts: &'a Compressed<'_, T, I>) -> PyResult<Features<'a>>
where
    T: Element + Copy + Into<f64> + 'static,
    I: Element + SpIndex + 'static,
{
    let &(is_csc, shape, ref starts, ref indices, ref values) = parts;
    let (starts, indices, values) = (starts.as_slice()?, indices.as_slice()?, values.as_slice()?);
    let features = match is_csc {
        true => CsMatViewI::try_new_csc(shape, starts, indices, values).ok().map(Features::from),
        false => Features::unsorted_rows(shape, starts, indices, values).ok(),
    };
    features.ok_or_else(|| Irregular::new_err("the sparse matrix is malformed"))
}
