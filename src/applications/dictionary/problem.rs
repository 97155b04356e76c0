//! The problem on some samples, and how a point holds its codes and atoms.

use super::Samples;
use crate::block::{BlockMethod, Settings, Solution};
use crate::error::{Error, ErrorKind, Result};
use crate::linalg::kernels::{axpy, dot, norm};
use crate::linalg::short::dots;

/// The problem on some samples.
#[derive(Debug, Clone, Copy)]
pub struct Dictionary<'a> {
    pub(crate) samples: &'a Samples,
    pub(crate) atoms: usize,
    pub(crate) lambda: f64,
}

impl<'a> Dictionary<'a> {
    /// By default there is one atom per feature, and lambda is a tenth of the samples' root mean
    /// square length.
    pub fn new(samples: &'a Samples, atoms: Option<usize>, lambda: Option<f64>) -> Result<Self> {
        if atoms == Some(0) || lambda.is_some_and(|it| !(it > 0.0 && it.is_finite())) {
            let error =
                Error::of(ErrorKind::Setting, "lambda or the number of atoms is out of range");
            return Err(error.remedy("give a positive number"));
        }
        let lambda =
            lambda.unwrap_or(0.1 * norm(&samples.values) / (samples.count() as f64).sqrt());
        Ok(Self { samples, atoms: atoms.unwrap_or(samples.features), lambda })
    }

    /// Learns codes and atoms, from atoms along the samples that `seed` draws.
    pub fn learn(&self, seed: u64, settings: &Settings) -> Result<Solution> {
        let method = settings.method().unwrap_or(BlockMethod::Alternating);
        Ok(settings
            .run(|pool, control| method.minimise(self, self.start(seed), pool, control))?
            .into())
    }

    /// The codes, sample after sample, and the atoms of a point.
    pub fn split<'x>(&self, x: &'x [f64]) -> (&'x [f64], &'x [f64]) {
        x.split_at(self.samples.count() * self.atoms)
    }

    /// Writes `x_i D - z_i`.
    pub(super) fn residual(&self, sample: usize, x: &[f64], residual: &mut [f64]) {
        let (codes, atoms) = self.split(x);
        residual.iter_mut().zip(self.samples.row(sample)).for_each(|(r, z)| *r = -z);
        let code = &codes[sample * self.atoms..][..self.atoms];
        for (&weight, atom) in code.iter().zip(atoms.chunks_exact(residual.len())) {
            if weight != 0.0 {
                axpy(weight, atom, residual);
            }
        }
    }

    /// For each planted atom, its largest absolute cosine with a learnt one.
    pub(crate) fn similarities(&self, x: &[f64]) -> Option<Vec<f64>> {
        let (features, learnt) = (self.samples.features, self.split(x).1);
        let norms: Vec<f64> = learnt.chunks(features).map(norm).collect();
        let best = |planted: &[f64]| {
            let products = learnt.chunks(features).zip(&norms).map(|(a, n)| dot(a, planted) / n);
            products.map(f64::abs).fold(0.0, f64::max) / norm(planted)
        };
        Some(self.samples.planted.as_ref()?.chunks(features).map(best).collect())
    }
}

/// `products_j = rows_j' v`.
pub(super) fn multiply(rows: &[f64], v: &[f64], products: &mut [f64]) {
    dots(products, |j| (&rows[j * v.len()..][..v.len()], v));
}
