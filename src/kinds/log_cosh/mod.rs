//! Log-cosh terms under private half-spaces.

pub(super) mod job;
