//! The evidence behind `converged`, in one form for every kind of problem.

use super::larger;

/// How near a point is to a solution, recomputed from the data and the point alone.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Certificate {
    /// At the point.
    pub objective: f64,
    /// A bound on `objective - optimum`, where the problem has a dual.
    pub gap: Option<f64>,
    /// What the gap is measured against: `|objective|`, or the objective's distance from that of a
    /// perfect fit where this is less.
    pub scale: f64,
    /// The violation of the first-order conditions, free of units.
    pub stationarity: f64,
    /// The violation of the constraints, free of units. 0 where every iterate is feasible.
    pub infeasibility: f64,
}

impl Certificate {
    /// Of a feasible point.
    pub(crate) fn new(objective: f64, gap: Option<f64>, stationarity: f64) -> Self {
        Self { objective, gap, scale: objective.abs(), stationarity, infeasibility: 0.0 }
    }

    /// What the tolerance bounds: `gap / scale`, or with no gap the stationarity, and the
    /// infeasibility. It is infinite if any of them is not a number.
    pub fn error(&self) -> f64 {
        let suboptimality = match self.gap {
            Some(0.0) => 0.0,
            Some(gap) => gap / self.scale,
            None => self.stationarity,
        };
        let error = larger(suboptimality, self.infeasibility);
        if self.objective.is_finite() && !error.is_nan() { error } else { f64::INFINITY }
    }

    /// Whether the error is within `tolerance`.
    pub fn meets(&self, tolerance: f64) -> bool {
        self.error() <= tolerance
    }
}
