//! Problems with vector blocks: the public trait, its parts, and the problems built on it.

mod block;
mod constraint;
mod contract;
mod penalty;
mod repair;
mod set;
mod structured;

pub(crate) mod completion;
pub(crate) mod dictionary;
pub(crate) mod localization;
pub(crate) mod mri;

pub use block::Block;
pub use constraint::Constraint;
pub use contract::{BlockProblem, Surrogate};
pub use penalty::Penalty;
pub(crate) use penalty::{shrink, soft_threshold};
pub use set::ConvexSet;
pub(crate) use structured::{Stage, Structured, pieces, sum_on};

#[cfg(test)]
mod tests;
