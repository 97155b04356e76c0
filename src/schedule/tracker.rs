//! Tracks the iterates of any method: keeps the best, certifies, adapts the weight and reports.

use super::check_schedule::CheckSchedule;
use super::{Problem, ProximalWeight};
use crate::runtime::{
    Certificate, Check, Control, ConvergenceMonitor, Extra, Progress, StallRule, Status, Work,
};
use crate::sync::ThreadPool;

/// A run stalls after half its checks, and 500 more, with no progress: FISTA's objective
/// can ripple for hundreds of iterations.
const STALL_RULE: StallRule = StallRule { patience: 501, growth: 1, fraction: 0.99 };
/// An objective that has grown by this factor has diverged.
const DIVERGENCE: f64 = 1e12;
/// The updates between two checks cost this many times the check's objective.
const WORK_PER_CHECK: f64 = 4.0;
/// They are also at most this fraction of the epochs so far, so that the count is that exact.
const CHECK_SPACING: f64 = 0.125;
/// With no certificate, progress is reported once the epochs have grown by this factor.
const REPORT_SPACING: f64 = 1.01;

/// How a run ended.
#[derive(Debug, Clone)]
pub(crate) struct ScheduleOutcome {
    /// The certified point, or else the one with the lowest objective.
    pub(crate) x: Vec<f64>,
    pub(crate) status: Status,
    /// Of `x`.
    pub(crate) certificate: Certificate,
    pub(crate) work: Work,
    /// What the method adds to the result record.
    pub(crate) extra: Extra,
}

/// What a method is to do after a check.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Action {
    Continue,
    /// Go back to [`IterateTracker::best`].
    Revert,
    Stop,
}

pub(crate) struct IterateTracker<'a> {
    problem: &'a dyn Problem,
    control: &'a Control,
    /// `None` for a method that has no proximal term.
    weight: Option<ProximalWeight>,
    /// Fields that every record of the run carries.
    pub(super) labels: Extra,
    /// An asynchronous method counts this itself.
    pub(crate) work: Work,
    /// The largest entry of the prox residual, if the method has found it for the next check.
    pub(super) prox_residual: Option<f64>,
    /// How many the checks have computed.
    pub(super) certificates: u64,
    best: Vec<f64>,
    lowest: f64,
    /// Of `best`, if it has been certified.
    certificate: Option<Certificate>,
    status: Option<Status>,
    /// An objective above this has diverged.
    ceiling: f64,
    schedule: CheckSchedule,
    monitor: ConvergenceMonitor,
    next_report: f64,
}

impl<'a> IterateTracker<'a> {
    /// Certifies `start`, which may already end the run.
    pub(crate) fn new(
        problem: &'a dyn Problem,
        start: Vec<f64>,
        weight: Option<ProximalWeight>,
        labels: Extra,
        pool: &ThreadPool,
        control: &'a Control,
    ) -> Self {
        weight.iter().for_each(|weight| control.use_parameters(&weight.parameters()));
        let lowest = problem.objective(&start, pool);
        let mut tracker = Self {
            problem,
            control,
            weight,
            labels,
            work: Work::default(),
            prox_residual: None,
            certificates: 0,
            best: start.clone(),
            lowest,
            certificate: None,
            status: None,
            ceiling: lowest + DIVERGENCE * lowest.abs().max(f64::MIN_POSITIVE.sqrt()),
            schedule: CheckSchedule::default(),
            monitor: ConvergenceMonitor::new(STALL_RULE),
            next_report: 0.0,
        };
        tracker.check(&start, lowest, pool);
        if problem.blocks().count() == 0 {
            tracker.status.get_or_insert(Status::Stalled);
        }
        if tracker.has_stopped() {
            control.skip_updates();
        }
        tracker
    }

    /// Ends the set-up, unless the run has already stopped.
    pub(crate) fn begin_updates(&self, workers: usize) {
        if !self.has_stopped() {
            self.control.begin_updates(workers);
        }
    }

    pub(crate) fn has_stopped(&self) -> bool {
        self.status.is_some()
    }

    pub(crate) fn best(&self) -> &[f64] {
        &self.best
    }

    pub(super) fn weight(&self) -> f64 {
        self.weight.map_or(0.0, |weight| weight.current())
    }

    pub(super) fn change_of_form_is_due(&self) -> bool {
        !self.has_stopped() && self.problem.change_of_form_is_due(&self.best, self.work.epochs)
    }

    /// Says whether the form changed. No worker may be updating.
    pub(super) fn change_form_if_due(&self, pool: &ThreadPool) -> bool {
        let is_due = self.change_of_form_is_due();
        if is_due {
            self.problem.change_form(pool, self.control);
        }
        is_due
    }

    /// How many epochs an asynchronous method should run before the next check.
    pub(super) fn interval(&self) -> f64 {
        if self.weight.is_some_and(|weight| weight.as_published) {
            return 1.0;
        }
        let left =
            self.control.rules.max_epochs.map_or(f64::INFINITY, |most| most - self.work.epochs);
        let interval = WORK_PER_CHECK * self.problem.effort(&self.best).objective;
        interval.min(CHECK_SPACING * self.work.epochs).floor().min(left.ceil()).max(1.0)
    }

    /// Checks the iterate `x`, which [`Self::work`] has reached.
    pub(super) fn check(&mut self, x: &[f64], objective: f64, pool: &ThreadPool) -> Action {
        let epochs = self.work.epochs;
        let tolerance = self.control.rules.tolerance;
        let resolution = self.problem.resolution(&self.best, self.lowest);
        let fall = self.lowest - objective;
        let is_accepted = objective.is_finite() && fall >= -resolution;
        if is_accepted {
            self.keep(x, None);
            self.lowest = self.lowest.min(objective);
        }
        // Adapt `tau`, and undo an increase of the objective (Cannelli 2019, Algorithm 2).
        let mut revert = false;
        match &mut self.weight {
            Some(weight) if fall > resolution => weight.on_decrease(self.prox_residual),
            Some(weight) if !is_accepted && weight.adaptive => {
                weight.on_increase();
                revert = true;
            }
            _ => {}
        }
        let objective = if revert { self.lowest } else { objective };
        let objective = if objective > self.ceiling { f64::INFINITY } else { objective };

        // Certify early only once the objective changes by less than the tolerance.
        let is_settled = fall.abs() <= tolerance * objective.abs() + resolution;
        let is_due = self.schedule.is_due(epochs, is_settled);
        let certificate = (is_due && !revert && objective.is_finite()).then(|| {
            let certificate = self.problem.certify(x, pool);
            self.certificates += 1;
            // Steps exactly twice too long oscillate at a constant objective, so raise `tau`.
            if let Some(weight) = self.weight.as_mut().filter(|weight| weight.adaptive)
                && fall <= resolution
                && self.schedule.repeats(certificate.error())
            {
                weight.on_increase();
            }
            let cost = self.problem.effort(x).certificate;
            self.schedule.note(epochs, certificate.error(), tolerance, cost);
            certificate
        });
        // Only the error counts as progress, so it replaces the stationarity beside a gap.
        let by_error = certificate.map(|it| Certificate { stationarity: it.error(), ..it });
        let check = Check { epochs, objective, resolution, certificate: by_error };
        let is_stuck = self.weight.is_some_and(|weight| weight.is_too_large());
        self.status =
            self.monitor.observe(check, self.control).or(is_stuck.then_some(Status::Stalled));
        if self.status == Some(Status::Converged) {
            self.keep(x, certificate);
        } else if is_accepted {
            self.certificate = certificate;
        }

        if objective.is_finite()
            && (certificate.is_some() || self.has_stopped() || epochs >= self.next_report)
        {
            let x = if revert { &self.best } else { x };
            self.prox_residual = self.prox_residual.filter(|_| !revert);
            self.report(x, objective, certificate);
            self.next_report = REPORT_SPACING * epochs;
        }
        self.control.offer_checkpoint(|| self.problem.export(&self.best));
        match self.status {
            Some(_) => Action::Stop,
            None if revert => Action::Revert,
            None => Action::Continue,
        }
    }

    /// Counts one iteration of a synchronous method, which is an epoch, and checks its iterate.
    pub(crate) fn check_iteration(
        &mut self,
        x: &[f64],
        objective: f64,
        pool: &ThreadPool,
    ) -> Action {
        let updates = self.problem.blocks().count() as u64;
        self.work.epochs += 1.0;
        self.work.updates += updates;
        self.work.delays.record(0, updates);
        let action = self.check(x, objective, pool);
        self.change_form_if_due(pool);
        action
    }

    fn keep(&mut self, x: &[f64], certificate: Option<Certificate>) {
        self.best.copy_from_slice(x);
        self.certificate = certificate;
    }

    fn report(&self, x: &[f64], objective: f64, certificate: Option<Certificate>) {
        let mut progress = Progress {
            epochs: self.work.epochs,
            objective: Some(certificate.map_or(objective, |certificate| certificate.objective)),
            gap: certificate.and_then(|certificate| certificate.gap),
            stationarity: certificate.map(|certificate| certificate.stationarity),
            extra: self.labels.clone(),
            ..Progress::default()
        }
        .with("updates", self.work.updates);
        if let Some(weight) = self.weight {
            progress = progress.with(weight.key(), weight.current());
        }
        if let Some(residual) = self.prox_residual {
            progress = progress.with("prox_residual", residual);
        }
        self.control.report(self.problem.annotate(x, progress));
    }

    pub(crate) fn finish(self, pool: &ThreadPool) -> ScheduleOutcome {
        let certificate =
            self.certificate.unwrap_or_else(|| self.problem.certify(&self.best, pool));
        let status = match self.status.or_else(|| self.control.halted()) {
            _ if certificate.meets(self.control.rules.tolerance) => Status::Converged,
            status => status.unwrap_or(Status::Stalled),
        };
        ScheduleOutcome { x: self.best, status, certificate, work: self.work, extra: self.labels }
    }
}
