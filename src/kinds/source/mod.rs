//! Source localization.

pub(super) mod job;
mod sensors;
