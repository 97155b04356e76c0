//! An intercept that is plainly missing.

use super::sampling::{MIN_ROWS, is_constant, sample};
use crate::kinds::linear::validated::ValidatedModel;
use crate::linear::{Data, Fit, Loss, Metric, Penalty, Settings, Task};

/// The rows on which the test is made.
const SAMPLE: usize = 5000;

/// The target is far from zero if a constant alone removes this fraction of the deviance. Under
/// the squared loss, its mean is then above its standard deviation.
const FAR_FROM_ZERO: f64 = 0.5;

/// An intercept is missed if it removes this fraction of the fit's deviance.
const WORTHWHILE: f64 = 0.05;

/// That gain must also have a likelihood-ratio statistic that chance exceeds once in a thousand.
const SIGNIFICANT: f64 = 10.8;

/// A fit that leaves only this fraction of the null deviance does pass through the origin.
const EXACT: f64 = 0.01;

/// One coefficient needs few, and separated classes would take any number.
const MAX_EPOCHS: u64 = 50;

pub(super) fn check(
    validated: &ValidatedModel,
    fit: impl FnOnce() -> Option<Fit>,
) -> Option<String> {
    let (keys, matrix) = (&validated.description.model, &validated.data.matrix);
    let is_ones = |j| {
        let column = matrix.column(j);
        is_constant(column, matrix.rows()) && column.values().first().is_some_and(|&it| it != 0.0)
    };
    let Task { settings, data, .. } = &validated.task;
    let is_settled = keys.intercept.is_some() || settings.model.is_centered();
    let is_few = data.counted_rows().count() < MIN_ROWS;
    if is_settled || is_few || (0..matrix.columns()).any(is_ones) {
        return None;
    }
    let is_missed = if keys.loss == Loss::Multinomial {
        has_unequal_classes(validated)
    } else {
        let z = fit()?.model().offset_predictors(data).ok()?;
        data.target
            .chunks(matrix.rows())
            .zip(z.columns())
            .any(|(target, z)| is_missed(validated, &|row| target[row], &z.to_vec()) == Some(true))
    };
    let doubt = "the model has no intercept, and the target seems to need one; set \
                 problem.intercept = true, or false if the fit is meant to pass through zero";
    is_missed.then(|| doubt.to_owned())
}

/// Whether the classes' shares alone explain a worthwhile part of the deviance at zero, which is
/// that of equal shares.
fn has_unequal_classes(validated: &ValidatedModel) -> bool {
    let (data, mut sizes) = (&validated.task.data, vec![0.0; validated.outputs()]);
    data.counted_rows().for_each(|row| sizes[data.target[row] as usize] += data.weight(row));
    let total: f64 = sizes.iter().sum();
    let entropy: f64 =
        sizes.iter().filter(|&&it| it > 0.0).map(|it| it / total * (total / it).ln()).sum();
    entropy < (1.0 - WORTHWHILE) * (sizes.len() as f64).ln()
}

/// Refits the target to the `scores` alone, with an intercept and without. Each fit may rescale
/// them, so that the penalty's shrinkage is not taken for a missing constant.
fn is_missed(
    validated: &ValidatedModel,
    target: &dyn Fn(usize) -> f64,
    scores: &[f64],
) -> Option<bool> {
    let (data, loss) = (&validated.task.data, validated.task.settings.model.loss);
    let counted: Vec<usize> = data.counted_rows().filter(|&i| !target(i).is_nan()).collect();
    let rows = sample(counted.len(), SAMPLE).map(|k| counted[k]);
    let of = |value: &dyn Fn(usize) -> f64| -> Vec<f64> { rows.clone().map(value).collect() };
    let (target, weights) = (of(target), of(&|i| data.weight(i)));
    let offset = of(&|i| data.offset.as_ref().map_or(0.0, |offset| offset[i]));
    let scores: Vec<f64> = of(&|i| scores[i]).iter().zip(&offset).map(|(z, o)| z - o).collect();
    let deviance = |column: &[f64], intercept: bool| {
        let column = ndarray::ArrayView2::from_shape((column.len(), 1), column).ok()?;
        let settings = Settings::default().loss(loss).penalty(Penalty::None).intercept(intercept);
        let data = Data::new(column, &target).weights(&weights).offset(&offset);
        let model = settings.threads(1).max_epochs(MAX_EPOCHS).fit(&data, 0.0).ok()?.model();
        let z = model.offset_predictors(&data).ok()?.column(0).to_vec();
        Some(Metric::Deviance.of_rows(loss, &data, &(0..z.len()).collect::<Vec<_>>(), &z))
    };
    let zeros = vec![0.0; scores.len()];
    let (at_zero, null) = (deviance(&zeros, false)?, deviance(&zeros, true)?);
    let (without, with) = (deviance(&scores, false)?, deviance(&scores, true)?);
    let statistic = scores.len() as f64 * (without / with).ln();
    let would_help = with < (1.0 - WORTHWHILE) * without && statistic > SIGNIFICANT;
    let is_far = null < (1.0 - FAR_FROM_ZERO) * at_zero;
    Some(without > EXACT * null && (is_far || would_help))
}
