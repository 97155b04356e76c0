//! Looks for descent from a stationary point, which may be a saddle or a maximum.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::validated::{Reference, ValidatedProblem};
use crate::linalg::kernels::norm;
use crate::schedule::Problem;
use crate::sync::ThreadPool;

/// A perturbation, as a fraction of each coordinate, or absolute where that is 0.
const SIZES: [f64; 2] = [1e-4, 1e-2];
/// Gradient steps from a perturbed point. They shrink what curves upwards and grow what curves down.
const STEPS: usize = 30;

/// A feasible point near `x` whose objective is lower beyond rounding, if seeded probes find
/// one. The applications choose their own starts, and are not probed.
pub(super) fn lower_point(
    validated: &ValidatedProblem<'_>,
    x: &[f64],
    pool: &ThreadPool,
) -> Option<Vec<f64>> {
    let Reference::Start(..) = validated.reference else { return None };
    let objective = validated.objective(x, pool);
    let ceiling = objective - validated.resolution(x, objective);
    let mut random = Random::seed_from_u64(0);
    SIZES.into_iter().find_map(|size| {
        let moved =
            |&x: &f64| x + size * random.random_range(-1.0..1.0) * if x == 0.0 { 1.0 } else { x };
        let mut point: Vec<f64> = x.iter().map(moved).collect();
        validated.make_feasible(x, &mut point);
        let step = super::baselines::lipschitz(validated, &point, pool).recip();
        for _ in (0..STEPS).take_while(|_| validated.goes_on()) {
            let gradient = validated.whole_gradient(&point, pool);
            if validated.objective(&point, pool) < ceiling {
                return Some(point);
            } else if !norm(&gradient).is_finite() {
                break;
            }
            let from = point.clone();
            for (k, block) in validated.blocks.iter().enumerate() {
                let range = validated.layout.range(k);
                block.descend(
                    &from[range.clone()],
                    &gradient[range.clone()],
                    step,
                    &mut point[range],
                );
            }
        }
        None
    })
}
