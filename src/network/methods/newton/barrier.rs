//! Bounds on single variables, which the agents agree on and never cross.
//!
//! A bound often guards a formula's domain, as in `x^1.5` with `x >= 0`. So it has a logarithmic
//! barrier, with a primal-dual Hessian, where other constraints have a penalty.

use crate::network::problem::{LocalConstraint, LocalProblem};
use crate::runtime::Ranks;

/// The start is moved inside by this part of a length, or of the interval, as in Wächter and Biegler (2006).
const PUSH: f64 = 0.01;
/// The part of its slack that a step must leave.
const KEPT: f64 = 0.005;
/// A multiplier stays within this factor of `smoothing / slack`.
const DUAL_RANGE: f64 = 1e4;

#[derive(Clone)]
struct Bound {
    variable: usize,
    /// 1 for a lower bound, and -1 for an upper.
    side: f64,
    limit: f64,
    multiplier: f64,
    smoothing: f64,
}

impl Bound {
    fn of(constraint: &LocalConstraint, start: &[f64]) -> Option<Self> {
        let function = &constraint.function;
        let &[variable] = function.variables()? else { return None };
        if constraint.equality || !function.is_affine() {
            return None;
        }
        // The second Newton step removes the rounding error of a far start.
        let (mut x, mut gradient) = (start.to_vec(), vec![0.0; start.len()]);
        x[variable] = 0.0;
        for _ in 0..2 {
            x[variable] -= function.evaluate(&x, &mut gradient) / gradient[variable];
        }
        let (side, limit) = (-gradient[variable].signum(), x[variable]);
        limit.is_finite().then_some(Self { variable, side, limit, multiplier: 0.0, smoothing: 0.0 })
    }

    fn slack(&self, x: &[f64]) -> f64 {
        self.side * (x[self.variable] - self.limit)
    }

    /// The least slack that floating point resolves.
    fn least_slack(&self) -> f64 {
        (2.0 * f64::EPSILON * self.limit.abs()).max(1e-150)
    }
}

/// The tightest bound on each side of each variable that has room between them.
#[derive(Clone)]
pub(super) struct Bounds(Vec<Bound>);

impl Bounds {
    /// Collective.
    pub(super) fn agree(locals: &[LocalProblem], start: &[f64], ranks: &dyn Ranks) -> Self {
        let constraints = locals.iter().flat_map(|local| &local.constraints);
        let own = constraints.filter_map(|constraint| Bound::of(constraint, start));
        let own: Vec<f64> = own.flat_map(|it| [it.variable as f64, it.side, it.limit]).collect();
        let mut limits = vec![(f64::NEG_INFINITY, f64::INFINITY); start.len()];
        for bound in ranks.gather(&own).chunks(3) {
            let (lower, upper) = &mut limits[bound[0] as usize];
            if bound[1] > 0.0 { *lower = lower.max(bound[2]) } else { *upper = upper.min(bound[2]) }
        }
        let mut bounds = vec![];
        for (variable, (lower, upper)) in limits.into_iter().enumerate() {
            let has_room =
                upper - lower > 1e-12 * lower.abs().min(upper.abs()) || lower.is_infinite();
            for (side, limit) in [(1.0, lower), (-1.0, upper)] {
                if has_room && limit.is_finite() {
                    bounds.push(Bound { variable, side, limit, multiplier: 0.0, smoothing: 0.0 });
                }
            }
        }
        Self(bounds)
    }

    pub(super) fn includes(&self, constraint: &LocalConstraint, start: &[f64]) -> bool {
        Bound::of(constraint, start)
            .is_some_and(|it| self.0.iter().any(|b| b.variable == it.variable))
    }

    pub(super) fn push_inside(&self, x: &mut [f64], lengths: &[f64]) {
        for bound in &self.0 {
            let opposite =
                self.0.iter().find(|it| it.variable == bound.variable && it.side != bound.side);
            let width = opposite.map_or(f64::INFINITY, |it| (it.limit - bound.limit).abs());
            let margin = (PUSH * lengths[bound.variable].min(width)).max(bound.least_slack());
            if bound.slack(x) < margin {
                x[bound.variable] = bound.limit + bound.side * margin;
            }
        }
    }

    /// Takes each variable's barrier parameter. It is kept large enough to leave some slack.
    pub(super) fn reweigh(&mut self, x: &[f64], smoothings: &[f64]) {
        for bound in &mut self.0 {
            bound.smoothing =
                smoothings[bound.variable].max(2.0 * bound.multiplier * bound.least_slack());
            if bound.multiplier == 0.0 {
                bound.multiplier = bound.smoothing / bound.slack(x);
            }
        }
    }

    /// Returns the rounding error of the barrier's value.
    pub(super) fn add_model(&self, x: &[f64], gradient: &mut [f64], hessian: &mut [f64]) -> f64 {
        let mut noise = 0.0;
        for bound in &self.0 {
            let (j, slack) = (bound.variable, bound.slack(x));
            gradient[j] -= bound.side * bound.smoothing / slack;
            hessian[j * x.len() + j] += bound.multiplier / slack;
            noise += f64::EPSILON * bound.smoothing * (1.0 + x[j].abs() / slack);
        }
        noise
    }

    /// Stops each variable of `point` short of its bounds, coming from `x`.
    pub(super) fn clip(&self, x: &[f64], point: &mut [f64]) {
        for bound in &self.0 {
            let least = (KEPT * bound.slack(x)).max(bound.least_slack());
            if bound.slack(point) < least {
                point[bound.variable] = bound.limit + bound.side * least;
            }
        }
    }

    pub(super) fn change(&self, x: &[f64], point: &[f64]) -> f64 {
        self.0.iter().map(|it| -it.smoothing * (it.slack(point) / it.slack(x)).ln()).sum()
    }

    /// Newton's step on `multiplier slack = smoothing`, as the variables move from `x` to `point`.
    pub(super) fn follow(&mut self, x: &[f64], point: &[f64]) {
        for bound in &mut self.0 {
            let (before, after) = (bound.slack(x), bound.slack(point));
            let newton = (bound.smoothing - bound.multiplier * (after - before)) / before;
            let central = bound.smoothing / after;
            bound.multiplier = newton
                .max(KEPT * bound.multiplier)
                .max(central / DUAL_RANGE)
                .min(central * DUAL_RANGE);
        }
    }
}
