//! `[cv]`: how the rows are split, how a fit is scored, and which lambda wins.

use strum::VariantNames;

use super::{Description, Source};
use crate::config::data::column;
use crate::config::form::{Choice, Whole};
use crate::config::{Config, Place};
use crate::error::Result;
use crate::io::Labels;
use crate::linear::{CrossValidation, Metric, Rule, Task};

/// Unless there are fewer rows.
pub(crate) const DEFAULT_FOLDS: usize = 10;

pub(crate) struct CrossValidationKeys {
    /// Whether there is no `[cv]`, and these only serve to choose the model that a path saves.
    pub(crate) is_implied: bool,
    /// `None` if they are read with the data.
    folds: Option<usize>,
    metric: Metric,
    rule: Rule,
    /// Of the key that sets the folds.
    place: Place,
}

impl CrossValidationKeys {
    /// Splits the rows of `task`, by the fold column's `labels` if there is one, and tells how.
    pub(crate) fn split(
        &self,
        task: &mut Task<'_>,
        labels: Option<&Labels>,
    ) -> Result<CrossValidation> {
        let refuse = |cause: String, remedy| Err(self.place.error(cause).remedy(remedy));
        let rows: Vec<usize> = task.data.counted_rows().collect();
        let choices = match self.folds {
            Some(count) if self.is_implied => CrossValidation::folds(count.min(rows.len())),
            Some(count) if count > rows.len() => {
                let cause = format!("cv.folds is {count}, but there are only {} rows", rows.len());
                return refuse(cause, "use at most one fold per row");
            }
            Some(count) => CrossValidation::folds(count),
            None => {
                let codes = &labels.expect("the fold column is read with the data").codes;
                if rows.iter().all(|&row| codes[row] == codes[rows[0]]) {
                    let cause = "cv.fold_column holds only one value".into();
                    return refuse(cause, "give at least two folds");
                }
                CrossValidation::labels(codes.iter().map(|&code| code as usize).collect::<Vec<_>>())
            }
        };
        let choices = choices.metric(self.metric).rule(self.rule);
        task.split(&choices).map_err(|error| self.place.error(error.to_string()))?;
        Ok(choices)
    }

    /// Also tells the description's source to read the fold column, if there is one.
    pub(super) fn read(config: &Config, description: &mut Description) -> Result<Option<Self>> {
        if !config.has("cv") {
            let is_path = description.lambdas.as_ref().is_none_or(|it| it.is_path);
            return Ok((is_path && description.model_file.is_some()).then(|| Self {
                is_implied: true,
                folds: Some(DEFAULT_FOLDS),
                metric: Metric::default(),
                rule: Rule::default(),
                place: config.section("output").place("model"),
            }));
        }
        let cv = config.section("cv");
        let key = cv.one_of(&["folds", "fold_column"])?.unwrap_or("folds");
        if let Source::File(options) = &mut description.source {
            options.folds = column(&cv, "fold_column")?;
        }
        let folds = match key {
            "folds" => Some(cv.or("folds", Whole(2, usize::MAX), DEFAULT_FOLDS)?),
            _ => None,
        };
        let metrics = Metric::VARIANTS.iter().filter_map(|&name| Some((name, name.parse().ok()?)));
        let metrics: Vec<(&str, Metric)> =
            metrics.filter(|it: &(_, Metric)| it.1.suits(description.model.loss)).collect();
        Ok(Some(Self {
            is_implied: false,
            folds,
            metric: cv.or("metric", Choice(&metrics), "deviance")?,
            rule: cv.variant("rule", Rule::Min)?,
            place: cv.place(key),
        }))
    }
}
