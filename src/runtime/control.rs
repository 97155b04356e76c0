//! A method's handle on the coordinator: stop rules, progress reports and checkpoints.

use std::num::NonZeroU8;
use std::sync::Arc;
use std::time::Instant;

use crossbeam::channel::Sender;
use parking_lot::Mutex;

use super::{Extra, Progress, RunFacts, Status};
use crate::sync::{Flag, StopSignal, ThreadPool};

/// When a run ends.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct StopRules {
    /// The largest [`super::Certificate::error`] that counts as converged.
    pub tolerance: f64,
    /// For the whole run.
    pub max_seconds: Option<f64>,
    /// For each solve, so for each lambda of a path.
    pub max_epochs: Option<f64>,
    /// An objective that is low enough, with no certificate.
    pub target_objective: Option<f64>,
}

impl Default for StopRules {
    fn default() -> Self {
        Self { tolerance: 1e-6, max_seconds: None, max_epochs: None, target_objective: None }
    }
}

pub(super) enum Message {
    Progress(Progress),
    Checkpoint(Vec<f64>),
    Finished,
}

type PointMap = dyn Fn(Vec<f64>) -> Vec<f64> + Send + Sync;

pub(super) const TIME_LIMIT: NonZeroU8 = NonZeroU8::MIN;
pub(super) const INTERRUPT: NonZeroU8 = TIME_LIMIT.saturating_add(1);

/// Shared by all workers of a run. No method of it waits for another worker's work.
#[derive(Clone)]
pub(crate) struct Control {
    pub(crate) rules: StopRules,
    /// Fields added to every report, such as the place of this solve in a path.
    pub(crate) labels: Extra,
    /// From the point that this solve offers to that of the whole problem, if they differ.
    pub(crate) checkpoint_map: Option<Arc<PointMap>>,
    pub(super) started: Instant,
    pub(super) stop: StopSignal,
    pub(super) checkpoint_due: Arc<Flag>,
    pub(super) coordinator: Option<Sender<Message>>,
    pub(super) facts: Arc<Mutex<RunFacts>>,
}

impl Control {
    /// A control with no coordinator: it reports to nobody and has no time limit.
    pub(crate) fn detached(rules: StopRules) -> Self {
        Self {
            rules,
            labels: Extra::default(),
            checkpoint_map: None,
            started: Instant::now(),
            stop: StopSignal::default(),
            checkpoint_due: Arc::default(),
            coordinator: None,
            facts: Arc::default(),
        }
    }

    /// For a side solve, such as a fold: it stops with this run, but reports nothing.
    pub(crate) fn silent(&self, rules: StopRules) -> Self {
        let (stop, facts) = (self.stop.clone(), self.facts.clone());
        Self { started: self.started, stop, facts, ..Self::detached(rules) }
    }

    /// A pool of its own for a side solve. A panic in it stops this whole run.
    pub(crate) fn pool(&self, workers: usize) -> std::io::Result<ThreadPool> {
        ThreadPool::new(workers, self.stop.clone())
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// Says that `workers` threads are about to update blocks side by side. The run's first call
    /// ends its set-up. It takes a lock, so it is for the start of a solve or of a round.
    pub(crate) fn begin_updates(&self, workers: usize) {
        let facts = &mut *self.facts.lock();
        facts.workers = facts.workers.max(Some(workers));
        facts.setup_seconds.get_or_insert_with(|| self.seconds());
    }

    /// Says that a solve needed no update, so that the run has had at least this one worker.
    pub(crate) fn skip_updates(&self) {
        self.facts.lock().workers.get_or_insert(1);
    }

    /// Records values that the method uses, under the names of their config keys. Those of a side
    /// solve are dropped, and a later value replaces an earlier one.
    pub(crate) fn use_parameters(&self, parameters: &Extra) {
        if self.coordinator.is_some() {
            self.facts.lock().parameters.extend(parameters);
        }
    }

    pub(crate) fn facts(&self) -> RunFacts {
        self.facts.lock().clone()
    }

    /// Why every worker must stop now, if it must. One relaxed load, so call it freely; every
    /// loop that waits for another worker has to, since that worker may have panicked.
    #[inline]
    pub(crate) fn halted(&self) -> Option<Status> {
        let status =
            |reason| if reason == TIME_LIMIT { Status::TimeLimit } else { Status::Interrupted };
        self.stop.reason().map(status)
    }

    /// Why a solve that has not converged must end at this point, if it must.
    pub(crate) fn limit(&self, epochs: f64, objective: f64) -> Option<Status> {
        if !objective.is_finite() {
            Some(Status::Diverged)
        } else if self.rules.target_objective.is_some_and(|target| objective <= target) {
            Some(Status::TargetReached)
        } else if self.rules.max_epochs.is_some_and(|most| epochs >= most) {
            Some(Status::EpochLimit)
        } else {
            self.halted()
        }
    }

    pub(crate) fn report(&self, mut progress: Progress) {
        progress.extra.extend(&self.labels);
        self.send(Message::Progress(Progress { seconds: self.seconds(), ..progress }));
    }

    /// Hands `point()` to the coordinator if a checkpoint is due; otherwise it is not called.
    pub(crate) fn offer_checkpoint(&self, point: impl FnOnce() -> Vec<f64>) {
        if self.checkpoint_due.take() {
            let point = self.checkpoint_map.iter().fold(point(), |point, map| map(point));
            self.send(Message::Checkpoint(point));
        }
    }

    pub(super) fn send(&self, message: Message) {
        if let Some(coordinator) = &self.coordinator {
            // The coordinator outlives the workers.
            let _ = coordinator.send(message);
        }
    }
}
