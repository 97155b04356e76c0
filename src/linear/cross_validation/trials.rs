//! The path of every fold, and its error on the rows held out.

use super::scores::Trial;
use super::{Folds, Metric, Scores};
use crate::error::Result;
use crate::linalg::{Matrix, kernels};
use crate::linear::method::Solver;
use crate::linear::moments::{Moments, Source};
use crate::linear::path::PathPlan;
use crate::linear::{Fit, LinearProblem, Loss, Point, Task};
use crate::runtime::{Control, StopRules, Work};
use crate::sync::{ThreadPool, cores, shard};

pub(in crate::linear) struct Trials<'a> {
    pub(in crate::linear) folds: &'a Folds,
    pub(in crate::linear) task: &'a Task<'a>,
    pub(in crate::linear) problem: &'a LinearProblem<'a>,
    /// Of each fold's own rows, or none.
    pub(in crate::linear) moments: &'a [Moments],
    /// Where each fold's last path ended, or none.
    pub(in crate::linear) starts: Vec<Option<Point>>,
}

impl Trials<'_> {
    /// Each worker takes whole folds while there are enough to go round. The folds left over then
    /// divide the workers among themselves.
    pub(in crate::linear) fn score(
        &mut self,
        plan: &PathPlan,
        pool: &ThreadPool,
        control: &Control,
    ) -> Result<Scores> {
        let control = &control.silent(StopRules { target_objective: None, ..control.rules });
        let (count, workers) = (self.folds.held_out.len(), pool.size().min(cores()));
        let left = count / workers * workers..count;
        let run = |fold, at_once, pool: &ThreadPool| self.run(fold, at_once, plan, pool, control);
        control.begin_updates(workers.min(count));
        let mut all =
            pool.par_map(workers, 0..left.start, |fold| run(fold, workers, &ThreadPool::serial()));
        // Threads started by a pinned worker would all inherit its one core.
        if left.len() <= 1 || self.task.settings.pin {
            all.extend(left.map(|fold| run(fold, 1, pool)));
        } else {
            tracing::debug!("{} folds divide {workers} workers", left.len());
            all.extend(pool.par_map(left.len(), left.clone(), |fold| {
                run(
                    fold,
                    left.len(),
                    &control.pool(shard(workers, left.len(), fold - left.start).len())?,
                )
            }));
        }
        let trials;
        (trials, self.starts) = all.into_iter().collect::<Result<_>>()?;
        Ok(Scores { metric: self.folds.metric, rule: self.folds.rule, trials })
    }

    /// Solves the path without one fold, as one of `at_once` that share memory.
    fn run(
        &self,
        fold: usize,
        at_once: usize,
        plan: &PathPlan,
        pool: &ThreadPool,
        control: &Control,
    ) -> Result<(Trial, Option<Point>)> {
        let (data, held_out) = (&self.task.data, &self.folds.held_out[fold]);
        let held_out_weight: f64 = held_out.iter().map(|&row| data.weight(row)).sum();
        let mut work = Work::default();
        if let Some(status) = control.halted() {
            let errors = vec![(f64::NAN, status); plan.lambdas.len()];
            return Ok((Trial { held_out_weight, errors, work }, None));
        }
        // The rows that stay weigh as much as all did, so a lambda means what it does on all.
        let mut weights = data
            .weights
            .as_deref()
            .map_or_else(|| vec![1.0; data.features.rows()], <[f64]>::to_vec);
        held_out.iter().for_each(|&row| weights[row] = 0.0);
        let factor = 1.0 + held_out_weight / kernels::sum(&weights);
        weights.iter_mut().for_each(|weight| *weight *= factor);

        let moments = if !self.moments.is_empty() {
            Some(Moments::sum(self.moments[..fold].iter().chain(&self.moments[fold + 1..]), factor))
        } else if self.problem.moments.is_some() {
            let LinearProblem { matrix, model, .. } = self.problem;
            let (rows, bytes) =
                (&self.problem.rows_under(&weights), self.task.settings.gram_bytes / (at_once + 1));
            Moments::of_all(
                &Source { matrix: *matrix, rows, model, fits: plan.lambdas.len(), bytes },
                pool,
                control,
            )
        } else {
            None
        };
        let problem = self.problem.reweighted(&weights, moments, pool)?;
        // The user's start has seen the held-out rows, so a fold does not start from it.
        let start = self.starts.get(fold).cloned().flatten();
        let fits = plan.solve(
            &mut Solver::new(&self.task.settings, at_once, &problem),
            start,
            pool,
            control,
        );
        fits.iter().for_each(|fit| work.add(&fit.work));
        let errors = self.errors(fold, &fits, (held_out_weight, &weights), pool);
        let errors = errors.into_iter().zip(fits.iter().map(Fit::status)).collect();
        Ok((Trial { held_out_weight, errors, work }, fits.last().map(Fit::point)))
    }

    /// The metric of each fit on the fold's own rows. `training` are the weights of the others.
    fn errors(
        &self,
        fold: usize,
        fits: &[Fit],
        (weight, training): (f64, &[f64]),
        pool: &ThreadPool,
    ) -> Vec<f64> {
        let (data, metric, rows) = (&self.task.data, self.folds.metric, &self.folds.held_out[fold]);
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
            let all: Vec<usize> = (0..training.len()).collect();
            let own: Vec<f64> = all
                .iter()
                .map(|&row| if training[row] > 0.0 { data.weight(row) } else { 0.0 })
                .collect();
            let likelihoods = [data.weights.as_deref(), Some(&own[..])].map(|weights| {
                crate::linear::rows::Rows::new(
                    self.problem.model.loss,
                    data.response(),
                    weights,
                    (all.len(), false),
                )
            });
            return of_each(&|fit| {
                let z = add_offset(self.problem.matrix.times(&fit.x(), 1, pool), &all);
                let [whole, part] = likelihoods
                    .each_ref()
                    .map(|it| it.evaluate(z.clone(), pool).sums.loss - it.coupled_floor());
                2.0 * (whole - part) / weight
            });
        }
        let moments = self
            .moments
            .get(fold)
            .filter(|_| metric == Metric::Deviance)
            .map(|it| (it, it.raw_norms()));
        let copy = std::cell::LazyCell::new(|| {
            (self.held_out_copy(rows, fits), (0..rows.len()).collect::<Vec<_>>())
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
