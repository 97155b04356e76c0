//! The fits of a path, and what the chosen one predicts.

use super::{Factors, Scores, UNSEEN};
use crate::runtime::{Status, Work};
use crate::schedule::ScheduleOutcome;

/// The solve on all entries at one lambda.
#[non_exhaustive]
pub struct Fit {
    /// Its point is empty unless it is kept.
    pub(crate) outcome: ScheduleOutcome,
    /// `train_rmse`, and `test_rmse` if there is a test set.
    pub errors: Vec<(&'static str, f64)>,
    /// The time that it took.
    pub seconds: f64,
}

/// The answer of [`complete`](super::complete).
#[non_exhaustive]
pub struct Completed {
    /// In the order asked for, or the path that validation made.
    pub lambdas: Vec<f64>,
    /// `None` if it is lambda.
    pub bias_lambda: Option<f64>,
    /// `None` for a lambda that was not reached, or only scored.
    pub fits: Vec<Option<Fit>>,
    /// The position of the fit that predicts.
    pub chosen: usize,
    pub(crate) factors: Factors,
    pub(crate) scores: Option<Scores>,
    /// What kept a lambda from being reached, if anything did.
    pub(crate) halted: Option<Status>,
}

impl Completed {
    /// The worst of all solves, those of the folds included.
    pub fn status(&self) -> Status {
        let fits = self.fits.iter().flatten().map(|fit| fit.outcome.status);
        Status::worst(fits.chain(self.halted).chain(self.scores.iter().map(Scores::status)))
    }

    /// The effort of all those solves.
    pub fn work(&self) -> Work {
        let mut work = self.scores.as_ref().map(|scores| scores.work.clone()).unwrap_or_default();
        self.fits.iter().flatten().for_each(|fit| work.add(&fit.outcome.work));
        work
    }

    /// A row or column beyond the shape has zero factors and no bias.
    pub fn predict(&self, row: usize, column: usize) -> f64 {
        let Factors { rows, columns, .. } = self.factors;
        self.factors.predict(&self.outcome().x, seen(row, rows), seen(column, columns))
    }

    /// The `count` columns with the largest predictions in `row`, the best first.
    pub fn best_columns(&self, row: usize, count: usize) -> Vec<u32> {
        self.factors.best_columns(&self.outcome().x, seen(row, self.factors.rows), &[], count)
    }

    pub(crate) fn outcome(&self) -> &ScheduleOutcome {
        &self.fits[self.chosen].as_ref().expect("the chosen lambda has been solved").outcome
    }
}

fn seen(index: usize, len: usize) -> u32 {
    if index < len { index as u32 } else { UNSEEN }
}
