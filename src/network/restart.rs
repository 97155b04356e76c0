//! What the observer does when an attempt ends: it starts the agents again, or ends the run.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::monitor::{RunMonitor, Snapshot};
use super::problem::consensus::MOST_DENSE;
use super::problem::{Consensus, max_norm};
use super::run::{Attempt, AttemptEnd, Origin};
use super::{ConsensusMethod, NetworkMethod, NetworkRun};
use crate::runtime::Status;

// Each bounds the time that is spent before a run gives up or tries something else.
/// The attempts that may blow up, each with half the step of the one before.
const MAX_BLOW_UPS: u32 = 16;
/// The attempts in a row that may oscillate without halving the error.
const MAX_FAILED_BACK_OFFS: u32 = 4;
/// How many times the start's size a point must be to count as unbounded.
const FAR_IF_BLOWN_UP: f64 = 1e9;
const FAR_IF_SUBLINEAR: f64 = 1e3;
/// The rounds that `auto` gives a first-order method before `newton`, times `sqrt(agents)`.
const TRIAL_ROUNDS: f64 = 2500.0;
/// The random starts of `newton`, and how many of them come before a search for a feasible one.
const RANDOM_STARTS: u32 = 10;
const STARTS_BEFORE_SEARCH: u32 = 3;
/// The most variables for which lower minima are looked for.
const MOST_EXPLORED: usize = 100;

const NEWTON: NetworkMethod = NetworkMethod::Consensus(ConsensusMethod::Newton);

/// A run's status, and why it has it.
pub(super) struct Ending {
    pub(super) status: Status,
    pub(super) reason: Option<String>,
}

impl From<Status> for Ending {
    fn from(status: Status) -> Self {
        Self { status, reason: None }
    }
}

/// Why no attempt follows one that has failed.
#[derive(Clone, Copy, PartialEq)]
enum DeadEnd {
    NoProgress,
    NoFeasiblePoint,
}

pub(super) struct RestartPolicy<'a> {
    run: &'a NetworkRun<'a>,
    consensus: Option<&'a Consensus<'a>>,
    pub(super) restarts: u32,
    blow_ups: u32,
    failed: u32,
    other_starts: u32,
    /// The best error before the attempt.
    error: f64,
    random: Random,
}

impl<'a> RestartPolicy<'a> {
    pub(super) fn new(run: &'a NetworkRun<'a>, monitor: &RunMonitor) -> Self {
        Self {
            run,
            consensus: run.problem.as_consensus(),
            restarts: 0,
            blow_ups: 0,
            failed: 0,
            other_starts: 0,
            error: monitor.best.error(),
            random: Random::seed_from_u64(run.options.seed),
        }
    }

    pub(super) fn first(&self) -> Attempt {
        let NetworkRun { method, problem, graph, .. } = *self.run;
        let is_small = |it: &Consensus| it.hands_over() && it.start().len() <= MOST_DENSE;
        let hands_over =
            self.run.automatic && self.may_restart() && self.consensus.is_some_and(is_small);
        let trial = hands_over.then(|| TRIAL_ROUNDS * (graph.agents() as f64).sqrt());
        Attempt {
            method,
            start: problem.start().to_vec(),
            origin: Origin::FirstStart,
            backoff: 1.0,
            trial,
        }
    }

    fn may_restart(&self) -> bool {
        self.run.options.back_offs.is_none_or(|most| (self.restarts as usize) < most)
    }

    /// What follows the `last` attempt. Collective.
    pub(super) fn next(&mut self, last: &Attempt, monitor: &RunMonitor) -> Result<Attempt, Ending> {
        let end = monitor.end.expect("an attempt ends for a reason");
        if monitor.best.error() <= self.run.control.rules.tolerance {
            return self.after_success(end, &monitor.best);
        } else if let AttemptEnd::Finished(status) = end {
            return Err(status.into());
        } else if let Some(ending) = self.verdict(last, end, monitor) {
            return Err(ending);
        }
        let next = match self.consensus {
            _ if !self.may_restart() => Err(DeadEnd::NoProgress),
            _ if last.trial.is_some() => {
                Ok(self.newton_from(self.run.problem.start().to_vec(), Origin::FirstStart))
            }
            Some(problem) if last.method == NEWTON => self.another_start(problem, &monitor.best),
            _ => self.back_off(last, end, &monitor.best),
        };
        self.error = monitor.best.error();
        self.restarts += u32::from(next.is_ok());
        next.map_err(|why| self.give_up(end, &monitor.best, why))
    }

    /// A minimum is known. If there may be lower ones, `newton` looks for them from other starts.
    fn after_success(&mut self, end: AttemptEnd, best: &Snapshot) -> Result<Attempt, Ending> {
        let converged = Err(Status::Converged.into());
        let Some(problem) = self.consensus.filter(|it| it.in_users_units) else { return converged };
        // Far enough along an unbounded ray, rounding hides the slope.
        if problem.is_remote(&best.point)
            && let Some(why) = problem.why_unbounded(&best.point, self.run.transport.ranks())
        {
            return Err(Ending { status: Status::Diverged, reason: Some(why) });
        }
        let goes_on = match end {
            AttemptEnd::Finished(Status::Interrupted) => return Err(Status::Interrupted.into()),
            AttemptEnd::Finished(status) => status == Status::Converged,
            _ => true,
        };
        let NetworkRun { options, control, .. } = *self.run;
        let is_reached =
            control.rules.target_objective.is_some_and(|it| best.certificate.objective <= it);
        let explores = problem.has_local_minima && best.point.len() <= MOST_EXPLORED && !is_reached;
        let is_allowed = self.run.automatic || self.run.method == NEWTON;
        if !(goes_on && explores && is_allowed && self.may_restart())
            || self.other_starts as usize + 1 >= options.starts
        {
            return converged;
        }
        (self.restarts, self.other_starts) = (self.restarts + 1, self.other_starts + 1);
        Ok(self.random_start(problem))
    }

    /// Each may lie farther from the first start, by half a length of every variable.
    fn random_start(&mut self, problem: &Consensus) -> Attempt {
        let radius = 0.5 * f64::from(self.other_starts);
        let moved =
            |(x, length): (&f64, &f64)| x + radius * length * self.random.random_range(-1.0..1.0);
        let start = problem.start().iter().zip(&problem.units.lengths).map(moved).collect();
        self.newton_from(start, Origin::Random)
    }

    /// `infeasible` or `diverged`, if there is evidence for it.
    fn verdict(&self, last: &Attempt, end: AttemptEnd, monitor: &RunMonitor) -> Option<Ending> {
        let (ranks, best) = (self.run.transport.ranks(), &monitor.best);
        let Some(problem) = self.consensus else {
            let factor = match end {
                AttemptEnd::BlewUp => FAR_IF_BLOWN_UP,
                AttemptEnd::Sublinear => FAR_IF_SUBLINEAR,
                _ => return None,
            };
            let start = max_norm(self.run.problem.start());
            let far = max_norm(&best.point) > factor * if start > 0.0 { start } else { 1.0 };
            let certificate = best.certificate;
            let descends = certificate.stationarity > 0.01 && certificate.infeasibility < 1e-3;
            return (far && certificate.gap.is_none() && descends)
                .then_some(Status::Diverged.into());
        };
        if self.restarts == 0
            && let Some(why) = problem.why_infeasible(ranks)
        {
            return Some(Ending { status: Status::Infeasible, reason: Some(why) });
        }
        // Where `newton` is still to come, it may find a local minimum that these steps overshot.
        let mut reached = [&monitor.latest, best].into_iter().filter(|_| last.trial.is_none());
        let why = reached.find_map(|snapshot| problem.why_unbounded(&snapshot.point, ranks))?;
        Some(Ending { status: Status::Diverged, reason: Some(why) })
    }

    fn newton_from(&self, start: Vec<f64>, origin: Origin) -> Attempt {
        Attempt { method: NEWTON, start, origin, backoff: 1.0, trial: None }
    }

    fn another_start(&mut self, problem: &Consensus, best: &Snapshot) -> Result<Attempt, DeadEnd> {
        self.other_starts += 1;
        let (ranks, tolerance) = (self.run.transport.ranks(), self.run.control.rules.tolerance);
        let is_last = self.other_starts > RANDOM_STARTS;
        let is_due = match is_last {
            true => self.run.method != NEWTON && best.error() > tolerance.sqrt(),
            false => {
                self.other_starts == STARTS_BEFORE_SEARCH + 1
                    && best.certificate.infeasibility > tolerance
            }
        };
        if self.run.automatic
            && is_due
            && let Some(feasible) = problem.feasible_point(&best.point, ranks)
        {
            // `newton` can slide back out of the feasible set, so the first method has the last turn.
            let method = if is_last { self.run.method } else { NEWTON };
            return Ok(Attempt { method, ..self.newton_from(feasible, Origin::FeasibilitySearch) });
        } else if is_last || best.error() < 1e-13 {
            return Err(DeadEnd::NoProgress);
        }
        Ok(self.random_start(problem))
    }

    /// The same method with half the steps.
    fn back_off(
        &mut self,
        last: &Attempt,
        end: AttemptEnd,
        best: &Snapshot,
    ) -> Result<Attempt, DeadEnd> {
        let NetworkRun { options, control, transport, .. } = *self.run;
        let mut start = best.point.clone();
        if end == AttemptEnd::BlewUp {
            self.blow_ups += 1;
            if self.blow_ups > MAX_BLOW_UPS || options.given.number("step").is_some() {
                return Err(DeadEnd::NoProgress);
            }
        } else {
            // The tolerance may be too tight for any point to meet.
            if let Some(problem) = self.consensus.filter(|_| self.run.automatic) {
                let feasible =
                    problem.restore(&start, control.rules.tolerance.max(1e-9), transport.ranks());
                start = feasible.ok_or(DeadEnd::NoFeasiblePoint)?;
            }
            self.failed = if best.error() < self.error / 2.0 { 0 } else { self.failed + 1 };
            let is_sublinear = end == AttemptEnd::Sublinear;
            if is_sublinear || self.failed == MAX_FAILED_BACK_OFFS || best.error() < 1e-13 {
                return Err(DeadEnd::NoProgress);
            }
        }
        let origin =
            if start == best.point { Origin::BestPoint } else { Origin::FeasibilitySearch };
        Ok(Attempt { start, origin, backoff: 2.0 * last.backoff, ..*last })
    }

    fn give_up(&self, end: AttemptEnd, best: &Snapshot, why: DeadEnd) -> Ending {
        let Some(problem) = self.consensus else {
            return if end == AttemptEnd::BlewUp { Status::Diverged } else { Status::Stalled }
                .into();
        };
        let mut note = problem.obstacle(&best.point, self.run.transport.ranks());
        if why == DeadEnd::NoFeasiblePoint {
            note += ", and a search of all agents' constraints found no feasible point";
        }
        if end == AttemptEnd::BlewUp {
            note += ". The iterates blew up or left a formula's domain, so the steps were too long";
        } else if best.certificate.infeasibility > self.run.control.rules.tolerance.max(1e-9) {
            note += ". The constraints may conflict, but that is not proved; try another start";
            if !self.run.automatic {
                note += ", or solver.algorithm = \"auto\"";
            }
        }
        Ending { status: Status::Stalled, reason: Some(format!("at the best point {note}")) }
    }
}
