//! Dictionary learning: its keys, files and report.

mod files;
pub(super) mod job;
pub(super) mod model;
mod settings;
