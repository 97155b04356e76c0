//! One lambda or several, each solve starting from the last.

use std::time::Instant;

use super::plan::descending;
use super::{Completed, Fit, Options, Plan, Ratings};
use crate::block::{BlockMethod, Settings};
use crate::error::Result;
use crate::runtime::Control;

/// Fits the factors, from a spectral start.
pub fn complete(ratings: &Ratings, options: &Options, settings: &Settings) -> Result<Completed> {
    options.check(ratings)?;
    let method = &settings.method().unwrap_or(BlockMethod::Alternating);
    settings.run(|pool, control| {
        Plan { ratings, options, method, pool, is_path: true }.solve(None, control)
    })
}

impl Plan<'_> {
    /// `start` is for the first lambda.
    pub(crate) fn solve(
        &self,
        mut start: Option<Vec<f64>>,
        control: &Control,
    ) -> Result<Completed> {
        let Self { ratings, options, pool, is_path, .. } = *self;
        let factors = options.factors(ratings);
        let scores = options.validation.map(|it| self.score(it, factors, control)).transpose()?;
        let lambdas = match &scores {
            Some(scores) => scores.lambdas.clone(),
            None if options.lambdas.is_empty() => vec![options.lambda(ratings)],
            None => options.lambdas.clone(),
        };
        let bias_lambda = scores.as_ref().map_or(options.bias_lambda, |scores| scores.bias_lambda);
        let choice =
            scores.as_ref().zip(options.validation).and_then(|(it, cv)| it.choose(cv.rule));
        let mut chosen = choice.unwrap_or(lambdas.len() - 1);
        // Lambdas that nobody asked for are only scored.
        let order = if options.lambdas.is_empty() { vec![chosen] } else { descending(&lambdas) };

        let mut fits: Vec<Option<Fit>> = lambdas.iter().map(|_| None).collect();
        let (mut problem, mut previous) = (self.problem(ratings, factors), None);
        for (done, &k) in order.iter().enumerate() {
            (problem.lambda, problem.bias_lambda) = (lambdas[k], bias_lambda.unwrap_or(lambdas[k]));
            let (mut control, started) = (control.clone(), Instant::now());
            if is_path {
                control.labels.set("lambda_index", done);
                control.labels.set("lambdas", order.len());
            }
            let mut outcome = match start.take() {
                Some(start) => self.method.minimise(&problem, start, pool, &control)?,
                None => self.solve_next(&problem, previous.take(), &control)?,
            };
            let is_last = done + 1 == order.len() || control.halted().is_some();
            if is_last && fits[chosen].is_none() {
                chosen = k;
            }
            previous = (!is_last).then(|| outcome.x.clone());
            let errors = if is_path { factors.errors(ratings, &outcome.x) } else { vec![] };
            if k != chosen && !options.keeps_path {
                outcome.x = vec![];
            }
            fits[k] = Some(Fit { outcome, errors, seconds: started.elapsed().as_secs_f64() });
            if is_last {
                break;
            }
        }
        let is_cut_short = order.iter().any(|&k| fits[k].is_none());
        let halted = control.halted().filter(|_| is_cut_short);
        Ok(Completed { lambdas, bias_lambda, fits, chosen, factors, scores, halted })
    }
}
