//! The model to fit, and how its lambda is chosen.

use super::{Factors, Metric, Ratings, Rule};
use crate::error::{Error, ErrorKind, Result};

/// Start from the default and change fields.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Options {
    /// Factors per row and column; 10 by default.
    pub rank: usize,
    /// Whether to fit a bias for each row and column, around the mean of the entries.
    pub biases: bool,
    /// Whether predictions are clipped to the range of the known entries.
    pub clip: bool,
    /// In any order. With none, `validation` makes a path, or else the data give one lambda.
    pub lambdas: Vec<f64>,
    /// `None` is lambda, unless `validation` makes the path and chooses this too.
    pub bias_lambda: Option<f64>,
    /// Chooses among the lambdas. Without it, the last stands for the fit.
    pub validation: Option<Validation>,
    /// Whether the fits at the other lambdas keep their factors.
    pub keeps_path: bool,
    /// The most conjugate-gradient steps of a response, or 0 for exact ones. By default by the rank.
    pub cg_steps: Option<usize>,
    /// Of the start and of the folds.
    pub seed: u64,
}

/// Cross-validation over the known entries.
#[derive(Debug, Clone, Copy)]
pub struct Validation {
    /// At least 2.
    pub folds: usize,
    /// What is averaged over a fold.
    pub metric: Metric,
    /// Which lambda the errors choose.
    pub rule: Rule,
}

impl Default for Options {
    fn default() -> Self {
        let (biases, clip, lambdas, bias_lambda, validation, keeps_path, cg_steps, seed) =
            Default::default();
        Self {
            rank: 10,
            biases,
            clip,
            lambdas,
            bias_lambda,
            validation,
            keeps_path,
            cg_steps,
            seed,
        }
    }
}

impl Options {
    pub(super) fn check(&self, ratings: &Ratings) -> Result<()> {
        let mut lambdas = self.lambdas.iter().chain(&self.bias_lambda);
        let cause = if self.rank == 0 || !lambdas.all(|it| (0.0..f64::INFINITY).contains(it)) {
            "the rank must be at least 1, and each lambda at least 0"
        } else if self.validation.is_some_and(|it| !(2..=ratings.entries.len()).contains(&it.folds))
        {
            "there must be at least two folds, and at most one per entry"
        } else {
            return Ok(());
        };
        Err(Error::of(ErrorKind::Setting, cause))
    }

    pub(crate) fn factors(&self, ratings: &Ratings) -> Factors {
        let range = self.clip.then(|| ratings.range());
        Factors { range, ..Factors::new(ratings, self.rank, self.biases) }
    }

    /// The one that stands for a fit without validation.
    pub(crate) fn lambda(&self, ratings: &Ratings) -> f64 {
        self.lambdas.last().copied().unwrap_or_else(|| ratings.default_lambda(self.biases))
    }
}
