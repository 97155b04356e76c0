//! Detects oscillation, which calls for a back-off, and sublinear progress.
//!
//! The error of an asynchronous primal-dual method is far from monotone, so it is measured by its
//! geometric mean over windows of rounds, each twice as long as the one before.

use super::run::AttemptEnd;

/// A window improves on the last if its error is below this fraction.
const REQUIRED_DECREASE: f64 = 0.99;

/// An error that falls by less than this factor in two windows is falling sublinearly.
const SUBLINEAR_FACTOR: f64 = 3.0;

/// A run that is merely slow is given this many rounds.
const SLOW_ROUNDS: f64 = 200_000.0;

/// The checks that a window needs before it means anything.
const MIN_CHECKS: f64 = 8.0;

pub(super) struct OscillationDetector {
    /// When the open window ends.
    deadline: f64,
    slow_rounds: f64,
    open: ErrorWindow,
    closed: Vec<ErrorWindow>,
}

#[derive(Clone, Copy)]
struct ErrorWindow {
    checks: f64,
    log_errors: f64,
    lowest_objective: f64,
    highest_objective: f64,
}

impl ErrorWindow {
    const EMPTY: Self = Self {
        checks: 0.0,
        log_errors: 0.0,
        lowest_objective: f64::INFINITY,
        highest_objective: f64::NEG_INFINITY,
    };

    fn error(&self) -> f64 {
        (self.log_errors / self.checks).exp()
    }
}

impl OscillationDetector {
    /// No stall is found before `patience` rounds.
    pub(super) fn new(patience: f64, lag: f64) -> Self {
        let (deadline, slow_rounds) = (lag * patience / 2.0, lag * SLOW_ROUNDS.max(4.0 * patience));
        Self { deadline, slow_rounds, open: ErrorWindow::EMPTY, closed: vec![] }
    }

    pub(super) fn record(&mut self, rounds: f64, error: f64, objective: f64) -> Option<AttemptEnd> {
        let open = &mut self.open;
        open.checks += 1.0;
        open.log_errors += if error.is_finite() { error.max(1e-300).ln() } else { 50.0 };
        open.lowest_objective = open.lowest_objective.min(objective);
        open.highest_objective = open.highest_objective.max(objective);
        if rounds < self.deadline || open.checks < MIN_CHECKS {
            return None;
        }
        self.deadline = 2.0 * rounds;
        self.closed.push(std::mem::replace(open, ErrorWindow::EMPTY));
        let [.., before, now] = self.closed[..] else { return None };
        let noise = 1e-12 * now.highest_objective.abs();
        let descending = now.highest_objective <= before.lowest_objective + noise
            && now.lowest_objective < before.lowest_objective - noise;
        if now.error() > REQUIRED_DECREASE * before.error() && !descending {
            return Some(AttemptEnd::Oscillating);
        }
        let [.., earlier, _, _] = self.closed[..] else { return None };
        (rounds >= self.slow_rounds && now.error() > earlier.error() / SUBLINEAR_FACTOR)
            .then_some(AttemptEnd::Sublinear)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn end(run: impl Fn(f64) -> (f64, f64)) -> Option<AttemptEnd> {
        let mut stall = OscillationDetector::new(1000.0, 1.0);
        let checks = (0..700).map(|check| 10.0 * 1.02_f64.powi(check));
        let unfinished = checks.take_while(|&rounds| run(rounds).0 > 1e-9);
        unfinished.filter_map(|k| stall.record(k, run(k).0, run(k).1)).next()
    }

    #[test]
    fn cycles_and_sublinear_progress_are_told_from_slow_convergence() {
        let wobble = |k: f64| 1.1 + k.sin();
        assert_eq!(end(|k| (wobble(k), wobble(k))), Some(AttemptEnd::Oscillating));
        assert_eq!(end(|k| (k.powf(-0.5), 1.0 / k)), Some(AttemptEnd::Sublinear));
        assert_eq!(end(|k| (1.0, -k)), Some(AttemptEnd::Sublinear));
        assert_eq!(end(|k| (wobble(k) * (-k / 1000.0).exp(), wobble(k))), None);
        assert_eq!(end(|k| ((-k / 1e5).exp(), (-k / 1e5).exp())), None);
    }
}
