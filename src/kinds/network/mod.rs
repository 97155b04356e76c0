//! The kinds of problem that agents solve over a network.
//!
//! A [`NetworkKind`] says what is particular to one kind. [`Networked`] adds what all share: the
//! graph, the choice of method, the transport and the report.

pub(super) mod context;
pub(super) mod graph;
pub(super) mod job;
pub(super) mod names;
pub(super) mod own;
pub(super) mod settings;

use std::path::Path;

use super::{Fields, Report};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::network::Properties;
use crate::runtime::Ranks;
pub(crate) use context::SolveContext;
pub(crate) use job::Networked;
use settings::NetworkKeys;

/// The settings of one kind of problem. None of its functions is collective.
pub(crate) trait NetworkKind: Sized + Sync + 'static {
    type Data: Sync + 'static;

    const KEYS: NetworkKeys;

    fn read(config: &Config) -> Result<Self>;

    /// Reads or generates what this rank needs, as far as that is possible without the agents.
    fn load(&self, ranks: &dyn Ranks) -> Result<Self::Data>;

    /// Whatever [`NetworkKind::load`] depends on outside `[data]`.
    fn data_variant(&self) -> String {
        String::new()
    }

    /// The number of agents, where the problem fixes it.
    fn agents(&self, _: &Self::Data) -> Option<usize> {
        None
    }

    /// What the data calls each agent, if it does.
    fn ids<'a>(&self, _: &'a Self::Data) -> Option<&'a [String]> {
        None
    }

    fn instance<'a>(&'a self, data: &'a Self::Data, run: Deployment) -> Result<AnyInstance<'a>>;
}

/// The agents and processes that will solve an instance.
#[derive(Clone, Copy)]
pub(crate) struct Deployment {
    pub(crate) agents: usize,
    /// How many processes share them.
    pub(crate) ranks: usize,
    pub(crate) seed: u64,
}

pub(crate) type AnyInstance<'a> = Box<dyn NetworkInstance + 'a>;

/// A problem in memory.
pub(crate) trait NetworkInstance: Sync {
    fn shape(&self) -> Fields;

    /// Those of the problem; the network's are filled in later.
    fn properties(&self) -> Properties;

    /// Divides the problem among agents and runs it. Returns the solution too. Collective.
    fn solve(&self, context: &SolveContext) -> Result<(Report, Vec<f64>)>;

    /// Writes `output.solution`, if it is asked for.
    fn write_solution(&self, solution: &[f64]) -> Result<()>;

    /// Writes every file that the config asks for.
    fn save(&self, solution: &[f64], _: &Report) -> Result<()> {
        self.write_solution(solution)
    }

    /// Writes a generated instance into an empty folder.
    fn export(&self, _folder: &Path) -> Result<()> {
        Err(not_generated())
    }
}

/// Under an MPI launcher, tells the other ranks that this one's config is refused. True when
/// another rank will tell the user.
#[cfg(feature = "mpi")]
pub(crate) fn passes_to_first_rank(refusal: &Error) -> bool {
    let launched = ["PMIX_RANK", "PMI_RANK"].iter().any(|name| std::env::var_os(name).is_some());
    let Some(Ok(mpi)) = launched.then(crate::network::Mpi::join) else { return false };
    mpi.agree(Err(refusal.clone())).is_err() && mpi.rank() > 0
}

/// Adds what `scripts/plot.py` needs to draw the problem, unless it has too many `items`.
pub(crate) fn with_scene(
    report: Report,
    items: usize,
    scene: impl FnOnce() -> serde_json::Value,
) -> Report {
    const MOST_ITEMS: usize = 2500;
    if items <= MOST_ITEMS { report.with("scene", scene()) } else { report }
}

pub(crate) fn not_generated() -> Error {
    Error::input("this config generates no data, so there is no instance to write")
}
