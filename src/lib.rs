//! A solver for large nonsmooth and nonconvex problems.
//!
//! - [`linear`] fits sparse linear models, their paths and their cross-validation.
//! - [`solve`] minimises a [`BlockProblem`] of your own, on a lock-free shared vector.
//! - [`network`] solves problems that are spread over agents on a graph.
//! - [`applications`] has the problems of the papers, for both.
//!
//! The default feature `cli` adds the `asyopt` command, with its readers and its config.

// Each module imports only from those listed before it.
mod error;

mod memory;

mod linalg;

mod sync;

mod runtime;

pub mod schedule;

mod validation;

pub mod linear;

pub mod block;

pub mod network;

pub mod applications;

#[cfg(feature = "cli")]
mod io;

#[cfg(feature = "cli")]
mod config;

#[cfg(feature = "cli")]
mod kinds;

#[cfg(feature = "cli")]
mod cli;

pub use block::{
    Algorithm, Block, BlockProblem, Constraint, ConvexSet, Penalty, Settings, Solution, Stage,
    Surrogate, solve,
};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{embedded, run_command};
pub use error::{Error, ErrorKind};
#[cfg(feature = "cli")]
pub use io::{Frame, FrameColumn};
pub use runtime::{Delays, Extra, Progress, Status, Work, sweep};
pub use sync::ThreadPool;
