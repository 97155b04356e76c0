//! `logsumexp(z) - z[class]`. With the probabilities `p = softmax(z)`, a row's gradient is
//! `p - e_class` and its Hessian `diag(p) - p p'`.

use super::{Prediction, Rows, Sums};
use crate::linalg::elementary::exp;
use crate::linalg::factor::Cholesky;
use crate::linalg::kernels;
use crate::sync::ThreadPool;

/// Rows are taken in chunks of this many, which stay in the cache for all classes.
const CHUNK: usize = 256;
/// The multiply-adds that one exponential is worth.
const ENTRY_WORK: usize = 8;

pub(in crate::linear) fn evaluate(
    fitted: Vec<f64>,
    rows: &Rows<'_>,
    pool: &ThreadPool,
) -> Prediction {
    let count = rows.len();
    let [mut slopes, mut curvatures, mut all] = [(); 3].map(|()| vec![0.0; fitted.len()]);
    let mut parts: Vec<Vec<_>> = (0..count.div_ceil(CHUNK)).map(|_| vec![]).collect();
    let classes = slopes.chunks_mut(count).zip(curvatures.chunks_mut(count));
    for ((slopes, curvatures), probabilities) in classes.zip(all.chunks_mut(count)) {
        let chunks = slopes.chunks_mut(CHUNK).zip(curvatures.chunks_mut(CHUNK));
        parts
            .iter_mut()
            .zip(chunks.zip(probabilities.chunks_mut(CHUNK)))
            .for_each(|(all, one)| all.push(one));
    }
    let workers = pool.workers_for(fitted.len() * ENTRY_WORK);
    let sums = pool.par_map(
        workers,
        parts.into_iter().zip((0..count).step_by(CHUNK)),
        |(mut classes, first)| {
            let own = first..count.min(first + CHUNK);
            let (target, weights) = (&rows.target[own.clone()], &rows.weights[own.clone()]);
            let z = |class: usize| &fitted[class * count..][own.clone()];
            let (mut largest, mut others) = (z(0).to_vec(), vec![0.0; own.len()]);
            for class in 1..classes.len() {
                kernels::update_pairs(
                    &mut largest,
                    z(class),
                    |most, z| if z > most { z } else { most },
                );
            }
            // The true class is summed apart, so that nothing cancels where it is nearly certain.
            for (class, (_, odds)) in classes.iter_mut().enumerate() {
                let entries =
                    odds.iter_mut().zip(&mut others).zip(z(class).iter().zip(&largest).zip(target));
                kernels::simd(
                    #[inline(always)]
                    || {
                        for ((odds, others), ((z, largest), &b)) in entries {
                            *odds = exp(z - largest);
                            *others += if b == class as f64 { 0.0 } else { *odds };
                        }
                    },
                );
            }
            let (mut loss, mut inverses) = (0.0, vec![0.0; own.len()]);
            for (i, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
                let (class, others) = (target[i] as usize, others[i]);
                let odds = classes[class].1[i];
                let logarithm = if odds == 1.0 { others.ln_1p() } else { (odds + others).ln() };
                loss += weight * (logarithm + (largest[i] - z(class)[i]));
                inverses[i] = 1.0 / (odds + others);
            }
            let mut sums = Sums { loss, magnitude: loss, ..Sums::default() };
            for (class, ((slopes, curvatures), probabilities)) in classes.into_iter().enumerate() {
                let outputs = slopes.iter_mut().zip(curvatures.iter_mut()).zip(probabilities);
                let inputs = inverses.iter().zip(&others).zip(weights.iter().zip(target));
                kernels::simd(
                    #[inline(always)]
                    || {
                        for (((slope, curvature), p), ((inverse, others), (weight, &b))) in
                            outputs.zip(inputs)
                        {
                            *p *= inverse;
                            let is_true = b == class as f64;
                            let rest = if is_true { others * inverse } else { 1.0 - *p };
                            *slope = weight * if is_true { -rest } else { *p };
                            *curvature = weight * *p * rest;
                        }
                    },
                );
                sums = sums.plus(Sums::of(slopes, curvatures, weights));
            }
            sums
        },
    );
    let sums = sums.into_iter().fold(Sums::default(), Sums::plus);
    Prediction { fitted, slopes, curvatures, probabilities: all, sums, ..Prediction::default() }
}

/// `w_i p_ik (v_ik - p_i'v_i)`.
pub(in crate::linear) fn hessian_product(at: &Prediction, v: &[f64], weights: &[f64]) -> Vec<f64> {
    let classes = || at.probabilities.chunks(weights.len()).zip(v.chunks(weights.len()));
    let mut means = vec![0.0; weights.len()];
    for (p, v) in classes() {
        means.iter_mut().zip(p.iter().zip(v)).for_each(|(mean, (p, v))| *mean += p * v);
    }
    let mut product = Vec::with_capacity(v.len());
    for (p, v) in classes() {
        let rows = p.iter().zip(v).zip(means.iter().zip(weights));
        product.extend(rows.map(|((p, v), (mean, weight))| weight * p * (v - mean)));
    }
    product
}

/// The factor of the Hessian in the intercepts. A multiple of `1 1'` is added, so solutions for a
/// right side that sums to zero do so too.
pub(in crate::linear) fn intercept_hessian(at: &Prediction, weights: &[f64]) -> Option<Cholesky> {
    let probabilities: Vec<&[f64]> = at.probabilities.chunks(weights.len()).collect();
    let order = probabilities.len();
    let typical = (at.sums.curvature / order as f64).max(f64::MIN_POSITIVE.sqrt());
    let mut matrix = vec![typical / order as f64; order * order];
    for (k, curvatures) in at.curvatures.chunks(weights.len()).enumerate() {
        let mut weighted = weights.to_vec();
        kernels::update_pairs(&mut weighted, probabilities[k], |weight, p| weight * p);
        // The last term keeps the matrix definite when a class is certain or impossible.
        matrix[k * order + k] += kernels::sum(curvatures) + 1e-13 * typical;
        (k + 1..order)
            .for_each(|l| matrix[k * order + l] -= kernels::dot(&weighted, probabilities[l]));
    }
    Cholesky::new(order, &matrix)
}
