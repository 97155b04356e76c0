//! The folds' errors at one lambda, and the choice among lambdas.

use strum::{EnumString, IntoStaticStr, VariantNames};

use crate::runtime::Status;

/// One fold's mean error on what it holds out.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FoldError {
    pub(crate) mean: f64,
    /// Of all that it holds out.
    pub(crate) weight: f64,
    /// Of its fit.
    pub(crate) status: Status,
}

/// The held-out error at one lambda.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Score {
    pub(crate) mean: f64,
    pub(crate) standard_error: f64,
    /// The worst among the folds.
    pub(crate) status: Status,
}

impl Score {
    /// Each fold counts by its weight.
    pub(crate) fn new(folds: &[FoldError]) -> Self {
        let total: f64 = folds.iter().map(|it| it.weight).sum();
        let mean = folds.iter().map(|it| it.weight * it.mean).sum::<f64>() / total;
        let squares: f64 = folds.iter().map(|it| it.weight * (it.mean - mean).powi(2)).sum();
        Self {
            mean,
            standard_error: (squares / total / (folds.len() as f64 - 1.0)).sqrt(),
            status: Status::worst(folds.iter().map(|it| it.status)),
        }
    }
}

/// Which lambda a cross-validation chooses. Ties go to the larger.
#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    serde::Serialize,
    EnumString,
    IntoStaticStr,
    VariantNames,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Rule {
    /// The one with the least mean error.
    #[default]
    Min,
    /// The largest whose mean error is within one standard error of the least.
    OneSe,
}

impl Rule {
    /// The position of the chosen one among (lambda, score). Only a finite error can be chosen.
    pub(crate) fn choose(self, scores: &[(f64, Score)]) -> Option<usize> {
        let mean = |k: usize| scores[k].1.mean;
        let scored = || (0..scores.len()).filter(|&k| mean(k).is_finite());
        let largest_within = |limit: f64| {
            let within = scored().filter(|&k| mean(k) <= limit);
            within.max_by(|&a, &b| scores[a].0.total_cmp(&scores[b].0))
        };
        let best = largest_within(scored().map(mean).reduce(f64::min)?)?;
        match self {
            Self::Min => Some(best),
            // A single fold has no standard error.
            Self::OneSe => {
                largest_within(mean(best) + scores[best].1.standard_error).or(Some(best))
            }
        }
    }
}
