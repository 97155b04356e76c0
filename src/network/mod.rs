//! Agents on a graph: the graphs, the transports, the methods, and the run that watches them.

mod agent;
mod fit;
mod graph;
mod methods;
mod solve;
mod transport;
mod trend;
mod watch;

pub(crate) use agent::Timing;
use agent::{Agent, Agents};
pub(crate) use fit::Traits;
pub(crate) use graph::{Graph, Topology};
pub(crate) use methods::{Method, Schedule, StepRule};
pub(crate) use solve::{AgainstTruth, Outcome, Run};
#[cfg(feature = "mpi")]
pub(crate) use transport::Mpi;
pub(crate) use transport::{Faults, Simulated, Threads, Transport};
