//! Cooperative localization: its keys, files and report.

mod diagnosis;
mod files;
mod header;
pub(super) mod job;
mod network;
mod positions;
mod ranges;
pub(super) mod settings;
