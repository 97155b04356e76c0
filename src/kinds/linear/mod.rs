//! Linear models, from settings to a result: one fit, a path, or cross-validation.

mod advice;
mod answer;
pub(crate) mod data;
pub(crate) mod division;
pub(crate) mod export;
pub(crate) mod job;
mod levels;
pub(crate) mod network;
pub(crate) mod outcome;
mod overview;
pub(crate) mod predict;
pub(crate) mod settings;
mod solution;
pub(crate) mod summary;
pub(crate) mod target;
mod terms;
pub(crate) mod validated;

pub(crate) use data::Data;
pub(crate) use outcome::Outcome;
pub(crate) use overview::{describe_stored, label};
pub(crate) use predict::{StoredModel, predict};
pub(crate) use target::signs;
pub(crate) use validated::ValidatedModel;

pub(crate) const KIND: &str = crate::linear::Model::KIND;
