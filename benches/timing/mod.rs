//! Timing, and the line that each benchmark prints.

use std::hint::black_box;
use std::time::Instant;

/// The best of several timings of `repeats` calls, in seconds a call.
pub(crate) fn seconds<R>(repeats: usize, mut work: impl FnMut() -> R) -> f64 {
    let batch = |_| {
        let began = Instant::now();
        (0..repeats).for_each(|_| drop(black_box(work())));
        began.elapsed().as_secs_f64() / repeats as f64
    };
    (0..7).map(batch).fold(f64::INFINITY, f64::min)
}

pub(crate) fn report(what: &str, ours: f64, rival: &str, theirs: f64) {
    println!("{what:44}{:>10.2} us{:>7.1} times as fast as {rival}", 1e6 * ours, theirs / ours);
}
