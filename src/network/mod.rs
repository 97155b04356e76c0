//! Agents on a graph, each with its own part of a problem.
//!
//! A [`Problem`] is made of each agent's [`Local`] part. A [`Network`] solves it with a built-in
//! method, or with a [`Method`] of your own, over any [`Transport`] and under injected [`Faults`].
//! A monitor certifies the agents' point from the problem's data alone.
//!
//! The point of the half-line `x <= 1.5` that is nearest to three agents' targets:
//! ```
//! use asyopt::Status;
//! use asyopt::network::{Local, Network, Problem, Topology};
//!
//! let agent = |target: f64| {
//!     Local::new(move |x: &[f64], gradient: &mut [f64]| {
//!         gradient[0] = x[0] - target;
//!         0.5 * gradient[0] * gradient[0]
//!     })
//! };
//! let agents = vec![agent(1.0), agent(2.0), agent(6.0).within([f64::NEG_INFINITY], [1.5])];
//! let mut network = Network::new(Topology::Ring.graph(3, false, 0));
//! network.settings.faults.drop = 0.1;
//! let found = network.solve(&Problem::new(agents, &[0.0], &network.transport)?)?;
//! assert!(found.status == Status::Converged && (found.x[0] - 1.5).abs() < 1e-5);
//! # Ok::<(), asyopt::Error>(())
//! ```

mod agent;
mod attempts;
pub(crate) mod elimination;
mod gain;
mod graph;
mod instruments;
mod methods;
mod monitor;
mod own;
mod paths;
pub(crate) mod problem;
mod restart;
pub(crate) mod run;
mod settings;
mod solve;
mod stall;
mod suitability;
mod transport;

pub use crate::runtime::{Certificate, Progress, Ranks, StopRules};
use agent::Agents;
pub use agent::{Agent, Timing};
pub use attempts::Solution;
pub use graph::{Graph, Topology};
use instruments::Instruments;
pub use methods::{
    AdmmSchedule, AgentSetup, ConsensusMethod, DAsyFlexaSettings, Method, NetworkMethod,
    PrimalDualSettings, SurrogateChoice,
};
pub use monitor::{Snapshot, Traffic};
pub use own::{Local, Multipliers, Problem};
pub use problem::{
    Affine, Consensus, LocalConstraint, LocalProblem, NetworkProblem, Partitioned, Proximal, Smooth,
};
pub(crate) use run::{NetworkRun, agreed};
pub use settings::{LogicAnd, Settings};
pub use solve::Network;
pub(crate) use suitability::Properties;
#[cfg(feature = "mpi")]
pub use transport::Mpi;
pub use transport::{Faults, Transport};
