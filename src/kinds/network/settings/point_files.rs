//! `data.path`, `solver.start` and `output.solution`, for kinds whose solution is one vector.

use std::path::{Path, PathBuf};

use crate::config::form::{Choice, WHOLE};
use crate::config::{Config, Section};
use crate::error::{Error, Result};
use crate::io::{read_vector, write_vector};

pub(crate) struct PointFiles {
    start: Option<PathBuf>,
    solution: Option<PathBuf>,
}

impl PointFiles {
    pub(crate) fn read(config: &Config) -> Result<Self> {
        Ok(Self { start: config.start()?, solution: config.solution(&["npy", "csv", "mtx"])? })
    }

    /// The warm start, which must have `size` values, if there is one.
    pub(crate) fn start(&self, size: usize) -> Result<Option<Vec<f64>>> {
        self.start.as_deref().map(|path| read_start(path, size)).transpose()
    }

    pub(crate) fn write(&self, point: &[f64], names: Option<&[String]>) -> Result<()> {
        self.solution.iter().try_for_each(|path| write_vector(path, point, names))
    }
}

pub(crate) fn read_start(path: &Path, size: usize) -> Result<Vec<f64>> {
    let start = read_vector(path)?;
    if start.len() != size {
        let cause = format!("the start has {} values, but the problem has {size}", start.len());
        return Err(Error::input(cause).in_file(path));
    }
    Ok(start)
}

/// `data.path`, or else the seed of the kind's one `generator`.
pub(crate) fn path_or_seed(data: &Section, generator: &str) -> Result<(Option<PathBuf>, u64)> {
    data.one_of(&["path", "generator"])?;
    if let Some(path) = data.input("path")? {
        return Ok((Some(path), 0));
    }
    data.or("generator", Choice(&[(generator, ())]), generator)?;
    Ok((None, data.or("seed", WHOLE, 0)? as u64))
}
