//! A network, and the public way to run a problem on it.

use super::problem::LocalData;
use super::{
    Faults, Graph, Method, NetworkMethod, NetworkProblem, NetworkRun, Properties, Settings,
    Solution, Timing, Transport, agreed,
};
use crate::error::Error;
use crate::runtime::{Observer, Progress, StopRules, Workers, supervise};

/// Agents on a graph, and how they run. Start from [`Self::new`] and change fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct Network {
    /// It has one agent on each node. A partitioned problem brings its own in its place.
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
        self.run(problem, None)
    }

    /// [`Self::solve`] by a method of your own.
    ///
    /// # Errors
    /// As `solve`, and if the method is synchronous while messages get lost.
    pub fn solve_with(
        &self,
        problem: &dyn NetworkProblem,
        method: &dyn Method,
    ) -> Result<Solution, Error> {
        self.run(problem, Some(method))
    }

    fn run(
        &self,
        problem: &dyn NetworkProblem,
        own: Option<&dyn Method>,
    ) -> Result<Solution, Error> {
        let Self { transport, settings: options, .. } = self;
        let (coupling, ranks) = (problem.graph(), transport.ranks());
        let graph = coupling.as_ref().unwrap_or(&self.graph);
        agreed(self.validate(problem, graph), ranks)?;
        let method = match own {
            Some(_) => NetworkMethod::Own(Timing::FreeRunning),
            None => {
                let properties =
                    Properties::of(problem, ranks).over(graph.is_directed(), options.faults);
                properties.choose(self.method, options.as_published)?
            }
        };
        let workers = Workers { threads: transport.threads(graph.agents(), None), pin: false };
        let mut history = History(vec![]);
        let solution = supervise(workers, self.rules, &mut history, |pool, control| {
            let _abort = transport.abort_on_panic();
            problem.as_consensus().inspect(|it| it.stop_with(control));
            let (automatic, against_truth) = (self.method.is_none(), &|_: &[f64], _| None);
            let run = NetworkRun {
                problem,
                graph,
                method,
                automatic,
                transport,
                options,
                control,
                against_truth,
            };
            match own {
                Some(method) => run.solve_with(method, pool),
                None => Ok(run.solve(pool)),
            }
        })??;
        Ok(Solution { progress: history.0, ..solution })
    }

    fn validate(&self, problem: &dyn NetworkProblem, graph: &Graph) -> Result<(), Error> {
        let Faults { delay, drop, stragglers } = self.settings.faults;
        let is_within = |value, (least, most)| (least..=most).contains(&value);
        if !(is_within(delay, (0.0, 1e4))
            && is_within(drop, (0.0, 0.99))
            && is_within(stragglers, (1.0, 1e3)))
        {
            let cause = "the delay must be from 0 to 10000, drop from 0 to 0.99, and stragglers from 1 to 1000";
            return Err(Error::input(cause));
        } else if ![self.rules.tolerance, self.rules.max_seconds.unwrap_or(0.0)]
            .iter()
            .all(|&it| it >= 0.0)
        {
            return Err(Error::input("the tolerance and the time limit must be at least 0"));
        } else if matches!(self.method, Some(NetworkMethod::Own(_))) {
            return Err(Error::input("a method of your own is run by `solve_with`"));
        }
        let nodes = self.transport.ranks().agents(graph.agents()).len();
        match problem.local_data() {
            LocalData::Locals(locals) if locals.len() != nodes || nodes == 0 => Err(Error::input(
                format!("the graph has {nodes} nodes for {} agents", locals.len()),
            )),
            _ => graph.require_connected(|agent| agent.to_string()),
        }
    }
}

struct History(Vec<Progress>);

impl Observer for History {
    fn progress(&mut self, progress: &Progress) -> Result<(), Error> {
        self.0.push(progress.clone());
        Ok(())
    }
}
