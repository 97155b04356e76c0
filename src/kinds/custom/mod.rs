//! Objectives and constraints that a config gives as formulas.

mod job;
pub(super) mod settings;
