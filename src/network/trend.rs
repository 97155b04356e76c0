//! Whether a run is getting anywhere.
//!
//! The error of an asynchronous primal-dual method is far from monotone, so it is judged by its
//! geometric mean over windows of rounds, each twice as long as the one before.

/// A run that is merely slow is given this many rounds.
const SLOW_ROUNDS: f64 = 200_000.0;

/// The looks that a window needs before it means anything.
const LOOKS: f64 = 8.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Trouble {
    /// Neither the error nor the objective has fallen.
    Oscillating,
    /// The error falls like a small power of the rounds, which no tolerance is within reach of.
    Creeping,
}

pub(super) struct Trend {
    /// When the open window ends.
    deadline: f64,
    slow_rounds: f64,
    open: Window,
    closed: Vec<Window>,
}

#[derive(Clone, Copy)]
struct Window {
    looks: f64,
    log_errors: f64,
    lowest_objective: f64,
    highest_objective: f64,
}

impl Window {
    const EMPTY: Self = Self {
        looks: 0.0,
        log_errors: 0.0,
        lowest_objective: f64::INFINITY,
        highest_objective: f64::NEG_INFINITY,
    };

    fn error(&self) -> f64 {
        (self.log_errors / self.looks).exp()
    }
}

impl Trend {
    /// No trouble is found before `patience` rounds.
    pub(super) fn new(patience: f64, lag: f64) -> Self {
        let (deadline, slow_rounds) = (lag * patience / 2.0, lag * SLOW_ROUNDS.max(4.0 * patience));
        Self { deadline, slow_rounds, open: Window::EMPTY, closed: vec![] }
    }

    pub(super) fn record(&mut self, rounds: f64, error: f64, objective: f64) -> Option<Trouble> {
        let open = &mut self.open;
        open.looks += 1.0;
        open.log_errors += if error.is_finite() { error.max(1e-300).ln() } else { 50.0 };
        open.lowest_objective = open.lowest_objective.min(objective);
        open.highest_objective = open.highest_objective.max(objective);
        if rounds < self.deadline || open.looks < LOOKS {
            return None;
        }
        self.deadline = 2.0 * rounds;
        self.closed.push(std::mem::replace(open, Window::EMPTY));
        let [.., before, now] = self.closed[..] else { return None };
        let noise = 1e-12 * now.highest_objective.abs();
        let descending = now.highest_objective <= before.lowest_objective + noise
            && now.lowest_objective < before.lowest_objective - noise;
        if now.error() > 0.99 * before.error() && !descending {
            return Some(Trouble::Oscillating);
        }
        let [.., earlier, _, _] = self.closed[..] else { return None };
        (rounds >= self.slow_rounds && now.error() > earlier.error() / 3.0)
            .then_some(Trouble::Creeping)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(run: impl Fn(f64) -> (f64, f64)) -> Option<Trouble> {
        let mut trend = Trend::new(1000.0, 1.0);
        let looks = (0..700).map(|look| 10.0 * 1.02_f64.powi(look));
        let unfinished = looks.take_while(|&rounds| run(rounds).0 > 1e-9);
        unfinished.filter_map(|k| trend.record(k, run(k).0, run(k).1)).next()
    }

    #[test]
    fn cycles_and_crawls_are_told_from_slow_convergence() {
        let wobble = |k: f64| 1.1 + k.sin();
        assert_eq!(verdict(|k| (wobble(k), wobble(k))), Some(Trouble::Oscillating));
        assert_eq!(verdict(|k| (k.powf(-0.5), 1.0 / k)), Some(Trouble::Creeping));
        assert_eq!(verdict(|k| (1.0, -k)), Some(Trouble::Creeping));
        assert_eq!(verdict(|k| (wobble(k) * (-k / 1000.0).exp(), wobble(k))), None);
        assert_eq!(verdict(|k| ((-k / 1e5).exp(), (-k / 1e5).exp())), None);
    }
}
