//! Inexact best responses: conjugate-gradient steps in `f32`, from the block's current value.
//!
//! A step costs `rank` operations an entry, where the exact response costs `rank^2`. Every step
//! lowers the surrogate, and the error allowed shrinks with the block's gradient, as the inexact
//! updates of FLEXA require (Facchinei, Scutari and Sagratella 2015). Where `f32` can no longer
//! resolve the gradient, or the factors are ill-conditioned, the response is the exact one.

use super::narrow::NarrowSide;
use super::problem::BlockEntries;
use super::ridge::Ridge;
use super::{Completion, Factors};
use crate::block::Surrogate;
use crate::linalg::kernels::simd;
use crate::linalg::memory::Buffer;
use crate::linalg::short::PickedRows;
use crate::linalg::small::padded;

/// A block whose gain is below this fraction of its squared residuals and predictions is at the
/// limit of `f32`: the fraction is some hundred times the squared rounding error.
const LEAST_GAIN: f32 = 1e-12;
/// The steps end once the gain has fallen by this factor. Ten times less saved no epoch on the
/// ratings of `scripts/block_problems.py`, and ten times more cost two of twelve.
const GAIN_REDUCTION: f32 = 0.01;

pub(super) struct InexactRidge<'a> {
    problem: &'a Completion<'a>,
    exact: Ridge<'a>,
    sides: [NarrowSide; 2],
    /// Padded factors, and then the bias and more padding.
    vectors: [Buffer<f32>; 6],
    /// One for each entry of the block.
    residuals: Vec<f32>,
}

impl<'a> InexactRidge<'a> {
    pub(super) fn new(problem: &'a Completion<'a>) -> Self {
        let vectors = [(); 6].map(|()| Buffer::zeroed(padded(problem.factors.rank) + LANES));
        let (exact, sides) = (Ridge::new(problem), Default::default());
        Self { problem, exact, sides, vectors, residuals: vec![] }
    }

    /// Moves `own` towards the minimiser. Returns false, with `own` as it was, if `f32` will not do.
    #[inline(always)]
    fn descend(&mut self, block: usize, weight: f32, own: &mut [f64]) -> bool {
        let Self { problem, sides, vectors, residuals, .. } = self;
        let [gradient, direction, product, step, ridges, scaling] =
            vectors.each_mut().map(|vector| &mut **vector);
        let BlockEntries { partners, values, other_side } = problem.entries(block);
        let (Factors { rank, biases, mean, .. }, other) = (problem.factors, &sides[other_side]);
        let (stride, unit, count) = (padded(rank), problem.factors.unit(), values.len() as f32);
        let (per_factor, per_value) = (unit.recip(), (unit * unit).recip());
        let rows = PickedRows { table: &other.factors, stride, picks: partners, is_cold: true };

        // The residuals and the gradient at `own`.
        let (point, bias) = (&mut *direction, own.get(rank).copied().unwrap_or(0.0));
        point.iter_mut().zip(&own[..rank]).for_each(|(to, from)| *to = (from * per_factor) as f32);
        let lambda = (problem.lambda * per_value) as f32;
        gradient.iter_mut().zip(&*point).for_each(|(g, u)| *g = lambda * u);
        residuals.clear();
        residuals.extend(values.iter().map(|z| ((mean - z + bias) * per_value) as f32));
        let mean_trace = count * total(&other.mean_squares) / rank as f32;
        let energy =
            inner(residuals, residuals) + mean_trace * inner(&point[..stride], &point[..stride]);
        if biases {
            residuals.iter_mut().zip(partners).for_each(|(r, &k)| *r += other.biases[k as usize]);
        }
        rows.add_normal_product(&point[..stride], residuals, gradient);

        // The Hessian is `A'A + diag(ridges)`, and `scaling` estimates the inverse of its diagonal.
        let ridge = lambda + weight * (lambda + mean_trace);
        ridges[..rank].fill(ridge);
        for (scaling, square) in scaling[..rank].iter_mut().zip(&other.mean_squares) {
            *scaling = (count * square + ridge).recip();
        }
        if biases {
            let lambda = problem.bias_lambda as f32;
            gradient[stride] = total(residuals) + lambda * (bias * per_value) as f32;
            ridges[stride] = lambda + weight * (count + lambda);
            scaling[stride] = (count + ridges[stride]).recip();
        }
        for ((p, g), scaling) in direction.iter_mut().zip(&*gradient).zip(&*scaling) {
            *p = g * scaling;
        }
        // Twice the fall of the objective that the preconditioner promises.
        let gain = inner(gradient, direction);
        if !gain.is_finite() || gain <= LEAST_GAIN * energy {
            return false;
        }
        let (most, enough) = (problem.cg_steps, GAIN_REDUCTION * gain);

        let (rows, mut left) = (PickedRows { is_cold: false, ..rows }, gain);
        step.fill(0.0);
        for taken in 1..=most {
            product.iter_mut().zip(&*direction).zip(&*ridges).for_each(|((q, p), r)| *q = r * p);
            let penalised = inner(direction, product);
            residuals.fill(direction[stride]);
            // The last step needs only its length.
            if taken == most {
                rows.add_product(&direction[..stride], residuals);
            } else {
                rows.add_normal_product(&direction[..stride], residuals, product);
            }
            let length = left / (penalised + inner(residuals, residuals));
            step.iter_mut().zip(&*direction).for_each(|(s, p)| *s += length * p);
            if taken == most {
                break;
            } else if biases {
                product[stride] += total(residuals);
            }
            for ((g, q), scaling) in gradient.iter_mut().zip(&mut *product).zip(&*scaling) {
                *g -= length * *q;
                *q = *g * scaling;
            }
            let before = std::mem::replace(&mut left, inner(gradient, product));
            if left <= enough {
                break;
            }
            direction.iter_mut().zip(&*product).for_each(|(p, z)| *p = z + left / before * *p);
        }
        if !total(step).is_finite() {
            return false;
        }
        let (factors, bias) = own.split_at_mut(rank);
        factors.iter_mut().zip(&*step).for_each(|(u, &s)| *u -= unit * f64::from(s));
        bias.iter_mut().for_each(|b| *b -= unit * unit * f64::from(step[stride]));
        true
    }
}

impl Surrogate for InexactRidge<'_> {
    fn best_response(&mut self, block: usize, x: &[f64], weight: f64, response: &mut [f64]) {
        let BlockEntries { values, other_side, .. } = self.problem.entries(block);
        if !self.sides[other_side].is_current {
            self.sides[other_side].load(self.problem, other_side, x);
        }
        let has_moved = !values.is_empty()
            && !self.sides[other_side].is_ill_conditioned
            && simd(
                #[inline(always)]
                || self.descend(block, weight as f32, response),
            );
        if !has_moved {
            self.exact.best_response(block, x, weight, response);
        }
    }

    fn forget(&mut self) {
        self.sides.iter_mut().for_each(|side| side.is_current = false);
    }
}

/// Independent partial sums, which the compiler keeps in one SIMD vector.
const LANES: usize = 8;

#[inline(always)]
fn inner(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_tail), (b, b_tail)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        (0..LANES).for_each(|k| sums[k] += a[k] * b[k]);
    }
    sums.iter().sum::<f32>() + a_tail.iter().zip(b_tail).map(|(a, b)| a * b).sum::<f32>()
}

#[inline(always)]
fn total(values: &[f32]) -> f32 {
    let (chunks, tail) = values.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for chunk in chunks {
        (0..LANES).for_each(|k| sums[k] += chunk[k]);
    }
    sums.iter().sum::<f32>() + tail.iter().sum::<f32>()
}

#[cfg(test)]
mod tests {
    use super::super::{KnownEntries, Ratings};
    use super::*;
    use crate::applications::random::{gaussian, seeded};
    use crate::block::BlockProblem;
    use crate::linalg::kernels::norm;
    use crate::sync::ThreadPool;

    #[test]
    fn factors_that_are_nearly_dependent_get_exact_responses() {
        let (random, mut entries) = (&mut seeded(2), KnownEntries::default());
        (0..2000).for_each(|k| entries.push(k / 100, k % 100, gaussian(random)));
        let ratings = Ratings { shape: [20, 100], entries, ..Ratings::default() };
        let factors = Factors::new(&ratings, 16, false);
        let problem = Completion::new(&ratings, factors, 1e-3, &ThreadPool::serial());
        let (mut x, mut side) = (factors.start(&ratings.entries, 0), NarrowSide::default());
        side.load(&problem, 1, &x);
        assert!(!side.is_ill_conditioned);
        x.chunks_mut(16).for_each(|block| block[3] = block[7] + 0.05 * block[3]);
        side.load(&problem, 1, &x);
        assert!(side.is_ill_conditioned);
    }

    #[test]
    fn repeated_inexact_responses_descend_to_a_zero_gradient_in_any_units() {
        for (rank, biases, unit) in
            [(3, true, 1.0), (16, false, 1e-30), (21, true, 1.0), (32, false, 1e40)]
        {
            let (random, mut entries) = (&mut seeded(1), KnownEntries::default());
            (0..1500).for_each(|k| entries.push(k / 50, k % 50, unit * (2.0 + gaussian(random))));
            let ratings = Ratings { shape: [30, 50], entries, ..Ratings::default() };
            let factors = Factors::new(&ratings, rank, biases);
            let mut problem = Completion::new(&ratings, factors, unit, &ThreadPool::serial());
            (problem.cg_steps, problem.bias_lambda) = (2, 7.0);
            let (mut x, width) = (factors.start(&ratings.entries, 0), factors.width());
            for block in [4, 41] {
                let slope = |x: &[f64]| {
                    let mut gradient = vec![0.0; width];
                    problem.gradient(block, x, &mut gradient);
                    norm(&gradient)
                };
                let (mut surrogate, first) = (InexactRidge::new(&problem), slope(&x));
                for round in 0..400 {
                    let (before, mut own) = (problem.value(&x), factors.block(&x, block).to_vec());
                    surrogate.best_response(block, &x, 0.0, &mut own);
                    x[block * width..][..width].copy_from_slice(&own);
                    assert!(problem.value(&x) <= before * (1.0 + 1e-14));
                    assert!(round > 0 || (1e-5..0.7).contains(&(slope(&x) / first)), "{rank}");
                }
                assert!(slope(&x) < 1e-11 * first, "rank {rank}");
            }
        }
    }
}
