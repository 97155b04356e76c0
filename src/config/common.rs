//! The settings that mean the same for every kind of problem.

use std::path::PathBuf;

use super::Config;
use super::form::{NON_NEGATIVE, NUMBER, POSITIVE, Switch, WHOLE, Whole};
use crate::error::Result;
use crate::runtime::StopRules;

const MAX_THREADS: usize = 4096;

#[derive(Debug, Clone)]
pub(crate) struct Common {
    /// `None` leaves the number to the kind.
    pub(crate) threads: Option<usize>,
    pub(crate) pin: bool,
    pub(crate) seed: u64,
    pub(crate) stop: StopRules,
    pub(crate) log: Option<PathBuf>,
    pub(crate) checkpoint_seconds: Option<f64>,
}

impl Common {
    pub(crate) fn read(config: &Config) -> Result<Self> {
        let [solver, stop, output] = ["solver", "stop", "output"].map(|name| config.section(name));
        let common = Self {
            threads: solver.optional("threads", Whole(1, MAX_THREADS))?,
            pin: solver.or("pin", Switch, false)?,
            seed: solver.or("seed", WHOLE, 0)? as u64,
            stop: StopRules {
                tolerance: stop.or("tolerance", NON_NEGATIVE, StopRules::default().tolerance)?,
                max_seconds: stop.optional("max_seconds", POSITIVE)?,
                max_epochs: stop.optional("max_epochs", NON_NEGATIVE)?,
                target_objective: stop.optional("target_objective", NUMBER)?,
            },
            log: output.output("log", &[])?,
            checkpoint_seconds: output.optional("checkpoint_seconds", POSITIVE)?,
        };
        let has_file = || {
            let is_stream =
                |path| crate::io::is_stream(&config.document.resolve("output.solution", path));
            output.has("solution")
                && !config.document.text("output.solution").is_some_and(is_stream)
        };
        if common.checkpoint_seconds.is_some() && !has_file() {
            let error = output.error("checkpoint_seconds", "has no file to write to");
            return Err(error.remedy("set output.solution to a file"));
        }
        Ok(common)
    }
}

impl Config<'_> {
    /// `output.solution`, for a kind that writes it with any of these extensions.
    pub(crate) fn solution(&self, extensions: &[&str]) -> Result<Option<PathBuf>> {
        self.section("output").output("solution", extensions)
    }

    /// `solver.start`, for a kind that can start from what it wrote as `output.solution`.
    ///
    /// The two may name one file, so that the same command starts a run and resumes it. Until
    /// that file exists there is no start.
    pub(crate) fn start(&self) -> Result<Option<PathBuf>> {
        let start = self.section("solver").input("start")?;
        let solution = self.document.text("output.solution").filter(|&path| path != "-");
        let solution = solution.map(|path| self.document.resolve("output.solution", path));
        let absolute = |path: &PathBuf| std::path::absolute(path).ok();
        let resumes = start.as_ref().map(absolute) == solution.as_ref().map(absolute);
        Ok(start.filter(|start| !resumes || start.exists()))
    }
}
