//! When to compute a certificate.

/// Once the objective has settled, a certificate counts as costing at most one epoch, or this
/// fraction of those so far. Else the epochs reported would measure its cost, and not the method.
const SETTLED_COST: f64 = 0.02;
/// Errors that differ by this fraction are equal but for rounding.
const SAME_ERROR: f64 = 1e-9;

/// Spaces certificates by their cost and by the rate at which their error falls.
#[derive(Default)]
pub(super) struct CheckSchedule {
    last_epoch: f64,
    last_error: f64,
    /// When the error should reach the tolerance.
    expected: f64,
    /// When one is due in any case, for the log.
    latest: f64,
}

impl CheckSchedule {
    /// `is_settled` says whether the objective has all but stopped falling.
    pub(super) fn is_due(&self, epoch: f64, is_settled: bool) -> bool {
        epoch >= if is_settled { self.expected } else { self.latest }
    }

    /// Whether a certificate with this error equals the last one.
    pub(super) fn repeats(&self, error: f64) -> bool {
        (error / self.last_error - 1.0).abs() <= SAME_ERROR
    }

    /// Notes a certificate that cost `cost` epochs.
    pub(super) fn note(&mut self, epoch: f64, error: f64, tolerance: f64, cost: f64) {
        // Assume linear convergence, `error(t) = error exp(-rate t)`, and solve for the tolerance.
        let rate = (self.last_error / error).ln() / (epoch - self.last_epoch);
        let wait = if rate > 0.0 { (error / tolerance).ln() / rate } else { f64::INFINITY };
        let counted = cost.min((SETTLED_COST * epoch).max(1.0));
        // A wait of `k` times the cost keeps certificates to `1 / k` of the time, and one of a
        // fraction of the run overshoots the tolerance by at most that fraction.
        self.expected = epoch + wait.min((4.0 * counted).max(epoch / 8.0)).max(counted);
        self.latest = epoch + (8.0 * cost).max(epoch / 2.0);
        (self.last_epoch, self.last_error) = (epoch, error);
    }
}
