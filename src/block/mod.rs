//! Problems with vector blocks: the public trait, its parts, and the problems built on it.

mod alternating;
mod baselines;
mod certificate;
mod componentwise;
mod constraint;
mod gain;
mod gradient_check;
mod gradient_step;
mod method;
mod penalty;
mod perturbation;
mod pieces;
mod problem;
mod projection;
mod repair;
mod robust;
mod rule;
mod set;
mod settings;
mod solve;
mod specification;
mod sweep;
#[cfg(test)]
mod tests;
mod validated;

pub(crate) use baselines::largest_curvature;
pub use constraint::Constraint;
pub use gradient_check::check_gradient;
pub use penalty::Penalty;
pub(crate) use penalty::group_soft_threshold;
pub(crate) use pieces::{parallel_sum, pieces};
pub use problem::{BlockProblem, Stage, Surrogate};
pub(crate) use robust::{RobustLoss, RobustRanges};
pub use set::ConvexSet;
pub use specification::Block;

pub(crate) use method::BlockMethod;
pub use settings::{Algorithm, Settings};
pub use solve::{Solution, bound_multipliers, solve, solve_with_progress};
pub use sweep::sweep;
pub(crate) use validated::ValidatedProblem;
