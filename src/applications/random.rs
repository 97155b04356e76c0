//! The random numbers of seeded instances.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
pub(crate) use rand_xoshiro::Xoshiro256PlusPlus as Random;

pub(crate) fn seeded(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

pub(crate) fn gaussian(random: &mut Random) -> f64 {
    random.sample(StandardNormal)
}

pub(crate) fn gaussians(random: &mut Random, count: usize) -> Vec<f64> {
    (0..count).map(|_| gaussian(random)).collect()
}
