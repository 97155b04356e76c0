//! The split of the rows into folds.

use super::Metric;
use crate::error::{Error, ErrorKind, Result};
use crate::linear::{Data, Settings};
use crate::validation::{Rule, deal};

/// How the rows are split, how a fit is scored, and which lambda is chosen. The default is ten
/// random folds, the deviance, and its minimum.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct CrossValidation {
    split: Split,
    pub(in crate::linear) metric: Metric,
    pub(in crate::linear) rule: Rule,
    pub(super) rescale: bool,
    pub(super) keep_fits: bool,
}

#[derive(Debug, Clone, PartialEq)]
enum Split {
    Random(usize),
    Labels(Vec<usize>),
    Listed(Vec<(Vec<usize>, Vec<usize>)>),
}

impl Default for CrossValidation {
    fn default() -> Self {
        Self::folds(10)
    }
}

impl CrossValidation {
    fn of(split: Split) -> Self {
        let (metric, rule) = Default::default();
        Self { split, metric, rule, rescale: true, keep_fits: false }
    }

    /// This many random folds, which share out each class, or the events, evenly.
    pub fn folds(count: usize) -> Self {
        Self::of(Split::Random(count))
    }

    /// A label for each row. Rows with the same label are held out together.
    pub fn labels(labels: impl Into<Vec<usize>>) -> Self {
        Self::of(Split::Labels(labels.into()))
    }

    /// The training and the test rows of each fold. They may overlap, repeat rows, or omit some.
    pub fn splits(splits: impl IntoIterator<Item = (Vec<usize>, Vec<usize>)>) -> Self {
        Self::of(Split::Listed(splits.into_iter().collect()))
    }

    /// Sets the held-out error.
    pub fn metric(self, metric: Metric) -> Self {
        Self { metric, ..self }
    }

    /// Sets the rule that chooses lambda.
    pub fn rule(self, rule: Rule) -> Self {
        Self { rule, ..self }
    }

    /// Whether a fold's training rows are made to weigh as much as all rows, so that a lambda means
    /// what it does on all. On by default.
    pub fn rescale(self, rescale: bool) -> Self {
        Self { rescale, ..self }
    }

    /// Whether the result keeps [every fold's fits](super::CrossValidated::fold_fits). Off by default.
    pub fn keep_fits(self, keep_fits: bool) -> Self {
        Self { keep_fits, ..self }
    }
}

/// A [`CrossValidation`] applied to the rows. Rows of weight 0 are in no fold.
pub(crate) struct Folds {
    /// The test rows of each fold, in increasing order.
    pub(super) held_out: Vec<Vec<usize>>,
    /// `None` if those partition the rows, and each fold trains on all the others.
    training: Option<Vec<Vec<usize>>>,
    pub(in crate::linear) choices: CrossValidation,
}

impl Folds {
    pub(crate) fn new(choices: &CrossValidation, data: &Data, settings: &Settings) -> Result<Self> {
        let (metric, loss, height) = (choices.metric, settings.model.loss, data.features.rows());
        let refuse = |cause: String| Err(Error::of(ErrorKind::Setting, cause));
        if !metric.suits(loss) {
            return refuse(format!("the metric {metric:?} does not suit the loss {loss:?}"));
        }
        let mut rows: Vec<usize> = data.counted_rows().collect();
        let mut training = None;
        let held_out: Vec<Vec<usize>> = match &choices.split {
            Split::Random(count) if *count > rows.len() => {
                return refuse(format!("{count} folds need more than {} rows", rows.len()));
            }
            Split::Random(count) if loss.has_classes() => {
                deal(rows, *count, settings.seed, |row| data.target[row] as i64)
            }
            Split::Random(count) => deal(rows, *count, settings.seed, |row| data.is_event(row)),
            Split::Labels(labels) if labels.len() != height => {
                let cause = format!("there are {} fold labels for {height} rows", labels.len());
                return Err(Error::of(ErrorKind::Shape, cause));
            }
            Split::Labels(labels) => {
                rows.sort_by_key(|&row| labels[row]);
                rows.chunk_by(|&a, &b| labels[a] == labels[b]).map(Vec::from).collect()
            }
            Split::Listed(splits) => {
                let both = |(train, test): &(Vec<_>, Vec<_>)| {
                    Ok((counted(train, "training", data)?, counted(test, "test", data)?))
                };
                let (trains, tests): (Vec<_>, Vec<_>) =
                    splits.iter().map(both).collect::<Result<_>>()?;
                let are_all = |parts: &[&Vec<usize>]| {
                    let mut joined: Vec<usize> = parts.iter().copied().flatten().copied().collect();
                    joined.sort();
                    joined == rows
                };
                let is_partition = are_all(&tests.iter().collect::<Vec<_>>())
                    && trains.iter().zip(&tests).all(|(train, test)| are_all(&[train, test]));
                training = (!is_partition && !tests.is_empty()).then_some(trains);
                tests
            }
        };
        if held_out.len() < 2 && training.is_none() {
            return refuse("cross-validation needs at least two folds".into());
        }
        let choices = CrossValidation { split: Split::Random(held_out.len()), ..*choices };
        let folds = Self { held_out, training, choices };
        for (fold, rows) in folds.held_out.iter().enumerate() {
            if let Some(lack) = data.degeneracy(&settings.model, folds.training(fold)) {
                let cause =
                    format!("without the fold of row {}, the other rows {lack}", rows[0] + 1);
                let error = Error::of(ErrorKind::Target, cause);
                return Err(error.remedy("the rare rows must lie in at least two folds"));
            }
        }
        Ok(folds)
    }

    /// The test rows of each fold, if its training rows are those of all the others.
    pub(crate) fn partition(&self) -> Option<&[Vec<usize>]> {
        self.training.is_none().then_some(&self.held_out)
    }

    pub(super) fn training(&self, fold: usize) -> impl Iterator<Item = usize> {
        let (before, after) = match &self.training {
            Some(training) => (&training[fold..=fold], &[][..]),
            None => (&self.held_out[..fold], &self.held_out[fold + 1..]),
        };
        before.iter().chain(after).flatten().copied()
    }
}

/// Those of a split's `rows` that have weight, in increasing order.
fn counted(rows: &[usize], role: &str, data: &Data) -> Result<Vec<usize>> {
    let height = data.features.rows();
    if let Some(row) = rows.iter().find(|&&row| row >= height) {
        let cause = format!("a split has the row at index {row}, but there are {height} rows");
        return Err(Error::of(ErrorKind::Shape, cause));
    }
    let mut rows: Vec<usize> = rows.iter().copied().filter(|&row| data.weight(row) > 0.0).collect();
    if rows.is_empty() {
        let cause = format!("a split has no {role} row of positive weight");
        return Err(Error::of(ErrorKind::Setting, cause));
    }
    rows.sort_unstable();
    Ok(rows)
}
