//! One solver taken through many lambdas, from the largest down.

use sprs::CsVec;

use super::solver::Solver;
use crate::block::Fit;
use crate::linalg::{Column, Matrix};
use crate::problem::linear::{Certificate, Point};
use crate::run::Fields;
use crate::runtime::{Control, Status, StopRules, Work};
use crate::shared::Crew;

/// The ratio of one lambda to the last, on the way to a nonconvex fit.
const CONTINUATION_RATIO: f64 = 0.8;
/// How many such steps there are at most: enough to reach `lambda_max / 10^4`.
const CONTINUATION_STEPS: i32 = 42;
/// Those steps only choose the basin, so they need no more accuracy than this.
const CONTINUATION_TOLERANCE: f64 = 1e-4;

/// The result at one lambda that was asked for.
#[derive(Clone)]
pub(super) struct Step {
    pub(super) lambda: f64,
    pub(super) status: Status,
    /// `None` if the run ended before this lambda, which then keeps the last point reached.
    pub(super) certificate: Option<Certificate>,
    pub(super) coefficients: CsVec<f64>,
    pub(super) intercept: f64,
    pub(super) work: Work,
    pub(super) seconds: f64,
}

impl Step {
    pub(super) fn new(lambda: f64, fit: Fit, seconds: f64) -> Self {
        let Fit { status, point: Point { x, intercept }, certificate, work } = fit;
        let (columns, values) = x.iter().enumerate().filter(|(_, x)| **x != 0.0).unzip();
        let coefficients = CsVec::new(x.len(), columns, values);
        Self {
            lambda,
            status,
            certificate: Some(certificate),
            coefficients,
            intercept,
            work,
            seconds,
        }
    }

    pub(super) fn x(&self) -> Vec<f64> {
        let mut x = vec![0.0; self.coefficients.dim()];
        self.coefficients.iter().for_each(|(j, &value)| x[j] = value);
        x
    }

    /// `a_i'x + c` for each of `rows`, at the cost of only those rows where storage allows.
    pub(super) fn scores(&self, matrix: &Matrix, rows: &[usize]) -> Vec<f64> {
        let mut scores = vec![self.intercept; matrix.rows()];
        for (j, &x) in self.coefficients.iter() {
            match matrix.column(j) {
                Column::Dense(a) => rows.iter().for_each(|&i| scores[i] += x * a[i]),
                sparse => sparse.axpy(x, &mut scores),
            }
        }
        rows.iter().map(|&i| scores[i]).collect()
    }

    pub(super) fn is_usable(&self) -> bool {
        self.certificate.is_some() && self.status != Status::Diverged
    }
}

/// The status that says the least for an answer.
pub(super) fn worst(statuses: impl IntoIterator<Item = Status>) -> Status {
    let gravity = |status: &Status| match status {
        Status::Converged => 0,
        Status::TargetReached => 1,
        Status::EpochLimit => 2,
        Status::Stalled => 3,
        Status::TimeLimit => 4,
        Status::Interrupted => 5,
        Status::Diverged | Status::Infeasible => 6,
    };
    statuses.into_iter().max_by_key(gravity).unwrap_or(Status::Converged)
}

pub(super) struct Path {
    /// In any order.
    pub(super) lambdas: Vec<f64>,
    /// `lambda_max`, if the fits are to be approached from there in small steps.
    pub(super) continuation_from: Option<f64>,
}

impl Path {
    /// One step per lambda, in their own order, and the fields that the method last added.
    pub(super) fn walk(
        &self,
        mut solver: Solver,
        crew: &Crew,
        control: &Control,
    ) -> (Vec<Step>, Fields) {
        let mut order: Vec<usize> = (0..self.lambdas.len()).collect();
        order.sort_by(|&a, &b| self.lambdas[b].total_cmp(&self.lambdas[a]));
        let tolerance = control.rules.tolerance.max(CONTINUATION_TOLERANCE);
        let rough =
            control.silent(StopRules { tolerance, target_objective: None, ..control.rules });
        let mut steps: Vec<(usize, Step)> = vec![];
        let mut extra = Fields::new();
        for index in order {
            let (lambda, last) = (self.lambdas[index], steps.last().map(|(_, step)| step));
            if let Some((status, last)) = control.halted().zip(last) {
                let (certificate, work, seconds) = Default::default();
                steps.push((
                    index,
                    Step { lambda, status, certificate, work, seconds, ..last.clone() },
                ));
                continue;
            }
            let (started, mut approach) = (control.seconds(), Work::default());
            let stops = self.stops_between(last.map_or(f64::INFINITY, |last| last.lambda), lambda);
            for stop in stops.take_while(|_| control.halted().is_none()) {
                approach.add(&solver.solve(stop, crew, &rough).0.work);
            }
            let mut fit;
            (fit, extra) = solver.solve(lambda, crew, control);
            fit.work.add(&approach);
            steps.push((index, Step::new(lambda, fit, control.seconds() - started)));
        }
        steps.sort_by_key(|(index, _)| *index);
        (steps.into_iter().map(|(_, step)| step).collect(), extra)
    }

    /// The lambdas of the continuation that lie between two that are wanted, unless those two
    /// are only a step apart.
    fn stops_between(&self, high: f64, low: f64) -> impl Iterator<Item = f64> {
        let top = self.continuation_from.filter(|_| low < CONTINUATION_RATIO * high);
        let ladder = |top| (1..=CONTINUATION_STEPS).map(move |k| top * CONTINUATION_RATIO.powi(k));
        top.into_iter().flat_map(ladder).filter(move |&stop| low < stop && stop < high)
    }
}
