//! Seeded instances of the problems with vector blocks.

mod dictionary;
mod phantom;
mod ratings;
mod sensors;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

pub(crate) use dictionary::PlantedDictionary;
pub(crate) use phantom::{Phantom, Sampling};
pub(crate) use ratings::LowRank;
pub(crate) use sensors::SensorField;

fn seeded(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

fn gaussian(random: &mut Xoshiro256PlusPlus) -> f64 {
    random.sample(StandardNormal)
}
