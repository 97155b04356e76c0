//! A problem that a program brings, in place of a config's `[data]` and `[problem]`.

use std::any::Any;
use std::sync::Arc;

use super::method::{algorithm, named};
use crate::block::{BlockMethod, BlockProblem, bound_multipliers};
use crate::config::{Common, Config};
use crate::error::Result;
use crate::kinds::kind::AnyKind;
use crate::kinds::network::own::{NamedMethod, reader};
use crate::kinds::network::settings::PointFiles;
use crate::kinds::{Answer, Fields, Job, Report, answer, fields};
use crate::network::Local;
use crate::runtime::{Control, Ranks, SingleRank};
use crate::sync::{ThreadPool, cores};

const ALGORITHMS: [&str; 9] =
    ["auto", "asyflexa", "flexa", "alternating", "asyspcd", "arock", "grock", "fista", "sparsa"];

type Reader = dyn Fn(&Config, &Common) -> Result<Box<dyn AnyKind>>;

/// A problem of the caller's own, which takes the `[solver]`, `[stop]` and `[output]` keys of a
/// config and gives the command's records.
pub struct OwnProblem(pub(crate) Box<Reader>);

impl OwnProblem {
    pub(crate) fn new<K: AnyKind + 'static>(
        read: impl Fn(&Config, &Common) -> Result<K> + 'static,
    ) -> Self {
        Self(Box::new(move |config, common| Ok(Box::new(read(config, common)?))))
    }

    /// The problem of these `agents`, for a built-in method or else the named one of your own.
    pub fn network(
        agents: Vec<Local<'static>>,
        start: Vec<f64>,
        method: Option<NamedMethod>,
    ) -> Self {
        Self::new(reader(agents, start, method))
    }

    /// A block problem. `threads` is the default of `solver.threads`, if not one for each core.
    pub fn blocks(
        problem: Arc<dyn BlockProblem + Send>,
        start: Vec<f64>,
        threads: Option<usize>,
    ) -> Self {
        Self::new(move |config, common| {
            let name = algorithm(config, &ALGORITHMS)?;
            let method = named(if name == "auto" { "asyflexa" } else { name }, config, common)?;
            let (problem, start, files) =
                (problem.clone(), start.clone(), PointFiles::read(config)?);
            Ok(OwnBlocks { problem, start, threads, method, files })
        })
    }
}

struct OwnBlocks {
    problem: Arc<dyn BlockProblem + Send>,
    start: Vec<f64>,
    threads: Option<usize>,
    method: BlockMethod,
    files: PointFiles,
}

struct OwnJob<'a> {
    kind: &'a OwnBlocks,
    start: Vec<f64>,
}

impl AnyKind for OwnBlocks {
    fn ranks(&self) -> Result<&dyn Ranks> {
        Ok(&SingleRank)
    }

    fn load(&self) -> Result<Box<dyn Any>> {
        Ok(Box::new(()))
    }

    fn data_variant(&self) -> String {
        String::new()
    }

    fn job<'a>(&'a self, _: &'a dyn Any) -> Result<Box<dyn Job + 'a>> {
        let start = self.files.start(self.start.len())?.unwrap_or_else(|| self.start.clone());
        Ok(Box::new(OwnJob { kind: self, start }))
    }
}

impl Job for OwnJob<'_> {
    fn shape(&self) -> Fields {
        let blocks = self.kind.problem.blocks().len();
        fields(serde_json::json!({"variables": self.start.len(), "blocks": blocks}))
    }

    fn threads(&self, asked: Option<usize>) -> usize {
        asked.or(self.kind.threads).unwrap_or_else(cores)
    }

    fn solve(&self, pool: &ThreadPool, control: &Control) -> Result<Box<dyn Answer + '_>> {
        let OwnBlocks { problem, method, .. } = self.kind;
        let solved = super::solve(method, &**problem, self.start.clone(), pool, control)?;
        let describe = |x: &[f64], report: Report| match bound_multipliers(&**problem, x) {
            Some(multipliers) => report.with("multipliers", multipliers),
            None => report,
        };
        Ok(answer(solved, describe, |x, _| self.checkpoint(x)))
    }

    fn checkpoint(&self, point: &[f64]) -> Result<()> {
        self.kind.files.write(point, None)
    }
}
