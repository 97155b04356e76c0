//! The stationarity of a problem that has formulas for its curvatures and its null objective.

use super::validated::ValidatedProblem;
use super::{Block, pieces};
use crate::runtime::larger;
use crate::sync::ThreadPool;

/// The floor of `V`, as a fraction of the null objective, without which no exact fit would converge.
const EXACT_FIT: f64 = 1e-6;
/// The worst block may be this many times the tolerance from rest. It is above the spread among
/// the blocks of the examples, so it costs a problem of like blocks no epochs.
const BLOCK_SLACK: f64 = 100.0;
/// Curvatures are kept between this and its inverse, so that steps stay finite.
const MIN_CURVATURE: f64 = 1e-290;

#[derive(Default)]
struct Scratch {
    gradient: Vec<f64>,
    curvatures: Vec<f64>,
    step: Vec<f64>,
}

/// The larger of `sqrt(sum_i gain_i / V)` and `max_i sqrt(gain_i / V_i) / 100`, where `V` is the
/// objective and `V_i` the block's own scale.
///
/// The first is the measure of Cannelli (2019, sections 3.4 and 3.5) with each coordinate weighted
/// by its curvature, which takes out the units of both the variables and the objective. The second
/// keeps large terms elsewhere from hiding a block.
pub(super) fn stationarity(
    validated: &ValidatedProblem<'_>,
    x: &[f64],
    [objective, null_objective]: [f64; 2],
    pool: &ThreadPool,
) -> f64 {
    let ValidatedProblem { problem, blocks, layout, .. } = validated;
    let scale = objective.abs().max(EXACT_FIT * null_objective).max(f64::MIN_POSITIVE);
    let chunks = pool.par_map(validated.gradient_workers(pool), pieces(blocks.len()), |chunk| {
        let (mut scratch, mut total, mut worst) = (Scratch::default(), 0.0, 0.0);
        for k in chunk {
            let from = &x[layout.range(k)];
            for values in [&mut scratch.gradient, &mut scratch.curvatures] {
                values.clear();
                values.resize(from.len(), 0.0);
            }
            problem.gradient_and_diagonal(k, x, &mut scratch.gradient, &mut scratch.curvatures);
            let energy = from.iter().zip(&scratch.curvatures).map(|(x, h)| x * h * x).sum();
            let gain = scratch.gain(&blocks[k], from, scale);
            let own = problem.block_scale(k, x, energy).filter(|&own| own > 0.0);
            let own = own.unwrap_or(energy + EXACT_FIT * scale / blocks.len() as f64);
            (total, worst) = (total + gain, larger(worst, gain / own));
        }
        (total, worst)
    });
    let total: f64 = chunks.iter().map(|(total, _)| total).sum();
    let worst = chunks.iter().map(|&(_, worst)| worst).fold(0.0, larger);
    larger((total / scale).sqrt(), worst.sqrt() / BLOCK_SLACK)
}

impl Scratch {
    /// `sum_j L_j (y_j - x_j)^2`, where `y` is the block after a proximal gradient step of lengths
    /// `1 / L_j` within its set and its constraints' models.
    ///
    /// Where the smooth part is nearly flat that would understate the gain, so `L_j` is at least
    /// `|gradient|^2 / scale`, and the result at least the square of the step's gain over `scale`.
    fn gain(&mut self, block: &Block, from: &[f64], scale: f64) -> f64 {
        let Self { gradient, curvatures, step } = self;
        let unit = scale.sqrt().recip();
        let least = |slope: &f64| (slope * unit).powi(2);
        let length =
            |h: f64, least: f64| h.max(least).clamp(MIN_CURVATURE, MIN_CURVATURE.recip()).recip();
        let (first, lengths) = (curvatures[0], curvatures);
        let is_uniform = lengths.iter().all(|&curvature| curvature == first);
        if is_uniform {
            lengths.fill(length(first, gradient.iter().map(least).sum()));
        } else {
            lengths.iter_mut().zip(&*gradient).for_each(|(h, slope)| *h = length(*h, least(slope)));
        }
        step.clear();
        step.extend(from.iter().zip(&*gradient).zip(&*lengths).map(|((x, g), t)| x - t * g));
        match is_uniform {
            true => block.prox(lengths[0], from, step),
            false => block.prox_in_models(from, step, &|all, v| block.prox_scaled(all, lengths, v)),
        }
        let moves = || from.iter().zip(&*step).map(|(from, to)| from - to);
        let linear: f64 = moves().zip(&*gradient).map(|(moved, slope)| moved * slope).sum();
        let gain = linear + block.penalty.value(from) - block.penalty.value(step);
        let of_step: f64 = moves().zip(&*lengths).map(|(moved, t)| moved * moved / t).sum();
        let of_gain = (gain * unit).powi(2);
        if of_gain > of_step { of_gain } else { of_step }
    }
}
