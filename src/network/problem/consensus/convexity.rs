//! Evidence that a problem is not convex, from seeded probes of its gradients.

use std::cell::LazyCell;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::Units;
use crate::linalg::kernels::{axpy, dot};
use crate::network::problem::multipliers::multipliers;
use crate::network::problem::{LocalConstraint, LocalProblem, Smooth};
use crate::runtime::SingleRank;

/// Whether the rules of composition, or constant Hessians, prove every agent's problem convex.
pub(super) fn is_proved(locals: &[LocalProblem], size: usize) -> bool {
    let is_convex = |it: &LocalConstraint| {
        it.function.is_affine() || !it.equality && it.function.is_convex(1.0, size)
    };
    locals
        .iter()
        .all(|it| it.objective.is_convex(1.0, size) && it.constraints.iter().all(is_convex))
}

/// Whether a problem that passes the probes may still bend where they did not look. It cannot if
/// each function is proved convex, or has the same Hessian everywhere.
#[cfg(feature = "cli")]
pub(crate) fn may_have_local_minima(locals: &[LocalProblem], size: usize) -> bool {
    let is_plain = |it: &dyn Smooth| it.is_quadratic() || it.is_convex(1.0, size);
    !locals.iter().all(|local| {
        is_plain(&*local.objective) && local.constraints.iter().all(|it| is_plain(&*it.function))
    })
}

/// Why the problem is not convex, if seeded probes around `start` show that it is not.
///
/// The probes stay within the affine constraints, so `x^3` with `x >= 0` passes.
pub(crate) fn nonconvexity(locals: &[LocalProblem], start: &[f64]) -> Option<String> {
    if is_proved(locals, start.len()) {
        return None;
    }
    let probes = LazyCell::new(|| probes(locals, start));
    for (agent, local) in (1..).zip(locals) {
        for constraint in local.constraints.iter().filter(|c| !c.function.is_affine()) {
            if constraint.equality {
                return Some(format!("agent {agent} has a nonlinear equality"));
            } else if violates_monotonicity(&[&*constraint.function], &probes) {
                return Some(format!("agent {agent} has a constraint that is not convex"));
            }
        }
    }
    let objectives: Vec<&dyn Smooth> = locals.iter().map(|local| &*local.objective).collect();
    violates_monotonicity(&objectives, &probes).then(|| "the objective is not convex".to_owned())
}

fn probes(locals: &[LocalProblem], start: &[f64]) -> Vec<Vec<f64>> {
    // A probe's projection on the constraints takes about the cube of the variables in work.
    let count = (2e9 / (start.len() as f64).powi(3)).clamp(12.0, 120.0) as i32;
    let mut random = Random::seed_from_u64(0);
    let lengths = Units::agree(locals, start, &SingleRank).lengths;
    let probe = |number: i32| {
        let radius = 2_f64.powi(6 * number / count - 3);
        let mut x: Vec<f64> = start
            .iter()
            .zip(&lengths)
            .map(|(x, length)| x + radius * length * random.random_range(-1.0..1.0))
            .collect();
        let rows =
            locals.iter().flat_map(|local| local.constraints.iter().zip(local.linearised(&x)));
        let rows: Vec<_> =
            rows.filter(|(c, _)| c.function.is_affine()).map(|(_, row)| row).collect();
        let step = multipliers(&rows, &vec![0.0; x.len()]).1;
        axpy(-1.0, &step, &mut x);
        x
    };
    (0..count).map(probe).collect()
}

/// Whether the slope of the sum of `terms` falls from one probe to another.
fn violates_monotonicity(terms: &[&dyn Smooth], probes: &[Vec<f64>]) -> bool {
    let gradient = |x: &Vec<f64>| {
        let (mut total, mut part) = (vec![0.0; x.len()], vec![0.0; x.len()]);
        for term in terms {
            let defined = term.evaluate(x, &mut part).is_finite();
            axpy(if defined { 1.0 } else { f64::NAN }, &part, &mut total);
        }
        total
    };
    let gradients: Vec<Vec<f64>> = probes.iter().map(gradient).collect();
    let falls = |a: usize, b: usize| {
        let mut step = probes[b].clone();
        axpy(-1.0, &probes[a], &mut step);
        let term = |j: usize| {
            (gradients[a][j].abs() + gradients[b][j].abs())
                * (step[j].abs() + 1e-6 * probes[a][j].abs())
        };
        let noise = 1e-8 * (0..step.len()).map(term).sum::<f64>();
        dot(&gradients[b], &step) < dot(&gradients[a], &step) - noise
    };
    (0..probes.len()).any(|b| (0..b).any(|a| falls(a, b)))
}
