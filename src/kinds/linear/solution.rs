//! Coefficients in `output.solution` and `solver.start`.
//!
//! A file has a column for each feature, and a row for each output of each fit. In memory the `K`
//! outputs of a feature stand together: `x[j K + k]`.

use std::path::Path;

use crate::error::{Error, Result};
use crate::io::{self, ReadOptions};

pub(super) fn write_solutions(
    path: &Path,
    fits: impl IntoIterator<Item = Vec<f64>>,
    outputs: usize,
    names: Option<&[String]>,
) -> Result<()> {
    let split =
        |x: Vec<f64>| (0..outputs).map(move |k| x[k..].iter().step_by(outputs).copied().collect());
    io::write_rows(path, &fits.into_iter().flat_map(split).collect::<Vec<Vec<f64>>>(), names)
}

/// Each fit of the file.
pub(super) fn read_starts(path: &Path, columns: usize, outputs: usize) -> Result<Vec<Vec<f64>>> {
    let rows = read_rows(path, columns).map_err(|error| error.in_file(path))?;
    if rows.len() % outputs != 0 {
        let cause =
            format!("the model has {outputs} outputs, and solver.start rows for {}", rows.len());
        return Err(Error::input(cause)
            .in_file(path)
            .remedy("give a row for each class or target"));
    }
    let join = |fit: &[Vec<f64>]| {
        (0..columns * outputs).map(|at| fit[at % outputs][at / outputs]).collect()
    };
    Ok(rows.chunks(outputs).map(join).collect())
}

fn read_rows(path: &Path, columns: usize) -> Result<Vec<Vec<f64>>> {
    let vector = match io::read_vector(path) {
        Ok(x) if x.len() == columns => return Ok(vec![x]),
        vector => vector,
    };
    let found = match (io::read_matrix(path, &ReadOptions::default()), vector) {
        (Ok(matrix), _) if matrix.columns() == columns => {
            return Ok(io::to_dense(matrix)?.by_rows().chunks(columns).map(Vec::from).collect());
        }
        (_, Ok(x)) => x.len(),
        (Ok(matrix), Err(_)) => matrix.columns(),
        (Err(error), Err(_)) => return Err(error),
    };
    let cause =
        format!("solver.start has {found} coefficients, but the data has {columns} columns");
    Err(Error::input(cause).remedy("give one per column, without the intercept"))
}
