//! Atom replacement: escapes the local minimum where one atom covers two and one is redundant.

use super::Dictionary;
use super::problem::multiply;
use super::start::normalise;
use crate::linalg::kernels::{axpy, dot};
use crate::linalg::soft_threshold;

impl Dictionary<'_> {
    /// Merges the most redundant atom into its nearest, and replaces it by a leading direction of
    /// the residuals, if that lowers the objective. Returns whether it did.
    pub(super) fn exchange_an_atom(&self, x: &mut [f64]) -> bool {
        const POWER_ITERATIONS: usize = 4; // The sweeps that follow refine the direction.
        const MIN_GAIN: f64 = 1.01; // So that two equally good atoms do not swap for ever.
        let (size, features, lambda) = (self.atoms, self.samples.features, self.lambda);
        let (redundant, nearest, overlap) = self.most_redundant(x);
        let mut residuals = vec![0.0; self.samples.values.len()];
        residuals.chunks_mut(features).enumerate().for_each(|(i, r)| self.residual(i, x, r));
        let (codes, atoms) = x.split_at_mut(self.samples.count() * size);

        let mut loss = -0.5 * dot(&residuals, &residuals);
        for (code, residual) in codes.chunks(size).zip(residuals.chunks_mut(features)) {
            if code[redundant] != 0.0 {
                let transferred = overlap * code[redundant];
                axpy(-code[redundant], &atoms[redundant * features..][..features], residual);
                axpy(transferred, &atoms[nearest * features..][..features], residual);
                loss += lambda
                    * ((code[nearest] + transferred).abs()
                        - code[nearest].abs()
                        - code[redundant].abs());
            }
        }
        loss += 0.5 * dot(&residuals, &residuals);

        // Thresholded power iteration, from the largest residual.
        let sized = residuals.chunks(features).map(|residual| (dot(residual, residual), residual));
        let Some((_, largest)) = sized.max_by(|a, b| a.0.total_cmp(&b.0)) else { return false };
        let (mut direction, mut weights) = (largest.to_vec(), vec![0.0; self.samples.count()]);
        for round in 0..POWER_ITERATIONS {
            if round > 0 {
                direction.fill(0.0);
                let terms = weights.iter().zip(residuals.chunks(features));
                terms.for_each(|(&weight, residual)| axpy(weight, residual, &mut direction));
            }
            normalise(&mut direction);
            multiply(&residuals, &direction, &mut weights);
            weights.iter_mut().for_each(|weight| *weight = soft_threshold(*weight, lambda));
        }
        let gains = 0.5 * dot(&weights, &weights) > MIN_GAIN * loss.max(0.0);
        if gains {
            for (code, weight) in codes.chunks_mut(size).zip(weights) {
                code[nearest] += overlap * code[redundant];
                code[redundant] = -weight;
            }
            atoms[redundant * features..][..features].copy_from_slice(&direction);
        }
        gains
    }

    /// The atoms `(j, k)` that minimise `|codes of j|^2 (1 - (d_j' d_k)^2)`, and `d_j' d_k`.
    fn most_redundant(&self, x: &[f64]) -> (usize, usize, f64) {
        let (codes, atoms) = self.split(x);
        let mut energies = vec![0.0; self.atoms];
        for code in codes.chunks(self.atoms) {
            energies.iter_mut().zip(code).for_each(|(energy, weight)| *energy += weight * weight);
        }
        let (mut products, mut least) = (vec![0.0; self.atoms], (f64::INFINITY, (0, 0, 0.0)));
        for (redundant, atom) in atoms.chunks(self.samples.features).enumerate() {
            multiply(atoms, atom, &mut products);
            for (nearest, &product) in
                products.iter().enumerate().filter(|(nearest, _)| *nearest != redundant)
            {
                let loss = energies[redundant] * (1.0 - product * product);
                if loss < least.0 {
                    least = (loss, (redundant, nearest, product));
                }
            }
        }
        least.1
    }
}
