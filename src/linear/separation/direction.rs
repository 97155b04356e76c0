//! The search for a direction of several columns that lowers no margin and raises one.
//!
//! A fit is the sum of such a direction, if there is one, and of a finite part. The margins that the
//! fit leaves negative cannot be among those that rise, so they are held: conjugate gradients take
//! from the fit what moves them. Margins that this makes negative are held in their turn. In the end
//! nothing is left, or what is left is verified against the data, row by row.

use super::margins::Margin;
use crate::linalg::kernels;
use crate::linear::{LinearProblem, Loss, Point};
use crate::runtime::Control;
use crate::sync::ThreadPool;

/// A fit raises a margin that can grow for ever to several times 1. So less than this is nothing.
const VANISHED: f64 = 0.1;
/// Each solve cuts the norm of the held margins by this factor.
const REDUCTION: f64 = 1e-3;
/// Beside the largest margin: a feature that moves the predictors by less is dropped; and a held
/// margin or an intercept that is less may be zero.
const NEGLIGIBLE_FEATURE: f64 = 1e-6;
const NEGLIGIBLE_MARGIN: f64 = 1e-9;
/// A margin counts as zero if changing its rows' entries by this part of themselves could make it so.
const BACKWARD_ERROR: f64 = 1e-10;
/// The search ends undecided after this many steps, or on large data after reading this many entries.
const STEPS: std::ops::Range<usize> = 100..5000;
const ENTRIES: usize = 4_000_000_000;

/// Whether coefficient `j` can go on for ever towards this sign.
pub(super) fn is_open(problem: &LinearProblem<'_>, j: usize, sign: f64) -> bool {
    let (lower, upper) = problem.bounds(j);
    (sign >= 0.0 || lower.is_infinite()) && (sign <= 0.0 || upper.is_infinite())
}

pub(super) struct Direction<'a> {
    problem: &'a LinearProblem<'a>,
    pool: &'a ThreadPool,
    margins: &'a [Margin],
    is_held: Vec<bool>,
    columns: Vec<usize>,
    /// For each of those, in units of its standard deviation; then the intercepts of centred columns.
    d: Vec<f64>,
    steps_left: usize,
}

impl<'a> Direction<'a> {
    pub(super) fn new(
        problem: &'a LinearProblem<'a>,
        margins: &'a [Margin],
        free: &[usize],
        fit: &Point,
        pool: &'a ThreadPool,
    ) -> Self {
        let mut fit = fit.clone();
        let mut z = problem.predict(&mut fit, pool).fitted;
        z.push(0.0);
        let is_held = margins.iter().map(|it| it.is_fixed || it.at(&z) < 0.0).collect();
        let mut intercepts = fit.intercepts;
        (0..fit.x.len())
            .for_each(|j| intercepts[problem.output(j)] += problem.center(j) * fit.x[j]);
        let d = free.iter().map(|&j| fit.x[j] * deviation(problem, j)).chain(intercepts).collect();
        let entries =
            problem.matrix.stored().div_ceil(problem.matrix.columns()) * free.len() + z.len();
        let steps_left = (ENTRIES / entries).clamp(STEPS.start, STEPS.end);
        Self { problem, pool, margins, is_held, columns: free.to_vec(), d, steps_left }
    }

    /// Whether what is left of the fit is a direction along which the loss falls for ever.
    pub(super) fn recedes(&mut self, control: &Control) -> bool {
        let mut z = self.predictors(&self.d);
        while self.steps_left > 0 && control.halted().is_none() {
            self.steps_left -= 1;
            self.reduce_held(&mut z, control);
            let largest = self.largest(&z);
            if largest < VANISHED {
                return false;
            }
            self.drop_columns(NEGLIGIBLE_FEATURE * largest);
            z = self.predictors(&self.d);
            // What the solve has left of the held margins is the error of the others.
            let error = self.held(&z).fold(0.0, |most, (_, value)| value.abs().max(most));
            if error <= NEGLIGIBLE_MARGIN * largest && self.is_verified(largest) {
                return true;
            }
            self.is_held
                .iter_mut()
                .zip(self.margins)
                .for_each(|(is_held, it)| *is_held |= it.at(&z) < -error);
        }
        false
    }

    /// The features that move, those that move most first.
    pub(super) fn features(&self) -> Vec<usize> {
        let mut moves = self.moves();
        moves.sort_by(|a, b| b.1.total_cmp(&a.1));
        moves.into_iter().map(|(feature, _)| feature).collect()
    }

    /// Each feature, and how far it moves the margins in a standard deviation.
    fn moves(&self) -> Vec<(usize, f64)> {
        let problem = self.problem;
        let entries: Vec<_> =
            self.columns.iter().zip(&self.d).map(|(&j, &d)| (problem.feature(j), d)).collect();
        let of_feature = |entries: &[(usize, f64)]| {
            // What all classes share moves no margin.
            let is_shared =
                problem.rows.loss == Loss::Multinomial && entries.len() == problem.rows.outputs();
            let common = if is_shared { entries[0].1 } else { 0.0 };
            (entries[0].0, entries.iter().fold(0.0, |most, it| (it.1 - common).abs().max(most)))
        };
        entries.chunk_by(|a, b| a.0 == b.0).map(of_feature).collect()
    }

    /// Drops the features that move less than `least`, and the columns that run into a bound.
    fn drop_columns(&mut self, least: f64) {
        let (problem, moves) = (self.problem, self.moves());
        let stays = |&(j, d): &(usize, f64)| {
            is_open(problem, j, d)
                && moves[moves.partition_point(|it| it.0 < problem.feature(j))].1 >= least
        };
        let intercepts = self.d.split_off(self.columns.len());
        (self.columns, self.d) =
            self.columns.iter().copied().zip(self.d.iter().copied()).filter(stays).unzip();
        self.d.extend(intercepts);
    }

    fn held<'s>(&'s self, z: &'s [f64]) -> impl Iterator<Item = (Margin, f64)> + 's {
        self.margins
            .iter()
            .zip(&self.is_held)
            .filter(|(_, is_held)| **is_held)
            .map(|(&it, _)| (it, it.at(z)))
    }

    /// Of the margins that are not held.
    fn largest(&self, z: &[f64]) -> f64 {
        let others = self.margins.iter().zip(&self.is_held).filter(|(_, is_held)| !**is_held);
        others.fold(0.0, |most, (it, _)| it.at(z).max(most))
    }

    /// Lowers the squares of the held margins by conjugate gradients on the normal equations (Hestenes
    /// and Stiefel 1952). `z` follows the direction.
    fn reduce_held(&mut self, z: &mut [f64], control: &Control) {
        let squares =
            |own: &Self, z: &[f64]| own.held(z).map(|(_, value)| value * value).sum::<f64>();
        let goal = REDUCTION * REDUCTION * squares(self, z);
        let (mut step, mut last) = (vec![0.0; self.d.len()], f64::INFINITY);
        while squares(self, z) > goal
            && self.largest(z) >= VANISHED
            && self.steps_left > 0
            && control.halted().is_none()
        {
            self.steps_left -= 1;
            let gradient = self.gradient(z);
            let size = kernels::dot(&gradient, &gradient);
            let turn = size / std::mem::replace(&mut last, size);
            kernels::update_pairs(&mut step, &gradient, |step, gradient| turn * step - gradient);
            let image = self.predictors(&step);
            let length = size / squares(self, &image);
            if !length.is_normal() {
                return;
            }
            kernels::axpy(length, &step, &mut self.d);
            kernels::axpy(length, &image, z);
        }
    }

    /// The coefficients and the intercepts of `d`, in the data's own units.
    fn point(&self, d: &[f64]) -> Point {
        let problem = self.problem;
        let (mut x, mut intercepts) =
            (vec![0.0; problem.columns()], d[self.columns.len()..].to_vec());
        for (&j, d) in self.columns.iter().zip(d) {
            x[j] = d / deviation(problem, j);
            intercepts[problem.output(j)] -= problem.center(j) * x[j];
        }
        Point { x, intercepts }
    }

    /// The linear predictors of `d`, and then a zero.
    fn predictors(&self, d: &[f64]) -> Vec<f64> {
        let Point { x, intercepts } = self.point(d);
        let (mut z, taken) = self.problem.centered().times(&x, self.pool);
        for (z, (intercept, taken)) in
            z.chunks_mut(self.problem.rows.len()).zip(intercepts.iter().zip(taken))
        {
            z.iter_mut().for_each(|z| *z += intercept + taken);
        }
        z.push(0.0);
        z
    }

    /// Of half the sum of the held margins' squares, with respect to `d`.
    fn gradient(&self, z: &[f64]) -> Vec<f64> {
        let (problem, mut slopes) = (self.problem, vec![0.0; z.len()]);
        for (margin, value) in self.held(z) {
            slopes[margin.high] += value;
            slopes[margin.low] -= value;
        }
        slopes.pop();
        let products = problem.products(Some(&self.columns), &slopes, self.pool);
        let intercepts = slopes
            .chunks(problem.rows.len())
            .map(|it| f64::from(problem.model.intercept) * kernels::sum(it));
        products
            .iter()
            .zip(&self.columns)
            .map(|(it, &j)| it / deviation(problem, j))
            .chain(intercepts)
            .collect()
    }

    /// Whether no margin falls and one rises. Each is judged against the terms of its own rows, so
    /// that one outlying row cannot make the others look like rounding errors.
    fn is_verified(&self, largest: f64) -> bool {
        let (problem, height) = (self.problem, self.problem.rows.len());
        let Point { x, mut intercepts } = self.point(&self.d);
        intercepts
            .iter_mut()
            .filter(|it| it.abs() <= NEGLIGIBLE_MARGIN * largest)
            .for_each(|it| *it = 0.0);
        let mut z: Vec<f64> =
            intercepts.iter().flat_map(|&it| vec![it; height]).chain([0.0]).collect();
        let mut sizes = vec![intercepts.iter().map(|it| it.abs()).sum::<f64>(); height];
        for &j in &self.columns {
            for (row, value) in problem.column(j).entries() {
                z[problem.output(j) * height + row] += value * x[j];
                sizes[row] += (value * x[j]).abs();
            }
        }
        let size = |entry: usize| if entry + 1 == z.len() { 0.0 } else { sizes[entry % height] };
        let slack = |it: &Margin| BACKWARD_ERROR * (size(it.high) + size(it.low));
        let holds =
            |it: &Margin| it.at(&z) >= -slack(it) && (!it.is_fixed || it.at(&z) <= slack(it));
        self.margins.iter().all(holds)
            && self.margins.iter().any(|it| it.at(&z) > VANISHED + slack(it))
    }
}

fn deviation(problem: &LinearProblem<'_>, j: usize) -> f64 {
    problem.norm(j) / problem.rows.total_weight.sqrt()
}
