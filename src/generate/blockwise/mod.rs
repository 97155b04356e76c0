//! Seeded instances of the problems with vector blocks.

mod dictionary;
mod phantom;
mod ratings;
mod sensors;

pub(crate) use dictionary::PlantedDictionary;
pub(crate) use phantom::{Phantom, Sampling};
pub(crate) use ratings::LowRank;
pub(crate) use sensors::SensorField;
