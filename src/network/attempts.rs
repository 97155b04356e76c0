//! A whole run: attempts, until one converges or none can.

use std::cell::RefCell;
use std::sync::Arc;

use super::methods::{AgentContext, Method, own};
use super::monitor::{RunMonitor, Snapshot, Traffic};
use super::problem::LocalData;
use super::problem::consensus::Coordinates;
use super::restart::{Ending, RestartPolicy};
use super::run::{Attempt, AttemptEnd, Origin};
use super::stall::OscillationDetector;
use super::transport::RunSetup;
use super::{
    Agents, ConsensusMethod, Instruments, NetworkMethod, NetworkRun, Settings, Timing, agreed,
};
use crate::error::{Error, Result};
use crate::runtime::{Delays, Extra, Progress, Status, Work};
use crate::sync::ThreadPool;

/// Where a run ended. Stopping short is not an error, so look at the status.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Solution {
    /// [`Status::Converged`] only if the certificate and the agreement are within the tolerance.
    pub status: Status,
    /// That which found the point.
    pub method: NetworkMethod,
    /// The best point, in the problem's own variables.
    pub x: Vec<f64>,
    /// The point that converged, or else the best that was seen.
    pub best: Snapshot,
    /// The epochs, and the delays that the updates saw.
    pub work: Work,
    /// Over all attempts.
    pub traffic: Traffic,
    /// How often the agents were started again.
    pub back_offs: u32,
    /// The values that it used, under the names of their keys.
    pub parameters: Extra,
    /// A report for each check, with the `error` and the `messages` so far.
    pub progress: Vec<Progress>,
}

impl NetworkRun<'_> {
    /// Collective.
    pub(crate) fn solve(&self, pool: &ThreadPool) -> Solution {
        self.attempts(None, pool)
    }

    /// Runs the user's `method` once, in place of the run's own. Collective.
    pub(crate) fn solve_with(self, method: &dyn Method, pool: &ThreadPool) -> Result<Solution> {
        let (ranks, consensus) = (self.transport.ranks(), self.problem.as_consensus());
        let context = AgentContext {
            graph: self.graph,
            ranks,
            start: self.problem.start(),
            agent_starts: consensus.and_then(|it| it.agent_starts.as_deref()),
            start_spread: self.options.start_spread,
            units: None,
            backoff: 1.0,
            options: self.options,
            instruments: &Instruments::new(None),
            parameters: &RefCell::default(),
        };
        let agents = agreed(own::build(method, self.problem.local_data(), &context), ranks)?;
        let all = |timing| ranks.all(agents.iter().all(|agent| agent.timing() == timing));
        let Some(timing) =
            [Timing::FreeRunning, Timing::Synchronous].into_iter().find(|&it| all(it))
        else {
            return Err(Error::input("some agents are synchronous, and others are not"));
        };
        if timing == Timing::Synchronous && self.options.faults.drop > 0.0 {
            return Err(Error::input(
                "the method is synchronous, and cannot lose messages (network.drop)",
            ));
        }
        let options = &Settings { back_offs: Some(0), scaling: false, ..self.options.clone() };
        let run =
            NetworkRun { method: NetworkMethod::Own(timing), automatic: false, options, ..self };
        Ok(run.attempts(Some(agents), pool))
    }

    /// The first attempt is by the `own` agents, if there are any.
    fn attempts(&self, mut own: Option<Agents>, pool: &ThreadPool) -> Solution {
        let ranks = self.transport.ranks();
        let mut monitor = RunMonitor::new(self);
        let mut policy = RestartPolicy::new(self, &monitor);
        let (mut attempt, mut delays) = (policy.first(), Delays::default());
        let (mut method, mut parameters) = (attempt.method, Extra::default());
        let Ending { status, reason } = match monitor.end {
            Some(AttemptEnd::Finished(status)) => status.into(),
            _ => loop {
                let (before, is_first) = (monitor.best.point.clone(), policy.restarts == 0);
                let used =
                    self.attempt(&attempt, is_first, own.take(), pool, &mut monitor, &mut delays);
                if attempt.method == method || monitor.best.point != before {
                    (method, parameters) = (attempt.method, used);
                }
                match policy.next(&attempt, &monitor) {
                    Ok(next) => attempt = next,
                    Err(ending) => break self.unless_halted(ending),
                }
                self.announce(&attempt, &monitor);
            },
        };
        if let Some(reason) = reason.filter(|_| ranks.rank() == 0) {
            tracing::warn!("{status}: {reason}");
        }
        let delays = delays.pooled(|own| ranks.gather(own));
        let work =
            Work { epochs: monitor.epochs(), updates: monitor.traffic.updates as u64, delays };
        let RunMonitor { traffic, best, .. } = monitor;
        let back_offs = policy.restarts;
        Solution {
            status,
            x: self.problem.solution(&best.point),
            method,
            work,
            traffic,
            best,
            back_offs,
            parameters,
            progress: vec![],
        }
    }

    /// A search that was cut short is no evidence of a stall. Collective.
    fn unless_halted(&self, ending: Ending) -> Ending {
        let halted = self.control.halted().filter(|_| ending.status == Status::Stalled);
        self.worst(halted).map_or(ending, Ending::from)
    }

    /// Reports a restart.
    fn announce(&self, next: &Attempt, monitor: &RunMonitor) {
        let (epochs, reason) = (monitor.epochs(), monitor.end.map_or("", <&str>::from));
        let (method, origin) = (next.method.name(), <&str>::from(next.origin));
        tracing::info!("{reason} after {epochs:.0} epochs; restarting {method} ({origin})");
        let objective = Some(monitor.best.certificate.objective);
        let restart = Progress { epochs, objective, ..Progress::default() }
            .with("event", "restart")
            .with("reason", reason)
            .with("algorithm", method)
            .with("start", origin)
            .with("central", next.origin == Origin::FeasibilitySearch)
            .with("step_factor", next.backoff.recip());
        self.control.report(restart);
    }

    /// Runs the agents until the monitor stops them, and returns the parameters that they used.
    fn attempt(
        &self,
        attempt: &Attempt,
        is_first: bool,
        own: Option<Agents>,
        pool: &ThreadPool,
        monitor: &mut RunMonitor,
        delays: &mut Delays,
    ) -> Extra {
        let Self { graph, options, control, .. } = *self;
        let Settings { faults, seed, .. } = *options;
        let Attempt { method, ref start, backoff, .. } = *attempt;
        let (ranks, consensus) = (self.transport.ranks(), self.problem.as_consensus());
        let is_newton = method == NetworkMethod::Consensus(ConsensusMethod::Newton);
        let scaled =
            consensus.filter(|problem| problem.in_users_units && options.scaling && !is_newton);
        let coordinates =
            scaled.and_then(|problem| Coordinates::agree(problem, start, ranks)).map(Arc::new);
        let posed = scaled.zip(coordinates.as_ref()).map(|(problem, coordinates)| {
            problem.locals.iter().map(|local| coordinates.pose(local)).collect::<Vec<_>>()
        });
        let inner =
            |x: &Vec<f64>| coordinates.as_ref().map_or_else(|| x.clone(), |it| it.of_point(x));
        let agent_starts = consensus.and_then(|it| it.agent_starts.as_ref()).filter(|_| is_first);
        let agent_starts: Option<Vec<_>> =
            agent_starts.map(|starts| starts.iter().map(inner).collect());
        let parameters = RefCell::<Extra>::default();
        let context = AgentContext {
            graph,
            ranks,
            start: &inner(start),
            agent_starts: agent_starts.as_deref(),
            start_spread: if is_first { options.start_spread } else { 0.0 },
            units: consensus.map(|problem| &problem.units),
            backoff,
            options,
            instruments: &monitor.instruments,
            parameters: &parameters,
        };
        let data = posed.as_deref().map_or_else(|| self.problem.local_data(), LocalData::Locals);
        let agents = match own {
            Some(agents) => agents,
            None => method.build_agents(data, &context),
        };
        // The observer, unlike the agents, may know the faults: it waits longer under them.
        let timing = method.timing();
        let lag = if timing == Timing::Synchronous { 1.0 } else { faults.lag() };
        let stall = OscillationDetector::new(method.patience(graph, options) * backoff.sqrt(), lag);
        monitor.restart(attempt, coordinates.clone(), stall, lag);
        let rounds = control.rules.max_epochs.map_or(f64::INFINITY, |most| most - monitor.epochs());
        let every_round = monitor.instruments.need_every_round() || options.paths;
        let setup = RunSetup { graph, timing, faults, seed, rounds, every_round, control, pool };
        delays.merge(&self.transport.run(agents, &setup, monitor));
        let mut parameters = parameters.into_inner();
        if is_newton {
            parameters.set("starts", options.starts);
        } else if matches!(method, NetworkMethod::Consensus(_)) {
            parameters.set("scaling", options.scaling);
        }
        parameters
    }
}
