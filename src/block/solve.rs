//! The public `solve`, and its result.

use std::ops::ControlFlow;

use super::{BlockProblem, ConvexSet, Settings};
use crate::error::{Error, Result};
use crate::runtime::{Extra, Observer, Progress, Status, Work};
use crate::schedule::ScheduleOutcome;

/// Where a run ended. Stopping short is not an error, so look at the status.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Solution {
    /// [`Status::Converged`] only if `stationarity` is within the tolerance.
    pub status: Status,
    /// The converged point, or else the best one. It is feasible.
    pub x: Vec<f64>,
    /// The smooth part plus the penalties, at `x`.
    pub objective: f64,
    /// How far `x` is from meeting the first-order conditions, in its worst coordinate.
    ///
    /// It is the move of a feasible proximal gradient step, or of a Newton step, relative to that
    /// coordinate's own way from the start, and beyond rounding. So it has no units, and no shift,
    /// constant in the objective, scale of a constraint or unrelated variable loosens it.
    pub stationarity: f64,
    /// Sweeps over all blocks.
    pub epochs: f64,
    /// The updates, and their delays.
    pub work: Work,
    /// What the method adds to a `result` record, such as `simulated_time`.
    pub extra: Extra,
}

impl From<ScheduleOutcome> for Solution {
    fn from(ScheduleOutcome { status, x, certificate, work, extra }: ScheduleOutcome) -> Self {
        let (objective, stationarity) = (certificate.objective, certificate.error());
        Self { status, x, objective, stationarity, epochs: work.epochs, work, extra }
    }
}

/// Finds a stationary point of `problem`, with every iterate feasible. No step size is needed.
///
/// A block of `start` that is outside its set or breaks a constraint is first moved to a feasible
/// point nearby.
///
/// # Errors
/// If a block or a setting makes no sense, `start` has the wrong length or cannot be made
/// feasible, or the problem's code panics.
///
/// # Examples
/// The point of the simplex that is nearest to `(1, 0.5, -1)`:
/// ```
/// use asyopt::{Block, BlockProblem, ConvexSet, Settings, Status};
///
/// struct Nearest([f64; 3]);
///
/// impl BlockProblem for Nearest {
///     fn blocks(&self) -> Vec<Block> {
///         vec![Block::new(3).within(ConvexSet::Simplex { total: 1.0 })]
///     }
///     fn value(&self, x: &[f64]) -> f64 {
///         (0..3).map(|k| (x[k] - self.0[k]).powi(2)).sum()
///     }
///     fn gradient(&self, _block: usize, x: &[f64], gradient: &mut [f64]) {
///         (0..3).for_each(|k| gradient[k] = 2.0 * (x[k] - self.0[k]));
///     }
/// }
///
/// let found = asyopt::solve(&Nearest([1.0, 0.5, -1.0]), &[0.0; 3], &Settings::default())?;
/// assert_eq!(found.status, Status::Converged);
/// assert!((found.x[0] - 0.75).abs() < 1e-5 && found.x[2] == 0.0);
/// # Ok::<(), asyopt::Error>(())
/// ```
pub fn solve(
    problem: &dyn BlockProblem,
    start: &[f64],
    settings: &Settings,
) -> Result<Solution, Error> {
    solve_with_progress(problem, start, settings, |_| ControlFlow::Continue(()))
}

/// As [`solve`], and passes each progress record to `on_progress`, on the calling thread. If that
/// breaks, the run ends as [`Status::Interrupted`], with its best point.
///
/// # Errors
/// As for [`solve`].
pub fn solve_with_progress(
    problem: &dyn BlockProblem,
    start: &[f64],
    settings: &Settings,
    on_progress: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Solution, Error> {
    let (method, observer) = (settings.own_method(), &mut Callback { on_progress, breaks: false });
    let outcome = settings.run_observed(observer, |pool, control| {
        method.minimise(problem, start.to_vec(), pool, control)
    });
    outcome.map(Solution::from)
}

struct Callback<F> {
    on_progress: F,
    breaks: bool,
}

impl<F: FnMut(&Progress) -> ControlFlow<()>> Observer for Callback<F> {
    fn progress(&mut self, progress: &Progress) -> Result<()> {
        self.breaks = self.breaks || (self.on_progress)(progress).is_break();
        Ok(())
    }

    fn cancels(&mut self) -> bool {
        self.breaks
    }
}

/// The multiplier of each coordinate's bounds at a stationary point `x`: positive at an upper bound,
/// negative at a lower, and such that it cancels the objective's slope.
///
/// `None` unless some block has a box, and all have only boxes and l1 penalties.
pub fn bound_multipliers(problem: &dyn BlockProblem, x: &[f64]) -> Option<Vec<f64>> {
    let blocks = problem.blocks();
    if !blocks.iter().all(|it| it.is_separable())
        || blocks.iter().all(|it| it.set == ConvexSet::Whole)
    {
        return None;
    }
    let mut multipliers = vec![0.0; x.len()];
    let (mut rest, mut values) = (&mut multipliers[..], x);
    for (k, block) in blocks.iter().enumerate() {
        let (own, values) = (rest.split_off_mut(..block.size)?, values.split_off(..block.size)?);
        problem.gradient(k, x, own);
        (0..block.size).for_each(|j| own[j] = block.bound_multiplier(j, values[j], own[j]));
    }
    Some(multipliers)
}
