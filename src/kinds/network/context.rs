//! Runs a problem that has been divided among agents, and fills the common report.

use super::settings::NetworkSettings;
use crate::error::Result;
use crate::io::require_memory;
use crate::kinds::Report;
use crate::network::problem::{Consensus, LocalProblem, NetworkProblem};
use crate::network::run::AgainstTruth;
use crate::network::{Graph, Method, NetworkMethod, NetworkRun, Solution, Transport, agreed};
use crate::runtime::{Control, Ranks};
use crate::sync::ThreadPool;

/// The report of a solve, and its solution.
type Solved = (Report, Vec<f64>);

pub(crate) struct SolveContext<'a> {
    pub(crate) network: &'a NetworkSettings,
    pub(crate) transport: &'a Transport,
    pub(crate) method: NetworkMethod,
    pub(crate) agents: usize,
    /// The graph that the config gives.
    pub(crate) graph: Option<&'a Graph>,
    pub(crate) pool: &'a ThreadPool,
    pub(crate) control: &'a Control,
}

impl SolveContext<'_> {
    pub(crate) fn ranks(&self) -> &dyn Ranks {
        self.transport.ranks()
    }

    /// Whether agents that share a linear model by rows scale and centre its columns.
    pub(crate) fn scales_variables(&self) -> bool {
        self.network.options.scaling || !matches!(self.method, NetworkMethod::Consensus(_))
    }

    pub(crate) fn given_graph(&self) -> &Graph {
        self.graph.expect("this kind of problem always reads a graph")
    }

    /// This rank's part of a list with one item for each agent.
    pub(crate) fn own<'l, T>(&self, all: &'l [T]) -> &'l [T] {
        &all[self.ranks().agents(self.agents)]
    }

    /// Rank 0's start, in place of this rank's `own`: a checkpoint may lie on its disk alone.
    /// Collective.
    pub(crate) fn start(&self, own: &[f64]) -> Vec<f64> {
        self.ranks().values_of(0, own)
    }

    /// The graph in which the data couples the agents. One that the config gives must contain it.
    pub(crate) fn coupled(&self, neighbours: &[Vec<usize>]) -> Result<Graph> {
        let needed = Graph::of_neighbours(neighbours);
        let missing =
            |given: &Graph| needed.arcs().find(|&(from, to)| given.link(from, to).is_none());
        let Some((from, to)) = self.graph.and_then(missing) else { return Ok(needed) };
        let (name, from, to) = (self.method.name(), from + 1, to + 1);
        let cause = format!(
            "\"{name}\" needs a link between agents {from} and {to}, whom the data couples, \
             and the graph has none"
        );
        let remedy = "give no graph, so that it follows from the data, or use \"asy-dagp\"";
        Err(self.network.method_place.error(cause).remedy(remedy))
    }

    /// Refuses a variable of `size` entries whose copies and multipliers, on every link of `graph`
    /// and in its mailboxes, would not fit in memory. Collective.
    pub(crate) fn require_copies(&self, graph: &Graph, size: usize) -> Result<()> {
        const BYTES_PER_ENTRY: u128 = 64;
        let copies = (graph.arcs().count() + graph.agents()).div_ceil(self.ranks().size());
        let bytes = BYTES_PER_ENTRY * copies as u128 * size as u128;
        agreed(require_memory(bytes, "the agents' copies of the variable"), self.ranks())
    }

    /// This rank's part of a consensus problem. `length` is that of every variable, if the kind
    /// fixes it. Collective.
    pub(crate) fn consensus<'d>(
        &self,
        own: Vec<LocalProblem<'d>>,
        start: &[f64],
        length: Option<f64>,
    ) -> Consensus<'d> {
        let mut problem = Consensus::new(own, self.start(start), length, self.ranks());
        problem.watch(self.control);
        problem
    }

    /// [`Self::run`] for a consensus problem with no known answer, on the config's graph.
    pub(crate) fn run_consensus(&self, problem: &Consensus) -> Solved {
        self.run(problem, self.given_graph(), &no_truth)
    }

    /// Collective.
    pub(crate) fn run(
        &self,
        problem: &dyn NetworkProblem,
        graph: &Graph,
        against_truth: AgainstTruth,
    ) -> Solved {
        let run = self.prepare(problem, graph, against_truth);
        self.report(run.solve(self.pool), graph, against_truth)
    }

    /// [`Self::run`] by the user's own method. Collective.
    pub(crate) fn run_with(
        &self,
        problem: &dyn NetworkProblem,
        graph: &Graph,
        method: &dyn Method,
    ) -> Result<Solved> {
        let solution = self.prepare(problem, graph, &no_truth).solve_with(method, self.pool)?;
        Ok(self.report(solution, graph, &no_truth))
    }

    fn prepare<'r>(
        &'r self,
        problem: &'r dyn NetworkProblem,
        graph: &'r Graph,
        against_truth: AgainstTruth<'r>,
    ) -> NetworkRun<'r> {
        let Self { network, transport, method, control, .. } = *self;
        let (automatic, options) = (network.method.is_none(), &network.options);
        NetworkRun { problem, graph, method, automatic, transport, options, control, against_truth }
    }

    fn report(&self, solution: Solution, graph: &Graph, against_truth: AgainstTruth) -> Solved {
        let Solution { status, method, x, best, work, traffic, back_offs, parameters, .. } =
            solution;
        let certificate = best.certificate;
        let mut report = Report {
            objective: Some(certificate.objective),
            gap: certificate.gap,
            stationarity: Some(certificate.stationarity),
            ..Report::new(status, method.name(), work)
        }
        .with("consensus_error", best.consensus_error)
        .with("infeasibility", certificate.infeasibility)
        .with("messages", traffic.messages as u64)
        .with("scalars_sent", traffic.scalars as u64)
        .with("agents", self.agents)
        .with("links", graph.arcs().count())
        .with("back_offs", back_offs)
        .with("parameters", serde_json::json!(parameters));
        if let Some((field, error)) = against_truth(&x, certificate.objective) {
            report = report.with(field, error);
        }
        let report = match self.transport {
            Transport::Threads => report,
            Transport::Simulated => {
                report.with("simulated", true).with("simulated_time", traffic.simulated_time)
            }
            #[cfg(feature = "mpi")]
            Transport::Mpi(_) => {
                let peaks = self.ranks().gather(&[peak_bytes().unwrap_or(f64::NAN)]);
                let peaks: Vec<_> =
                    peaks.into_iter().map(|peak| peak.is_finite().then_some(peak as u64)).collect();
                report.with("ranks", peaks.len()).with("rank_peak_bytes", peaks)
            }
        };
        (report, x)
    }
}

/// For a problem with no known answer.
pub(crate) fn no_truth(_: &[f64], _: f64) -> Option<(&'static str, f64)> {
    None
}

/// The most memory that this process has held, where the system tells.
#[cfg(feature = "mpi")]
fn peak_bytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024.0 * line.trim().strip_suffix("kB")?.trim().parse::<f64>().ok()?)
}
