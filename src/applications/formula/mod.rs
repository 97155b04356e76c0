//! Objectives and constraints written as formulas, with exact derivatives and rounding errors.

mod comparison;
mod expression;
mod notation;
mod operation;
mod shape;

pub use comparison::{constraint_names, constraints};
pub use expression::Expression;
pub use notation::Variables;
#[cfg(feature = "cli")]
pub(crate) use notation::abridged;
