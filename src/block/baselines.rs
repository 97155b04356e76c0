//! What the baselines need of a block problem: whole gradients, and curvatures measured at the start.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::validated::ValidatedProblem;
use crate::linalg::kernels::{axpy, norm};
use crate::runtime::{Certificate, Progress};
use crate::schedule::{BlockLayout, CheckCost, Composite, Problem};
use crate::sync::ThreadPool;

/// Power iteration on differences of `gradient` over a `step` from `x`.
pub(crate) fn largest_curvature(
    mut gradient: impl FnMut(&[f64], &mut [f64]),
    x: &[f64],
    step: f64,
) -> f64 {
    let (mut here, mut there) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    gradient(x, &mut here);
    let mut random = Random::seed_from_u64(0);
    let mut direction: Vec<f64> = x.iter().map(|_| random.random_range(-1.0..1.0)).collect();
    let mut curvature = 0.0;
    for _ in 0..15 {
        let mut probe = x.to_vec();
        axpy(step / norm(&direction), &direction, &mut probe);
        gradient(&probe, &mut there);
        axpy(-1.0, &here, &mut there);
        if !norm(&there).is_normal() {
            break;
        }
        curvature = norm(&there) / step;
        direction.clone_from(&there);
    }
    curvature
}

/// The first of `largest_curvature` on either side of `x` that is not 0, since a bound can close one.
fn curvature_within(mut gradient: impl FnMut(&[f64], &mut [f64]), x: &[f64]) -> Option<f64> {
    let step = 1e-5 * Some(norm(x)).filter(|size| size.is_normal()).unwrap_or(1.0);
    let sides = [step, -step].into_iter().map(|step| largest_curvature(&mut gradient, x, step));
    sides.map(f64::abs).find(|curvature| curvature.is_normal())
}

/// Each block's largest curvature at `x`. One that has none there takes the largest of the others.
pub(super) fn block_curvatures(validated: &ValidatedProblem<'_>, x: &[f64]) -> Vec<f64> {
    let mut probe = x.to_vec();
    let of_block = |block: usize| {
        let range = validated.layout.range(block);
        let gradient = |values: &[f64], gradient: &mut [f64]| {
            probe[range.clone()].copy_from_slice(values);
            validated.blocks[block].make_feasible(&x[range.clone()], &mut probe[range.clone()]);
            gradient.fill(0.0);
            validated.problem.gradient(block, &probe, gradient);
            probe[range.clone()].copy_from_slice(&x[range.clone()]);
        };
        validated.goes_on().then(|| curvature_within(gradient, &x[range.clone()])).flatten()
    };
    let curvatures: Vec<Option<f64>> = (0..validated.blocks.len()).map(of_block).collect();
    let largest = curvatures.iter().flatten().copied().reduce(f64::max).unwrap_or(1.0);
    curvatures.into_iter().map(|curvature| curvature.unwrap_or(largest)).collect()
}

/// The whole gradient's Lipschitz constant near `x`.
pub(super) fn lipschitz(validated: &ValidatedProblem<'_>, x: &[f64], pool: &ThreadPool) -> f64 {
    let gradient = |probe: &[f64], gradient: &mut [f64]| {
        let mut probe = probe.to_vec();
        validated.make_feasible(x, &mut probe);
        gradient.copy_from_slice(&validated.whole_gradient(&probe, pool));
    };
    curvature_within(gradient, x).unwrap_or(1.0)
}

/// A block problem for the methods that take whole gradients.
pub(super) struct WholeGradient<'a> {
    validated: &'a ValidatedProblem<'a>,
    curvatures: Vec<f64>,
}

impl<'a> WholeGradient<'a> {
    pub(super) fn new(validated: &'a ValidatedProblem<'a>, start: &[f64]) -> Self {
        Self { validated, curvatures: block_curvatures(validated, start) }
    }
}

impl Composite for WholeGradient<'_> {
    fn smooth(&self, x: &[f64], gradient: Option<&mut [f64]>, pool: &ThreadPool) -> f64 {
        if let Some(gradient) = gradient {
            gradient.copy_from_slice(&self.validated.whole_gradient(x, pool));
        }
        self.validated.problem.parallel_value(x, pool)
    }

    fn penalty(&self, x: &[f64]) -> f64 {
        self.validated.penalty(x, &ThreadPool::serial())
    }

    fn curvature(&self, block: usize) -> f64 {
        self.curvatures[block]
    }

    fn descend(&self, block: usize, at: &[f64], gradient: &[f64], curvature: f64, out: &mut [f64]) {
        self.validated.blocks[block].descend(at, gradient, curvature.recip(), out);
    }
}

impl Problem for WholeGradient<'_> {
    fn blocks(&self) -> &BlockLayout {
        &self.validated.layout
    }

    fn cost(&self, block: usize) -> f64 {
        self.validated.cost(block)
    }

    fn objective(&self, x: &[f64], pool: &ThreadPool) -> f64 {
        self.validated.objective(x, pool)
    }

    fn resolution(&self, x: &[f64], objective: f64) -> f64 {
        self.validated.resolution(x, objective)
    }

    fn certify(&self, x: &[f64], pool: &ThreadPool) -> Certificate {
        self.validated.certify(x, pool)
    }

    fn effort(&self, x: &[f64]) -> CheckCost {
        self.validated.effort(x)
    }

    fn annotate(&self, x: &[f64], progress: Progress) -> Progress {
        self.validated.annotate(x, progress)
    }
}
