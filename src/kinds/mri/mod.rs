//! Dynamic MRI: its keys, files and report.

mod axes;
mod files;
pub(super) mod job;
mod settings;
