//! The held-out errors along a path, and the lambda that they choose.

use super::Metric;
use crate::linear::{Fit, Path};
use crate::runtime::{Status, Work};
use crate::validation::{FoldError, Rule, Score};

/// An open-ended path goes on while its last [`EXTENSION_WINDOW`] of a decade has cut the error by
/// more than this fraction.
const LEAST_GAIN: f64 = 1e-4;
const EXTENSION_WINDOW: f64 = 0.1;
/// A column has had its turn once this correlation with the target would have let it enter.
const LEAST_CORRELATION: f64 = 0.1;
/// The path grows by half a decade at a time, to at most this fraction of where it began. Columns of
/// very unequal scale can need that much.
const EXTENSION_DECADES: f64 = 0.5;
const LEAST_RATIO: f64 = 1e-14;

/// In standard errors. Choosing the best of many lambdas makes a smaller gain likely by chance.
const CLEAR_GAIN: f64 = 2.5;

/// What one fold found.
#[derive(Debug, Clone, Default)]
pub(super) struct Trial {
    /// One for each lambda. NaN where the fold has no usable fit.
    pub(super) errors: Vec<FoldError>,
    /// One for each lambda, if they are kept.
    pub(super) fits: Vec<Fit>,
    pub(super) work: Work,
}

#[derive(Debug, Clone)]
pub(crate) struct Scores {
    pub(crate) metric: Metric,
    pub(crate) rule: Rule,
    pub(super) trials: Vec<Trial>,
}

impl Scores {
    pub(crate) fn folds(&self) -> usize {
        self.trials.len()
    }

    /// At lambda number `index`. NaN unless every fold reached it.
    pub(crate) fn at(&self, index: usize) -> Score {
        // A fold with no pair to rank has no say.
        let is_unranked = |error: &FoldError| {
            self.metric.is_ranking() && error.mean.is_nan() && error.status == Status::Converged
        };
        let trials = self.trials.iter().filter(|trial| !trial.errors.iter().all(is_unranked));
        Score::new(&trials.map(|trial| trial.errors[index]).collect::<Vec<_>>())
    }

    /// Those of the folds' fits that were kept.
    pub(crate) fn fits_mut(&mut self) -> impl Iterator<Item = &mut Fit> {
        self.trials.iter_mut().flat_map(|trial| &mut trial.fits)
    }

    fn statuses(&self) -> impl Iterator<Item = Status> {
        self.trials.iter().flat_map(|trial| &trial.errors).map(|error| error.status)
    }

    /// The worst among all folds and lambdas.
    pub(crate) fn status(&self) -> Status {
        Status::worst(self.statuses())
    }

    /// That of the folds.
    pub(crate) fn work(&self) -> Work {
        let mut work = Work::default();
        self.trials.iter().for_each(|trial| work.add(&trial.work));
        work
    }

    /// As [`Self::at`], with the sign that makes less better.
    fn error_at(&self, index: usize) -> Score {
        let score = self.at(index);
        Score { mean: if self.metric.is_ranking() { -score.mean } else { score.mean }, ..score }
    }

    /// Whether lambda number `index` is better than the first of `other`, on the same folds: by
    /// its own standard error, or by [`CLEAR_GAIN`] of the folds' paired differences.
    pub(crate) fn beats(&self, index: usize, other: &Self) -> bool {
        let difference = |(own, other): (&Trial, &Trial)| {
            let mean = own.errors[index].mean - other.errors[0].mean;
            Trial { errors: vec![FoldError { mean, ..own.errors[index] }], ..Trial::default() }
        };
        let trials = self.trials.iter().zip(&other.trials).map(difference).collect();
        let paired = Self { trials, ..*self }.error_at(0);
        -paired.mean > self.at(index).standard_error.min(CLEAR_GAIN * paired.standard_error)
    }

    /// More lambdas for a geometric path, if the error is still falling at its end; or if it is
    /// level while a column is too small to have entered. `spread` is the least norm of a column
    /// that has not, over the largest of all.
    pub(crate) fn extension(&self, fits: &[Fit], spread: f64) -> Option<Vec<f64>> {
        let [first, .., before, last] = fits else { return None };
        let (end, ratio) = (fits.len() - 1, last.lambda / before.lambda);
        let count = |decades: f64| (decades / -ratio.log10()).ceil() as usize;
        let is_sound = ratio < 1.0
            && !last.is_saturated()
            && last.status == Status::Converged
            && self.at(end).status == Status::Converged;
        let (error, earlier) = (
            self.error_at(end).mean,
            self.error_at(end.saturating_sub(count(EXTENSION_WINDOW))).mean,
        );
        let (best, gain) = (self.choose(Rule::Min, fits)?, (earlier - error) / error.abs());
        let least = self.error_at(best);
        let is_waiting = gain > -LEAST_GAIN
            && error <= least.mean + least.standard_error
            && last.lambda > LEAST_CORRELATION * spread * first.lambda;
        let goes_on = is_waiting || best == end && gain > LEAST_GAIN;
        (is_sound && goes_on && last.lambda > LEAST_RATIO * first.lambda).then(|| {
            (1..=count(EXTENSION_DECADES)).map(|k| last.lambda * ratio.powi(k as i32)).collect()
        })
    }

    /// Adds the same folds' errors at further lambdas.
    pub(crate) fn append(&mut self, more: Self) {
        for (trial, more) in self.trials.iter_mut().zip(more.trials) {
            trial.errors.extend(more.errors);
            trial.fits.extend(more.fits);
            trial.work.add(&more.work);
        }
    }

    /// The index of the fit that `rule` chooses. A run that was cut short chooses none, since the
    /// best may be among the lambdas that it did not reach.
    pub(crate) fn choose(&self, rule: Rule, fits: &[Fit]) -> Option<usize> {
        let mut statuses = self.statuses().chain(fits.iter().map(Fit::status));
        if statuses.any(|it| matches!(it, Status::TimeLimit | Status::Interrupted)) {
            return None;
        }
        let scored = |(k, fit): (usize, &Fit)| {
            let score = self.error_at(k);
            (fit.lambda, if fit.is_usable() { score } else { Score { mean: f64::NAN, ..score } })
        };
        rule.choose(&fits.iter().enumerate().map(scored).collect::<Vec<_>>())
    }
}

/// A path on all rows, with the held-out error of each lambda.
#[derive(Debug, Clone)]
pub struct CrossValidated {
    pub(crate) path: Path,
    pub(crate) scores: Scores,
}

impl CrossValidated {
    /// The fit that the rule chooses. `None` if the run was stopped before it could choose.
    pub fn best(&self) -> Option<&Fit> {
        self.scores.choose(self.scores.rule, &self.path.fits).map(|index| &self.path.fits[index])
    }

    /// The fits on all rows.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The worst among the fits of the path and of all folds.
    pub fn status(&self) -> Status {
        Status::worst([self.path.status(), self.scores.status()])
    }

    /// For each lambda, the folds' mean error, in which each counts by its weight.
    pub fn errors(&self) -> Vec<f64> {
        (0..self.path.fits.len()).map(|index| self.scores.at(index).mean).collect()
    }

    /// For each lambda, the standard error of [`Self::errors`].
    pub fn standard_errors(&self) -> Vec<f64> {
        (0..self.path.fits.len()).map(|index| self.scores.at(index).standard_error).collect()
    }

    /// The number of folds.
    pub fn folds(&self) -> usize {
        self.scores.folds()
    }

    /// The sweeps of all folds together.
    pub fn fold_epochs(&self) -> f64 {
        self.scores.work().epochs
    }

    /// Whether the least error is clearly below that of the first lambda of `other`, such as a model
    /// with no feature. Both must have the same folds and metric.
    pub fn beats(&self, other: &Self) -> bool {
        let best = self.scores.choose(Rule::Min, &self.path.fits);
        best.is_some_and(|best| self.scores.beats(best, &other.scores))
    }

    /// For each fold, in the order of their labels, the error of each lambda.
    pub fn fold_errors(&self) -> Vec<Vec<f64>> {
        let errors = |trial: &Trial| trial.errors.iter().map(|error| error.mean).collect();
        self.scores.trials.iter().map(errors).collect()
    }

    /// For each fold, its fit at each lambda if those were [kept](super::CrossValidation::keep_fits).
    pub fn fold_fits(&self) -> impl Iterator<Item = &[Fit]> {
        self.scores.trials.iter().map(|trial| &trial.fits[..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_folds(errors: [f64; 4]) -> Scores {
        let trial = |mean| Trial {
            errors: vec![FoldError { mean, weight: 1.0, status: Status::Converged }],
            ..Trial::default()
        };
        Scores { metric: Metric::Deviance, rule: Rule::Min, trials: errors.map(trial).into() }
    }

    #[test]
    fn a_small_gain_counts_only_if_the_folds_agree_on_it() {
        // The standard error is about 13, and both mean gains are 1.
        let null = of_folds([10.0, 30.0, 50.0, 70.0]);
        assert!(of_folds([9.1, 28.9, 49.0, 69.0]).beats(0, &null));
        assert!(!of_folds([13.0, 25.0, 53.0, 65.0]).beats(0, &null));
        assert!(!null.beats(0, &null));
    }
}
