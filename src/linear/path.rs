//! One solver taken through many lambdas, from the largest down.

use super::continuation::{Search, Searcher};
use super::method::Solver;
use super::{Fit, Point};
use crate::runtime::{Control, Extra, Status, Work};
use crate::sync::ThreadPool;

/// The fits at many lambdas.
#[derive(Debug, Clone)]
pub struct Path {
    pub(crate) fits: Vec<Fit>,
    pub(crate) lambda_max: Option<f64>,
    /// What the method adds to the result.
    pub(crate) extra: Extra,
    /// Which of the default methods ran, if one did.
    pub(crate) chosen: Option<super::Algorithm>,
}

impl Path {
    /// One for each lambda, in the order asked for.
    pub fn fits(&self) -> &[Fit] {
        &self.fits
    }

    /// The least lambda that zeroes every penalised coefficient, if the lambdas needed it.
    pub fn lambda_max(&self) -> Option<f64> {
        self.lambda_max
    }

    /// The worst among the fits.
    pub fn status(&self) -> Status {
        Status::worst(self.fits.iter().map(Fit::status))
    }
}

pub(super) struct PathPlan {
    /// In any order.
    pub(super) lambdas: Vec<f64>,
    /// For a nonconvex penalty.
    pub(super) search: Option<Search>,
}

impl PathPlan {
    /// One fit for each lambda, in their own order.
    pub(super) fn solve(
        &self,
        solver: &mut Solver,
        start: Option<Point>,
        pool: &ThreadPool,
        control: &Control,
    ) -> Vec<Fit> {
        let mut order: Vec<usize> = (0..self.lambdas.len()).collect();
        order.sort_by(|&a, &b| self.lambdas[b].total_cmp(&self.lambdas[a]));
        let mut above = start.is_none().then_some(f64::INFINITY);
        if let Some(start) = start {
            solver.restart(start);
        }
        let mut fits: Vec<(usize, Fit)> = vec![];
        let mut control = control.clone();
        for (position, index) in order.into_iter().enumerate() {
            if self.lambdas.len() > 1 {
                control.labels.set("lambda_index", position);
                control.labels.set("lambdas", self.lambdas.len());
            }
            let control = &control;
            let (lambda, started) = (self.lambdas[index], control.seconds());
            let fit = if let Some((status, (_, last))) = control.halted().zip(fits.last()) {
                let (certificate, work, seconds) = Default::default();
                Fit { lambda, status, certificate, work, seconds, ..last.clone() }
            } else {
                let searcher = Searcher { solver, lambda, pool, control, work: Work::default() };
                let estimate = searcher.run(self.search, above.replace(lambda));
                Fit::new(solver.problem.model.loss, lambda, estimate, control.seconds() - started)
            };
            fits.push((index, fit));
        }
        fits.sort_by_key(|(index, _)| *index);
        fits.into_iter().map(|(_, fit)| fit).collect()
    }
}
