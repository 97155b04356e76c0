//! The `[network]` table, the multi-agent methods, and the kinds that only they solve.

mod consensus;
mod graph;
mod method;
mod point_files;

use strum::{EnumString, IntoStaticStr, VariantNames};

use crate::config::form::{Real, Switch, Whole};
use crate::config::{Common, Config, Place};
use crate::error::Result;
use crate::network::{Faults, NetworkMethod, Settings};
pub(crate) use consensus::AgentStarts;
pub(crate) use graph::GraphSource;
pub(crate) use point_files::{PointFiles, path_or_seed, read_start};

const MOST_AGENTS: usize = 1_000_000;

/// What a kind of problem leaves to the `[network]` table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum NetworkKeys {
    /// The data says who the agents are and who talks to whom.
    None,
    /// The number of agents. The data couples them.
    Agents,
    /// Their number and their graph, which is of this topology by default.
    Graph(&'static str),
    /// As `Graph`, but with no graph given the data may couple them.
    OptionalGraph,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum TransportKind {
    Threads,
    Simulated,
    Mpi,
}

#[derive(Debug, Clone)]
pub(crate) struct NetworkSettings {
    /// `None` is `auto`.
    pub(crate) method: Option<NetworkMethod>,
    pub(crate) method_place: Place,
    pub(crate) options: Settings,
    pub(crate) agents: Option<usize>,
    pub(crate) agents_place: Place,
    pub(crate) graph: Option<GraphSource>,
    pub(crate) directed: bool,
    pub(crate) transport: TransportKind,
}

impl NetworkSettings {
    pub(crate) fn read(config: &Config, common: &Common, keys: NetworkKeys) -> Result<Self> {
        let (solver, network) = (config.section("solver"), config.section("network"));
        let method = method::read(config)?;
        let mut options = consensus::read_options(config, method)?;
        let directed = network.or("directed", Switch, false)?;
        let couples = matches!(method, None | Some(NetworkMethod::DAsyFlexa(_))) && !directed;
        let graph = match keys {
            NetworkKeys::None | NetworkKeys::Agents => None,
            NetworkKeys::Graph(topology) => GraphSource::read(&network, Some(topology))?,
            NetworkKeys::OptionalGraph => {
                GraphSource::read(&network, (!couples).then_some("ring"))?
            }
        };
        let agents = match keys {
            NetworkKeys::None => None,
            _ => network.optional("agents", Whole(1, MOST_AGENTS))?,
        };
        let transport = network.variant("transport", TransportKind::Threads)?;
        if transport == TransportKind::Mpi && !cfg!(feature = "mpi") {
            let error =
                network.error("transport", "is \"mpi\", but this asyopt was built without MPI");
            return Err(error.remedy(
                "install Open MPI and libclang (on Debian: libopenmpi-dev openmpi-bin \
                 libclang-dev), then run `cargo install --locked --path . --features mpi` in the \
                 source folder",
            ));
        }
        let delay = Real("a number of rounds from 0 to 10000", |x| (0.0..=1e4).contains(&x));
        let drop = Real("a probability from 0 to 0.99", |x| (0.0..=0.99).contains(&x));
        let spread = Real("a factor from 1 to 1000", |x| (1.0..=1e3).contains(&x));
        options.seed = common.seed;
        options.faults = Faults {
            delay: network.or("delay", delay, 0.0)?,
            drop: network.or("drop", drop, 0.0)?,
            stragglers: network.or("stragglers", spread, 1.0)?,
        };
        Ok(Self {
            method,
            method_place: solver.place("algorithm"),
            options,
            agents,
            agents_place: network.place("agents"),
            graph,
            directed,
            transport,
        })
    }
}
