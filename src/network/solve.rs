//! A network, and the public way to run a problem on it.

use super::problem::LocalData;
use super::{
    Faults, Graph, NetworkMethod, NetworkProblem, NetworkRun, Properties, Settings, Solution,
    Transport, agreed,
};
use crate::error::Error;
use crate::runtime::{StopRules, Workers, supervise};

/// Agents on a graph, and how they run. Start from [`Self::new`] and change fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct Network {
    /// It has one agent on each node.
    pub graph: Graph,
    /// By default, the best that fits.
    pub method: Option<NetworkMethod>,
    /// Threads by default.
    pub transport: Transport,
    /// Faults, the seed and the safeguards.
    pub settings: Settings,
    /// When to stop.
    pub rules: StopRules,
}

impl Network {
    /// With every default.
    pub fn new(graph: Graph) -> Self {
        let (settings, rules) = Default::default();
        Self { graph, method: None, transport: Transport::Threads, settings, rules }
    }

    /// Under MPI every rank calls it, with the part of the problem that its own agents know.
    ///
    /// # Errors
    /// If the graph is not connected, the method does not fit, or the problem's code panics.
    pub fn solve(&self, problem: &dyn NetworkProblem) -> Result<Solution, Error> {
        let Self { graph, transport, settings: options, .. } = self;
        graph.require_connected(|agent| agent.to_string())?;
        let consensus = matches!(problem.local_data(), LocalData::Locals(_));
        let properties = Properties {
            consensus,
            partitioned: !consensus,
            directed: graph.is_directed(),
            lossy: options.faults.drop > 0.0,
            uneven: options.faults != Faults::NONE,
            ..Properties::default()
        };
        let method =
            agreed(properties.choose(self.method, options.as_published), transport.ranks())?;
        let workers = Workers { threads: transport.threads(graph.agents(), None), pin: false };
        supervise(workers, self.rules, &mut (), |pool, control| {
            let _abort = transport.abort_on_panic();
            let (automatic, against_truth) = (self.method.is_none(), &|_: &[f64], _| None);
            NetworkRun {
                problem,
                graph,
                method,
                automatic,
                transport,
                options,
                control,
                against_truth,
            }
            .solve(pool)
        })
    }
}
