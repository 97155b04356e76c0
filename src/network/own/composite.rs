//! The certificate of a sum of smooth terms with an l1 term and bounds.
//!
//! A variable at a kink or a bound is held there, and on the others the l1 term is linear. What
//! remains is smooth, and gets the certificate of a consensus problem. A held variable that the
//! Lagrangian's slope pushes off its place is released first, so that its move counts too.

use std::sync::Arc;

use parking_lot::{Mutex, RwLock};

use super::Local;
use super::embedded::Held;
use crate::linalg::kernels::axpy;
use crate::network::problem::separable::Separable;
use crate::network::problem::{Consensus, LocalProblem, Smooth};
use crate::runtime::{Certificate, SingleRank};

/// A variable this close to a kink or a bound, over its length, is taken to be there. Partial
/// steps and averages only ever approach it.
const NEAR: f64 = 1e-9;

/// The l1 term on one orthant, and a unit curvature that keeps each held variable in place.
#[derive(Clone)]
struct Orthant {
    held: Held,
    slopes: Arc<RwLock<Vec<f64>>>,
}

impl Smooth for Orthant {
    fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (held, slopes) = (self.held.read(), self.slopes.read());
        let term = |j: usize| {
            let away = held[j].map(|place| x[j] - place);
            gradient[j] = away.unwrap_or(slopes[j]);
            slopes[j] * held[j].unwrap_or(x[j]) + 0.5 * away.unwrap_or(0.0).powi(2)
        };
        (0..x.len()).map(term).sum()
    }

    fn is_quadratic(&self) -> bool {
        true
    }

    fn add_hessian(&self, x: &[f64], weight: f64, hessian: &mut [f64]) {
        let (diagonal, held) = (hessian.iter_mut().step_by(x.len() + 1), self.held.read());
        diagonal.zip(held.iter()).for_each(|(entry, held)| *entry += held.map_or(0.0, |_| weight));
    }
}

/// Every rank holds all of it.
pub(super) struct Composite<'d> {
    /// In the variables that are not held.
    pub(super) smooth: Consensus<'d>,
    /// The agents' problems, with no variable held.
    whole: Vec<LocalProblem<'d>>,
    pub(super) separable: Separable,
    /// Locked for the whole of a measurement.
    orthant: Mutex<Orthant>,
}

pub(super) struct Measured {
    pub(super) certificate: Certificate,
    /// Of the constraints' rows.
    pub(super) multipliers: Vec<f64>,
    /// Of the bound that each variable is held at: positive for an upper one.
    pub(super) bounds: Vec<f64>,
}

impl<'d> Composite<'d> {
    pub(super) fn new(agents: &[Local<'d>], separable: Separable, start: &[f64]) -> Self {
        let size = start.len();
        let (held, slopes) = (Held::new(vec![None; size].into()), Arc::new(vec![0.0; size].into()));
        let orthant = Orthant { held, slopes };
        let posed = |held| agents.iter().map(|it| it.posed(&it.variables(size), held)).collect();
        let (whole, mut locals): (_, Vec<_>) = (posed(None), posed(Some(&orthant.held)));
        locals.push(LocalProblem::new(orthant.clone(), vec![]));
        let smooth = Consensus::new(locals, start.to_vec(), None, &SingleRank);
        Self { smooth, whole, separable, orthant: Mutex::new(orthant) }
    }

    /// The places where variable `j` can be held.
    fn corners(&self, j: usize) -> impl Iterator<Item = f64> {
        let Separable { l1, lower, upper } = &self.separable;
        let kink = (l1[j] > 0.0 && lower[j] < 0.0 && upper[j] > 0.0).then_some(0.0);
        [lower[j], upper[j]].into_iter().chain(kink)
    }

    /// Brings `point` within the bounds, and to each corner that it is near or that some agent
    /// `is_at`.
    pub(super) fn settle(&self, point: &mut [f64], is_at: impl Fn(usize, f64) -> bool) {
        for (j, x) in point.iter_mut().enumerate() {
            let near = NEAR * self.smooth.units.lengths[j].min(1.0);
            let inside = self.separable.shrink(j, *x, 0.0);
            let corner = self.corners(j).find(|&it| {
                (inside - it).abs() <= near.max(1e-14 * it.abs()) && it.is_finite() || is_at(j, it)
            });
            *x = corner.unwrap_or(inside);
        }
    }

    pub(super) fn measure(&self, x: &[f64]) -> Measured {
        let (orthant, Separable { l1, lower, upper }) = (self.orthant.lock(), &self.separable);
        let all = || 0..x.len();
        let mut held: Vec<_> = all().map(|j| self.corners(j).find(|&it| it == x[j])).collect();
        // The slopes of the l1 term on either side of each variable.
        let above = |j: usize| if x[j] >= 0.0 { l1[j] } else { -l1[j] };
        let below = |j: usize| if x[j] > 0.0 { l1[j] } else { -l1[j] };
        let mut slopes: Vec<f64> = all().map(above).collect();
        let is_constrained = self.whole.iter().any(|local| !local.constraints.is_empty());
        loop {
            let assess = || {
                orthant.held.write().clone_from(&held);
                orthant.slopes.write().clone_from(&slopes);
                self.smooth.certify_with_multipliers(x, &SingleRank)
            };
            // With no constraints, the slopes that decide a release are known beforehand.
            let early = is_constrained.then(assess);
            let is_any_held = held.iter().any(Option::is_some);
            let multipliers = early.as_ref().map_or(&[][..], |it| &it.1);
            let gradient =
                if is_any_held { self.gradient(x, multipliers) } else { vec![0.0; x.len()] };
            let pushed = |j: usize| {
                let rises = x[j] < upper[j] && gradient[j] + above(j) < 0.0;
                let falls = x[j] > lower[j] && gradient[j] + below(j) > 0.0;
                let is_pushed = held[j].is_some() && (rises || falls || gradient[j].is_nan());
                is_pushed.then(|| (j, if rises { above(j) } else { below(j) }))
            };
            let released: Vec<(usize, f64)> = all().filter_map(pushed).collect();
            if released.is_empty() {
                let (certificate, multipliers) = early.unwrap_or_else(assess);
                // What the l1 term cannot take up of a held variable's slope.
                let force = |j: usize| -gradient[j] - (-gradient[j]).clamp(below(j), above(j));
                let bounds = all().map(|j| held[j].map_or(0.0, |_| force(j))).collect();
                return Measured { certificate, multipliers, bounds };
            }
            released.into_iter().for_each(|(j, slope)| (held[j], slopes[j]) = (None, slope));
        }
    }

    /// Of the Lagrangian, without the l1 term.
    fn gradient(&self, x: &[f64], multipliers: &[f64]) -> Vec<f64> {
        let (mut total, mut part) = (vec![0.0; x.len()], vec![0.0; x.len()]);
        let rows = self.whole.iter().flat_map(|local| &local.constraints).zip(multipliers);
        let rows = rows.filter(|(_, weight)| **weight != 0.0).map(|(row, &it)| (&row.function, it));
        for (function, weight) in self.whole.iter().map(|it| (&it.objective, 1.0)).chain(rows) {
            function.evaluate(x, &mut part);
            axpy(weight, &part, &mut total);
        }
        total
    }
}
