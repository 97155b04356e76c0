//! Agents on a graph: the graphs, the transports, the methods, and the monitor of a run.

mod agent;
mod attempts;
pub(crate) mod elimination;
mod gain;
mod graph;
mod instruments;
mod methods;
mod monitor;
mod paths;
pub(crate) mod problem;
mod restart;
pub(crate) mod run;
mod settings;
mod solve;
mod stall;
mod suitability;
mod transport;

pub use crate::runtime::{Certificate, Ranks, StopRules};
use agent::Agents;
pub use agent::{Agent, Timing};
pub use attempts::Solution;
pub use graph::{Graph, Topology};
use instruments::Instruments;
pub use methods::{
    AdmmSchedule, ConsensusMethod, DAsyFlexaSettings, NetworkMethod, PrimalDualSettings,
    SurrogateChoice,
};
pub use monitor::{Snapshot, Traffic};
pub use problem::{
    Consensus, LocalConstraint, LocalProblem, NetworkProblem, Partitioned, Proximal, Smooth,
};
pub(crate) use run::{NetworkRun, agreed};
pub use settings::Settings;
pub use solve::Network;
pub(crate) use suitability::Properties;
#[cfg(feature = "mpi")]
pub use transport::Mpi;
pub use transport::{Faults, Transport};
