//! The observer of a run: it certifies snapshots of the agents, logs them, and says when to stop.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::paths::Paths;
use super::problem::consensus::Coordinates;
use super::problem::{max_norm, relative};
use super::run::{Attempt, AttemptEnd};
use super::stall::OscillationDetector;
use super::transport::{AgentObserver, AgentReport};
use super::{Instruments, NetworkRun};
use crate::runtime::{Certificate, Check, ConvergenceMonitor, Progress, StallRule, Status, larger};

/// Lack of progress leads to a back-off first, so it is left to [`OscillationDetector`].
const NO_PATIENCE_LIMIT: StallRule = StallRule { patience: u64::MAX, growth: 0, fraction: 1.0 };

/// The part of the time limit that a first-order method gets before `newton` takes over.
const TRIAL_PART: f64 = 0.2;

/// A point, and how good it is.
#[derive(Debug, Clone)]
pub struct Snapshot {
    /// The mean of the copies, or the blocks side by side.
    pub point: Vec<f64>,
    /// From the data and the point alone.
    pub certificate: Certificate,
    /// The largest distance of an agent's copy from the point, over the point's length.
    pub consensus_error: f64,
}

impl Snapshot {
    /// The certificate, with agreement among the agents as one more constraint.
    fn with_consensus(&self) -> Certificate {
        let infeasibility = larger(self.certificate.infeasibility, self.consensus_error);
        Certificate { infeasibility, ..self.certificate }
    }

    /// What the tolerance bounds.
    pub(super) fn error(&self) -> f64 {
        self.with_consensus().error()
    }

    fn is_better_than(&self, other: &Self, tolerance: f64) -> bool {
        let usable = |s: &Self| s.certificate.infeasibility <= tolerance && s.error().is_finite();
        let (own, others) = (self.certificate.objective, other.certificate.objective);
        let differ = (own - others).abs() > 1e-12 * others.abs();
        if usable(self) && usable(other) && differ {
            own < others
        } else {
            self.error() < other.error()
        }
    }
}

/// What all agents have spent.
#[derive(Debug, Clone, Copy, Default)]
pub struct Traffic {
    /// Wake-ups with an update.
    pub updates: f64,
    /// Lost ones count as sent.
    pub messages: f64,
    /// The numbers in those messages.
    pub scalars: f64,
    /// On a simulated clock, in mean times between an agent's wake-ups.
    pub simulated_time: Option<f64>,
}

pub(super) struct RunMonitor<'a> {
    run: &'a NetworkRun<'a>,
    pub(super) instruments: Instruments,
    pub(super) best: Snapshot,
    pub(super) latest: Snapshot,
    pub(super) end: Option<AttemptEnd>,
    pub(super) traffic: Traffic,
    /// The effort of the earlier attempts.
    earlier: Traffic,
    convergence: ConvergenceMonitor,
    stall: OscillationDetector,
    /// Above either of these the attempt has blown up.
    highest_objective: f64,
    largest_size: f64,
    first_objective: f64,
    /// The rounds that the attempt may take, if it is a trial.
    trial: Option<f64>,
    /// In which the agents work, if not in the problem's own.
    coordinates: Option<Arc<Coordinates>>,
    pause: Duration,
}

impl<'a> RunMonitor<'a> {
    /// Checks the start.
    pub(super) fn new(run: &'a NetworkRun<'a>) -> Self {
        let point = run.problem.start().to_vec();
        let certificate = run.problem.certify(&point, run.transport.ranks());
        let start = Snapshot { point, certificate, consensus_error: 0.0 };
        let iteration =
            run.options.paper_measures.then(|| run.method.rounds_per_iteration(run.graph));
        let mut monitor = Self {
            run,
            instruments: Instruments::new(iteration),
            best: start.clone(),
            latest: start,
            end: None,
            traffic: Traffic::default(),
            earlier: Traffic::default(),
            convergence: ConvergenceMonitor::new(NO_PATIENCE_LIMIT),
            stall: OscillationDetector::new(0.0, 1.0),
            highest_objective: f64::INFINITY,
            largest_size: f64::INFINITY,
            first_objective: certificate.objective,
            trial: None,
            coordinates: None,
            pause: Duration::ZERO,
        };
        monitor.end = monitor.status(None).map(AttemptEnd::Finished);
        monitor
    }

    /// Prepares for an attempt on a network with this `lag`.
    pub(super) fn restart(
        &mut self,
        attempt: &Attempt,
        coordinates: Option<Arc<Coordinates>>,
        stall: OscillationDetector,
        lag: f64,
    ) {
        let (problem, method) = (self.run.problem, attempt.method);
        self.highest_objective = f64::INFINITY;
        if method.descends() && !self.run.options.as_published {
            let Certificate { objective, infeasibility, .. } =
                problem.certify(&attempt.start, self.run.transport.ranks());
            // The way to a feasible point may be uphill.
            if infeasibility <= self.run.control.rules.tolerance {
                self.highest_objective = objective + 0.1 * objective.abs();
            }
        }
        // A method that finishes by itself needs no bound on its iterates.
        let length = problem.length(&attempt.start);
        let is_bounded =
            length > 0.0 && method.patience(self.run.graph, self.run.options).is_finite();
        self.largest_size = if is_bounded { 1e15 * length } else { f64::INFINITY };
        self.trial = attempt.trial.map(|rounds| lag * rounds);
        self.coordinates = coordinates;
        (self.earlier, self.stall, self.end) = (self.traffic, stall, None);
    }

    pub(super) fn epochs(&self) -> f64 {
        self.traffic.updates / self.run.graph.agents() as f64
    }

    /// A trial ends after its rounds, or its part of the time limit. Collective.
    fn is_trial_over(&self, rounds: f64) -> bool {
        let (control, Some(most)) = (self.run.control, self.trial) else { return false };
        let goes_on = rounds < most
            && control.rules.max_seconds.is_none_or(|limit| control.seconds() < TRIAL_PART * limit);
        !self.run.transport.ranks().all(goes_on)
    }

    /// Logs the latest snapshot, and says whether the whole run ends with it.
    fn status(&mut self, paths: Option<&Paths>) -> Option<Status> {
        let NetworkRun { control, problem, .. } = self.run;
        let Certificate { objective, gap, stationarity, infeasibility, .. } =
            self.latest.certificate;
        let epochs = self.epochs();
        let progress = Progress {
            epochs,
            objective: Some(objective),
            gap,
            stationarity: Some(stationarity),
            extra: self.instruments.observe(
                self.run.problem,
                epochs,
                &self.latest.point,
                objective,
                self.run.transport.ranks(),
            ),
            ..Progress::default()
        }
        .with("consensus_error", self.latest.consensus_error)
        .with("infeasibility", infeasibility)
        .with("messages", self.traffic.messages as u64)
        .with("scalars_sent", self.traffic.scalars as u64)
        .with("error", self.latest.error());
        let progress = match paths {
            Some(paths) => {
                paths.add_to(progress, *problem, self.run.graph, self.run.transport.ranks())
            }
            None => progress,
        };
        let truth = (self.run.against_truth)(&problem.solution(&self.latest.point), objective);
        let time = self.traffic.simulated_time.map(|time| ("simulated_time", time));
        control.report(
            truth.into_iter().chain(time).fold(progress, |p, (field, value)| p.with(field, value)),
        );

        let tolerance = control.rules.tolerance;
        let certificate = self.latest.with_consensus();
        let improves = if self.best.error() <= tolerance {
            // One minimum replaces another only if it is lower by more than their accuracy.
            let lowest = self.best.certificate.objective;
            let size = lowest.abs().max(1e-9 * (self.first_objective - lowest).abs());
            certificate.meets(tolerance) && objective < lowest - 10.0 * tolerance.max(1e-9) * size
        } else {
            certificate.meets(tolerance) || self.latest.is_better_than(&self.best, tolerance)
        };
        if improves {
            self.best = self.latest.clone();
        }
        control.offer_checkpoint(|| problem.solution(&self.best.point));
        // Only a feasible point reaches a target, and divergence is for the back-off to decide.
        let usable = infeasibility <= tolerance && objective.is_finite();
        let objective = if usable { objective } else { f64::MAX };
        let check = Check { epochs, objective, resolution: 0.0, certificate: Some(certificate) };
        let own = self.convergence.observe(check, control);
        self.run.worst(own)
    }
}

impl AgentObserver for RunMonitor<'_> {
    fn check(&mut self, reports: &[AgentReport]) -> bool {
        let began = Instant::now();
        let (problem, ranks) = (self.run.problem, self.run.transport.ranks());
        let total = |count: fn(&AgentReport) -> u64| reports.iter().map(count).sum::<u64>() as f64;
        let mut counts = [total(|r| r.updates), total(|r| r.messages), total(|r| r.scalars)];
        ranks.all_reduce_sum(&mut counts);
        let clock = reports.iter().filter_map(|report| report.clock).reduce(f64::max);
        let before = self.traffic.updates;
        self.traffic = Traffic {
            updates: self.earlier.updates + counts[0],
            messages: self.earlier.messages + counts[1],
            scalars: self.earlier.scalars + counts[2],
            simulated_time: clock.map(|clock| clock + self.earlier.simulated_time.unwrap_or(0.0)),
        };

        let outer = |it: &Arc<Coordinates>| reports.iter().map(|r| it.point(&r.estimate)).collect();
        let outer: Option<Vec<Vec<f64>>> = self.coordinates.as_ref().map(outer);
        let estimates: Vec<&[f64]> = match &outer {
            Some(outer) => outer.iter().map(Vec::as_slice).collect(),
            None => reports.iter().map(|report| &report.estimate[..]).collect(),
        };
        let (point, consensus_error) = match problem.as_consensus() {
            Some(problem) => problem.agreement(&estimates, ranks),
            None => {
                let (point, spread) = problem.assemble(&estimates, ranks);
                let private = ranks.max(reports.iter().map(|r| r.disagreement).fold(0.0, larger));
                let error = relative(larger(spread, private), problem.length(&point));
                (point, error)
            }
        };
        let certificate = problem.certify(&point, ranks);
        self.latest = Snapshot { point: point.clone(), certificate, consensus_error };
        let states: Vec<&[f64]> = reports.iter().map(|report| &report.state[..]).collect();
        let paths = Paths { estimates: &estimates, states: &states, point: &point };
        let paths = self.run.options.paths.then_some(paths);

        let (objective, size) = (self.latest.certificate.objective, max_norm(&self.latest.point));
        let blew_up =
            objective > self.highest_objective || size > self.largest_size || !size.is_finite();
        self.end = self
            .status(paths.as_ref())
            .map(AttemptEnd::Finished)
            .or(blew_up.then_some(AttemptEnd::BlewUp));
        let rounds = counts[0] / self.run.graph.agents() as f64;
        let stopped = ranks.all(reports.iter().all(|report| report.finished));
        self.end = self.end.or(stopped.then_some(AttemptEnd::Stopped));
        self.end = self.end.or(self.is_trial_over(rounds).then_some(AttemptEnd::Slow));
        if self.end.is_none() && self.traffic.updates > before {
            self.end = self.stall.record(rounds, self.latest.error(), objective);
        }

        // Checking takes at most a tenth of one core, and ends a run at most 3% late.
        let fair = (self.run.control.seconds() / 32.0).clamp(0.001, 0.25);
        self.pause =
            Duration::from_secs_f64(ranks.max(fair.max(9.0 * began.elapsed().as_secs_f64())));
        self.end.is_none()
    }

    fn pause(&self) -> Duration {
        self.pause
    }
}
