//! The long-lived worker threads, and the hand-over of borrowed jobs to them.

use std::any::Any;
use std::cell::Cell;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};

use crossbeam::utils::CachePadded;
use parking_lot::Mutex;

use super::shim::atomic::Ordering::{Acquire, Relaxed, Release};
use super::shim::atomic::{AtomicBool, AtomicU8, AtomicUsize};
use super::shim::{Arc, Backoff, Contention, Spinner, UnsafeCell, thread, tuning};
use super::signal::StopSignal;
use super::volunteers::Volunteers;

/// The number of threads that can run at once.
pub(crate) fn cores() -> usize {
    tuning().cores
}

type SharedJob<'a> = &'a (dyn Fn(usize) + Sync);

/// The states of a helper. Worker 0 makes and withdraws offers; the helper takes and finishes them.
const IDLE: u8 = 0;
const OPTIONAL: u8 = 1;
const REQUIRED: u8 = 2;
const RUNNING: u8 = 3;
const DISMISSED: u8 = 4;

/// Worker 0, which is the thread that made the pool, and the helper threads.
///
/// A pool is not `Sync`, so a job cannot start another on it; a job that needs one makes a
/// serial one. A panic in any worker raises the stop signal, which every loop that waits
/// for another worker must watch, and resumes on worker 0 once all have left the job.
pub struct ThreadPool {
    shared: Arc<Shared>,
    helpers: Vec<thread::JoinHandle<()>>,
    /// Whether a job is on offer.
    busy: Cell<bool>,
    /// Workers of another job, who take the helpers' place.
    volunteers: Option<std::sync::Arc<Volunteers>>,
    /// When the helpers were started, and for how long since two or more workers have had work.
    started: Option<Instant>,
    parallel: Cell<Duration>,
}

struct Shared {
    /// Written only while every helper is idle.
    job: UnsafeCell<Option<SharedJob<'static>>>,
    helpers: Vec<CachePadded<Helper>>,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
    leader: thread::Thread,
    stop: StopSignal,
}

struct Helper {
    state: AtomicU8,
    /// A hint that it is not worth waking for an optional job.
    is_paused: AtomicBool,
    /// When it worked on the last job. Worker 0 takes this once it is idle, so nobody waits for the lock.
    worked: Mutex<Option<Range<Instant>>>,
}

// SAFETY: `job` is the only field that is not `Sync`. An offer orders its write before the helper's
// read, and the helper's return to idle orders that read before the next write.
unsafe impl Sync for Shared {}

impl Shared {
    fn serve(&self, worker: usize) {
        let Helper { state, is_paused, worked } = &*self.helpers[worker - 1];
        let (mut contention, mut last) = (Contention::new(), OPTIONAL);
        loop {
            let (mut backoff, spinner) = (Backoff::default(), Spinner::new());
            let before = last;
            last = loop {
                match state.load(Relaxed) {
                    DISMISSED => return,
                    // Acquire takes over the job, and all that was written before it.
                    offer @ (OPTIONAL | REQUIRED) => {
                        match state.compare_exchange(offer, RUNNING, Acquire, Relaxed) {
                            Ok(_) => break offer,
                            Err(_) => continue,
                        }
                    }
                    // With no core of its own, spinning would only take time from the others.
                    _ if worker >= cores() => thread::park(),
                    _ if last == REQUIRED => backoff.wait_or_park(),
                    _ if spinner.wait_or_park() => contention.restart(),
                    _ => {}
                }
            };
            if before == REQUIRED && last == OPTIONAL {
                contention.restart();
            }
            // SAFETY: we are running, so worker 0 leaves the cell alone.
            let job = self.job.with(|job| unsafe { *job }).expect("an offer comes with a job");
            let began = Instant::now();
            self.attempt(job, worker);
            *worked.lock() = Some(began..Instant::now());
            // Release hands our writes to worker 0.
            state.store(IDLE, Release);
            self.leader.unpark();
            if last == OPTIONAL {
                let is_needed = || matches!(state.load(Relaxed), REQUIRED | DISMISSED);
                contention.pause(|paused| is_paused.store(paused, Relaxed), is_needed);
            }
        }
    }

    fn attempt(&self, job: SharedJob<'_>, worker: usize) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| job(worker))) {
            self.panic.lock().get_or_insert(panic);
            self.stop.raise(StopSignal::PANIC);
        }
    }
}

impl ThreadPool {
    /// Starts `workers - 1` threads.
    pub(crate) fn new(workers: usize, stop: StopSignal) -> std::io::Result<Self> {
        let helper = |_| Helper {
            state: AtomicU8::new(IDLE),
            is_paused: AtomicBool::new(false),
            worked: Mutex::new(None),
        };
        let shared = Arc::new(Shared {
            job: UnsafeCell::new(None),
            helpers: (1..workers).map(helper).map(CachePadded::new).collect(),
            panic: Mutex::new(None),
            leader: thread::current(),
            stop,
        });
        let mut pool = Self {
            shared,
            helpers: vec![],
            busy: Cell::new(false),
            volunteers: None,
            started: (workers > 1).then(Instant::now),
            parallel: Cell::default(),
        };
        for worker in 1..workers {
            let shared = pool.shared.clone();
            let named = thread::Builder::new().name(format!("worker-{worker}"));
            pool.helpers.push(named.spawn(move || shared.serve(worker))?);
        }
        Ok(pool)
    }

    /// A pool of the calling thread alone.
    pub(crate) fn serial() -> Self {
        Self::new(1, StopSignal::default()).expect("no thread is started")
    }

    /// A pool whose jobs the calling thread shares with `volunteers`. No piece may wait for another.
    pub(crate) fn of_volunteers(volunteers: std::sync::Arc<Volunteers>) -> Self {
        let mut pool = Self::serial();
        pool.volunteers = Some(volunteers);
        pool
    }

    /// The share of the pool's life so far in which only one worker had work. `None` with no helpers.
    pub fn serial_fraction(&self) -> Option<f64> {
        self.started.map(|started| 1.0 - self.parallel.get().div_duration_f64(started.elapsed()))
    }

    /// The number of workers.
    pub fn size(&self) -> usize {
        self.volunteers.as_ref().map_or(self.helpers.len() + 1, |it| it.workers())
    }

    /// How many workers to use for `work` multiply-adds: no more than there are cores, and no
    /// more than repay the hand-over.
    pub fn workers_for(&self, work: usize) -> usize {
        (work / tuning().work_per_worker).clamp(1, self.size().min(cores()))
    }

    /// The workers to [`Self::par_map`] `items` to, which are `work` multiply-adds in all, and how
    /// many items to deal at a time so that uneven ones balance out.
    pub(crate) fn chunks_for(&self, work: usize, items: usize) -> (usize, usize) {
        let workers = self.workers_for(work);
        (workers, items.div_ceil(if workers > 1 { 16 * workers } else { 1 }).max(1))
    }

    /// Runs `job(0)`, and makes the `offer` of `job(w)` to each other worker below `workers`. An
    /// optional offer that has not been taken when `job(0)` ends is withdrawn.
    fn run(&self, workers: usize, offer: u8, job: SharedJob<'_>) {
        assert!((1..=self.size()).contains(&workers));
        if workers == 1 {
            return job(0);
        } else if let Some(volunteers) = &self.volunteers {
            return volunteers.run(workers, job);
        }
        assert!(!self.busy.replace(true), "a pool does one job at a time");
        // SAFETY: this only erases the lifetime. `attempt` cannot unwind, and the loop below
        // ends only when no helper has the job.
        let erased = unsafe { std::mem::transmute::<SharedJob<'_>, SharedJob<'static>>(job) };
        // SAFETY: every helper is idle, so none is reading the cell.
        self.shared.job.with_mut(|cell| unsafe { *cell = Some(erased) });
        let offered = &self.shared.helpers[..workers - 1];
        for (helper, handle) in offered.iter().zip(&self.helpers) {
            helper.state.store(offer, Release);
            if offer == REQUIRED || !helper.is_paused.load(Relaxed) {
                handle.thread().unpark();
            }
        }
        self.shared.attempt(job, 0);
        let finished = Instant::now();
        let (mut backoff, spinner) = (Backoff::default(), Spinner::new());
        for Helper { state, .. } in offered.iter().map(|helper| &**helper) {
            let _ = state.compare_exchange(OPTIONAL, IDLE, Relaxed, Relaxed);
            while state.load(Acquire) != IDLE {
                if offer == REQUIRED {
                    backoff.wait_or_park();
                } else {
                    spinner.wait_or_park();
                }
            }
        }
        self.busy.set(false);
        self.parallel.set(self.parallel.get() + overlap(offered, finished));
        let panic = self.shared.panic.lock().take();
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }

    /// Runs `job(w)` on each worker `w` below `workers`, all at once, and waits for them.
    pub(crate) fn each(&self, workers: usize, job: impl Fn(usize) + Sync) {
        self.run(workers, REQUIRED, &job);
    }

    /// Gives item `w` to worker `w`, all at once, and returns their results in order.
    pub(crate) fn map<T: Send, R: Send>(
        &self,
        items: impl IntoIterator<Item = T>,
        job: impl Fn(T) -> R + Sync,
    ) -> Vec<R> {
        let slots = Slots::new(items);
        self.each(slots.0.len().max(1), |worker| slots.work_on(worker, &job));
        slots.results()
    }

    /// Does `job` on every item, on up to `workers` workers, and returns the results in order.
    ///
    /// Workers claim the items one by one, so none has to turn up, and no item may wait for
    /// another. Each begins with its own range of them, whose data it may still have in its cache.
    pub fn par_map<T: Send, R: Send>(
        &self,
        workers: usize,
        items: impl IntoIterator<Item = T>,
        job: impl Fn(T) -> R + Sync,
    ) -> Vec<R> {
        if workers <= 1 {
            return items.into_iter().map(job).collect();
        }
        let slots = Slots::new(items);
        let (count, workers) = (slots.0.len(), workers.min(slots.0.len()).max(1));
        let first = |owner: usize| count * owner / workers;
        let next: Vec<_> =
            (0..workers).map(|w| CachePadded::new(AtomicUsize::new(first(w)))).collect();
        self.run(workers, OPTIONAL, &|worker| {
            for owner in (worker..workers).chain(0..worker) {
                let claims = std::iter::repeat_with(|| next[owner].fetch_add(1, Relaxed));
                claims
                    .take_while(|&at| at < first(owner + 1))
                    .for_each(|at| slots.work_on(at, &job));
            }
        });
        slots.results()
    }
}

/// For how long two or more worked on a job, which worker 0 began and had `finished` at that time.
fn overlap(helpers: &[CachePadded<Helper>], finished: Instant) -> Duration {
    let (mut reached, mut total) = (finished, Duration::ZERO);
    let mut spans: Vec<_> = helpers.iter().filter_map(|it| it.worked.lock().take()).collect();
    spans.sort_by_key(|span| span.start);
    let mut counted = spans.first().map_or(finished, |span| span.start);
    for Range { start, end } in spans {
        // Some earlier worker goes on until `reached`, and the time until `counted` is in the total.
        total += end.min(reached).saturating_duration_since(start.max(counted));
        (counted, reached) = (counted.max(end.min(reached)), reached.max(end));
    }
    total
}

/// Items, and then their results. Each is touched by one worker, so no lock is ever contended.
struct Slots<T, R>(Vec<Mutex<(Option<T>, Option<R>)>>);

impl<T, R> Slots<T, R> {
    fn new(items: impl IntoIterator<Item = T>) -> Self {
        Self(items.into_iter().map(|item| Mutex::new((Some(item), None))).collect())
    }

    fn work_on(&self, index: usize, job: impl Fn(T) -> R) {
        if let Some(slot) = self.0.get(index) {
            let (item, result) = &mut *slot.lock();
            *result = item.take().map(job);
        }
    }

    fn results(self) -> Vec<R> {
        self.0.into_iter().filter_map(|slot| slot.into_inner().1).collect()
    }
}

/// The helpers end by themselves: to join them would be to wait until each has had a core.
impl Drop for ThreadPool {
    fn drop(&mut self) {
        for (helper, handle) in self.shared.helpers.iter().zip(&self.helpers) {
            helper.state.store(DISMISSED, Relaxed);
            handle.thread().unpark();
        }
    }
}
