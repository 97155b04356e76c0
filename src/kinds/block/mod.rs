//! The problems with vector blocks, from settings to a result.

pub(super) mod method;
pub(crate) mod own;
pub(super) mod source;

use super::Report;
use crate::block::{BlockMethod, BlockProblem};
use crate::error::Result;
use crate::runtime::Control;
use crate::schedule::ScheduleOutcome;
use crate::sync::ThreadPool;

/// The report of a solve, before the kind adds its own fields.
pub(crate) fn report(outcome: &ScheduleOutcome, algorithm: &str) -> Report {
    let ScheduleOutcome { status, certificate, work, extra, .. } = outcome;
    Report {
        objective: Some(certificate.objective),
        gap: certificate.gap,
        stationarity: Some(certificate.stationarity),
        extra: super::fields(serde_json::json!(extra)),
        ..Report::new(*status, algorithm, work.clone())
    }
}

/// Validates the problem and solves it. Returns the report and the solution.
pub(crate) fn solve(
    method: &BlockMethod,
    problem: &dyn BlockProblem,
    start: Vec<f64>,
    pool: &ThreadPool,
    control: &Control,
) -> Result<(Report, Vec<f64>)> {
    let outcome = method.minimise(problem, start, pool, control)?;
    Ok((report(&outcome, method.name()), outcome.x))
}

/// Refuses a point of `size` values if the copies that a solve makes of it would not fit.
pub(crate) fn require_room(size: u128, what: &str) -> Result<()> {
    const COPIES: u128 = 6;
    crate::io::require_memory(8 * COPIES * size, what)
}
