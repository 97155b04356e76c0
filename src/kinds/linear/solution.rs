//! Coefficients in `output.solution` and `solver.start`, and the files beside them.
//!
//! A file has a column for each feature, and a row for each output of each fit. In memory the `K`
//! outputs of a feature stand together: `x[j K + k]`.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::levels::FirstLevels;
use crate::error::{Error, Result};
use crate::io::{self, ReadOptions};
use crate::linear::Journal;

/// `x.intercept.csv` for `x.csv`. A stream has none.
pub(super) fn intercept_file(solution: &Path) -> Option<PathBuf> {
    let extension = solution.extension().filter(|_| !io::is_stream(solution))?;
    Some(solution.with_extension("intercept").with_added_extension(extension))
}

/// `x.csv.resume` for `x.csv`. A stream has none.
pub(super) fn journal_file(solution: &Path) -> Option<PathBuf> {
    (!io::is_stream(solution)).then(|| solution.with_added_extension("resume"))
}

/// The file has a line of JSON for each entry. One that a kill cut short is skipped.
pub(super) fn open_journal(path: &Path) -> Journal {
    let text = std::fs::read_to_string(path).unwrap_or_default();
    let entries = text.lines().filter_map(|line| serde_json::from_str(line).ok()).collect();
    let (path, file) = (path.to_owned(), OnceLock::new());
    let append = move |line: String| {
        let file = file.get_or_init(|| {
            if !path.exists() {
                io::create_in_place(&path)?;
            }
            File::options().append(true).open(&path)
        });
        let file = file.as_ref().map_err(|error| std::io::Error::from(error.kind()));
        if let Err(error) = file.and_then(|mut file| file.write_all(line.as_bytes())) {
            tracing::warn!("{}: a finished lambda was not kept: {error}", path.display());
        }
    };
    // The line end comes first, to close any line that was cut short.
    Journal {
        entries,
        append: Box::new(move |entry| append(format!("\n{}", serde_json::json!(entry)))),
    }
}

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
pub(super) fn read_starts(
    path: &Path,
    columns: usize,
    firsts: &FirstLevels,
    outputs: usize,
) -> Result<Vec<Vec<f64>>> {
    let short = || read_rows(path, firsts.short_length()?).ok();
    let rows = read_rows(path, columns).or_else(|error| short().ok_or(error.in_file(path)))?;
    let rows: Vec<_> = rows.into_iter().map(|row| firsts.complete(row, |_| 0.0)).collect();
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
