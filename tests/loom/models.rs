//! What the shared-memory methods rely on.

use std::num::NonZeroU8;

use loom::cell::UnsafeCell;
use loom::sync::Arc;
use loom::thread;

use crate::pool::ThreadPool;
use crate::shim::Backoff;
use crate::signal::StopSignal;
use crate::update_log::UpdateLog;
use crate::vector::SharedVector;

/// Explores every schedule with at most `preemptions` involuntary switches.
fn model(preemptions: usize, body: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.check(body);
}

/// Plain memory: loom fails the model if two accesses to it are not ordered.
struct Plain(UnsafeCell<u32>);

// SAFETY: loom checks every access.
unsafe impl Sync for Plain {}

impl Plain {
    fn new() -> Self {
        Self(UnsafeCell::new(0))
    }

    fn add(&self, amount: u32) -> u32 {
        // SAFETY: loom checks every access.
        self.0.with_mut(|value| unsafe {
            *value += amount;
            *value
        })
    }
}

#[test]
fn a_block_is_never_seen_torn() {
    model(4, || {
        let vector = Arc::new(SharedVector::new(&[0.0, 0.0], [2]));
        let shared = vector.clone();
        // The reader is spawned so that loom tries its loads against every stage of the writes.
        let reader = thread::spawn(move || {
            let mut seen = [9.0; 2];
            shared.read(0, &mut seen);
            assert_eq!(seen[0], -seen[1]);
        });
        for k in [1.0, 2.0, 3.0] {
            vector.write(0, &[k, -k]);
        }
        reader.join().unwrap();
    });
}

#[test]
fn a_stalled_writer_does_not_stall_a_reader() {
    model(3, || {
        let vector = Arc::new(SharedVector::new(&[1.0, 2.0], [2]));
        vector.try_update(0, &mut [0.0; 2], |_| {
            let shared = vector.clone();
            let read = thread::spawn(move || {
                let mut seen = [0.0; 2];
                shared.read(0, &mut seen);
                seen
            });
            assert_eq!(read.join().unwrap(), [1.0, 2.0]);
        });
    });
}

#[test]
fn workers_that_share_a_block_lose_no_update() {
    for size in [1, 2] {
        model(3, move || {
            let vector = Arc::new(SharedVector::new(&vec![0.0; size], [size]));
            let increment = move |vector: &SharedVector| {
                vector.try_update(0, &mut vec![0.0; size], |x| x.iter_mut().for_each(|x| *x += 1.0))
            };
            let shared = vector.clone();
            let other = thread::spawn(move || increment(&shared));
            let landed = u8::from(increment(&vector)) + u8::from(other.join().unwrap());
            let mut seen = vec![0.0; size];
            vector.snapshot(&mut seen);
            assert!(landed >= 1);
            assert_eq!(seen, vec![f64::from(landed); size]);
        });
    }
}

#[test]
fn a_journal_shows_a_block_whole_or_not_at_all() {
    model(4, || {
        let journal = Arc::new(UpdateLog::new(2));
        let shared = journal.clone();
        let reader = thread::spawn(move || {
            let seen: Vec<_> = (0..shared.len()).map(|entry| shared.read(entry)).collect();
            assert!(seen.is_empty() || seen == [(4, 0.5), (5, 1.5)]);
        });
        journal.write(0, 4, 0.5);
        journal.write(1, 5, 1.5);
        journal.publish(2);
        reader.join().unwrap();
    });
}

#[test]
fn hand_over_orders_memory_both_ways() {
    model(3, || {
        let pool = ThreadPool::new(2, StopSignal::default()).unwrap();
        let cells = [Plain::new(), Plain::new()];
        for round in 1..=2 {
            pool.each(2, |worker| {
                cells[worker].add(1);
            });
            assert_eq!(cells[1].add(10), 11 * round);
        }
    });
}

#[test]
fn every_piece_is_done_once_whether_or_not_the_helper_turns_up() {
    model(2, || {
        let pool = ThreadPool::new(2, StopSignal::default()).unwrap();
        let cells = [Plain::new(), Plain::new()];
        for round in 1..=2 {
            assert_eq!(pool.par_map(2, &cells, |cell| cell.add(1)), [11 * round - 10; 2]);
            assert!(cells.iter().all(|cell| cell.add(10) == 11 * round));
        }
    });
}

#[test]
fn a_stop_ends_every_worker_and_keeps_its_first_reason() {
    model(2, || {
        let stop = StopSignal::default();
        let pool = ThreadPool::new(2, stop.clone()).unwrap();
        let signal = stop.clone();
        let coordinator = thread::spawn(move || signal.raise(NonZeroU8::MIN));
        let seen = pool.map([0, 1], |worker| {
            if worker == 0 {
                stop.raise(NonZeroU8::MAX);
            }
            loop {
                match stop.reason() {
                    Some(reason) => return reason,
                    None => Backoff::default().wait(),
                }
            }
        });
        coordinator.join().unwrap();
        assert_eq!(seen, [stop.reason().unwrap(); 2]);
    });
}
