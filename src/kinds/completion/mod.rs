//! Matrix completion: its keys, files and report.

mod advice;
mod data;
mod fields;
mod files;
mod instance;
pub(super) mod job;
pub(super) mod model;
mod network;
mod outcome;
mod recommend;
pub(super) mod settings;
mod solution;
