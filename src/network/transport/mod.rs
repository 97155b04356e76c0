//! Transports: they deliver messages, wake the agents and report to an [`AgentObserver`].

mod budget;
mod faults;
mod link;
#[cfg(feature = "mpi")]
mod mpi;
mod queue;
mod setup;
mod simulated;
mod state;
mod threaded;
mod threads;

use super::Agents;
use crate::runtime::{Delays, Ranks, SingleRank};
pub use faults::Faults;
#[cfg(feature = "mpi")]
pub use mpi::Mpi;
pub(super) use setup::{AgentObserver, AgentReport, RunSetup};

/// How messages travel. Every method runs on each.
#[derive(Clone)]
#[non_exhaustive]
pub enum Transport {
    /// Real threads of this process.
    Threads,
    /// One thread under a seeded event clock, so that runs repeat exactly.
    Simulated,
    /// Threads on each of several processes.
    #[cfg(feature = "mpi")]
    Mpi(std::sync::Arc<Mpi>),
}

impl Transport {
    /// The processes that share the agents.
    pub fn ranks(&self) -> &dyn Ranks {
        match self {
            Self::Threads | Self::Simulated => &SingleRank,
            #[cfg(feature = "mpi")]
            Self::Mpi(mpi) => &**mpi,
        }
    }

    /// Runs this process's agents until the observer ends the run, and returns the delays of
    /// their updates.
    pub(super) fn run(
        &self,
        agents: Agents,
        setup: &RunSetup,
        observer: &mut dyn AgentObserver,
    ) -> Delays {
        match self {
            Self::Threads => threads::run(agents, setup, observer),
            Self::Simulated => simulated::run(agents, setup, observer),
            #[cfg(feature = "mpi")]
            Self::Mpi(mpi) => mpi.run(agents, setup, observer),
        }
    }

    /// Ends every rank if this one panics while the guard lives. They would wait for it for ever.
    pub(crate) fn abort_on_panic(&self) -> impl Drop {
        struct Guard<'a>(&'a Transport);
        impl Drop for Guard<'_> {
            fn drop(&mut self) {
                match self.0 {
                    #[cfg(feature = "mpi")]
                    Transport::Mpi(mpi) => mpi.abort_if_panicking(),
                    Transport::Threads | Transport::Simulated => {}
                }
            }
        }
        Guard(self)
    }

    /// The threads for this process's part of `agents`, if `asked` for a number.
    pub(crate) fn threads(&self, agents: usize, asked: Option<usize>) -> usize {
        /// With more agents than this, they share the cores instead of having a thread each.
        const MOST_OWN_THREADS: usize = 256;
        let own = self.ranks().agents(agents).len();
        match self {
            Self::Simulated => 1,
            _ => asked
                .unwrap_or(if own > MOST_OWN_THREADS { crate::sync::cores() } else { own })
                .min(own),
        }
    }
}
