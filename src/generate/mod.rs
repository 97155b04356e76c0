//! Seeded instances.

pub(crate) mod blockwise;
pub(crate) mod linear;
pub(crate) mod networked;
