//! The certificate of a consensus problem: the SQP step, each variable against its own length.
//!
//! A move `d` of a variable counts as `d / length`. Where the kind of problem does not fix the
//! length, it is the least of
//!
//! - the variable's *reach*: how far it is from the start,
//! - the distance over which the slopes that act on it change by their own size, and
//! - the distance along it to an inactive constraint.
//!
//! At an exact fit the second vanishes with `d`, so no move counts as more than
//! `sqrt(d / reach)`. Nothing is summed over variables, so none can hide another.

use super::expansion::{Balance, Expansion, Row, beyond, resolution};
use super::sqp::{self, SqpStep};
use super::units::MOST_DENSE;
use super::{Consensus, Order};
use crate::linalg::kernels::{axpy, dot};
use crate::network::problem::relative;
use crate::runtime::{Certificate, Ranks};

/// With more variables than this, Hessians are formed only once the first-order test passes.
const ALWAYS_DENSE: usize = 60;
/// Below this stationarity, the point is probed for what derivatives cannot show.
const NEARLY_STATIONARY: f64 = 1e-2;
/// A step of more lengths than this has met no curvature, so its size means nothing.
const MOST_STATIONARITY: f64 = 1e6;
/// Within this fraction of its borrowed length, a variable counts as still at its start.
const LEAST_REACH: f64 = 0.1;
/// The probes that estimate the norms of a Hessian's rows.
const ROW_PROBES: usize = 4;

/// A certificate, and what decides it.
pub(super) struct Assessment {
    pub(super) certificate: Certificate,
    /// The variable that is farthest from stationary, and its move.
    pub(super) variable: (usize, f64),
    /// The constraint that is most violated, and by how much.
    pub(super) constraint: Option<(usize, f64)>,
    /// The objective falls along some direction, although its slope vanishes.
    pub(super) saddle: bool,
}

/// What the moves of the variables are measured against.
pub(super) struct Lengths {
    pub(super) local: Vec<f64>,
    pub(super) reach: Vec<f64>,
}

impl Lengths {
    /// A move of variable `j` where it has no local length. `discounted` is as in [`SqpStep`].
    fn strictly(&self, j: usize, distance: f64, discounted: f64) -> f64 {
        let ratio = distance / self.reach[j];
        (discounted.min(distance) / self.reach[j]).sqrt().max(ratio * ratio.sqrt().min(1.0))
    }

    /// The least move, of all variables alike, that would undo a violation of `row`. At most 1.
    fn of_violation(&self, row: &Row, violation: f64) -> f64 {
        let over = |lengths: &[f64]| {
            let terms = row.tangent.gradient.iter().zip(lengths).map(|(slope, l)| slope.abs() * l);
            relative(violation, terms.fold(violation, f64::max))
        };
        over(&self.local).min(over(&self.reach).sqrt())
    }
}

impl Consensus<'_> {
    /// Collective.
    pub(super) fn assess(&self, x: &[f64], ranks: &dyn Ranks) -> Assessment {
        let (at, units, n) = (Expansion::new(&self.locals, x, ranks), self.extents(x), x.len());
        if !at.is_finite() {
            let (objective, worst) = (at.objective.value, f64::INFINITY);
            let certificate =
                Certificate { infeasibility: 1.0, ..Certificate::new(objective, None, worst) };
            return Assessment {
                certificate,
                variable: (0, worst),
                constraint: None,
                saddle: false,
            };
        }
        let dense = self.order == Order::Second && n <= MOST_DENSE;
        if !dense || n > ALWAYS_DENSE {
            let rough = self.judge(x, &at, &self.diagonal_step(x, &at, &units, ranks));
            if !dense || !rough.certificate.meets(self.tolerance) {
                return rough;
            }
        }
        let objective = self.hessian(x, None, ranks);
        let guess = sqp::first_order(&at, (0..n).map(|j| objective[j * n + j]).collect(), &units);
        let lagrangian = |multipliers: &[f64]| {
            let mut hessian = self.hessian(x, Some(multipliers), ranks);
            axpy(1.0, &objective, &mut hessian);
            hessian
        };
        let Some(step) = sqp::second_order(&at, lagrangian, guess.working.clone(), &units) else {
            let mut unsettled = self.judge(x, &at, &guess);
            unsettled.certificate.stationarity = 1.0;
            return unsettled;
        };
        let mut assessment = self.judge(x, &at, &step);
        if assessment.certificate.error() <= NEARLY_STATIONARY.max(self.tolerance)
            && let Some((j, size)) = self.hidden_descent(x, &at, &step, ranks)
            && size > assessment.certificate.stationarity
        {
            assessment.certificate.stationarity = size;
            (assessment.variable.0, assessment.saddle) = (j, true);
        }
        assessment
    }

    /// The sum of the objectives' Hessians, or of the constraints' under `multipliers`.
    pub(super) fn hessian(
        &self,
        x: &[f64],
        multipliers: Option<&[f64]>,
        ranks: &dyn Ranks,
    ) -> Vec<f64> {
        let mut hessian = vec![0.0; x.len() * x.len()];
        match multipliers {
            None => {
                self.locals.iter().for_each(|it| it.objective.add_hessian(x, 1.0, &mut hessian))
            }
            Some(multipliers) => {
                let own = self.constraints().zip(&multipliers[self.first_row..]);
                for (constraint, &multiplier) in own.filter(|(_, m)| **m != 0.0) {
                    constraint.function.add_hessian(x, multiplier, &mut hessian);
                }
            }
        }
        ranks.all_reduce_sum(&mut hessian);
        hessian
    }

    /// The change of the objectives' gradient over a short move of all variables, each entry over
    /// its own variable's move. Every `pattern` has other signs.
    fn probed_curvatures(
        &self,
        (x, at): (&[f64], &Expansion),
        units: &[f64],
        pattern: usize,
        ranks: &dyn Ranks,
    ) -> Vec<f64> {
        const PROBE: f64 = 1e-4;
        let sign = |j: usize| (2.4 * ((pattern + 1) * j) as f64 + 0.5).cos();
        let side = |j: usize| PROBE * units[j].copysign(sign(j));
        let probe: Vec<f64> = (0..x.len()).map(|j| x[j] + side(j)).collect();
        let (mut there, mut part) = (vec![0.0; x.len()], vec![0.0; x.len()]);
        for local in &self.locals {
            local.objective.evaluate(&probe, &mut part);
            axpy(1.0, &part, &mut there);
        }
        ranks.all_reduce_sum(&mut there);
        let curvature = |j: usize| ((there[j] - at.objective.gradient[j]) / side(j)).abs().max(0.0);
        (0..x.len()).map(curvature).collect()
    }

    /// In place of the SQP step, each variable's own Newton step on the Lagrangian, with its
    /// curvature estimated from differences of gradients.
    ///
    /// In one probe the other variables' moves can cancel a curvature. Where all share one unit, the
    /// root mean square of several is taken. It estimates the norm of the Hessian's row, which makes
    /// the step the shortest move of all variables that would cancel this one's slope.
    fn diagonal_step(
        &self,
        x: &[f64],
        at: &Expansion,
        units: &[f64],
        ranks: &dyn Ranks,
    ) -> SqpStep {
        let probes = if self.order == Order::First { ROW_PROBES } else { 1 };
        let mut curvatures = vec![0.0; x.len()];
        for pattern in 0..probes {
            let probed = self.probed_curvatures((x, at), units, pattern, ranks);
            curvatures.iter_mut().zip(probed).for_each(|(sum, probed)| *sum = probed.hypot(*sum));
        }
        curvatures.iter_mut().for_each(|sum| *sum /= (probes as f64).sqrt());
        let mut step = sqp::first_order(at, curvatures, units);
        let Balance { residual, sizes, noise } = at.balance(&step.multipliers);
        for (j, d) in step.step.iter_mut().enumerate() {
            let stiffness = step.curvatures[j] + sizes[j] / units[j];
            *d = d.abs().max(relative(beyond(residual[j], noise[j]).abs(), stiffness)).copysign(*d);
        }
        step
    }

    pub(super) fn lengths(&self, x: &[f64], at: &Expansion, step: &SqpStep) -> Lengths {
        if self.units.known {
            return Lengths { local: self.extents(x), reach: self.extents(x) };
        }
        // A variable that is still at its start has no reach, so it borrows a cautious length.
        let reach = |j: usize| {
            let (own, borrowed) = ((x[j] - self.start[j]).abs(), self.units.shortest[j].min(1.0));
            if own >= LEAST_REACH * borrowed { own } else { borrowed }
        };
        let reach: Vec<f64> = (0..x.len()).map(reach).collect();
        let sizes = at.balance(&step.multipliers).sizes;
        let mut local: Vec<f64> =
            (0..x.len()).map(|j| reach[j].min(sizes[j] / step.curvatures[j].abs())).collect();
        for (c, Row { tangent, .. }) in at.rows.iter().enumerate() {
            if tangent.value < 0.0 && !step.working.contains(&c) {
                let slopes = local.iter_mut().zip(&tangent.gradient);
                slopes
                    .for_each(|(length, slope)| *length = length.min(-tangent.value / slope.abs()));
            }
        }
        Lengths { local, reach }
    }

    fn judge(&self, x: &[f64], at: &Expansion, sqp: &SqpStep) -> Assessment {
        let (lengths, objective) = (self.lengths(x, at, sqp), at.objective.value);
        let step: Vec<f64> =
            sqp.step.iter().zip(x).map(|(&d, &x)| beyond(d, resolution(x))).collect();
        let discounted = sqp.discounted.as_ref().unwrap_or(&sqp.step);
        let strictly = |j: usize| {
            lengths.strictly(j, step[j].abs(), beyond(discounted[j], resolution(x[j])).abs())
        };
        let of_move = |j: usize| match relative(step[j].abs(), lengths.local[j]) {
            locally if self.units.known => locally,
            locally => locally.min(strictly(j)),
        };
        let (j, mut stationarity) = worst((0..x.len()).map(of_move));
        if !self.units.known {
            // The gain must be small beside the objective too, unless every move is negligible.
            let gain = relative(dot(&at.objective.gradient, &sqp.step).abs(), objective.abs());
            stationarity = stationarity.max(gain.min(worst((0..x.len()).map(strictly)).1));
        }
        // What the step cannot undo, because the constraints conflict, is judged strictly.
        let violation = |row: &Row| {
            let conflict = row.violation_after(&sqp.step).min(row.violation());
            let strict = Lengths { local: vec![0.0; x.len()], reach: lengths.reach.clone() };
            lengths.of_violation(row, row.violation()).max(strict.of_violation(row, conflict))
        };
        let violated = |row: &Row| if row.violation() > 0.0 { violation(row) } else { 0.0 };
        let (c, infeasibility) = worst(at.rows.iter().map(violated));
        // No measure is exact, so a tolerance of 0 is never met.
        let most = if stationarity.is_finite() { MOST_STATIONARITY } else { f64::INFINITY };
        let stationarity = stationarity.clamp(f64::EPSILON, most);
        Assessment {
            certificate: Certificate {
                infeasibility,
                ..Certificate::new(objective, None, stationarity)
            },
            variable: (j, step[j]),
            constraint: (infeasibility > 0.0).then(|| (c, at.rows[c].violation())),
            saddle: false,
        }
    }
}

/// The place of the largest value, and that value. NaN counts as infinite.
pub(super) fn worst(values: impl Iterator<Item = f64>) -> (usize, f64) {
    let values = values.map(|value| if value.is_nan() { f64::INFINITY } else { value });
    values.enumerate().fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best })
}
