//! A lock-free asynchronous solver for large nonsmooth and nonconvex problems.
//!
//! The `asyopt` command is the main interface. The library exports what an outside program
//! needs to pose its own block problem and solve it.

// Each module imports only from those listed before it.
mod error;

mod linalg;

mod shared;

mod io;

mod problem;

mod generate;

mod runtime;

mod block;

mod network;

mod config;

mod run;

mod cli;

mod api;

pub use api::*;
#[doc(hidden)]
pub use cli::command_line;
pub use error::Error;
pub use runtime::Status;
