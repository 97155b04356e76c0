//! A linear model at one lambda, as the schedules see it.
//!
//! The iterate holds the coefficients alone. The intercept is always at its best for them.

use std::ops::Range;

use super::LinearMethod;
use super::gram::{GramForm, SharedGram, Start};
use crate::linalg::kernels::{dot, nonzero_positions};
use crate::linear::{Evaluation, LinearProblem, Point, Prediction};
use crate::runtime::{Certificate, Control};
use crate::schedule::{BlockLayout, CheckCost, CheckWork, Composite, JobWork, Problem};
use crate::sync::{Flag, ThreadPool};

/// The multiply-adds that an update is worth, apart from its products with columns.
pub(super) const UPDATE_WORK: f64 = 30.0;

/// Those that one entry is worth in a vectorised copy, sum or search for nonzeros.
const SCAN_WORK: f64 = 1.0 / 3.0;

pub(super) struct Instance<'a> {
    pub(super) problem: &'a LinearProblem<'a>,
    /// The column behind each coordinate: a group's columns lie side by side.
    pub(super) order: Vec<usize>,
    pub(super) method: &'a LinearMethod,
    pub(super) lambda: f64,
    tolerance: f64,
    /// The coordinates that the penalty takes together: a column, or a group.
    pub(super) groups: BlockLayout,
    /// Runs of `block_size` groups.
    blocks: BlockLayout,
    pub(super) start: Start,
    at_start: Evaluation,
    /// The intercepts of the centred columns at the start: a good guess for any other point.
    levels: Vec<f64>,
    /// A bound on the loss's curvature; for a loss that has none, its largest at the start.
    pub(super) loss_curvature: f64,
    pub(super) shared: &'a SharedGram,
    /// The curvature that the surrogate gives to every standardised column, if it has just one.
    pub(super) common_curvature: Option<f64>,
    /// Whether the workers have shared a residual in stripes.
    pub(super) has_striped: Flag,
}

impl<'a> Instance<'a> {
    pub(super) fn new(
        problem: &'a LinearProblem<'a>,
        shared: &'a SharedGram,
        method: &'a LinearMethod,
        lambda: f64,
        tolerance: f64,
        start: Option<Point>,
        pool: &ThreadPool,
    ) -> Self {
        let (point, at_start) = match start.map(|start| problem.project(start)) {
            Some(mut point) => {
                let prediction = problem.predict(&mut point, pool);
                (point, problem.evaluate(prediction, pool))
            }
            None => problem.origin(pool),
        };
        let sizes: Vec<usize> =
            (0..problem.blocks.len()).map(|g| problem.blocks.columns(g).len()).collect();
        let loss_curvature = problem.rows.curvature_bound(&at_start.prediction);
        let order: Vec<usize> =
            (0..problem.blocks.len()).flat_map(|g| problem.blocks.columns(g)).collect();
        let ordered = |values: &[f64]| order.iter().map(|&j| values[j]).collect();
        let loss = at_start.prediction.sums.loss;
        let start = Start { x: ordered(&point.x), gradient: ordered(&at_start.gradient), loss };
        Self {
            problem,
            order,
            method,
            lambda,
            tolerance,
            blocks: BlockLayout::new(sizes.chunks(method.block_size).map(|run| run.iter().sum())),
            groups: BlockLayout::new(sizes),
            start,
            at_start,
            levels: shifted(problem, point.intercepts, &point.x, 1.0),
            loss_curvature,
            shared,
            common_curvature: None,
            has_striped: Flag::default(),
        }
    }

    /// `None` in the residual form.
    pub(super) fn gram(&self) -> Option<&'a GramForm> {
        self.shared.get()
    }

    /// The loss's curvature along each standardised column, or a bound on it.
    pub(super) fn column_curvatures(&self) -> impl Iterator<Item = f64> {
        let length = |&j: &usize| self.problem.norm(j) / self.problem.scale(j);
        self.order.iter().map(move |j| self.loss_curvature * length(j).powi(2))
    }

    /// The multiply-adds of an epoch near `x`, in the residual form and in the Gram form, if only
    /// its nonzeros move.
    pub(super) fn epoch_work(&self, x: &[f64]) -> [f64; 2] {
        let (nonzeros, in_support) = self.support(x);
        let (columns, stored) = (x.len() as f64, self.problem.matrix.stored() as f64);
        [stored + in_support * self.row_work(), nonzeros * columns]
            .map(|it| it + UPDATE_WORK * columns)
    }

    /// The nonzeros of `x`, and the entries of their columns.
    pub(super) fn support(&self, x: &[f64]) -> (f64, f64) {
        let support = nonzero_positions(x).into_iter();
        support.fold((0.0, 0.0), |(n, sum), k| (n + 1.0, sum + self.stored(k)))
    }

    pub(super) fn starts_solved(&self, pool: &ThreadPool) -> bool {
        self.certify(&self.start.x, pool).error() <= self.tolerance
    }

    /// The groups of `block`.
    #[inline]
    pub(super) fn groups_of(&self, block: usize) -> Range<usize> {
        let first = block * self.method.block_size;
        first..self.groups.count().min(first.saturating_add(self.method.block_size))
    }

    /// The model that the iterate stands for, and its predictions.
    pub(super) fn predict(&self, x: &[f64], pool: &ThreadPool) -> (Point, Prediction) {
        let x = self.export(x);
        let mut point =
            Point { intercepts: shifted(self.problem, self.levels.clone(), &x, -1.0), x };
        let prediction = self.problem.predict(&mut point, pool);
        (point, prediction)
    }

    /// The curvature that a linearised surrogate gives to `coordinate`.
    #[inline]
    pub(super) fn curvature_bound(&self, coordinate: usize) -> f64 {
        let j = self.order[coordinate];
        match self.common_curvature {
            Some(common) => common * self.problem.scale(j).powi(2),
            None => self.loss_curvature * self.problem.norm(j).powi(2),
        }
    }

    #[inline]
    pub(super) fn stored(&self, coordinate: usize) -> f64 {
        self.problem.column(self.order[coordinate]).values().len() as f64
    }

    /// What a change of `coordinate` takes from all its rows. Centring a column that is over half
    /// full costs little, and it may lie close to the constant.
    #[inline]
    pub(super) fn moving_center(&self, coordinate: usize) -> f64 {
        let is_full = 2.0 * self.stored(coordinate) > self.problem.rows.len() as f64;
        if is_full { self.problem.center(self.order[coordinate]) } else { 0.0 }
    }

    /// The multiply-adds that the loss at one row is worth.
    fn row_work(&self) -> f64 {
        if self.problem.rows.loss.is_quadratic() { 1.0 } else { 16.0 }
    }
}

/// `intercepts` plus `sign` times what centring the columns takes from the predictions.
fn shifted(
    problem: &LinearProblem<'_>,
    mut intercepts: Vec<f64>,
    x: &[f64],
    sign: f64,
) -> Vec<f64> {
    for j in if problem.model.intercept { nonzero_positions(x) } else { vec![] } {
        intercepts[problem.output(j)] += sign * problem.center(j) * x[j];
    }
    intercepts
}

impl Problem for Instance<'_> {
    fn blocks(&self) -> &BlockLayout {
        &self.blocks
    }

    fn cost(&self, block: usize) -> f64 {
        // In the Gram form only an update that moves its coordinate costs a column; few do.
        let products = |k| match self.gram() {
            Some(_) => self.order.len() as f64 / 16.0,
            None => self.stored(k) * self.row_work(),
        };
        self.blocks.range(block).map(|k| UPDATE_WORK + products(k)).sum()
    }

    fn objective(&self, x: &[f64], pool: &ThreadPool) -> f64 {
        self.smooth(x, None, pool) + self.penalty(x)
    }

    fn resolution(&self, x: &[f64], objective: f64) -> f64 {
        let Prediction { sums, .. } = self.at_start.prediction;
        let reach = |k: usize| (self.problem.norm(self.order[k]) * x[k]).powi(2);
        let reach: f64 = nonzero_positions(x).into_iter().map(reach).sum();
        // Terms that cancel leave rounding errors of their own size, not of their sum's.
        let cancelled = match self.gram() {
            Some(_) => sums.loss + reach,
            None => {
                let predictions =
                    reach + self.problem.rows.total_weight * dot(&self.levels, &self.levels);
                (self.loss_curvature * objective.abs()).sqrt() * predictions.sqrt()
            }
        };
        1e-13 * (objective.abs() + sums.magnitude - sums.loss.abs()) + 1e-14 * cancelled
    }

    fn certify(&self, x: &[f64], pool: &ThreadPool) -> Certificate {
        let (problem, lambda, tolerance) = (self.problem, self.lambda, self.tolerance);
        if x == self.start.x {
            problem.certify_evaluated(&self.export(x), &self.at_start, lambda, tolerance, pool)
        } else {
            let (point, prediction) = self.predict(x, pool);
            problem.certify_evaluated(
                &point.x,
                &problem.evaluate(prediction, pool),
                lambda,
                tolerance,
                pool,
            )
        }
    }

    fn effort(&self, x: &[f64]) -> CheckCost {
        let epoch = self.epoch_work(x)[usize::from(self.gram().is_some())];
        let CheckWork { objective, certificate } = self.check_work(x, 1);
        CheckCost { objective: objective.total() / epoch, certificate: certificate.total() / epoch }
    }

    fn check_work(&self, x: &[f64], workers: usize) -> CheckWork {
        let (columns, stored) = (x.len() as f64, self.problem.matrix.stored() as f64);
        let rows = (self.problem.rows.len() * self.problem.rows.outputs()) as f64;
        let (nonzeros, in_support) = self.support(x);
        // Each of a few workers sums some columns, and one adds up their sums.
        let sums = (in_support / rows).sqrt().floor().max(2.0).min(workers as f64);
        let prediction = JobWork {
            serial: in_support / sums + SCAN_WORK * (sums + 4.0) * rows,
            parallel: in_support * (1.0 - 1.0 / sums) + (16.0 + 4.0 * self.row_work()) * rows,
        };
        let loss = match self.gram() {
            Some(_) => JobWork { serial: 0.0, parallel: nonzeros * nonzeros },
            None => prediction,
        };
        // Both pass over `x` several times, to find its nonzeros and to copy it.
        let scans = |count: f64| count * (SCAN_WORK * columns + nonzeros);
        let gap = JobWork {
            serial: scans(6.0) + UPDATE_WORK * nonzeros,
            parallel: stored + UPDATE_WORK * columns,
        };
        CheckWork {
            objective: loss.plus(JobWork { serial: scans(9.0), parallel: columns }),
            certificate: prediction.plus(gap),
        }
    }

    fn change_of_form_work(&self) -> f64 {
        self.gram_work()
    }

    fn change_of_form_is_due(&self, x: &[f64], epochs: f64) -> bool {
        self.gram_is_due(x, epochs)
    }

    fn change_form(&self, pool: &ThreadPool, control: &Control) {
        self.build_gram(pool, control);
    }

    fn export(&self, x: &[f64]) -> Vec<f64> {
        let mut coefficients = vec![0.0; x.len()];
        nonzero_positions(x).into_iter().for_each(|k| coefficients[self.order[k]] = x[k]);
        coefficients
    }

    /// In columns of unit length, so that the choice of blocks does not depend on their units.
    /// As published, in the coefficients that the penalty sees.
    #[inline]
    fn distance(&self, block: usize, values: &[f64], response: &[f64]) -> f64 {
        let columns = self.order[self.blocks.range(block)].iter().zip(values.iter().zip(response));
        let unit =
            |j| if self.method.as_published { self.problem.scale(j) } else { self.problem.norm(j) };
        columns.map(|(&j, (a, b))| (unit(j) * (a - b)).powi(2)).sum::<f64>().sqrt()
    }

    /// A response at zero or on a bound is taken whole, group by group.
    #[inline]
    fn relax(&self, block: usize, step: f64, response: &[f64], values: &mut [f64]) {
        let first = self.blocks.range(block).start;
        for group in self.groups_of(block) {
            let span = self.groups.range(group);
            let vanishes = span.clone().all(|k| response[k - first] == 0.0);
            for k in span {
                let (target, value) = (response[k - first], &mut values[k - first]);
                let (lower, upper) = self.problem.bounds(self.order[k]);
                let lands = vanishes || target == lower || target == upper;
                *value = if lands { target } else { *value + step * (target - *value) };
            }
        }
    }
}

impl Composite for Instance<'_> {
    fn smooth(&self, x: &[f64], gradient: Option<&mut [f64]>, pool: &ThreadPool) -> f64 {
        if let Some(gram) = self.gram() {
            return gram.loss(&self.start, x, gradient, pool);
        }
        let prediction = self.predict(x, pool).1;
        let loss = prediction.sums.loss;
        if let Some(gradient) = gradient {
            let by_column = self.problem.evaluate(prediction, pool).gradient;
            gradient.iter_mut().zip(&self.order).for_each(|(slope, &j)| *slope = by_column[j]);
        }
        loss
    }

    fn penalty(&self, x: &[f64]) -> f64 {
        // A coefficient at zero adds nothing.
        if self.groups.count() == x.len() {
            let support = nonzero_positions(x).into_iter();
            return self.problem.penalty_of(support, &self.export(x), self.lambda);
        }
        self.problem.penalty(&self.export(x), self.lambda)
    }

    fn curvature(&self, block: usize) -> f64 {
        let largest = self.blocks.range(block).map(|k| self.curvature_bound(k)).fold(0.0, f64::max);
        if largest > 0.0 { largest } else { 1.0 }
    }

    fn descend(&self, block: usize, at: &[f64], gradient: &[f64], curvature: f64, out: &mut [f64]) {
        assert_eq!(self.method.block_size, 1, "whole gradients step group by group");
        out.copy_from_slice(at);
        match out.len() {
            1 => self.problem.respond(block, self.lambda, gradient, &[curvature], out),
            size => self.problem.respond(block, self.lambda, gradient, &vec![curvature; size], out),
        }
    }
}
