//! The fits of a linear model, and the one that stands for them.

use std::cell::OnceCell;

use super::validated::ValidatedModel;
use crate::error::Result;
use crate::linear::{Estimate, Fit, Model, Path, Rule, Scores};
use crate::runtime::{Extra, Status};
use crate::validation::Score;

pub(crate) struct Outcome<'a> {
    pub(super) validated: &'a ValidatedModel<'a>,
    pub(super) algorithm: &'static str,
    pub(super) path: Path,
    pub(super) scores: Option<Scores>,
    null_model: OnceCell<Option<Scores>>,
}

impl<'a> Outcome<'a> {
    pub(super) fn new(
        validated: &'a ValidatedModel,
        algorithm: &'static str,
        path: Path,
        scores: Option<Scores>,
    ) -> Self {
        Self { validated, algorithm, path, scores, null_model: OnceCell::new() }
    }

    /// One fit, by a method that runs outside this module.
    pub(crate) fn single(
        validated: &'a ValidatedModel,
        algorithm: &'static str,
        lambda: f64,
        estimate: Estimate,
    ) -> Self {
        let fit = Fit::new(validated.task.settings.model.loss, lambda, estimate, 0.0);
        let fits = vec![Fit { origin: validated.task.origin.clone(), ..fit }];
        let path = Path { fits, lambda_max: None, extra: Extra::default(), chosen: None };
        Self::new(validated, algorithm, path, None)
    }

    /// The worst among the fits of the path and of all folds.
    pub(super) fn status(&self) -> Status {
        Status::worst(self.scores.iter().map(Scores::status).chain([self.path.status()]))
    }

    /// Whether the run was stopped with lambdas or folds still to do.
    pub(super) fn is_halted(&self) -> bool {
        matches!(self.status(), Status::TimeLimit | Status::Interrupted)
    }

    /// The index of the fit that the cross-validation chooses by `rule`, if it ran to its end.
    pub(super) fn choose(&self, rule: Rule) -> Option<usize> {
        self.scores.as_ref()?.choose(rule, &self.path.fits)
    }

    fn chosen(&self) -> Option<usize> {
        self.choose(self.scores.as_ref()?.rule)
    }

    /// Whether a cross-validation was asked for, and chose nothing.
    pub(super) fn is_cut_short(&self) -> bool {
        self.scores.is_some() && self.chosen().is_none()
    }

    /// Of the fit that stands for the whole run: the one chosen, or else the last reached.
    pub(super) fn reported_index(&self) -> usize {
        let reached = || self.path.fits.iter().rposition(|fit| fit.certificate.is_some());
        self.chosen().or_else(reached).expect("the first lambda is always solved")
    }

    pub(super) fn reported(&self) -> &Fit {
        &self.path.fits[self.reported_index()]
    }

    /// That of the chosen fit.
    pub(super) fn held_out(&self) -> Option<Score> {
        Some(self.scores.as_ref()?.at(self.chosen()?))
    }

    /// The null model's scores on the same folds, if there is a chosen fit to compare with them.
    fn null_scores(&self) -> Option<&Scores> {
        let ValidatedModel { task, folds, .. } = self.validated;
        let score = || {
            let folds = self.chosen().and(folds.as_ref())?;
            let null = task.settings.cross_validate_null(&task.data, folds).ok()?;
            null.errors()[0].is_finite().then_some(null.scores)
        };
        self.null_model.get_or_init(score).as_ref()
    }

    pub(super) fn null_model(&self) -> Option<Score> {
        Some(self.null_scores()?.at(0))
    }

    /// The rule `one-se` may take the null model by design, so the best lambda is judged.
    pub(super) fn beats_null_model(&self) -> Option<bool> {
        Some(self.scores.as_ref()?.beats(self.choose(Rule::Min)?, self.null_scores()?))
    }

    /// One for each output, or none if the model has none or the fit was not reached.
    pub(super) fn intercepts(&self, fit: &Fit) -> Vec<f64> {
        let has_any = self.validated.task.settings.model.intercept && fit.certificate.is_some();
        if has_any { fit.intercepts().to_vec() } else { vec![] }
    }

    /// The reported fit, with its path and its columns. If the run ended before it could settle on
    /// a fit, the status is that of the run.
    pub(super) fn model(&self) -> Result<Model> {
        let (fit, schema) = (self.reported(), &self.validated.data.schema);
        let path = self.path.fits.iter().filter(|fit| self.validated.is_path && fit.is_usable());
        let is_unsettled = self.is_cut_short() || self.is_halted();
        let model = Model {
            status: if is_unsettled { self.status() } else { fit.status },
            path: path.map(Fit::model).collect(),
            names: schema.names(),
            schema: Some(serde_json::json!(schema)),
            strata: self.validated.data.strata.clone(),
            ..fit.model()
        };
        if model.loss.is_cox() { model.with_baseline(&self.validated.task.data) } else { Ok(model) }
    }
}
