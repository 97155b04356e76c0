//! The public `solve`, with its settings and its result.

use super::{BlockMethod, BlockProblem};
use crate::error::Error;
use crate::runtime::{Control, Status, StopRules, Workers, supervise};
use crate::schedule::ScheduleOutcome;
use crate::sync::{ThreadPool, cores};

/// The schedule of the block updates.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// AsyFLEXA for a problem of your own; an application chooses for itself.
    #[default]
    Auto,
    /// Each thread updates its own blocks and waits for no other.
    AsyFlexa,
    /// All blocks respond to the same point, and then move together. Runs repeat exactly.
    Flexa,
}

/// How to solve, and when to stop. Start from the default and change fields.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// [`Algorithm::Auto`] by default.
    pub algorithm: Algorithm,
    /// By default, one per core.
    pub threads: usize,
    /// The largest [`Solution::stationarity`] that counts as converged; `1e-6` by default.
    pub tolerance: f64,
    /// No limit by default.
    pub max_seconds: Option<f64>,
    /// A limit on the sweeps over all blocks; none by default.
    pub max_epochs: Option<u64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            algorithm: Algorithm::default(),
            threads: cores(),
            tolerance: StopRules::default().tolerance,
            max_seconds: None,
            max_epochs: None,
        }
    }
}

impl Settings {
    /// `None` leaves the choice to the problem.
    pub(crate) fn method(&self) -> Option<BlockMethod> {
        match self.algorithm {
            Algorithm::Auto => None,
            Algorithm::AsyFlexa => Some(BlockMethod::AsyFlexa(BlockMethod::asyflexa_defaults(0))),
            Algorithm::Flexa => Some(BlockMethod::Flexa(BlockMethod::flexa_defaults())),
        }
    }

    /// Checks the settings, and runs `job` on their threads and under their limits.
    pub(crate) fn run<T: Send>(
        &self,
        job: impl FnOnce(&ThreadPool, &Control) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let Self { threads, tolerance, max_seconds, max_epochs, .. } = *self;
        if threads == 0 {
            return Err(Error::input("the number of threads must be at least 1"));
        } else if ![tolerance, max_seconds.unwrap_or(0.0)].iter().all(|&limit| limit >= 0.0) {
            return Err(Error::input("the tolerance and the time limit must be at least 0"));
        }
        let max_epochs = max_epochs.map(|epochs| epochs as f64);
        let rules = StopRules { tolerance, max_seconds, max_epochs, target_objective: None };
        supervise(Workers { threads, pin: false }, rules, &mut (), job)?
    }
}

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
}

impl From<ScheduleOutcome> for Solution {
    fn from(ScheduleOutcome { status, x, certificate, work, .. }: ScheduleOutcome) -> Self {
        let (objective, stationarity) = (certificate.objective, certificate.error());
        Self { status, x, objective, stationarity, epochs: work.epochs }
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
    let method = settings.method();
    let method = method.unwrap_or_else(|| BlockMethod::AsyFlexa(BlockMethod::asyflexa_defaults(0)));
    settings
        .run(|pool, control| method.minimise(problem, start.to_vec(), pool, control))
        .map(Into::into)
}
