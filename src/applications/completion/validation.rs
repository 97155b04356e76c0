//! Every lambda scored on held-out entries.

use super::folds::Folds;
use super::means::Means;
use super::plan::descending;
use super::{Factors, Plan, Scores, Validation};
use crate::error::Result;
use crate::runtime::{Control, StopRules, Work};
use crate::validation::{FoldError, Score};

/// Held-out errors settle long before the factors do, so folds are solved no further.
const FOLD_TOLERANCE: f64 = 3e-3;
/// Each lambda of the default path over the one before. Forty span five decades.
const PATH_RATIO: f64 = 0.75;
/// That path ends after this many lambdas, or once [`has_turned`].
const LONGEST_PATH: usize = 40;
/// It starts this far above the least lambda that should give a fold zero factors.
const PATH_MARGIN: f64 = 1.05;

impl Plan<'_> {
    /// Scores the lambdas of the options, or else a path that goes on for as long as that helps.
    pub(super) fn score(
        &self,
        validation: Validation,
        factors: Factors,
        control: &Control,
    ) -> Result<Scores> {
        let (Self { ratings, options, pool, .. }, Validation { metric, .. }) = (self, validation);
        let is_open_ended = options.lambdas.is_empty();
        let folds = Folds::new(ratings, factors, validation.folds, options.seed);
        let mut bias_lambda = options.bias_lambda;
        let mut lambdas = options.lambdas.clone();
        if is_open_ended {
            let mut means = Means::new(&factors);
            if factors.biases {
                const SWEEPS: usize = 20; // Only the first lambda depends on it.
                let choose = || folds.best_bias_lambda(metric, pool, control);
                means.fit(&ratings.entries, *bias_lambda.get_or_insert_with(choose), SWEEPS);
            }
            let first =
                PATH_MARGIN * means.residual_norm(&ratings.entries) / folds.least_fraction();
            let count = if first > 0.0 { LONGEST_PATH } else { 1 };
            lambdas = (0..count).map(|k| first * PATH_RATIO.powi(k as i32)).collect();
        }

        let tolerance = control.rules.tolerance.max(FOLD_TOLERANCE);
        let silent =
            control.silent(StopRules { tolerance, target_objective: None, ..control.rules });
        let (mut points, mut work) = (vec![None; folds.count()], Work::default());
        let mut errors: Vec<Vec<FoldError>> = vec![vec![]; lambdas.len()];
        // Gives lambda `k` the errors of the first `count` folds. `None` if the run was halted.
        let mut score = |k: usize, count: usize| -> Result<Option<Score>> {
            for (index, point) in points.iter_mut().enumerate().take(count).skip(errors[k].len()) {
                // Only one fold's entries are in memory at a time.
                let fold = folds.fold(index);
                let mut problem = self.problem(&fold.training, fold.factors);
                problem.lambda = fold.fraction * lambdas[k];
                problem.bias_lambda = fold.fraction * bias_lambda.unwrap_or(lambdas[k]);
                let found = self.solve_next(&problem, point.take(), &silent)?;
                work.add(&found.work);
                if control.halted().is_some() {
                    return Ok(None);
                }
                let weight = fold.held_out.len() as f64;
                let total = fold.total_error(metric, |i, j| fold.factors.predict(&found.x, i, j));
                errors[k].push(FoldError { mean: total / weight, weight, status: found.status });
                *point = Some(found.x);
            }
            Ok(Some(Score::new(&errors[k])))
        };
        // Scores the lambdas from `first` on, and returns those that it has come to.
        let mut walk = |first: usize, count: usize| -> Result<Vec<Option<Score>>> {
            let mut scores = vec![None; lambdas.len()];
            for k in descending(&lambdas).into_iter().skip(first) {
                scores[k] = score(k, count)?;
                if scores[k].is_none() || is_open_ended && has_turned(&scores[..=k]) {
                    scores.truncate(if is_open_ended { k + 1 } else { lambdas.len() });
                    break;
                }
            }
            Ok(scores.split_off(first))
        };
        let held_out = ratings.entries.len() / folds.count();
        let first = if is_open_ended { first_contender(&walk(0, 1)?, held_out) } else { 0 };
        let scores = walk(first, folds.count())?;
        let halted = control.halted().filter(|_| scores.iter().any(Option::is_none));
        let lambdas = lambdas[first..][..scores.len()].to_vec();
        Ok(Scores { lambdas, bias_lambda, scores, work, halted })
    }
}

/// The last lambda before the best that one fold of `held_out` entries shows to be clearly worse.
/// The others need not fit the larger ones, of which there are more the more entries there are.
fn first_contender(scores: &[Option<Score>], held_out: usize) -> usize {
    let means: Vec<f64> = scores.iter().flatten().map(|score| score.mean).collect();
    let Some(best) = (0..means.len()).min_by(|&a, &b| means[a].total_cmp(&means[b])) else {
        return 0;
    };
    // Two standard errors of a mean of squared Gaussian errors.
    let clearly_worse = means[best] * (1.0 + 2.0 * (2.0 / held_out as f64).sqrt());
    means[..best].iter().rposition(|&mean| mean > clearly_worse).unwrap_or(0)
}

/// Whether the last two errors are both clearly above the least.
fn has_turned(scores: &[Option<Score>]) -> bool {
    const RISE: f64 = 1.002; // More than the folds' tolerance explains.
    let means = scores.iter().flatten().map(|score| score.mean);
    let least = means.clone().fold(f64::INFINITY, f64::min);
    means.rev().take_while(|&mean| mean > RISE * least).count() >= 2
}
