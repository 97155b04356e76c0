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
use super::hessian::{Hessian, Operator, Product, row_norms};
use super::sqp::{self, SqpStep};
use super::units::MOST_DENSE;
use super::{Consensus, Measure};
use crate::linalg::kernels::{axpy, dot};
use crate::network::problem::relative;
use crate::runtime::{Certificate, Ranks};

/// With more variables than this, second derivatives are taken only once the first-order test passes.
const ALWAYS_DENSE: usize = 60;
/// Below this stationarity, the point is probed for what derivatives cannot show.
const NEARLY_STATIONARY: f64 = 1e-2;
/// A step of more lengths than this has met no curvature, so its size means nothing.
const MOST_STATIONARITY: f64 = 1e6;
/// Within this fraction of its borrowed length, a variable counts as still at its start.
const LEAST_REACH: f64 = 0.1;

/// A certificate, and what decides it.
pub(super) struct Assessment {
    pub(super) certificate: Certificate,
    /// The variable that is farthest from stationary, and its move.
    pub(super) variable: (usize, f64),
    /// The constraint that is most violated, and by how much.
    pub(super) constraint: Option<(usize, f64)>,
    /// The objective falls along some direction, although its slope vanishes.
    pub(super) saddle: bool,
    /// One for each constraint.
    pub(super) multipliers: Vec<f64>,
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
            let multipliers = vec![f64::NAN; at.rows.len()];
            return Assessment {
                certificate,
                variable: (0, worst),
                constraint: None,
                saddle: false,
                multipliers,
            };
        }
        // A first-order test can only fail a point: it does not see a narrow valley, or a saddle.
        let is_costly = n > ALWAYS_DENSE || self.measure == Measure::Gain;
        let rough =
            is_costly.then(|| self.judge(x, &at, &self.diagonal_step(x, &at, &units, ranks)));
        let least = rough.as_ref().map_or(0.0, |rough| rough.certificate.stationarity);
        if let Some(rough) = rough.filter(|rough| !rough.certificate.meets(self.tolerance)) {
            return rough;
        }
        let step = match self.sqp_step(x, &at, ranks) {
            Ok(step) => step,
            Err(guess) => {
                let mut unsettled = self.judge(x, &at, &guess);
                unsettled.certificate.stationarity = 1.0;
                return unsettled;
            }
        };
        let mut assessment = self.judge(x, &at, &step);
        if self.measure == Measure::Gain {
            let gain = relative(
                dot(&at.objective.gradient, &step.step).abs() / 2.0,
                at.objective.value.abs(),
            );
            assessment.certificate.stationarity =
                assessment.certificate.stationarity.min(gain).max(least);
        }
        let error = assessment.certificate.error();
        if error <= NEARLY_STATIONARY.max(self.tolerance)
            && let Some((j, size)) = self.hidden_descent(
                x,
                &at,
                &step,
                error <= self.tolerance.min(NEARLY_STATIONARY),
                ranks,
            )
            && size > assessment.certificate.stationarity
        {
            assessment.certificate.stationarity = size;
            (assessment.variable.0, assessment.saddle) = (j, true);
        }
        assessment
    }

    /// The SQP step at `x`; or, if it is not found, the first-order step that it began from.
    pub(super) fn sqp_step(
        &self,
        x: &[f64],
        at: &Expansion,
        ranks: &dyn Ranks,
    ) -> Result<SqpStep, Box<SqpStep>> {
        let (units, n, halted) = (self.extents(x), x.len(), &|| self.is_halted(ranks));
        let for_gain = self.measure == Measure::Gain;
        let dense = (n <= MOST_DENSE && !for_gain).then(|| self.hessian(x, None, ranks));
        let curvatures = match &dense {
            Some(objective) => objective.iter().copied().step_by(n + 1).collect(),
            None if at.rows.is_empty() => vec![0.0; n],
            None => row_norms(&self.product(x, &[], ranks), &units),
        };
        let guess = sqp::first_order(at, curvatures, &units, halted);
        let lagrangian = |multipliers: &[f64]| match &dense {
            Some(objective) => {
                let mut hessian = self.hessian(x, Some(multipliers), ranks);
                axpy(1.0, objective, &mut hessian);
                Hessian::Dense(hessian)
            }
            None => {
                let (times, is_convex) =
                    (self.product(x, multipliers, ranks), self.is_convex(ranks));
                Hessian::Operator(Operator {
                    curvatures: row_norms(&times, &units),
                    times,
                    is_convex,
                    most_gain: for_gain.then(|| self.tolerance * at.objective.value.abs()),
                })
            }
        };
        sqp::second_order(at, lagrangian, guess.working.clone(), &units, halted)
            .ok_or(Box::new(guess))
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

    /// The products of the Lagrangian's Hessian; with no `multipliers`, of the objective's. Each is
    /// collective.
    fn product<'a>(
        &'a self,
        x: &'a [f64],
        multipliers: &[f64],
        ranks: &'a dyn Ranks,
    ) -> Product<'a> {
        let own = self.constraints().zip(multipliers.iter().skip(self.first_row));
        let constraints = own.filter(|(_, m)| **m != 0.0).map(|(it, &m)| (&*it.function, m));
        let terms: Vec<_> =
            self.locals.iter().map(|it| (&*it.objective, 1.0)).chain(constraints).collect();
        let units = self.extents(x);
        Box::new(move |vector| {
            let size = worst(vector.iter().zip(&units).map(|(v, unit)| v.abs() / unit)).1;
            let mut product = vec![0.0; x.len()];
            if size > 0.0 {
                let direction: Vec<f64> = vector.iter().map(|v| v / size).collect();
                for (function, weight) in &terms {
                    function.add_hessian_product(x, &direction, weight * size, &mut product);
                }
                ranks.all_reduce_sum(&mut product);
            }
            product
        })
    }

    /// A cheap stand-in for the SQP step: for each variable, the shortest move of all that would
    /// cancel the Lagrangian's slope along it.
    fn diagonal_step(
        &self,
        x: &[f64],
        at: &Expansion,
        units: &[f64],
        ranks: &dyn Ranks,
    ) -> SqpStep {
        let curvatures = row_norms(&self.product(x, &[], ranks), units);
        let mut step = sqp::first_order(at, curvatures, units, &|| self.is_halted(ranks));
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
            multipliers: sqp.multipliers.clone(),
        }
    }
}

/// The place of the largest value, and that value. NaN counts as infinite.
pub(super) fn worst(values: impl Iterator<Item = f64>) -> (usize, f64) {
    let values = values.map(|value| if value.is_nan() { f64::INFINITY } else { value });
    values.enumerate().fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best })
}
