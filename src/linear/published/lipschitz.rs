//! The one curvature that some baselines give to every coordinate.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::instance::Instance;
use super::{LinearMethod, Schedule, Surrogate};
use crate::linalg::kernels;
use crate::linear::{LinearModel, LinearProblem, Loss, Penalty, Response};
use crate::runtime::Control;
use crate::schedule::Composite;
use crate::sync::ThreadPool;

/// ARock's forward-backward step, times `L`. Any value below 2 is allowed (Peng et al. 2016).
const FORWARD_BACKWARD_STEP: f64 = 1.9;

/// In standardised columns.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lipschitz {
    /// `L_max` of the partial derivatives, or for ARock `L` of the whole gradient.
    pub(super) constant: f64,
    /// `L_max`.
    of_columns: f64,
}

impl Lipschitz {
    /// `None` if the surrogate has no such constant.
    pub(super) fn of_loss(
        instance: &Instance<'_>,
        pool: &ThreadPool,
        control: &Control,
    ) -> Option<Self> {
        let Instance { method, loss_curvature, .. } = *instance;
        let of_columns = instance.column_curvatures().fold(0.0, f64::max);
        let constant = match (method.surrogate, method.lipschitz) {
            (
                Surrogate::BestResponse | Surrogate::Linearised | Surrogate::ScaledForwardBackward,
                _,
            ) => return None,
            (_, Some(given)) => given,
            (Surrogate::LargestCurvature, None) => of_columns,
            (Surrogate::ForwardBackward, None) => {
                of_columns.max(loss_curvature * largest_eigenvalue(instance, pool, control))
            }
        };
        Some(Self { constant, of_columns })
    }

    /// The smooth part of a nonconvex problem is the loss plus the penalty's concave part (Cannelli
    /// 2019, eq. 3.17), so the constant of a method with no line search covers both.
    pub(super) fn with_penalty(self, instance: &Instance<'_>) -> Self {
        let Instance { problem, method, lambda, .. } = *instance;
        if !matches!(method.schedule, Schedule::Asynchronous(_)) {
            return self;
        }
        let weights = (0..problem.blocks.len()).map(|block| problem.penalty_weight(block));
        let added = concavity(problem.model.penalty, lambda) * weights.fold(0.0, f64::max);
        let constant = method.lipschitz.unwrap_or(self.constant + added);
        Self { constant, of_columns: self.of_columns + added }
    }

    /// One over the step.
    pub(super) fn curvature(self, method: &LinearMethod) -> f64 {
        if method.surrogate != Surrogate::ForwardBackward {
            return self.constant;
        }
        // Our default never steps past a single column's minimum.
        let is_capped = !method.as_published;
        (self.constant / FORWARD_BACKWARD_STEP).max(if is_capped { self.of_columns } else { 0.0 })
    }
}

/// The largest value of minus the penalty's second derivative.
fn concavity(penalty: Penalty, lambda: f64) -> f64 {
    match penalty {
        Penalty::Log { theta } => lambda * theta * theta / theta.ln_1p(),
        Penalty::Exp { theta } => lambda * theta * theta,
        Penalty::Mcp { gamma } => gamma.recip(),
        Penalty::Scad { gamma } => (gamma - 1.0).recip(),
        _ => 0.0,
    }
}

/// Of the standardised Gram matrix, by Lanczos's method on the gradient of a squared loss.
fn largest_eigenvalue(instance: &Instance<'_>, pool: &ThreadPool, control: &Control) -> f64 {
    let Instance { problem, ref order, method, shared, .. } = *instance;
    let zeros = vec![0.0; problem.rows.len() * problem.rows.outputs()];
    let response = Response { outputs: problem.rows.outputs(), ..Response::from(&zeros) };
    let (intercept, standardize) = (problem.is_centered(), problem.model.standardize);
    let model =
        LinearModel { loss: Loss::Squared, intercept, standardize, ..LinearModel::default() };
    let squares =
        LinearProblem::new(problem.matrix, response, Some(&problem.rows.weights), &model, pool);
    // Without an estimate the step is too long, which the proximal weight corrects.
    let Ok(squares) = squares else { return 0.0 };
    let squares = Instance::new(&squares, shared, method, 0.0, 0.0, None, pool);

    // So many steps from a random start are within `ERROR` but for that chance, whatever the
    // spectrum (Kuczyński and Woźniakowski 1992). The step `1.9 / L` then stays below `2 / L`.
    const ERROR: f64 = 0.04;
    const CHANCE: f64 = 1e-4;
    let steps = ((1.648 * (order.len() as f64).sqrt() / CHANCE).ln() / ERROR.sqrt() + 1.0) / 2.0;

    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut next: Vec<f64> = order.iter().map(|_| random.sample(StandardNormal)).collect();
    let unscale =
        |v: &mut [f64]| v.iter_mut().zip(order).for_each(|(v, &j)| *v /= problem.scale(j));
    let (mut last, mut tridiagonal) = (vec![0.0; order.len()], vec![]);
    for _ in 0..order.len().min(steps.ceil() as usize) {
        let length = kernels::norm(&next);
        if !length.is_normal() || control.halted().is_some() {
            break;
        }
        let basis: Vec<f64> = next.iter().map(|v| v / length).collect();
        let mut x = basis.clone();
        unscale(&mut x);
        squares.smooth(&x, Some(&mut next), pool);
        unscale(&mut next);
        let beside = if tridiagonal.is_empty() { 0.0 } else { length };
        let diagonal = kernels::dot(&basis, &next);
        kernels::axpy(-diagonal, &basis, &mut next);
        kernels::axpy(-beside, &last, &mut next);
        tridiagonal.push([beside, diagonal]);
        last = basis;
    }
    largest_of_tridiagonal(&tridiagonal)
}

/// By bisection: a value is above every eigenvalue if all pivots of `value I - T` are positive.
/// Each row holds the entry left of the diagonal, and the diagonal.
fn largest_of_tridiagonal(rows: &[[f64; 2]]) -> f64 {
    let is_above = |value: f64| {
        let pivot = |last: f64, &[beside, diagonal]: &[f64; 2]| {
            Some(value - diagonal - beside * (beside / last)).filter(|&pivot| pivot > 0.0)
        };
        rows.iter().try_fold(1.0, pivot).is_some()
    };
    let (mut low, mut high) = (0.0, 3.0 * rows.iter().flatten().fold(0.0, |a, b| b.max(a)));
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = f64::midpoint(low, high);
        *(if is_above(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}
