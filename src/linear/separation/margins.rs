//! The differences of linear predictors that a direction may not lower, if the loss is never to rise.

use crate::linalg::Column;
use crate::linear::Loss;
use crate::linear::rows::Rows;

/// `z[high] - z[low]`, where `z` has a zero after its last entry.
#[derive(Clone, Copy)]
pub(super) struct Margin {
    pub(super) high: usize,
    pub(super) low: usize,
    /// Whether it may not rise either.
    pub(super) is_fixed: bool,
}

impl Margin {
    pub(super) fn at(self, z: &[f64]) -> f64 {
        z[self.high] - z[self.low]
    }
}

/// Those of the rows of positive weight. None if the loss has a finite minimum whatever the data.
pub(super) fn of(rows: &Rows<'_>) -> Vec<Margin> {
    let (height, outputs) = (rows.len(), rows.outputs());
    let (zero, is_counted) =
        (height * outputs, |&entry: &usize| rows.weights[entry % height] > 0.0);
    let rising = |high, low| Margin { high, low, is_fixed: false };
    let entries = (0..zero).filter(is_counted);
    let margins: Vec<Margin> = match rows.loss {
        Loss::Logistic => entries
            .map(|i| if rows.target[i] > 0.0 { rising(i, zero) } else { rising(zero, i) })
            .collect(),
        Loss::Multinomial => {
            let own = |entry: usize| rows.target[entry % height] as usize * height + entry % height;
            entries.filter(|&entry| entry != own(entry)).map(|it| rising(own(it), it)).collect()
        }
        Loss::Cox { .. } => of_risk_sets(rows, entries.collect()),
        // Only a count of zero is fitted ever better by a falling mean.
        loss if loss.has_log_link() => {
            entries.map(|i| Margin { high: zero, low: i, is_fixed: rows.target[i] > 0.0 }).collect()
        }
        _ => vec![],
    };
    if margins.iter().all(|it| it.is_fixed) { vec![] } else { margins }
}

/// An event must lead its risk set. It does if it leads the next event and the rows that are
/// censored before that; and tied events lead each other.
fn of_risk_sets(rows: &Rows<'_>, mut order: Vec<usize>) -> Vec<Margin> {
    let is_event = |row: usize| rows.response.events.is_none_or(|events| events[row] != 0.0);
    let stratum = |row: usize| rows.response.strata.map_or(0, |strata| strata[row]);
    let time = |row: usize| rows.target[row] + 0.0;
    order.sort_by(|&a, &b| {
        (stratum(a).cmp(&stratum(b)))
            .then(time(a).total_cmp(&time(b)))
            .then(is_event(b).cmp(&is_event(a)))
    });
    let (mut margins, mut last_event) = (vec![], None);
    for low in order {
        if let Some(high) = last_event.filter(|&event| stratum(event) == stratum(low)) {
            margins.push(Margin { high, low, is_fixed: is_event(low) && time(low) == time(high) });
        }
        last_event = if is_event(low) { Some(low) } else { last_event };
    }
    margins
}

/// For each linear predictor of one output, whether some margin forbids it to fall, and to rise.
pub(super) struct Restraints {
    entries: Vec<[bool; 2]>,
    counts: [usize; 2],
}

impl Restraints {
    /// One for each output.
    pub(super) fn of(margins: &[Margin], rows: &Rows<'_>) -> Vec<Self> {
        let mut entries = vec![[false; 2]; rows.len() * rows.outputs() + 1];
        for &Margin { high, low, is_fixed } in margins {
            entries[high] = [true, entries[high][1] || is_fixed];
            entries[low] = [entries[low][0] || is_fixed, true];
        }
        let of_output = |entries: &[[bool; 2]]| Self {
            entries: entries.to_vec(),
            counts: [0, 1].map(|side| entries.iter().filter(|it| it[side]).count()),
        };
        entries.chunks_exact(rows.len()).take(rows.outputs()).map(of_output).collect()
    }

    /// Whether `sign * column`, less some threshold, lowers no margin and raises one. With no
    /// `intercept` the threshold is 0.
    pub(super) fn allow(&self, column: Column<'_>, sign: f64, intercept: bool) -> bool {
        // The least and the most value among the entries that may not fall, and may not rise.
        let mut ranges =
            [if intercept { (f64::INFINITY, f64::NEG_INFINITY) } else { (0.0, 0.0) }; 2];
        let widen = |range: (f64, f64), value: f64| (range.0.min(value), range.1.max(value));
        let mut unstored = self.counts;
        for (row, value) in column.entries() {
            for side in (0..2).filter(|&side| self.entries[row][side]) {
                (ranges[side], unstored[side]) =
                    (widen(ranges[side], sign * value), unstored[side] - 1);
            }
            if ranges[0].0 < ranges[1].1 {
                return false;
            }
        }
        let [above, below] =
            [0, 1].map(|it| if unstored[it] > 0 { widen(ranges[it], 0.0) } else { ranges[it] });
        below.1 <= above.0 && below.0 < above.1
    }
}
