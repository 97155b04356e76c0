//! The rule for DAsyFLEXA's proximal weight `tau` (Cannelli 2019, Algorithm 2 of chapter 2).
//!
//! `tau` is doubled when the objective rises, and halved after ten falls in a row. No agent knows
//! the objective, so the observer applies the rule and all agents read the result.

use parking_lot::Mutex;

use crate::sync::Gauges;

/// The falls in a row after which `tau` is halved, as printed.
const FALLS: u32 = 10;

/// A relative change of the objective below this is a rounding error.
const RESOLUTION: f64 = 1e-14;

pub(super) struct ProximalGain {
    tau: Gauges,
    /// `None` unless a method has asked for tuning. Agents never take this lock.
    trend: Mutex<Option<Trend>>,
}

#[derive(Default)]
struct Trend {
    objective: Option<f64>,
    falls: u32,
}

impl Default for ProximalGain {
    fn default() -> Self {
        Self { tau: Gauges::new(1), trend: Mutex::default() }
    }
}

impl ProximalGain {
    /// Starts from `tau`, which stays as it is unless it is `tuned`.
    pub(super) fn begin(&self, tau: f64, tuned: bool) {
        self.tau.publish(0, tau);
        *self.trend.lock() = tuned.then(Trend::default);
    }

    pub(super) fn tau(&self) -> f64 {
        self.tau.of(0)
    }

    pub(super) fn is_tuned(&self) -> bool {
        self.trend.lock().is_some()
    }

    /// Applies the rule to the newest objective, and returns `tau` if it is being tuned.
    pub(super) fn tune(&self, objective: f64) -> Option<f64> {
        let mut trend = self.trend.lock();
        let (trend, mut tau) = (trend.as_mut()?, self.tau());
        let change = objective - trend.objective.replace(objective).unwrap_or(objective);
        if change > RESOLUTION * objective.abs() {
            (tau, trend.falls) = (2.0 * tau, 0);
        } else if change < -RESOLUTION * objective.abs() {
            trend.falls = (trend.falls + 1) % FALLS;
            tau /= if trend.falls == 0 { 2.0 } else { 1.0 };
        }
        self.tau.publish(0, tau);
        Some(tau)
    }
}
