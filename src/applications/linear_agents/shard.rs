//! One rank's columns of a linear model.

use std::ops::Range;

use super::division::{lambda_max, part_of};
use crate::error::Result;
use crate::linear::{LinearProblem, Point, Task};
use crate::network::agreed;
use crate::runtime::{Certificate, Control, Ranks};
use crate::sync::{ThreadPool, shard};

pub(crate) struct LinearShard<'d> {
    /// The problem of these columns alone.
    pub(crate) problem: LinearProblem<'d>,
    /// Where they lie among all columns.
    pub(crate) columns: Range<usize>,
    pub(crate) lambda: f64,
    /// A gap far above this need not be sharp.
    pub(crate) tolerance: f64,
}

impl<'d> LinearShard<'d> {
    /// `task` has this rank's part of `columns`, and one lambda. Collective.
    pub(crate) fn new(
        task: &'d Task,
        columns: usize,
        ranks: &dyn Ranks,
        control: &Control,
    ) -> Result<Self> {
        let (columns, data) = (shard(columns, ranks.size(), ranks.rank()), &task.data);
        let (model, pool) = (part_of(&task.settings.model, &columns), &ThreadPool::serial());
        let problem = data.features.matrix(pool).and_then(|matrix| {
            LinearProblem::with_stats(
                matrix,
                &data.target,
                data.weights.as_deref(),
                &model,
                None,
                pool,
            )
        });
        let problem = agreed(problem, ranks)?;
        let unit = if task.is_relative { lambda_max(&problem, ranks, control)? } else { 1.0 };
        Ok(Self {
            problem,
            columns,
            lambda: task.lambdas[0] * unit,
            tolerance: control.rules.tolerance,
        })
    }

    /// The best intercept for the coefficients `x` of all columns, and their certificate.
    pub(crate) fn fit(&self, x: &[f64], ranks: &dyn Ranks) -> (f64, Certificate) {
        let mut point = Point::new(x[self.columns.clone()].to_vec());
        let certificate = self.problem.certify(&mut point, self.lambda, self.tolerance, ranks);
        (point.intercepts[0], certificate)
    }

    pub(super) fn certify(&self, x: &[f64], ranks: &dyn Ranks) -> Certificate {
        self.fit(x, ranks).1
    }

    /// One number for each column of every rank.
    pub(super) fn of_all_columns(
        &self,
        ranks: &dyn Ranks,
        number: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        ranks.gather(&(0..self.columns.len()).map(number).collect::<Vec<_>>())
    }

    /// Feasible coefficients near `start`, or near zero, and their best intercept once the
    /// columns are centred.
    pub(super) fn project(&self, start: Option<&[f64]>, ranks: &dyn Ranks) -> (Vec<f64>, f64) {
        let own = start
            .map_or_else(|| vec![0.0; self.columns.len()], |x| x[self.columns.clone()].to_vec());
        let own = self.problem.project(Point::new(own)).x;
        let centering = ranks.sum((0..own.len()).map(|j| self.problem.center(j) * own[j]).sum());
        let x = ranks.gather(&own);
        let intercept = self.fit(&x, ranks).0 + centering;
        (x, intercept)
    }
}
