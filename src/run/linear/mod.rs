//! Linear models, from settings to a result: one fit, a path, or cross-validation.

mod cross_validation;
mod data;
mod export;
mod folds;
mod job;
mod metrics;
mod outcome;
mod path;
mod posed;
mod predict;
mod saved;
mod search;
mod solver;
mod summary;
mod target;

pub(super) use data::Data;
pub(super) use outcome::Outcome;
pub(super) use posed::Posed;
pub(super) use predict::predict;
pub(super) use target::signs;

pub(super) const KIND: &str = "linear-model";
