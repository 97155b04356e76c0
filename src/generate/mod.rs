//! Seeded instances.

pub(crate) mod blockwise;
pub(crate) mod linear;
pub(crate) mod networked;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Random;

fn seeded(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

fn gaussian(random: &mut Random) -> f64 {
    random.sample(StandardNormal)
}

fn gaussians(random: &mut Random, count: usize) -> Vec<f64> {
    (0..count).map(|_| gaussian(random)).collect()
}
