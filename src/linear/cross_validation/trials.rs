//! The path of every fold, and its error on the rows held out.

use std::ops::Range;

use super::scores::Trial;
use super::{Folds, Metric, Scores};
use crate::error::Result;
use crate::linalg::{Matrix, kernels};
use crate::linear::lanes;
use crate::linear::method::Solver;
use crate::linear::moments::{MomentInputs, Moments};
use crate::linear::path::PathPlan;
use crate::linear::{Data, Fit, LinearProblem, Loss, Point, Settings};
use crate::runtime::{Control, StopRules, Work};
use crate::sync::{ThreadPool, cores};
use crate::validation::{FoldError, share_threads};

pub(in crate::linear) struct Trials<'a> {
    pub(in crate::linear) folds: &'a Folds,
    pub(in crate::linear) data: &'a Data<'a>,
    pub(in crate::linear) settings: &'a Settings,
    pub(in crate::linear) problem: &'a LinearProblem<'a>,
    /// Of each fold's own rows, or none.
    pub(in crate::linear) moments: &'a [Moments],
}

impl<'a> Trials<'a> {
    /// Scores the lambdas of `plan`, whose `fits` on all rows are known. If the path
    /// `is_open_ended`, more lambdas are fitted and scored for as long as that helps.
    pub(in crate::linear) fn validate(
        &self,
        mut plan: PathPlan,
        fits: &mut Vec<Fit>,
        is_open_ended: bool,
        pool: &ThreadPool,
        control: &Control,
    ) -> Result<Scores> {
        // The user's start has seen the held-out rows, so no fold starts from it.
        let starts = &mut vec![None; self.folds.held_out.len()];
        let mut scores = self.score(&plan, starts, pool, control)?;
        while is_open_ended && control.halted().is_none() {
            let start = fits.last().map(Fit::point);
            let spread = start.as_ref().map_or(1.0, |last| self.problem.spread_of_zeros(&last.x));
            let Some(more) = scores.extension(fits, spread) else { break };
            plan.lambdas = more;
            let solver = &mut Solver::new(self.settings, 1, self.problem);
            fits.extend(plan.walk(solver, start, control).finish(pool));
            scores.append(self.score(&plan, starts, pool, control)?);
        }
        Ok(scores)
    }

    /// Each fold goes on from its point in `starts`, and leaves its last one there.
    fn score(
        &self,
        plan: &PathPlan,
        starts: &mut Vec<Option<Point>>,
        pool: &ThreadPool,
        control: &Control,
    ) -> Result<Scores> {
        let control = &control.silent(StopRules { target_objective: None, ..control.rules });
        let count = starts.len();
        let all = match lanes::width(self.problem, self.settings, count, plan.lambdas.len()) {
            Some(width) => {
                let groups = (0..count).step_by(width).map(|first| first..count.min(first + width));
                let groups =
                    groups.map(|folds| self.run_in_lanes(folds, plan, starts, pool, control));
                groups.collect::<Result<Vec<_>>>()?.concat()
            }
            None => {
                share_threads(count, self.settings.pin, pool, control, |fold, at_once, pool| {
                    self.run(fold, at_once, plan, starts[fold].clone(), pool, control)
                })?
            }
        };
        let trials;
        (trials, *starts) = all.into_iter().unzip();
        let choices = &self.folds.choices;
        Ok(Scores { metric: choices.metric, rule: choices.rule, trials })
    }

    /// Solves the path without one fold, as one of `at_once` that share memory.
    fn run(
        &self,
        fold: usize,
        at_once: usize,
        plan: &PathPlan,
        start: Option<Point>,
        pool: &ThreadPool,
        control: &Control,
    ) -> Result<(Trial, Option<Point>)> {
        if let Some(status) = control.halted() {
            let error = FoldError { mean: f64::NAN, weight: self.held_out_weight(fold), status };
            return Ok((
                Trial { errors: vec![error; plan.lambdas.len()], ..Trial::default() },
                None,
            ));
        }
        let problem = self.training_problem(fold, at_once, plan, pool, control)?;
        let fits = plan
            .walk(&mut Solver::new(self.settings, at_once, &problem), start, control)
            .finish(pool);
        Ok(self.trial(fold, fits, pool))
    }

    /// As [`Self::run`], for several folds in step.
    fn run_in_lanes(
        &self,
        folds: Range<usize>,
        plan: &PathPlan,
        starts: &[Option<Point>],
        pool: &ThreadPool,
        control: &Control,
    ) -> Result<Vec<(Trial, Option<Point>)>> {
        if control.halted().is_some() {
            return folds.map(|fold| self.run(fold, 1, plan, None, pool, control)).collect();
        }
        let (at_once, workers) = (folds.len(), pool.size().min(cores()));
        tracing::debug!("{at_once} folds share their passes");
        let problems = pool.par_map(workers, folds.clone(), |fold| {
            self.training_problem(fold, at_once, plan, &ThreadPool::serial(), control)
        });
        let problems: Vec<_> = problems.into_iter().collect::<Result<_>>()?;
        let mut solvers: Vec<_> =
            problems.iter().map(|it| Solver::new(self.settings, at_once, it)).collect();
        let walks = solvers
            .iter_mut()
            .zip(&starts[folds.clone()])
            .map(|(solver, start)| plan.walk(solver, start.clone(), control));
        let fits = lanes::follow(self.problem, walks.collect(), pool, control);
        Ok(pool.par_map(workers, folds.zip(fits), |(fold, fits)| {
            self.trial(fold, fits, &ThreadPool::serial())
        }))
    }

    fn held_out_weight(&self, fold: usize) -> f64 {
        self.folds.held_out[fold].iter().map(|&row| self.data.weight(row)).sum()
    }

    fn training_problem(
        &self,
        fold: usize,
        at_once: usize,
        plan: &PathPlan,
        pool: &ThreadPool,
        control: &Control,
    ) -> Result<LinearProblem<'a>> {
        let (data, choices) = (self.data, &self.folds.choices);
        let mut weights = self.weights_of(self.folds.training(fold));
        let total = data.weights.as_deref().map_or(weights.len() as f64, kernels::sum);
        let factor = if choices.rescale { total / kernels::sum(&weights) } else { 1.0 };
        weights.iter_mut().for_each(|weight| *weight *= factor);

        let moments = if !self.moments.is_empty() {
            Some(Moments::sum(self.moments[..fold].iter().chain(&self.moments[fold + 1..]), factor))
        } else if self.problem.moments.is_some() {
            let LinearProblem { matrix, model, .. } = self.problem;
            let (rows, bytes) =
                (&self.problem.rows_under(&weights), self.settings.gram_bytes / (at_once + 1));
            Moments::of_all(
                &MomentInputs { matrix: *matrix, rows, model, fits: plan.lambdas.len(), bytes },
                pool,
                control,
            )
        } else {
            None
        };
        self.problem.reweighted(&weights, moments, pool)
    }

    /// The scores of a fold's fits, and its last point.
    fn trial(&self, fold: usize, fits: Vec<Fit>, pool: &ThreadPool) -> (Trial, Option<Point>) {
        let (weight, choices) = (self.held_out_weight(fold), &self.folds.choices);
        let (mut work, last) = (Work::default(), fits.last().map(Fit::point));
        fits.iter().for_each(|fit| work.add(&fit.work));
        let errors = self.errors(fold, &fits, weight, pool).into_iter().zip(&fits);
        let errors = errors.map(|(mean, fit)| FoldError { mean, weight, status: fit.status() });
        let errors = errors.collect();
        (Trial { errors, work, fits: if choices.keep_fits { fits } else { vec![] } }, last)
    }

    /// The weights under which the whole matrix stands for `rows`, repeats included.
    fn weights_of(&self, rows: impl Iterator<Item = usize>) -> Vec<f64> {
        let mut weights = vec![0.0; self.data.features.rows()];
        rows.for_each(|row| weights[row] += self.data.weight(row));
        weights
    }

    /// The metric of each fit on the fold's test rows, which have this `weight`.
    fn errors(&self, fold: usize, fits: &[Fit], weight: f64, pool: &ThreadPool) -> Vec<f64> {
        let (data, metric, rows) =
            (self.data, self.folds.choices.metric, &self.folds.held_out[fold]);
        let of_each = |error: &dyn Fn(&Fit) -> f64| {
            fits.iter().map(|fit| if fit.is_usable() { error(fit) } else { f64::NAN }).collect()
        };
        let add_offset = |mut scores: Vec<f64>, rows: &[usize]| {
            let offsets =
                data.offset.iter().flat_map(|offset| rows.iter().map(|&row| offset[row]).cycle());
            scores.iter_mut().zip(offsets).for_each(|(z, offset)| *z += offset);
            scores
        };
        if let (Loss::Cox { .. }, Metric::Deviance) = (self.problem.model.loss, metric) {
            let all: Vec<usize> = (0..data.features.rows()).collect();
            let training = || self.folds.training(fold);
            let weights = [
                self.weights_of(training().chain(rows.iter().copied())),
                self.weights_of(training()),
            ];
            let likelihoods = weights.each_ref().map(|weights| {
                crate::linear::rows::Rows::new(
                    self.problem.model.loss,
                    data.response(),
                    Some(weights),
                    (all.len(), false),
                )
            });
            return of_each(&|fit| {
                let z = add_offset(self.problem.matrix.times(&fit.x(), 1, pool), &all);
                let [whole, part] = likelihoods
                    .each_ref()
                    .map(|it| it.evaluate(z.clone(), pool).sums.loss - it.perfect_loss());
                2.0 * (whole - part) / weight
            });
        }
        let moments = self
            .moments
            .get(fold)
            .filter(|_| metric == Metric::Deviance)
            .map(|it| (it, it.raw_norms()));
        let copy = std::cell::LazyCell::new(|| {
            let mut distinct = rows.clone();
            distinct.dedup();
            let places = rows.iter().map(|row| distinct.partition_point(|other| other < row));
            (self.held_out_copy(&distinct, fits), places.collect::<Vec<_>>())
        });
        of_each(&|fit| {
            let from_moments = moments.as_ref().and_then(|(moments, norms)| {
                let x = fit.coefficients.iter().map(|(j, &x)| (j, x));
                Some(moments.squared_error(x, fit.intercept(), norms)? / moments.weight())
            });
            from_moments.unwrap_or_else(|| {
                let ((matrix, features), all) = &*copy;
                let scores = fit.on_features(features).scores(matrix.view(), all);
                metric.of_rows(fit.loss, data, rows, &add_offset(scores, rows))
            })
        })
    }

    /// These rows of the features that any of `fits` uses, and the increasing numbers of those.
    fn held_out_copy(&self, rows: &[usize], fits: &[Fit]) -> (Matrix, Vec<usize>) {
        let matrix = self.problem.matrix;
        let mut is_used = vec![false; matrix.columns()];
        fits.iter()
            .flat_map(|fit| fit.coefficients.indices())
            .for_each(|&j| is_used[self.problem.feature(j)] = true);
        let features: Vec<usize> = (0..is_used.len()).filter(|&j| is_used[j]).collect();
        (
            matrix.copy(Some(rows), &features, &ThreadPool::serial()).expect("memory for a fold"),
            features,
        )
    }
}
