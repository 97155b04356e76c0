//! The most probable state of a Markov random field.

pub(super) mod job;
