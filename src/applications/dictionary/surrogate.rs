//! The best responses: a small LASSO for a code, and a projected step, which is exact, for an atom.

use super::Dictionary;
use super::problem::multiply;
use crate::block::Surrogate;
use crate::linalg::kernels::{axpy, simd};
use crate::linalg::soft_threshold;

pub(super) struct DictionarySurrogate<'a> {
    problem: Dictionary<'a>,
    /// `D D'`, or empty until it is needed.
    gram: Vec<f64>,
    /// `X' X` and `X' Z`, or empty until they are needed.
    code_gram: Vec<f64>,
    cross_products: Vec<f64>,
    /// Minus the gradient of the code's surrogate.
    descent: Vec<f64>,
    active: Vec<usize>,
}

impl<'a> DictionarySurrogate<'a> {
    pub(super) fn new(problem: Dictionary<'a>) -> Self {
        let (gram, code_gram, cross_products, active) = Default::default();
        Self { problem, gram, code_gram, cross_products, descent: vec![0.0; problem.atoms], active }
    }

    /// Coordinate descent on the nonzeros and the worst violators, until its steps have shrunk a
    /// hundredfold and no violator is left.
    fn respond_code(&mut self, sample: usize, x: &[f64], weight: f64, code: &mut [f64]) {
        const MAX_SWEEPS: usize = 50; // The atoms move next, so more would be wasted.
        const STEP_REDUCTION: f64 = 0.01;
        let Self { problem, gram, descent, active, .. } = self;
        let (size, lambda, (codes, atoms)) = (problem.atoms, problem.lambda, problem.split(x));
        if gram.is_empty() {
            gram.resize(size * size, 0.0);
            let rows = gram.chunks_mut(size).zip(atoms.chunks(problem.samples.features));
            rows.for_each(|(row, atom)| multiply(atoms, atom, row));
        }
        let before = &codes[sample * size..][..size];
        multiply(atoms, problem.samples.row(sample), descent);
        simd(
            #[inline(always)]
            || {
                let add = |descent: &mut [f64], j: usize, change: f64| {
                    let row = &gram[j * size..][..size];
                    descent.iter_mut().zip(row).for_each(|(d, g)| *d -= change * g);
                };
                active.clear();
                active.extend((0..size).filter(|&j| code[j] != 0.0));
                active.iter().for_each(|&j| add(descent, j, code[j]));
                let mut longest = 0.0_f64;
                for _ in 0..MAX_SWEEPS {
                    let mut moved = 0.0_f64;
                    for &j in active.iter() {
                        let curvature = gram[j * size + j];
                        let correlation = descent[j] + curvature * code[j] + weight * before[j];
                        let shrunk = soft_threshold(correlation, lambda);
                        let value = if shrunk == 0.0 { 0.0 } else { shrunk / (curvature + weight) };
                        if value != code[j] {
                            add(descent, j, value - code[j]);
                            moved = moved.max((value - code[j]).abs());
                            code[j] = value;
                        }
                    }
                    longest = longest.max(moved);
                    if moved > STEP_REDUCTION * longest {
                        continue;
                    }
                    // Add the zeros whose KKT violation is at least half the largest.
                    let dual_value = |j: usize| (descent[j] + weight * before[j]).abs();
                    let violates = |&j: &usize| dual_value(j) > lambda && code[j] == 0.0;
                    let worst = (0..size).filter(violates).map(dual_value).fold(0.0, f64::max);
                    if worst == 0.0 {
                        break;
                    }
                    active.retain(|&j| code[j] != 0.0);
                    let enough = lambda + 0.5 * (worst - lambda);
                    active.extend((0..size).filter(violates).filter(|&j| dual_value(j) >= enough));
                }
            },
        );
    }

    /// `d_j += (X'Z - X'X D)_j / (X'X)_jj`. The Hessian is isotropic, so projecting is then exact.
    fn respond_atom(&mut self, atom: usize, x: &[f64], weight: f64, response: &mut [f64]) {
        let Self { problem, code_gram, cross_products, active, .. } = self;
        let (size, features, (codes, atoms)) = (problem.atoms, response.len(), problem.split(x));
        if code_gram.is_empty() {
            code_gram.resize(size * size, 0.0);
            cross_products.resize(size * features, 0.0);
            for (sample, code) in codes.chunks(size).enumerate() {
                active.clear();
                active.extend((0..size).filter(|&j| code[j] != 0.0));
                for &j in active.iter() {
                    active.iter().for_each(|&k| code_gram[j * size + k] += code[j] * code[k]);
                    let row = &mut cross_products[j * features..][..features];
                    axpy(code[j], problem.samples.row(sample), row);
                }
            }
        }
        let overlaps = &code_gram[atom * size..][..size];
        let length = 1.0 / (overlaps[atom] * (1.0 + weight));
        if length.is_finite() {
            axpy(length, &cross_products[atom * features..][..features], response);
            for (overlap, other) in overlaps.iter().zip(atoms.chunks(features)) {
                axpy(-length * overlap, other, response);
            }
        }
    }
}

impl Surrogate for DictionarySurrogate<'_> {
    fn best_response(&mut self, block: usize, x: &[f64], weight: f64, response: &mut [f64]) {
        match block.checked_sub(self.problem.samples.count()) {
            None => self.respond_code(block, x, weight, response),
            Some(atom) => self.respond_atom(atom, x, weight, response),
        }
    }

    fn forget(&mut self) {
        [&mut self.gram, &mut self.code_gram, &mut self.cross_products]
            .into_iter()
            .for_each(Vec::clear);
    }
}
