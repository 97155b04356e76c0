//! Settings to a result.

mod kind;
mod kinds;
mod model_file;
mod plan;
pub(crate) mod predict;
mod report;
mod same_input;
mod sweep;
pub(crate) mod text;

mod blockwise;

mod linear;

mod networked;

pub(crate) use kind::{Answer, Job, Kind};
#[cfg(feature = "mpi")]
pub(crate) use networked::passes_to_first_rank;
pub(crate) use plan::{Loaded, Plan, Solved};
pub(crate) use report::{Fields, Report, fields};
pub(crate) use sweep::{Row, Sweep};
