//! A small neural classifier.

mod generator;
pub(super) mod job;
