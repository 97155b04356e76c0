//! The shared-memory methods.

pub(crate) mod blockwise;
mod fit;
pub(crate) mod published;
pub(crate) mod working_set;

pub(crate) use fit::Fit;
