//! The initial atoms, and the reinitialisation of those that no sample uses.

use rand::seq::SliceRandom;

use super::Dictionary;
use crate::applications::random::{gaussian, seeded};
use crate::linalg::kernels::{axpy, norm};
use crate::linalg::memory::zeroed;

impl Dictionary<'_> {
    /// Zero codes, and atoms along random samples. 10% of noise separates equal samples.
    pub(crate) fn start(&self, seed: u64) -> Vec<f64> {
        let (count, features) = (self.samples.count(), self.samples.features);
        let mut random = seeded(!seed);
        let mut order: Vec<usize> =
            (0..count).filter(|&i| norm(self.samples.row(i)) > 0.0).collect();
        order.shuffle(&mut random);
        let mut x = zeroed((count + features) * self.atoms);
        let mut order = order.into_iter().map(|sample| self.samples.row(sample));
        for atom in x[count * self.atoms..].chunks_mut(features) {
            atom.fill_with(|| gaussian(&mut random));
            if let Some(sample) = order.next() {
                axpy(10.0 * norm(atom) / norm(sample), sample, atom);
            }
            normalise(atom);
        }
        x
    }

    /// Points each atom that no code uses along one of the largest residuals.
    pub(super) fn reinitialise_unused_atoms(&self, x: &mut [f64]) {
        let (count, features) = (self.samples.count(), self.samples.features);
        let mut unused: Vec<usize> = (0..self.atoms).collect();
        for code in self.split(x).0.chunks(self.atoms) {
            unused.retain(|&atom| code[atom] == 0.0);
            if unused.is_empty() {
                return;
            }
        }
        let mut residual = vec![0.0; features];
        let size = |sample| {
            self.residual(sample, x, &mut residual);
            (norm(&residual), sample)
        };
        let mut worst: Vec<_> =
            (0..count).map(size).filter(|(size, _)| *size > self.lambda).collect();
        worst.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        for (atom, (_, sample)) in unused.into_iter().zip(worst) {
            self.residual(sample, x, &mut residual);
            normalise(&mut residual);
            x[count * self.atoms + atom * features..][..features].copy_from_slice(&residual);
        }
    }
}

pub(super) fn normalise(atom: &mut [f64]) {
    let length = norm(atom);
    atom.iter_mut().for_each(|value| *value /= length);
}
