//! One folder for each kind of problem: its settings, data, job and answer.

pub(crate) mod block;
pub(crate) mod completion;
mod custom;
mod dictionary;
mod field;
pub(crate) mod kind;
pub(crate) mod linear;
mod localization;
mod log_cosh;
pub(crate) mod measured;
mod model_file;
mod mri;
mod network;
mod neural;
pub(crate) mod predict;
pub(crate) mod registry;
mod report;
pub(crate) mod schedule_keys;
mod source;
pub(crate) mod text;

use kind::answer;
pub(crate) use kind::{Answer, Job, Kind};
#[cfg(feature = "mpi")]
pub(crate) use network::passes_to_first_rank;
pub(crate) use report::{Fields, Overview, Report, fields};
