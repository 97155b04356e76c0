//! A problem of the user's: each agent's objective, constraints and l1 term.

mod composite;
mod embedded;
mod local;
mod partition;
mod problem;

pub use local::Local;
pub use problem::{Multipliers, Problem};
