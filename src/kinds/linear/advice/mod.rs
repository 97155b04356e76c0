//! Warnings of a model that is solved correctly, but is probably not what its user meant.

mod intercept;
mod sampling;
mod scales;
mod separation;

use self::sampling::MIN_ROWS;
use super::outcome::Outcome;
use super::settings::Source;
use super::validated::ValidatedModel;
use crate::kinds::text::significant;
use crate::linear::{Loss, Penalty, median_absolute_deviation};

/// The standard deviation of a normal distribution, over its median absolute deviation.
const NORMAL_MAD: f64 = 1.4826;

/// The delta, in standard deviations, at which Huber's estimate of a normal mean is 95% efficient.
const EFFICIENT_DELTA: f64 = 1.345;

/// A delta that is this many times off makes the loss all but absolute, or all but squared.
const DELTA_FACTOR: f64 = 10.0;

/// Whether the data is a user's own, and whole in this process.
fn is_examined(validated: &ValidatedModel) -> bool {
    matches!(validated.description.source, Source::File(_))
        && validated.data.matrix.columns() == validated.data.schema.features()
}

/// What the data alone shows. It comes before the solve, which such data can make long.
pub(super) fn on_data(validated: &ValidatedModel) {
    if validated.description.model.loss == Loss::Multinomial && validated.data.rows.offset.is_some()
    {
        tracing::warn!(
            "the offset moves every class's score alike, which changes no probability; remove it"
        );
    }
    if is_examined(validated) {
        scales::check(validated);
        separation::check_columns(validated);
    }
}

pub(super) fn on_fit(outcome: &Outcome) {
    check_choice(outcome);
    let (validated, fit) = (outcome.validated, outcome.reported());
    if !is_examined(validated) || fit.status.exit_code() != 0 || outcome.is_cut_short() {
        return;
    }
    let Ok(z) = fit.model().offset_predictors(&validated.task.data) else { return };
    let scores: Vec<Vec<f64>> = z.columns().into_iter().map(|z| z.to_vec()).collect();
    separation::check_fit(validated, fit, &scores);
    if validated.task.data.counted_rows().count() >= MIN_ROWS {
        intercept::check(validated, &scores);
        check_huber_delta(validated, &scores[0]);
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

fn check_huber_delta(validated: &ValidatedModel, scores: &[f64]) {
    let (Loss::Huber { delta }, data) = (validated.description.model.loss, &validated.task.data)
    else {
        return;
    };
    let residuals: Vec<f64> = data.counted_rows().map(|i| data.target[i] - scores[i]).collect();
    let scale = NORMAL_MAD * median_absolute_deviation(&residuals);
    let suited = EFFICIENT_DELTA * scale;
    let effect = if delta * DELTA_FACTOR < suited {
        "the fit is one of least absolute deviations, and may be slow"
    } else if delta > suited * DELTA_FACTOR && residuals.iter().all(|it| it.abs() <= delta) {
        "the fit is one of least squares"
    } else {
        return;
    };
    let [delta, scale, suited] = [delta, scale, suited].map(|value| significant(value, 3));
    tracing::warn!(
        "problem.huber_delta is {delta}, but the residuals' scale is {scale}, so {effect}; the \
         usual choice is problem.huber_delta = {suited}"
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
