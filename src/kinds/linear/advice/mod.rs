//! Models that can be solved correctly, but are probably not what their user meant.

mod exposure;
mod intercept;
mod sampling;
mod scales;
mod separation;

use self::sampling::{MIN_ROWS, rough};
use super::outcome::Outcome;
use super::settings::{Source, is_table};
use super::validated::{DELTA_FACTOR, ValidatedModel};
use crate::error::{Error, Result};
use crate::kinds::text::significant;
use crate::linear::{DELTA_PER_MAD, Fit, Loss, Penalty, median_absolute_deviation};

/// Whether the data is a user's own, and whole in this process.
fn is_examined(validated: &ValidatedModel) -> bool {
    matches!(validated.description.source, Source::File(_))
        && validated.data.matrix.columns() == validated.data.schema.features()
}

/// Before the solve. What is doubtful in a table of named columns is refused, with the key that
/// settles it. A matrix means the literal objective, so it only gets a warning.
pub(super) fn on_data(validated: &ValidatedModel) -> Result<()> {
    if validated.description.model.loss == Loss::Multinomial && validated.data.rows.offset.is_some()
    {
        tracing::warn!(
            "the offset moves every class's score alike, which changes no probability; remove it"
        );
    }
    if !is_examined(validated) {
        return Ok(());
    }
    exposure::check(validated)?;
    let scales = scales::check(validated);
    if !is_table(&validated.data.schema) {
        scales.iter().for_each(|doubt| tracing::warn!("{doubt}"));
        return Ok(());
    }
    let task = &validated.task;
    let least = task.lambdas.iter().copied().fold(f64::INFINITY, f64::min);
    let intercept =
        intercept::check(validated, || rough(&task.settings).fit(&task.data, least).ok());
    match [intercept, scales].into_iter().flatten().collect::<Vec<_>>() {
        doubts if doubts.is_empty() => Ok(()),
        doubts => Err(Error::input(doubts.join("; and "))),
    }
}

pub(super) fn on_fit(outcome: &Outcome) {
    separation::check(outcome);
    check_choice(outcome);
    let (validated, fit) = (outcome.validated, outcome.reported());
    if !is_examined(validated) || fit.status.exit_code() != 0 || outcome.is_cut_short() {
        return;
    }
    if !is_table(&validated.data.schema) {
        let doubt = intercept::check(validated, || Some(fit.clone()));
        doubt.iter().for_each(|doubt| tracing::warn!("{doubt}"));
    }
    if validated.task.data.counted_rows().count() >= MIN_ROWS {
        check_huber_delta(validated, fit);
        check_against_null(outcome);
    }
}

/// Of a cross-validation that chose nothing, or the end of a path that the user gave.
fn check_choice(outcome: &Outcome) {
    let (fits, reported) = (&outcome.path.fits, outcome.reported());
    if outcome.is_cut_short() {
        tracing::warn!(
            "the cross-validation did not finish, so it chose no lambda, and the fit reported is \
             only the last one reached; let it run longer, or lower cv.folds or problem.path.count"
        );
    } else if outcome.scores.is_some()
        && !outcome.validated.task.is_open_ended
        && fits.len() > 1
        && reported.lambda > 0.0
        && fits.iter().all(|fit| fit.lambda >= reported.lambda)
    {
        tracing::warn!(
            "the smallest lambda was chosen, so a longer path may do better; give smaller \
             lambdas, or none, and the path goes on while the held-out error falls"
        );
    }
}

/// Of a delta that did not come from the residuals.
fn check_huber_delta(validated: &ValidatedModel, fit: &Fit) {
    let (Loss::Huber { delta }, data) = (fit.loss, &validated.task.data) else { return };
    let is_given = fit.loss == validated.description.model.loss;
    let Some(z) = fit.model().offset_predictors(data).ok().filter(|_| is_given) else { return };
    let residuals: Vec<f64> = data.counted_rows().map(|i| data.target[i] - z[[i, 0]]).collect();
    let suited = DELTA_PER_MAD * median_absolute_deviation(&residuals);
    let effect = if delta * DELTA_FACTOR < suited {
        "the fit is one of least absolute deviations, and may be slow"
    } else if delta > suited * DELTA_FACTOR && residuals.iter().all(|it| it.abs() <= delta) {
        "the fit is one of least squares"
    } else {
        return;
    };
    let [delta, suited] = [delta, suited].map(|value| significant(value, 3));
    tracing::warn!(
        "problem.huber_delta is {delta}, so {effect}; set it to \"auto\", or to what these \
         residuals suggest, {suited}"
    );
}

fn check_against_null(outcome: &Outcome) {
    let model = &outcome.validated.task.settings.model;
    if let (Some(own), Some(null)) = (outcome.held_out(), outcome.null_model()) {
        if outcome.beats_null_model() == Some(true) {
            return;
        }
        let has_intercept = model.intercept || model.loss.is_cox();
        let lacking =
            [(has_intercept, "problem.intercept"), (model.standardize, "problem.standardize")];
        let lacking: Vec<_> = lacking.iter().filter(|it| !it.0).map(|it| it.1).collect();
        let remedy = match (&lacking[..], outcome.validated.task.is_open_ended) {
            ([_, ..], _) => format!("set {} to true", lacking.join(" and ")),
            (_, false) if model.penalty != Penalty::None => "try smaller lambdas".to_owned(),
            _ => "check the target, or find more rows or other features".to_owned(),
        };
        let [own, error, null] =
            [own.mean, own.standard_error, null.mean].map(|value| significant(value, 4));
        tracing::warn!(
            "the model is no better than the null model, which has no features: its held-out \
             score is {own}, with a standard error of {error}, against {null}; {remedy}"
        );
    } else if outcome.path.fits.iter().all(|fit| fit.nonzeros() == 0)
        && model.penalty.is_sparse()
        && outcome.reported().lambda > 0.0
    {
        tracing::warn!(
            "every coefficient is zero, so this is the null model; lower problem.lambda, or add \
             [cv] in its place to have it chosen"
        );
    }
}
