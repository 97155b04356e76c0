//! The fits of matrix completion, as a result record and as files.

use serde_json::{Value, json};

use super::instance::CompletionInstance;
use super::model::Fitted;
use crate::applications::completion::{Completed, Rule, Scores, Validation};
use crate::error::Result;
use crate::kinds::block::report;
use crate::kinds::text::{aligned, significant};
use crate::kinds::{Answer, Fields, Report, fields};

pub(super) struct Outcome<'a> {
    pub(super) instance: &'a CompletionInstance<'a>,
    pub(super) path: Completed,
    pub(super) validation: Option<Validation>,
    pub(super) algorithm: &'static str,
    pub(super) is_path: bool,
}

impl Outcome<'_> {
    fn record(&self, k: usize) -> Fields {
        let fit = self.path.fits[k].as_ref();
        let outcome = fit.map(|fit| &fit.outcome);
        let mut record = fields(json!({
            "lambda": self.path.lambdas[k],
            "status": outcome.map(|it| it.status).or(self.path.halted),
            "objective": outcome.map(|it| it.certificate.objective),
            "stationarity": outcome.map(|it| it.certificate.stationarity),
            "epochs": outcome.map_or(0.0, |it| it.work.epochs),
            "seconds": fit.map_or(0.0, |it| it.seconds),
        }));
        let errors = fit.into_iter().flat_map(|fit| fit.errors.clone());
        record.extend(errors.map(|(name, error)| (name.to_owned(), error.into())));
        if let Some(scores) = &self.path.scores {
            let score = scores.scores[k];
            record.extend(fields(json!({
                "cv_mean": score.map(|it| it.mean),
                "cv_se": score.map(|it| it.standard_error),
                "cv_status": score.map(|it| it.status).or(scores.halted),
            })));
        }
        record
    }

    /// The path as a table for people.
    fn lines(&self, records: &[Fields]) -> Vec<String> {
        let mut columns =
            vec![("lambda", "lambda"), ("train_rmse", "train rmse"), ("test_rmse", "test rmse")];
        columns.extend([
            ("cv_mean", "cv error"),
            ("cv_se", "standard error"),
            ("status", "status"),
        ]);
        columns.retain(|(field, _)| records.iter().any(|it| it.contains_key(*field)));
        let cell = |value: Option<&Value>| match value {
            Some(Value::String(text)) => text.clone(),
            _ => value.and_then(Value::as_f64).map_or("-".to_owned(), |it| significant(it, 6)),
        };
        let header = [""].into_iter().chain(columns.iter().map(|it| it.1));
        let mut rows: Vec<Vec<String>> = vec![header.map(String::from).collect()];
        for (k, record) in records.iter().enumerate() {
            let mark = if k == self.path.chosen { "*" } else { "" }.to_owned();
            rows.push(
                [mark].into_iter().chain(columns.iter().map(|it| cell(record.get(it.0)))).collect(),
            );
        }
        [vec!["Path (* is reported above)".to_owned()], aligned(&rows)].concat()
    }

    fn scores_record(&self, scores: &Scores, cv: Validation) -> Value {
        let picked = |rule| scores.choose(rule).map(|k| self.path.lambdas[k]);
        let lambda = self.path.lambdas[self.path.chosen];
        if scores.halted.is_some() {
            tracing::warn!(
                "cross-validation was cut short, so it has not chosen the lambda of this fit"
            );
        } else if self.path.lambdas.len() > 1
            && lambda > 0.0
            && self.path.lambdas.iter().all(|&it| it >= lambda)
        {
            tracing::warn!(
                "the smallest lambda was chosen, so a smaller problem.lambda may do better"
            );
        }
        json!({
            "folds": cv.folds,
            "metric": <&str>::from(cv.metric),
            "rule": cv.rule,
            "lambda_min": picked(Rule::Min),
            "lambda_one_se": picked(Rule::OneSe),
        })
    }
}

impl Answer for Outcome<'_> {
    fn report(&self) -> Report {
        let (chosen, lambda) = (self.path.outcome(), Some(self.path.lambdas[self.path.chosen]));
        let mut report = Report {
            lambda,
            status: self.path.status(),
            work: self.path.work(),
            ..report(chosen, self.algorithm)
        };
        if let Some(bias_lambda) = self.path.bias_lambda {
            report = report.with("bias_lambda", bias_lambda);
        }
        let mut report = self.instance.describe(&chosen.x, report);
        if let Some((scores, cv)) = self.path.scores.as_ref().zip(self.validation) {
            report = report.with("cv", self.scores_record(scores, cv));
        }
        if self.is_path {
            let records: Vec<Fields> = (0..self.path.fits.len()).map(|k| self.record(k)).collect();
            report.summary.extend(report.summary.first().map(|_| String::new()));
            report.summary.extend(self.lines(&records));
            report = report.with("path", records);
        }
        report
    }

    fn save(&self) -> Result<()> {
        let fitted = |k: usize| {
            self.path.fits[k].as_ref().map(|fit| Fitted {
                lambda: self.path.lambdas[k],
                x: &fit.outcome.x,
                status: self.path.status(),
            })
        };
        let others: Vec<_> = (0..self.path.fits.len())
            .filter(|&k| k != self.path.chosen)
            .filter_map(fitted)
            .collect();
        let chosen = fitted(self.path.chosen).expect("the chosen lambda has been solved");
        self.instance.save(chosen, &others)
    }
}
