//! The codes of samples under a fixed dictionary: one LASSO each.

use super::Dictionary;
use super::problem::multiply;
use super::surrogate::DictionarySurrogate;
use crate::block::{Settings, Surrogate};
use crate::error::{Error, ErrorKind, Result};
use crate::linalg::kernels::{axpy, dot};

/// The duality gap at which a code is accepted, relative to the objective of the zero code.
const TOLERANCE: f64 = 1e-10;
/// One that runs out of rounds will still do at this gap, the default tolerance of a solve.
const USABLE: f64 = 1e-6;
/// Best responses for one code. Nearly parallel atoms need hundreds.
const MAX_ROUNDS: usize = 2000;
/// Samples per parallel task, each of which computes the atoms' Gram matrix.
const PIECE: usize = 256;

/// The codes of some samples.
#[derive(Debug, Clone)]
pub struct Encoding {
    /// Sample after sample.
    pub codes: Vec<f64>,
    /// `|Z - X D|^2`.
    pub squared_error: f64,
    /// How many codes ended with a relative duality gap above 1e-6.
    pub unfinished: usize,
}

impl Dictionary<'_> {
    /// The LASSO solution of each sample under these `atoms`, on the threads of `settings`.
    pub fn encode(&self, atoms: &[f64], settings: &Settings) -> Result<Encoding> {
        if atoms.len() != self.atoms * self.samples.features {
            return Err(Error::of(ErrorKind::Shape, "the atoms differ in length from the samples"));
        }
        let mut codes = vec![0.0; self.samples.count() * self.atoms];
        let x = [&codes, atoms].concat();
        let encode = |(piece, codes): (usize, &mut [f64])| {
            let mut surrogate = DictionarySurrogate::new(*self);
            let (mut squared_error, mut unfinished) = (0.0, 0);
            for (sample, code) in (piece * PIECE..).zip(codes.chunks_mut(self.atoms)) {
                let (z, mut squares, mut gap) = (self.samples.row(sample), 0.0, 0.0);
                for _ in 0..MAX_ROUNDS {
                    surrogate.best_response(sample, &x, 0.0, code);
                    (squares, gap) = self.misfit_and_gap(z, code, atoms);
                    if gap <= TOLERANCE * 0.5 * dot(z, z) {
                        break;
                    }
                }
                squared_error += squares;
                unfinished += usize::from(gap > USABLE * 0.5 * dot(z, z));
            }
            (squared_error, unfinished)
        };
        let pieces = codes.chunks_mut(PIECE * self.atoms).enumerate();
        let pieces =
            settings.run(|pool, _| Ok(pool.par_map(pool.workers_for(x.len()), pieces, encode)))?;
        let squared_error = pieces.iter().map(|piece| piece.0).sum();
        Ok(Encoding { codes, squared_error, unfinished: pieces.iter().map(|piece| piece.1).sum() })
    }

    /// `|r|^2` for `r = z - x D`, and the gap to the dual point `s r`, with `s` as large as
    /// `|D s r| <= lambda` allows: `(1 - s)^2 |r|^2 / 2 + lambda |x|_1 - s x'D r`.
    fn misfit_and_gap(&self, z: &[f64], code: &[f64], atoms: &[f64]) -> (f64, f64) {
        let (mut residual, mut correlations) = (z.to_vec(), vec![0.0; code.len()]);
        let used = code.iter().zip(atoms.chunks(z.len())).filter(|(weight, _)| **weight != 0.0);
        used.for_each(|(weight, atom)| axpy(-weight, atom, &mut residual));
        multiply(atoms, &residual, &mut correlations);
        let largest = correlations.iter().fold(0.0, |largest, it| it.abs().max(largest));
        let (scale, squares) = ((self.lambda / largest).min(1.0), dot(&residual, &residual));
        let penalty = self.lambda * code.iter().map(|x| x.abs()).sum::<f64>();
        (
            squares,
            0.5 * (1.0 - scale).powi(2) * squares + penalty - scale * dot(code, &correlations),
        )
    }
}
