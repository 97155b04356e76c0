//! From a path to a table, a matrix, a vector, arrays or text.

use std::path::Path;

use super::bart;
use super::encoding::{decode, to_ascii_superset};
use super::input::InputFile;
use super::limits::allocate_dense;
use super::numpy::Array;
use super::options::{Format, ReadOptions};
use super::request::Request;
use super::source::ByteSource;
use super::table::Table;
use crate::error::Result;
use crate::linalg::{DenseMatrix, Matrix};

/// A file of any format.
pub(crate) fn read_table(path: &Path, options: &ReadOptions) -> Result<Table> {
    InputFile::open(path, options)?.table(&Request { index_first: true, ..Request::whole(options) })
}

/// A matrix of finite numbers, from a file of any format.
pub(crate) fn read_matrix(path: &Path, options: &ReadOptions) -> Result<Matrix> {
    InputFile::open(path, options)?.table(&Request::whole(options))?.into_matrix()
}

/// One row or one column of finite numbers, from a file of any format.
pub(crate) fn read_vector(path: &Path) -> Result<Vec<f64>> {
    let table = InputFile::new(path, None)?.column(&ReadOptions::default())?;
    table.numbers(table.fields()[0])
}

/// Whose convention an array's axes follow.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum AxisOrder {
    NumPy,
    Matlab,
    Bart,
}

/// A finite array of any shape and type; formats of tables give a real matrix. Of several arrays it
/// takes `variable`, or else the only one with one of the `usual_names`, or else the only large one.
pub(crate) fn read_named_array(
    path: &Path,
    variable: Option<&str>,
    usual_names: &[&str],
) -> Result<(Array, AxisOrder)> {
    let (array, order) = if bart::recognises(path) {
        (bart::read(path)?, AxisOrder::Bart)
    } else {
        let file = InputFile::new(path, None)?;
        let order =
            if file.format == Format::Matlab { AxisOrder::Matlab } else { AxisOrder::NumPy };
        (file.array(variable, usual_names)?, order)
    };
    Ok((array.require_finite().map_err(|error| error.in_file(path))?, order))
}

/// The named arrays of a `.npz` file.
pub(crate) fn read_npz(path: &Path) -> Result<Vec<(String, Array)>> {
    InputFile::new(path, None)?.arrays()
}

/// A small text file, in any encoding that data may have, with every line ending in LF.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    ByteSource::open(path).and_then(text_of).map_err(|error| error.in_file(path))
}

pub(super) fn text_of(source: ByteSource) -> Result<String> {
    let (source, _) = to_ascii_superset(source)?;
    super::limits::require_memory(u128::from(source.len()) * 4, "the text")?;
    Ok(decode(&source.head(source.len())?).replace("\r\n", "\n").replace('\r', "\n"))
}

pub(crate) fn to_dense(matrix: Matrix) -> Result<DenseMatrix> {
    matrix.into_dense(allocate_dense)
}
