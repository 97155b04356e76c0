//! `solver.start` and `output.solution`, for kinds whose solution is one vector.

use std::path::{Path, PathBuf};

use crate::config::Config;
use crate::error::{Error, Result};
use crate::io::{Cell, read_vector, write_csv, write_vector};

pub(super) struct PointFiles {
    start: Option<PathBuf>,
    solution: Option<PathBuf>,
}

impl PointFiles {
    pub(super) fn read(config: &Config) -> Result<Self> {
        Ok(Self { start: config.start()?, solution: config.solution(&["npy", "csv", "mtx"])? })
    }

    /// The warm start, which must have `size` values, if there is one.
    pub(super) fn start(&self, size: usize) -> Result<Option<Vec<f64>>> {
        self.start.as_deref().map(|path| read_start(path, size)).transpose()
    }

    pub(super) fn write(&self, point: &[f64], names: Option<&[String]>) -> Result<()> {
        self.solution.iter().try_for_each(|path| write_vector(path, point, names))
    }
}

pub(super) fn read_start(path: &Path, size: usize) -> Result<Vec<f64>> {
    let start = read_vector(path)?;
    if start.len() != size {
        let cause = format!("the start has {} values, but the problem has {size}", start.len());
        return Err(Error::input(cause).in_file(path));
    }
    Ok(start)
}

/// Writes a table of numbers.
pub(super) fn write_numbers(
    path: &Path,
    header: &[impl AsRef<str>],
    rows: impl Iterator<Item = Vec<f64>>,
) -> Result<()> {
    write_csv(path, header, rows.map(|row| row.into_iter().map(Cell::Number).collect()))
}
