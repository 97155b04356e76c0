//! The coordinator thread: it starts the workers, forwards their reports and signals a stop.

use std::time::Duration;

use crossbeam::channel::{Receiver, unbounded};

use super::control::{INTERRUPT, Message, TIME_LIMIT};
use super::pinning::pin;
use super::{Control, Progress, StopRules};
use crate::error::{Error, Result, panic_text};
use crate::linalg::memory::keep_freed_memory;
use crate::sync::{ThreadPool, interrupted};

/// How long the coordinator sleeps between polls of the clock, the signals and the reports.
const TICK: Duration = Duration::from_millis(10);

#[derive(Debug, Clone, Copy)]
pub(crate) struct Workers {
    pub(crate) threads: usize,
    /// Whether each worker is tied to one core.
    pub(crate) pin: bool,
}

/// Receives reports and checkpoints, on the coordinator's thread. An error from it ends the run.
pub(crate) trait Observer {
    fn progress(&mut self, _: &Progress) -> Result<()> {
        Ok(())
    }

    /// Whether the run should stop with its best point. It is asked once a tick.
    fn cancels(&mut self) -> bool {
        false
    }

    /// The seconds between checkpoints, if any are wanted.
    fn checkpoint_seconds(&self) -> Option<f64> {
        None
    }

    /// Receives the method's current point, laid out as its problem documents.
    fn checkpoint(&mut self, _: &[f64]) -> Result<()> {
        Ok(())
    }
}

/// The observer that ignores everything.
impl Observer for () {}

/// Runs `method` on worker 0 of a new pool, while the calling thread coordinates.
///
/// A panic in any worker ends all of them and becomes an error.
pub(crate) fn supervise<R: Send>(
    workers: Workers,
    rules: StopRules,
    observer: &mut dyn Observer,
    method: impl FnOnce(&ThreadPool, &Control) -> R + Send,
) -> Result<R> {
    keep_freed_memory();
    let (sender, messages) = unbounded();
    let control = Control { coordinator: Some(sender), ..Control::detached(rules) };
    let cannot_start = |error| {
        Error::system(format!("cannot start {} threads: {error}", workers.threads))
            .remedy("lower solver.threads")
    };
    std::thread::scope(|scope| {
        let coordinator = std::thread::current();
        let diagnostics = tracing::dispatcher::get_default(Clone::clone);
        let lead = || {
            let diagnostics = diagnostics;
            let _subscribed = tracing::dispatcher::set_default(&diagnostics);
            let _guard = FinishGuard(&control, coordinator);
            let pool =
                ThreadPool::new(workers.threads, control.stop.clone()).map_err(cannot_start)?;
            let _pinned = workers.pin.then(|| pin(&pool));
            Ok(method(&pool, &control))
        };
        let leader = std::thread::Builder::new().name("worker-0".into()).spawn_scoped(scope, lead);
        let leader = leader.map_err(cannot_start)?;
        let observed = coordinate(&control, &messages, observer);
        if observed.is_err() {
            control.stop.raise(INTERRUPT);
        }
        let outcome = leader.join().unwrap_or_else(|panic| {
            Err(Error::system(format!("a worker panicked: {}", panic_text(panic.as_ref()))))
        });
        observed.and(outcome)
    })
}

/// Wakes the coordinator when worker 0 ends, even by a panic.
struct FinishGuard<'a>(&'a Control, std::thread::Thread);

impl Drop for FinishGuard<'_> {
    fn drop(&mut self) {
        self.0.send(Message::Finished);
        self.1.unpark();
    }
}

/// Reports are collected once a tick. Waking for each would take a core from a worker.
fn coordinate(
    control: &Control,
    messages: &Receiver<Message>,
    observer: &mut dyn Observer,
) -> Result<()> {
    let mut last_checkpoint = 0.0;
    loop {
        let now = control.seconds();
        if interrupted() || observer.cancels() {
            control.stop.raise(INTERRUPT);
        } else if control.rules.max_seconds.is_some_and(|most| now >= most) {
            control.stop.raise(TIME_LIMIT);
        }
        if observer.checkpoint_seconds().is_some_and(|every| now - last_checkpoint >= every) {
            last_checkpoint = now;
            control.checkpoint_due.set();
        }
        std::thread::park_timeout(TICK);
        for message in messages.try_iter().take(messages.len()) {
            match message {
                Message::Progress(progress) => observer.progress(&progress)?,
                Message::Checkpoint(point) => observer.checkpoint(&point)?,
                Message::Finished => return Ok(()),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Status;

    fn until_halted(control: &Control) -> Status {
        loop {
            match control.halted() {
                Some(status) => return status,
                None => std::thread::yield_now(),
            }
        }
    }

    #[test]
    fn a_panic_in_any_worker_ends_the_run_with_an_error() {
        for failing in 0..5 {
            let workers = Workers { threads: 5, pin: false };
            let run = supervise(workers, StopRules::default(), &mut (), |pool, control| {
                pool.each(5, |worker| {
                    assert!(worker != failing, "broken on purpose");
                    until_halted(control);
                });
            });
            let error = run.unwrap_err();
            assert_eq!(error.to_string(), "a worker panicked: broken on purpose");
            assert_eq!(error.exit_code(), 1);
        }
    }

    #[test]
    fn the_time_limit_stops_every_pinned_worker() {
        let rules = StopRules { max_seconds: Some(0.01), ..StopRules::default() };
        let run = supervise(Workers { threads: 3, pin: true }, rules, &mut (), |pool, control| {
            pool.map(0..3, |_| until_halted(control))
        });
        assert_eq!(run.unwrap(), [Status::TimeLimit; 3]);
    }

    #[test]
    fn an_observer_that_fails_stops_the_workers() {
        struct FullDisk;
        impl Observer for FullDisk {
            fn progress(&mut self, _: &Progress) -> Result<()> {
                Err(Error::system("disk full"))
            }
        }
        let workers = Workers { threads: 1, pin: false };
        let run = supervise(workers, StopRules::default(), &mut FullDisk, |_, control| {
            control.report(Progress::default());
            until_halted(control)
        });
        assert_eq!(run.unwrap_err().to_string(), "disk full");
    }
}
