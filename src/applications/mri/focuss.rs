//! k-t FOCUSS (Jung, Sung, Nayak, Kim and Ye 2009), with power 1/2 and no prediction term.
//!
//! Each round sets `x = W q`, where `W = diag(sqrt |x|)` and conjugate gradients minimise
//! `|A W q - y|^2 / 2 + lambda |q|^2 / 2`. That bounds the l1 objective from above, so the rounds
//! descend it. They start from the zero-filled images, since a zero weight stays zero.

use super::Mri;
use crate::linalg::ConjugateGradients;
use crate::linalg::kernels::{axpy, update_pairs};
use crate::runtime::{Control, Extra};
use crate::schedule::{IterateTracker, Problem, ScheduleOutcome};
use crate::sync::ThreadPool;

const STEPS_PER_ROUND: usize = 10; // Of conjugate gradients, before the weights go stale.

pub(crate) fn solve(
    mri: &Mri<'_>,
    problem: &dyn Problem,
    start: Vec<f64>,
    pool: &ThreadPool,
    control: &Control,
) -> ScheduleOutcome {
    let mut x = start.clone();
    let [mut gradient, mut trial, mut change, mut product] = [(); 4].map(|()| vec![0.0; x.len()]);
    let mut tracker = IterateTracker::new(problem, start, None, Extra::default(), pool, control);
    mri.misfit(&x, Some(&mut gradient), pool);
    update_pairs(&mut x, &gradient, |x, slope| x - slope);
    while !tracker.has_stopped() {
        // Reweight, and form the residual `-W A'(A x - y) - lambda q` of the normal equations.
        let modulus = |pair: &[f64; 2]| [(pair[0] * pair[0] + pair[1] * pair[1]).sqrt().sqrt(); 2];
        let weights: Vec<f64> = x.as_chunks().0.iter().flat_map(modulus).collect();
        mri.misfit(&x, Some(&mut gradient), pool);
        let q = |k: usize| if weights[k] > 0.0 { x[k] / weights[k] } else { 0.0 };
        let residual = (0..x.len()).map(|k| -weights[k] * gradient[k] - mri.lambda * q(k));
        let mut solver = ConjugateGradients::new(residual.collect());
        for _ in 0..STEPS_PER_ROUND {
            solver.turn(None);
            // The gradient is affine, so its change along `W d` is `A' A W d`.
            (0..x.len()).for_each(|k| trial[k] = x[k] + weights[k] * solver.direction[k]);
            mri.misfit(&trial, Some(&mut change), pool);
            update_pairs(&mut change, &gradient, |there, here| there - here);
            for k in 0..x.len() {
                product[k] = weights[k] * change[k] + mri.lambda * solver.direction[k];
            }
            if let Some(length) = solver.step(&product) {
                (0..x.len()).for_each(|k| x[k] += length * weights[k] * solver.direction[k]);
                axpy(length, &change, &mut gradient);
            }
            tracker.check_iteration(&x, problem.objective(&x, pool), pool);
            if tracker.has_stopped() {
                break;
            }
        }
    }
    tracker.finish(pool)
}
