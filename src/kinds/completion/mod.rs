//! Matrix completion: its keys, files and report.

mod advice;
mod data;
mod fields;
mod files;
mod header;
mod instance;
pub(super) mod job;
mod matrix;
pub(super) mod model;
mod network;
mod outcome;
mod recommend;
pub(super) mod settings;
mod solution;
