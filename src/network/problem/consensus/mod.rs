//! Minimise `sum_i f_i(x)` subject to every agent's constraints.

mod certificate;
mod convexity;
mod coordinates;
mod diagnosis;
mod elimination;
mod expansion;
mod feasibility;
mod hessian;
mod infeasibility;
mod names;
mod newton_cg;
mod saddle;
mod sqp;
mod unboundedness;
mod units;

use std::sync::OnceLock;

use super::{LocalConstraint, LocalProblem, max_distance, max_norm};
use crate::linalg::kernels::axpy;
use crate::runtime::{Certificate, Control, Ranks, larger};
#[cfg(feature = "cli")]
pub(crate) use convexity::may_have_local_minima;
pub(crate) use convexity::nonconvexity;
pub(crate) use coordinates::Coordinates;
use expansion::{beyond, resolution};
pub(crate) use names::Names;
pub(crate) use units::{MOST_DENSE, Units, variables_of};

/// What the certificate judges a Newton step by.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Measure {
    /// How far it moves each variable.
    Move,
    /// What it gains, over the objective. It is for weights of one scale that a ridge draws to zero,
    /// whose loss has long valleys along which a step is large while the fit no longer changes.
    Gain,
}

/// Minimise `sum_i f_i(x)` subject to the constraints of every agent `i`.
pub struct Consensus<'d> {
    pub(crate) locals: Vec<LocalProblem<'d>>,
    start: Vec<f64>,
    pub(crate) units: Units,
    /// The number of this rank's first constraint among those of all ranks.
    first_row: usize,
    /// The run's tolerance. A point that plainly misses it is spared the costly tests.
    pub(crate) tolerance: f64,
    pub(crate) measure: Measure,
    /// Of the run. The searches that can take long end when it halts.
    control: parking_lot::Mutex<Option<Control>>,
    is_convex: OnceLock<bool>,
    /// Its variables are in whatever units the user chose. So first-order methods work in
    /// [`Coordinates`], and under `auto` Newton's method takes over if they are slow.
    pub(crate) in_users_units: bool,
    /// It is worth solving from several starts.
    pub(crate) has_local_minima: bool,
    /// Where the agents begin, if not at `start`. Lengths are not measured from it, since at an
    /// earlier solution the distances to active constraints and to the optimum vanish.
    pub(crate) resumed: Option<Vec<f64>>,
    /// A start for each agent of every rank, in place of the common one.
    pub(crate) agent_starts: Option<Vec<Vec<f64>>>,
    pub(crate) names: Names,
}

impl<'d> Consensus<'d> {
    /// `locals` are this rank's. `length` is that of every variable, if the kind of problem fixes
    /// it. Collective.
    pub fn new(
        locals: Vec<LocalProblem<'d>>,
        start: Vec<f64>,
        length: Option<f64>,
        ranks: &dyn Ranks,
    ) -> Self {
        let units = match length {
            Some(length) => Units::uniform(length, start.len()),
            None => Units::agree(&locals, &start, ranks),
        };
        let counts: Vec<f64> = locals.iter().map(|local| local.constraints.len() as f64).collect();
        let rows = ranks.gather(&[counts.iter().sum()]);
        Self {
            names: Names::numbered(start.len(), &ranks.gather(&counts)),
            first_row: rows[..ranks.rank()].iter().sum::<f64>() as usize,
            locals,
            start,
            units,
            tolerance: f64::INFINITY,
            measure: Measure::Move,
            control: Default::default(),
            is_convex: OnceLock::new(),
            in_users_units: false,
            has_local_minima: false,
            resumed: None,
            agent_starts: None,
        }
    }

    /// Takes the run's tolerance, and its stop flag.
    #[cfg(feature = "cli")]
    pub(crate) fn watch(&mut self, control: &Control) {
        self.tolerance = control.rules.tolerance;
        self.stop_with(control);
    }

    /// Makes its searches end when this run does.
    pub(crate) fn stop_with(&self, control: &Control) {
        *self.control.lock() = Some(control.clone());
    }

    /// Whether any rank has been told to stop. Collective.
    fn is_halted(&self, ranks: &dyn Ranks) -> bool {
        let is_running = self.control.lock().as_ref().is_none_or(|it| it.halted().is_none());
        !ranks.all(is_running)
    }

    /// Whether `auto` turns to Newton's method if a first-order method is slow.
    pub(crate) fn hands_over(&self) -> bool {
        self.in_users_units || self.measure == Measure::Gain
    }

    /// Whether the problem is proved convex, so that no stationary point is a saddle. Collective.
    fn is_convex(&self, ranks: &dyn Ranks) -> bool {
        let size = self.start.len();
        *self.is_convex.get_or_init(|| ranks.all(convexity::is_proved(&self.locals, size)))
    }

    /// This rank's.
    fn constraints(&self) -> impl Iterator<Item = &LocalConstraint<'d>> {
        self.locals.iter().flat_map(|local| &local.constraints)
    }

    /// Each variable's length, or its distance from the start if that is greater.
    fn extents(&self, x: &[f64]) -> Vec<f64> {
        let common = if self.measure == Measure::Gain { max_norm(x) } else { 0.0 };
        let travel =
            |j: usize| if self.units.known { common } else { (x[j] - self.start[j]).abs() };
        (0..x.len()).map(|j| self.units.lengths[j].max(travel(j))).collect()
    }

    /// The mean of the agents' copies, and the largest distance of a copy from it, each variable
    /// in its own extent. Collective.
    pub(crate) fn agreement(&self, estimates: &[&[f64]], ranks: &dyn Ranks) -> (Vec<f64>, f64) {
        // Averaging the differences keeps the mean of equal copies exact.
        let mut point = ranks.values_of(0, estimates[0]);
        let offset = |x: &&[f64]| x.iter().zip(&point).map(|(x, first)| x - first).collect();
        let offsets: Vec<Vec<f64>> = estimates.iter().map(offset).collect();
        axpy(1.0, &mean(&offsets.iter().map(Vec::as_slice).collect::<Vec<_>>(), ranks), &mut point);
        let extents = self.extents(&point);
        let apart =
            |x: &[f64], j: usize| beyond(x[j] - point[j], resolution(point[j])).abs() / extents[j];
        let all = estimates.iter().flat_map(|x| (0..x.len()).map(|j| apart(x, j)));
        let error = ranks.max(all.fold(0.0, larger));
        (point, error)
    }
}

/// The mean of all ranks' estimates.
pub(crate) fn mean(estimates: &[&[f64]], ranks: &dyn Ranks) -> Vec<f64> {
    let mut total = vec![0.0; estimates[0].len()];
    estimates.iter().for_each(|estimate| axpy(1.0, estimate, &mut total));
    ranks.all_reduce_sum(&mut total);
    let agents = ranks.sum(estimates.len() as f64);
    total.iter().map(|total| total / agents).collect()
}

/// The largest distance of any rank's estimate from `point`.
pub(crate) fn spread(estimates: &[&[f64]], point: &[f64], ranks: &dyn Ranks) -> f64 {
    ranks.max(estimates.iter().map(|estimate| max_distance(estimate, point)).fold(0.0, larger))
}

impl Consensus<'_> {
    pub(crate) fn start(&self) -> &[f64] {
        self.resumed.as_ref().unwrap_or(&self.start)
    }

    pub(crate) fn length(&self, point: &[f64]) -> f64 {
        max_norm(point).max(max_norm(&self.units.lengths))
    }

    pub(crate) fn certify(&self, point: &[f64], ranks: &dyn Ranks) -> Certificate {
        self.assess(point, ranks).certificate
    }

    /// With the multiplier of each constraint of all ranks, in order, such that the objective's
    /// gradient plus theirs times the constraints' is 0 at a solution. Collective.
    pub(crate) fn certify_with_multipliers(
        &self,
        point: &[f64],
        ranks: &dyn Ranks,
    ) -> (Certificate, Vec<f64>) {
        let assessment = self.assess(point, ranks);
        (assessment.certificate, assessment.multipliers)
    }

    pub(crate) fn restore(
        &self,
        point: &[f64],
        tolerance: f64,
        ranks: &dyn Ranks,
    ) -> Option<Vec<f64>> {
        let is_feasible = self.certify(point, ranks).infeasibility <= tolerance;
        if is_feasible { Some(point.to_vec()) } else { self.feasible_point(point, ranks) }
    }
}
