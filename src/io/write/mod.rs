//! Writers. The file's extension chooses the format, and every file is replaced atomically.

mod atomic;
mod csv;
mod numpy;
mod privacy;
mod stream;
mod unfinished;

use std::io::{self, Write};
use std::path::Path;

use atomic::write_seekable;
pub(crate) use atomic::{check_outputs, write_atomically};
use npyz::Order;
pub(crate) use privacy::{create_in_place, restrict_outputs};
pub(crate) use stream::{is_stdout, is_stream};
pub(crate) use unfinished::Unfinished;

use self::csv::Shortest;
pub(crate) use self::csv::{Cell, stream_csv};
use super::bart;
use super::numpy::Array;
use crate::error::{Error, Result};
use crate::linalg::Matrix;

/// The one of `allowed` that `path` ends in, in any letter case. A stream whose name has no
/// extension gets CSV, where that is allowed.
pub(crate) fn check_extension<'a>(path: &Path, allowed: &[&'a str]) -> Result<&'a str> {
    let usual = if stream::is_stream(path) { "csv" } else { "" };
    let found = path.extension().unwrap_or(usual.as_ref());
    allowed.iter().copied().find(|known| found.eq_ignore_ascii_case(known)).ok_or_else(|| {
        let choices: Vec<String> = allowed.iter().map(|known| format!(".{known}")).collect();
        Error::input("the name does not say which format to write")
            .in_file(path)
            .remedy(format!("end it in {}", choices.join(" or ")))
    })
}

/// A one-dimensional `.npy`, a column in `.mtx`, or a `.csv`: one row under the names if there
/// are any, and otherwise one value a line.
pub(crate) fn write_vector(path: &Path, values: &[f64], names: Option<&[String]>) -> Result<()> {
    match check_extension(path, &["npy", "csv", "mtx"])? {
        "npy" => write_array(path, &Array::real(vec![values.len()], values.to_vec())),
        "csv" if names.is_some() => write_rows(path, &[values], names),
        _ => write_dense(path, None, (values.len(), 1), Order::C, &|row, _| values[row]),
    }
}

/// Rows of equal length, as a matrix in `.npy`, `.csv` or `.mtx`.
pub(crate) fn write_rows(
    path: &Path,
    rows: &[impl AsRef<[f64]>],
    names: Option<&[String]>,
) -> Result<()> {
    let shape = (rows.len(), rows.first().map_or(0, |row| row.as_ref().len()));
    write_dense(path, names, shape, Order::C, &|i, j| rows[i].as_ref()[j])
}

/// A matrix as dense `.npy` or `.csv`, as SciPy's sparse `.npz`, or as `.mtx` of its own kind.
pub(crate) fn write_matrix(path: &Path, matrix: &Matrix, names: Option<&[String]>) -> Result<()> {
    let shape = (matrix.rows(), matrix.columns());
    match check_extension(path, &["npy", "npz", "mtx", "csv"])? {
        "npz" => return write_seekable(path, |out| numpy::sparse(out, matrix)),
        _ if !matrix.is_sparse() => {}
        "mtx" => return write_atomically(path, |out| market_coordinate(out, matrix)),
        _ => {
            let bytes = 8 * shape.0 as u128 * shape.1 as u128;
            super::limits::require_memory(bytes, "written out in full, this sparse matrix")
                .map_err(|error| error.in_file(path).remedy("write it as .npz or .mtx"))?;
        }
    }
    write_dense(path, names, shape, Order::Fortran, &|i, j| matrix.column(j).get(i))
}

pub(crate) fn write_array(path: &Path, array: &Array) -> Result<()> {
    write_atomically(path, |out| numpy::array(out, array))
}

/// BART's `.cfl` and the `.hdr` beside it, in single precision.
pub(crate) fn write_cfl(path: &Path, array: &Array) -> Result<()> {
    let [header, data] = bart::files(path);
    let reversed: Vec<usize> = (0..array.shape.len()).rev().collect();
    let values = array.clone().permuted(&reversed).into_complex()?;
    write_atomically(&data, |out| {
        let mut parts = values.iter().flat_map(|value| [value.re as f32, value.im as f32]);
        parts.try_for_each(|part| out.write_all(&part.to_le_bytes()))
    })?;
    let sizes: Vec<String> = array.shape.iter().map(usize::to_string).collect();
    write_atomically(&header, |out| writeln!(out, "{}\n{}", bart::DIMENSIONS_LINE, sizes.join(" ")))
}

pub(crate) fn write_npz(path: &Path, arrays: &[(&str, &Array)]) -> Result<()> {
    let writers: Vec<_> =
        arrays.iter().map(|(_, array)| |out: &mut dyn Write| numpy::array(out, array)).collect();
    let members = arrays.iter().zip(&writers).map(|((name, _), write)| (*name, write as _));
    write_seekable(path, |out| numpy::archive(out, &members.collect::<Vec<_>>()))
}

/// A table under `header`. Text that starts like a formula gets an apostrophe before it.
pub(crate) fn write_csv(
    path: &Path,
    header: &[impl AsRef<str>],
    rows: impl IntoIterator<Item = Vec<Cell>>,
) -> Result<()> {
    write_atomically(path, |out| stream_csv(out, header, rows))
}

/// As [`write_csv`], for numbers alone.
pub(crate) fn write_numbers(
    path: &Path,
    header: &[impl AsRef<str>],
    rows: impl Iterator<Item = Vec<f64>>,
) -> Result<()> {
    write_csv(path, header, rows.map(|row| row.into_iter().map(Cell::Number).collect()))
}

/// `order` is that of a `.npy` file.
fn write_dense(
    path: &Path,
    names: Option<&[String]>,
    (rows, columns): (usize, usize),
    order: Order,
    entry: &dyn Fn(usize, usize) -> f64,
) -> Result<()> {
    let in_order = |order| {
        (0..rows * columns).map(move |k| match order {
            Order::C => entry(k / columns, k % columns),
            Order::Fortran => entry(k % rows, k / rows),
        })
    };
    match check_extension(path, &["npy", "csv", "mtx"])? {
        "csv" => {
            let row = |i| (0..columns).map(|j| entry(i, j)).collect();
            write_numbers(path, names.unwrap_or_default(), (0..rows).map(row))
        }
        "npy" => write_atomically(path, |out| {
            numpy::elements::<f64>(out, "<f8", (&[rows, columns], order), in_order(order))
        }),
        _ => write_atomically(path, |out| {
            writeln!(out, "%%MatrixMarket matrix array real general\n{rows} {columns}")?;
            in_order(Order::Fortran).try_for_each(|value| writeln!(out, "{}", Shortest(value)))
        }),
    }
}

fn market_coordinate(out: &mut dyn Write, matrix: &Matrix) -> io::Result<()> {
    writeln!(out, "%%MatrixMarket matrix coordinate real general")?;
    writeln!(out, "{} {} {}", matrix.rows(), matrix.columns(), matrix.stored())?;
    for j in 0..matrix.columns() {
        for (i, value) in matrix.column(j).entries() {
            writeln!(out, "{} {} {}", i + 1, j + 1, Shortest(value))?;
        }
    }
    Ok(())
}
