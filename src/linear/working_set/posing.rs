//! The quadratic model of the objective at a point, on the working set.

use super::context::{Context, Start};
use super::hessian::Hessian;
use super::model::{Group, Model, Term};
use crate::linalg::Real;
use crate::linear::penalty::ElasticNetWeights;
use crate::sync::split;

/// The multiply-adds that posing one coordinate is worth.
const TERM_WORK: usize = 16;
/// The part of the tolerance that a model aims for, and the smaller one for unpenalised columns,
/// whose errors add up over an ill-conditioned Hessian.
pub(super) const AIM: f64 = 0.5;
const FREE_AIM: f64 = 0.1;
/// Squares of the model's numbers stay finite within these.
const LEAST_UNIT: f64 = 1e-150;
const MOST_INVERSE_TOLERANCE: f64 = 1e100;

/// The model's coordinates are `y = x * lengths / unit`.
pub(super) struct Scaling {
    pub(super) lengths: Vec<f64>,
    unit: f64,
}

impl Scaling {
    pub(super) fn new<T: Real>(hessian: &Hessian<'_, T>, start: Start<'_>) -> Self {
        let (columns, at) = (&hessian.columns, &start.evaluation.prediction);
        let worst = start.certificate.stationarity * columns.problem().slope_scale(at);
        let unit = worst.max(f64::EPSILON * at.sums.squared_slope.sqrt()).max(LEAST_UNIT);
        Self { lengths: (0..columns.len()).map(|k| columns.length(k)).collect(), unit }
    }

    /// A change of the working set's coefficients, in the model's coordinates.
    pub(super) fn step(&self, change: &[f64]) -> Vec<f64> {
        change.iter().zip(&self.lengths).map(|(x, length)| x * length / self.unit).collect()
    }

    pub(super) fn gradient(&self, k: usize, gradient: f64) -> f64 {
        gradient / self.lengths[k] / self.unit
    }

    /// The working set's coefficients at `y`. Those that stayed at `x` or lie on a bound are exact.
    pub(super) fn coefficients(
        &self,
        model: &Model,
        y: &[f64],
        x: &[f64],
        start: Start<'_>,
    ) -> Vec<f64> {
        let coefficient = |(k, &j): (usize, &usize)| {
            let (term, (lower, upper)) = (&model.terms[k], start.objective.problem.bounds(j));
            match y[k] {
                y if y == term.origin => x[j],
                y if y <= term.bounds.0 => lower,
                y if y >= term.bounds.1 => upper,
                y => (y * self.unit / self.lengths[k]).clamp(lower, upper),
            }
        };
        start.set.columns.iter().enumerate().map(coefficient).collect()
    }

    /// Moves a concave penalty's tangents to `y`. Returns the largest violation that this creates.
    pub(super) fn relinearize(&self, model: &mut Model, y: &[f64], start: Start<'_>) -> f64 {
        let (problem, unit, mut worst) = (start.objective.problem, self.unit, 0_f64);
        for (k, (term, &j)) in model.terms.iter_mut().zip(&start.set.columns).enumerate() {
            let scale = problem.scale(j) / self.lengths[k];
            let l1 =
                problem.majorizer(j, y[k].abs() * unit * scale, start.lambda).l1 * scale / unit;
            worst = worst.max((l1 - term.weights.l1).abs() * term.inverse_tolerance);
            term.weights.l1 = l1;
        }
        worst
    }
}

/// The model's groups. `curvatures` holds the largest eigenvalue of each block's Hessian, or 0
/// where that is not known yet.
pub(super) fn groups<T: Real>(
    hessian: &Hessian<'_, T>,
    curvatures: &mut [f64],
    start: Start<'_>,
    context: &Context<'_>,
) -> Vec<Group> {
    let (problem, set) = (start.objective.problem, start.set);
    if problem.blocks.are_scalar() {
        return vec![];
    }
    let mut end = 0;
    let group = |&block: &usize| {
        let range = end..end + problem.blocks.columns(block).len();
        end = range.end;
        Group {
            range,
            curvature: curvatures[block],
            entrywise: problem.entrywise(block, start.lambda),
        }
    };
    let mut groups: Vec<Group> = set.blocks.iter().map(group).collect();
    let mut unknown: Vec<&mut Group> =
        groups.iter_mut().filter(|group| group.curvature == 0.0).collect();
    let work = if hessian.has_entries() { hessian.columns.stored() } else { 0 };
    let (workers, chunk) = context.pool.chunks_for(work, unknown.len());
    context.pool.par_map(workers, unknown.chunks_mut(chunk), |groups| {
        let mut scratch = vec![];
        groups.iter_mut().for_each(|group| {
            group.curvature = hessian.largest_eigenvalue(group.range.clone(), &mut scratch)
        });
    });
    set.blocks.iter().zip(&groups).for_each(|(&block, group)| curvatures[block] = group.curvature);
    groups
}

/// The model, and its largest violation at `x`.
pub(super) fn model(
    x: &[f64],
    start: Start<'_>,
    mut groups: Vec<Group>,
    &Scaling { ref lengths, unit }: &Scaling,
    context: &Context<'_>,
) -> (Model, f64) {
    let (problem, Start { set, evaluation, certificate, lambda, .. }) =
        (start.objective.problem, start);
    groups.iter_mut().for_each(|group| group.entrywise /= unit);
    let mut model = Model { terms: vec![Term::default(); set.columns.len()], groups };
    let (tolerance, sums) = (context.control.rules.tolerance, evaluation.prediction.sums);
    // The violation that each coordinate may keep. Under an l1 term, one of `v` times its weight
    // adds `v` times the penalty to the gap, and `v^2` times the loss; or `v` times a coupled loss.
    // Under a ridge or no penalty it adds its square over the curvature.
    let wanted = tolerance * certificate.scale;
    let perfect = problem.rows.perfect_loss();
    let excess = (sums.loss - perfect).max(0.0);
    let linear =
        certificate.objective - if problem.rows.loss.is_coupled() { perfect } else { sums.loss };
    let relative = AIM * (wanted / linear.max(0.0)).min((wanted / excess).sqrt());
    let absolute = (wanted / set.columns.len() as f64).sqrt();
    let stationary = AIM * tolerance * problem.slope_scale(&evaluation.prediction);

    let (workers, chunk) = context.pool.chunks_for(TERM_WORK * set.columns.len(), set.blocks.len());
    let chunks: Vec<_> = (0..set.blocks.len())
        .step_by(chunk)
        .map(|first| first..set.blocks.len().min(first + chunk))
        .collect();
    let ranges: Vec<_> = chunks.iter().map(|blocks| model.coordinates(blocks.clone())).collect();
    let parts = split(&mut model.terms, ranges.iter().map(|range| range.len()))
        .zip(chunks.into_iter().zip(&ranges));
    let violations = context.pool.par_map(workers, parts, |(terms, (blocks, range))| {
        let (mut terms, mut worst) = (lengths[range.clone()].iter().zip(terms), 0_f64);
        for &block in &set.blocks[blocks] {
            let kkt = problem.block_kkt(block, x, &evaluation.gradient, lambda);
            let (ElasticNetWeights { l1, l2 }, is_free) =
                (kkt.weights, problem.is_free(block, &kkt));
            for (j, (&length, term)) in problem.blocks.columns(block).zip(&mut terms) {
                let (lower, upper) = problem.bounds(j);
                let (stretch, scale) = (length / unit, problem.scale(j) / length);
                let slack = match certificate.gap {
                    None => stationary * problem.norm(j) / length,
                    Some(_) if is_free => FREE_AIM * absolute,
                    Some(_) => (relative * l1 * scale).max(absolute * l2.sqrt() * scale),
                };
                // A scalar block's scale is folded into its weights.
                let folded = if problem.blocks.are_scalar() { scale } else { 1.0 };
                *term = Term {
                    origin: x[j] * stretch,
                    gradient: evaluation.gradient[j] / length / unit,
                    weights: ElasticNetWeights { l1: l1 * folded / unit, l2: l2 * folded * folded },
                    scale: scale / folded,
                    bounds: (lower * stretch, upper * stretch),
                    inverse_tolerance: (unit / slack).min(MOST_INVERSE_TOLERANCE),
                };
                worst = worst
                    .max(kkt.violation * problem.norm(j) / length / unit * term.inverse_tolerance);
            }
        }
        worst
    });
    (model, violations.into_iter().fold(0.0, f64::max))
}
