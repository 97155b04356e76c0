//! Losses, penalties, constraint sets and the problem kinds built from them.

pub(crate) mod blockwise;
pub(crate) mod linear;
pub(crate) mod networked;
