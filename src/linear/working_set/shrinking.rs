//! Extra passes over the few coordinates that a worker's sweep moved most.
//!
//! In sparse data, what keeps the violation high is mostly small clusters of rare columns that
//! nearly coincide. Passes over those alone cost a small part of a sweep each. Needed by
//! `definitions` (1.2).

use super::costs::VISIT_ENTRIES;
use super::sweep::{Round, RoundStats, Tracker};
use crate::linalg::Real;
use crate::linear::Columns;

/// The passes take this part of a sweep's work between them.
const SHARE: f64 = 0.5;
const PASSES: usize = 8;

/// Goes on from a worker's sweep, which has moved its coordinates from `first` on from `before` to `y`.
pub(super) fn revisit<T: Real>(
    round: Round<'_>,
    columns: &Columns<'_, T>,
    first: usize,
    before: &[f64],
    y: &mut [f64],
    tracker: &mut impl Tracker,
) {
    let cost = |k: usize| (VISIT_ENTRIES + columns.entry_range(first + k).len()) as f64;
    let urgency = |k: usize| {
        (y[k] - before[k]).abs() * round.model.terms[first + k].inverse_tolerance / cost(k).sqrt()
    };
    let mut moved: Vec<(f64, usize)> =
        (0..y.len()).filter(|&k| y[k] != before[k]).map(|k| (urgency(k), k)).collect();
    let mut budget = SHARE * (0..y.len()).map(cost).sum::<f64>() / PASSES as f64;
    let most = budget as usize / VISIT_ENTRIES;
    if most < moved.len() {
        moved.select_nth_unstable_by(most, |a, b| b.0.total_cmp(&a.0));
        moved.truncate(most);
    }
    moved.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let affordable = |&k: &usize| {
        budget -= cost(k);
        budget >= 0.0
    };
    let chosen: Vec<usize> = moved.iter().map(|it| it.1).take_while(affordable).collect();
    let uncounted = &mut RoundStats::default();
    for &k in chosen.iter().cycle().take(PASSES * chosen.len()) {
        round.update(first + k, &mut y[k], tracker, uncounted);
        tracker.exchange();
    }
}
