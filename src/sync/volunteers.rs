//! A job in pieces, which busy workers take up whenever they pass by.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crossbeam::utils::CachePadded;
use parking_lot::Mutex;

use super::shim::atomic::Ordering::{Acquire, Relaxed, Release};
use super::shim::atomic::{AtomicBool, AtomicUsize};
use super::shim::{Backoff, UnsafeCell};

/// Marks a job that volunteers may join. The bits below count those who have.
const OPEN: usize = 1 << (usize::BITS - 1);

#[derive(Clone, Copy)]
struct Job<'a> {
    pieces: usize,
    work: &'a (dyn Fn(usize) + Sync),
}

/// Nobody has to turn up, and a volunteer waits for nobody. Only the job's leader waits, for the
/// pieces that others have begun.
pub(crate) struct Volunteers {
    workers: usize,
    state: CachePadded<AtomicUsize>,
    has_leader: AtomicBool,
    /// Written only by the leader, while the state is zero.
    job: UnsafeCell<Option<Job<'static>>>,
    next_piece: CachePadded<AtomicUsize>,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

// SAFETY: `job` is the only field that is not `Sync`. Opening orders its write before a volunteer's
// read, and the volunteer's leaving orders that read before the next write.
unsafe impl Sync for Volunteers {}

impl Volunteers {
    /// `workers` counts the leader too.
    pub(crate) fn new(workers: usize) -> Self {
        Self {
            workers,
            state: CachePadded::new(AtomicUsize::new(0)),
            has_leader: AtomicBool::new(false),
            job: UnsafeCell::new(None),
            next_piece: CachePadded::new(AtomicUsize::new(0)),
            panic: Mutex::new(None),
        }
    }

    pub(crate) fn workers(&self) -> usize {
        self.workers
    }

    /// Has `work(k)` done once for each `k` below `pieces`. No piece may wait for another. A panic
    /// in any of them resumes here.
    pub(crate) fn run(&self, pieces: usize, work: &(dyn Fn(usize) + Sync)) {
        assert!(!self.has_leader.swap(true, Acquire), "volunteers do one job at a time");
        // SAFETY: this only erases the lifetime. `take_pieces` cannot unwind, and the loop below
        // ends only when no volunteer has the job.
        let job = unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(Job { pieces, work }) };
        // SAFETY: we are the one leader, and the last job's volunteers have all left.
        self.job.with_mut(|cell| unsafe { *cell = Some(job) });
        self.next_piece.store(0, Relaxed);
        self.state.store(OPEN, Release);
        self.take_pieces(job);
        self.state.fetch_sub(OPEN, Relaxed);
        let mut backoff = Backoff::default();
        // Acquire: the volunteers' writes are ours.
        while self.state.load(Acquire) != 0 {
            backoff.wait();
        }
        let panic = self.panic.lock().take();
        self.has_leader.store(false, Release);
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }

    /// Works on the open job until its pieces are all taken. With none, it is one relaxed load.
    #[inline]
    pub(crate) fn help(&self) {
        let mut state = self.state.load(Relaxed);
        while state & OPEN != 0 {
            match self.state.compare_exchange(state, state + 1, Acquire, Relaxed) {
                Ok(_) => {
                    // SAFETY: we are counted, so the leader leaves the cell alone.
                    let job = self.job.with(|job| unsafe { *job });
                    self.take_pieces(job.expect("an open job is there"));
                    self.state.fetch_sub(1, Release);
                    return;
                }
                Err(changed) => state = changed,
            }
        }
    }

    fn take_pieces(&self, Job { pieces, work }: Job<'_>) {
        let claims = std::iter::repeat_with(|| self.next_piece.fetch_add(1, Relaxed));
        let all = || claims.take_while(|&piece| piece < pieces).for_each(work);
        if let Err(panic) = catch_unwind(AssertUnwindSafe(all)) {
            self.panic.lock().get_or_insert(panic);
        }
    }
}
