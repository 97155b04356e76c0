//! The held-out errors of a path, and the lambda that they choose.

use crate::runtime::{Status, Work};
use crate::validation::{Rule, Score};

pub(crate) struct Scores {
    pub(crate) lambdas: Vec<f64>,
    /// `None` if it is lambda.
    pub(crate) bias_lambda: Option<f64>,
    /// `None` for a lambda that was not reached.
    pub(crate) scores: Vec<Option<Score>>,
    pub(crate) work: Work,
    /// What cut the validation short, if anything did.
    pub(crate) halted: Option<Status>,
}

impl Scores {
    /// The position of the lambda that `rule` picks. A validation that was cut short picks none.
    pub(crate) fn choose(&self, rule: Rule) -> Option<usize> {
        let scores = self.lambdas.iter().zip(&self.scores).map(|(&it, &score)| Some((it, score?)));
        rule.choose(&scores.collect::<Option<Vec<_>>>()?)
    }

    pub(crate) fn status(&self) -> Status {
        Status::worst(self.scores.iter().flatten().map(|score| score.status).chain(self.halted))
    }
}
