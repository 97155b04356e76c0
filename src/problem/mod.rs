//! Losses, penalties, constraint sets and the problem kinds built from them.

pub(crate) mod blockwise;
mod gather;
pub(crate) mod linear;
pub(crate) mod networked;
mod ranks;

pub(crate) use gather::gather;
pub(crate) use ranks::{Alone, Ranks, larger};
