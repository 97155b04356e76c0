//! The shared-memory methods.

pub(crate) mod blockwise;
pub(crate) mod published;
pub(crate) mod working_set;
