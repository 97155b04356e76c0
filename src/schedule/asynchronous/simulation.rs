//! The asynchronous schedule on simulated workers: any number of them, repeatable from a seed.
//!
//! Each takes the steps of a thread's [`Worker`], and is then busy for as long as their work lasts.
//! It reads when a step begins, and writes its block when the update ends.

use std::collections::VecDeque;
use std::sync::Arc;

use parking_lot::MutexGuard;

use super::delay_bound::DelayBound;
use super::generation::Generation;
use super::history::{Read, WriteHistory};
use super::run::{Checker, Run, Verdict};
use super::settings::{Reads, Simulation};
use super::timeline::Timeline;
use super::worker::Worker;
use crate::runtime::Delays;
use crate::schedule::{JobWork, UpdateRule};
use crate::sync::ThreadPool;

/// A pool deals a job in this many pieces for each worker, and in none smaller than this.
const PIECES_PER_WORKER: usize = 16;
const LEAST_PIECE: f64 = 1250.0;

/// Runs the simulated workers until the run ends. All arithmetic is done by the `serial` pool, so
/// that its rounding cannot depend on the machine.
pub(super) fn drive<R: UpdateRule>(run: &Run<'_, R>, simulation: Simulation, serial: &ThreadPool) {
    let settings = run.settings;
    let mut timeline =
        Timeline::new(run.workers, simulation.delays, &settings.stragglers, settings.seed);
    loop {
        if run.checker.lock().tracker.change_of_form_is_due() {
            timeline
                .run_together(JobWork { serial: 0.0, parallel: run.rule.change_of_form_work() });
        }
        let Some(generation) = run.resume(serial) else { return };
        let is_replayed =
            simulation.reads == Reads::Inconsistent && generation.shared_views.is_none();
        let worker = |index| Simulated {
            worker: Worker::new(run, index, generation.clone()),
            task: Task::Idle,
            number: 0,
            read: Read::default(),
            own_updates: 0,
            last_batch: 0,
        };
        let mut machine = Machine {
            run,
            serial,
            workers: (0..run.workers).map(worker).collect(),
            timeline: &mut timeline,
            history: is_replayed.then(WriteHistory::default),
            generation,
            bound: settings.max_delay.map(DelayBound::new),
            waiting: VecDeque::new(),
            check: None,
            updates: 0,
            delays: Delays::default(),
        };
        machine.run_until_stopped();
        let delays = std::mem::take(&mut machine.delays);
        drop(machine);
        timeline.interrupt();
        let checker = &mut *run.checker.lock();
        checker.tracker.work.delays.merge(&delays);
        // A run that was halted, or is out of epochs, has moved on since its last check.
        if let Some((_, work)) = check(run, checker, &timeline, serial) {
            timeline.run_together(work);
        }
        timeline.label(&mut checker.tracker.labels);
    }
}

/// [`Run::check`], and the work of it and of its verdict.
fn check<'a, R: UpdateRule>(
    run: &Run<'a, R>,
    checker: &mut Checker<'a, R>,
    timeline: &Timeline<'_>,
    serial: &ThreadPool,
) -> Option<(Verdict, JobWork)> {
    timeline.label(&mut checker.tracker.labels);
    let before = checker.tracker.certificates;
    let verdict = run.check(checker, serial)?;
    let costs = run.rule.check_work(&checker.snapshot, run.workers);
    let mut work = costs.objective;
    if checker.tracker.certificates > before {
        work = work.plus(costs.certificate);
    }
    // A new generation takes a copy of `x` and, for shared views, the predictions.
    if matches!(verdict, Verdict::Revert | Verdict::Rebuild) {
        let copy = JobWork { serial: 2.0 * checker.snapshot.len() as f64, parallel: 0.0 };
        work = work.plus(if checker.has_shared_views() { costs.objective } else { copy });
    }
    Some((verdict, work))
}

/// What a worker is busy with.
#[derive(Clone, Copy)]
enum Task {
    Idle,
    Refresh,
    /// Of this block. The flag says whether a response waits to be written.
    Update(usize, bool),
    /// The serial part of its check.
    Check,
    /// Of any worker's check.
    Piece,
}

struct Simulated<'r, 'a, R: UpdateRule> {
    worker: Worker<'r, 'a, R>,
    task: Task,
    /// The batch's place in the queue of the delay bound.
    number: u64,
    /// The batch's read, and the worker's own updates since.
    read: Read,
    own_updates: u64,
    /// The others' updates during the batch before.
    last_batch: u64,
}

/// A check whose verdict the workers have yet to learn.
struct PendingCheck<'r, 'a, R: UpdateRule> {
    checker: MutexGuard<'r, Checker<'a, R>>,
    leader: usize,
    verdict: Verdict,
    /// The pieces that nobody has taken, once the serial part is done, and the work of each.
    is_open: bool,
    pieces: usize,
    piece: f64,
    /// Those that are under way.
    taken: usize,
    /// Whether the leader has nothing left to do but wait for them.
    is_awaited: bool,
}

struct Machine<'r, 'a, 't, R: UpdateRule> {
    run: &'r Run<'a, R>,
    serial: &'r ThreadPool,
    workers: Vec<Simulated<'r, 'a, R>>,
    timeline: &'r mut Timeline<'t>,
    /// The newest, whose writes `history` holds if reads are inconsistent.
    generation: Arc<Generation<'a, R>>,
    history: Option<WriteHistory>,
    bound: Option<DelayBound>,
    /// The workers that the bound has yet to admit.
    waiting: VecDeque<usize>,
    check: Option<PendingCheck<'r, 'a, R>>,
    updates: u64,
    delays: Delays,
}

impl<R: UpdateRule> Machine<'_, '_, '_, R> {
    fn run_until_stopped(&mut self) {
        (0..self.workers.len()).for_each(|index| self.timeline.occupy(index, 0.0));
        while let Some(index) = self.timeline.advance() {
            self.finish_task(index);
            if self.has_stopped() {
                return;
            }
        }
    }

    /// By a verdict. Workers that are halted finish their batches, and take no more tasks.
    fn has_stopped(&self) -> bool {
        self.generation.is_over() && self.generation.latest().is_none()
    }

    /// Ends a worker's task, and begins its next.
    fn finish_task(&mut self, index: usize) {
        let task = std::mem::replace(&mut self.workers[index].task, Task::Idle);
        match (task, &mut self.check) {
            (Task::Update(block, moves), _) => self.finish_update(index, block, moves),
            (Task::Check, Some(check)) => check.is_open = true,
            (Task::Piece, Some(check)) => {
                check.taken -= 1;
                if check.is_awaited && check.taken == 0 {
                    self.timeline.occupy(check.leader, 0.0);
                }
            }
            _ => {}
        }
        if matches!(task, Task::Refresh | Task::Update(..)) {
            if let Some(block) = self.workers[index].worker.next_block() {
                return self.begin_update(index, block);
            }
            self.workers[index].worker.end_batch();
            self.bound.iter_mut().for_each(|bound| bound.finish(self.workers[index].number));
        }
        if !self.takes_part_in_check(index) {
            self.go_on(index);
        }
        self.admit_waiting();
    }

    /// What a thread does between two batches.
    fn go_on(&mut self, index: usize) {
        let simulated = &mut self.workers[index];
        while simulated.worker.follow() {
            if !simulated.worker.selector.sweep_is_over() {
                let Some(bound) = &mut self.bound else { return self.begin_batch(index) };
                simulated.number = bound.enqueue();
                return self.waiting.push_back(index);
            }
            simulated.worker.end_sweep();
            if let Some(mut checker) = self.run.claim_check(index) {
                simulated.worker.exchange();
                let Some((verdict, work)) =
                    check(self.run, &mut checker, self.timeline, self.serial)
                else {
                    return;
                };
                let pieces = ((work.parallel / LEAST_PIECE).ceil() as usize)
                    .min(PIECES_PER_WORKER * self.run.workers);
                self.check = Some(PendingCheck {
                    checker,
                    leader: index,
                    verdict,
                    is_open: false,
                    pieces,
                    piece: work.parallel / pieces as f64,
                    taken: 0,
                    is_awaited: false,
                });
                simulated.task = Task::Check;
                return self.timeline.occupy(index, work.serial + simulated.worker.take_work());
            }
            simulated.worker.selector.begin_sweep();
        }
    }

    /// Gives the worker a piece of the open check, if one is left. Its leader then waits for the
    /// others' pieces, and announces the verdict. False if the worker is free to go on.
    fn takes_part_in_check(&mut self, index: usize) -> bool {
        let Some(check) = self.check.as_mut().filter(|check| check.is_open) else { return false };
        if check.pieces > 0 {
            (check.pieces, check.taken) = (check.pieces - 1, check.taken + 1);
            self.workers[index].task = Task::Piece;
            self.timeline.occupy(index, check.piece);
            return true;
        } else if index != check.leader {
            return false;
        } else if check.taken > 0 {
            check.is_awaited = true;
            return true;
        }
        self.run.announce(&mut check.checker, check.verdict, self.serial);
        self.check = None;
        self.generation = self.generation.latest().unwrap_or_else(|| self.generation.clone());
        self.workers[index].worker.selector.begin_sweep();
        false
    }

    fn admit_waiting(&mut self) {
        while let Some((&index, bound)) = self.waiting.front().zip(self.bound.as_mut())
            && bound.try_start(self.workers[index].number)
        {
            self.waiting.pop_front();
            self.begin_batch(index);
        }
    }

    fn begin_batch(&mut self, index: usize) {
        let simulated = &mut self.workers[index];
        // No simulated worker stops in the middle of a stripe.
        while !simulated.worker.begin_batch() {}
        simulated.last_batch = self.updates - simulated.read.after - simulated.own_updates;
        simulated.read = Read { start: self.timeline.now, after: self.updates };
        (simulated.task, simulated.own_updates) = (Task::Refresh, 0);
        self.timeline.occupy_at_random(index, simulated.worker.take_work());
    }

    fn begin_update(&mut self, index: usize, block: usize) {
        let simulated = &mut self.workers[index];
        // An inconsistent read lasts until the update ends, so its work is charged to the next task.
        let moves = self.history.is_none() && simulated.worker.respond(block);
        simulated.task = Task::Update(block, moves);
        let work = self.run.rule.update_work(block) + simulated.worker.take_work();
        self.timeline.occupy_at_random(index, work);
    }

    fn finish_update(&mut self, index: usize, block: usize, mut moves: bool) {
        let Simulated { worker, read, own_updates, last_batch, .. } = &mut self.workers[index];
        let mut delay = self.updates - read.after - *own_updates;
        if let Some(history) = &mut self.history {
            let (generation, now) = (worker.generation.clone(), self.timeline.now);
            if Arc::ptr_eq(&generation, &self.generation) {
                delay = history.replay(*read, block, now, &generation.iterate.x, |seen| {
                    seen.iter()
                        .for_each(|&it| worker.reader.refresh_block(&generation.iterate, it));
                    moves = worker.respond(block);
                });
            }
            history.push(&generation.iterate.x, block, now, moves);
        }
        if moves {
            worker.write(block);
        }
        if worker.generation.shared_views.is_some() {
            self.delays.record_estimate(delay + *last_batch);
        } else {
            self.delays.record(delay, 1);
        }
        (self.updates, *own_updates) = (self.updates + 1, *own_updates + 1);
        if let Some(history) = &mut self.history
            && self.updates.is_multiple_of(self.workers.len() as u64)
        {
            let reading = self
                .workers
                .iter()
                .filter(|it| matches!(it.task, Task::Refresh | Task::Update(..)));
            history.forget_before(reading.map(|it| it.read.after).min().unwrap_or(self.updates));
        }
    }
}
