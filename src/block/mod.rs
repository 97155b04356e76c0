//! Problems with vector blocks: the public trait, its parts, and the problems built on it.

mod alternating;
mod certificate;
mod componentwise;
mod constraint;
mod gain;
mod gradient_step;
mod method;
mod penalty;
mod pieces;
mod problem;
mod projection;
mod repair;
mod robust;
mod rule;
mod set;
mod solve;
mod specification;
#[cfg(test)]
mod tests;
mod validated;

pub use constraint::Constraint;
pub use penalty::Penalty;
pub(crate) use penalty::group_soft_threshold;
pub(crate) use pieces::{parallel_sum, pieces};
pub use problem::{BlockProblem, Stage, Surrogate};
pub(crate) use robust::{RobustLoss, RobustRanges};
pub use set::ConvexSet;
pub use specification::Block;

pub(crate) use method::BlockMethod;
pub use solve::{Algorithm, Settings, Solution, solve};
pub(crate) use validated::ValidatedProblem;
