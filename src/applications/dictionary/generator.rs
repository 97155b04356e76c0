//! Samples that are sparse combinations of random atoms.

use rand::RngExt;
use rand::seq::index::sample;

use super::Samples;
use crate::applications::random::{gaussian, gaussians, seeded};
use crate::error::Result;
use crate::linalg::kernels::{axpy, norm};
use crate::memory::require_memory;

/// Atoms are uniform on the unit sphere. Weights have a random sign and a size from 0.5 to 1.5.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PlantedDictionary {
    /// The number of samples, and the length of each.
    pub shape: [usize; 2],
    /// The size of the dictionary.
    pub atoms: usize,
    /// The atoms in each sample.
    pub nonzeros: usize,
    /// The standard deviation of the noise on every value.
    pub noise: f64,
}

impl PlantedDictionary {
    /// The samples that `seed` gives.
    pub fn generate(&self, seed: u64) -> Result<Samples> {
        let Self { shape: [samples, features], atoms, .. } = *self;
        require_memory(
            (samples as u128 + atoms as u128).saturating_mul(8 * features as u128),
            "the samples",
        )?;
        let mut drawn = Samples::new(features, vec![0.0; samples * features])?;
        let random = &mut seeded(seed);
        let mut planted = vec![0.0; atoms * features];
        for atom in planted.chunks_mut(features) {
            let direction = gaussians(random, features);
            axpy(norm(&direction).recip(), &direction, atom);
        }
        for row in drawn.values.chunks_mut(features) {
            row.fill_with(|| self.noise * gaussian(random));
            for atom in sample(random, atoms, self.nonzeros.min(atoms)) {
                let weight = random.random_range(0.5..1.5_f64).copysign(gaussian(random));
                axpy(weight, &planted[atom * features..][..features], row);
            }
        }
        Ok(Samples { planted: Some(planted), ..drawn })
    }
}
