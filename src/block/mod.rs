//! Problems with vector blocks: the public trait, its parts, and the problems built on it.

mod alternating;
mod certificate;
mod componentwise;
mod constraint;
mod gain;
mod gradient_step;
mod method;
mod penalty;
mod problem;
mod projection;
mod repair;
mod robust;
mod rule;
mod set;
mod solve;
mod specification;
mod structured;
#[cfg(test)]
mod tests;
mod validated;

pub(crate) use crate::linalg::soft_threshold;
pub use constraint::Constraint;
pub use penalty::Penalty;
pub(crate) use penalty::group_soft_threshold;
pub use problem::{BlockProblem, Surrogate};
pub(crate) use robust::{RobustLoss, RobustRanges};
pub use set::ConvexSet;
pub use specification::Block;
pub(crate) use structured::{Stage, Structured, parallel_sum, pieces};

pub(crate) use method::BlockMethod;
pub use solve::{Algorithm, Settings, Solution, solve};
pub(crate) use validated::ValidatedProblem;
