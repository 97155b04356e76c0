//! Huber's delta from the data.

use super::median_absolute_deviation;
use crate::error::Result;
use crate::linear::{CrossValidation, Data, Lambdas, Loss, Metric, Settings};

/// The delta at which Huber's estimate of a normal mean is 95% efficient is 1.345 standard
/// deviations, and one of those is 1.4826 median absolute deviations.
pub(crate) const DELTA_PER_MAD: f64 = 1.345 * 1.4826;

/// Each round shrinks the error of the scale by about the outliers' share, so these are ample.
const MOST_ROUNDS: usize = 8;

impl Settings {
    /// The usual delta of [`Loss::Huber`] for this data: 1.345 times the scale of the residuals,
    /// which is 1.4826 times their median absolute deviation.
    ///
    /// The residuals are those of a rough Huber LASSO, cross-validated so that it does not fit the
    /// noise. That needs a delta itself, so the two are found in turn, from the target's own scale.
    ///
    /// # Errors
    /// As [`Self::fit`].
    pub fn huber_delta(&self, data: &Data<'_>) -> Result<f64> {
        data.validate(Loss::Huber { delta: 1.0 })?;
        let rows: Vec<usize> = data.counted_rows().collect();
        let delta_at = |z: &dyn Fn(usize) -> f64| {
            let residuals: Vec<f64> = rows.iter().map(|&row| data.target[row] - z(row)).collect();
            // Where most residuals are equal, only their mean size says anything.
            let mean = residuals.iter().map(|it| it.abs()).sum::<f64>() / rows.len() as f64;
            let scale = [median_absolute_deviation(&residuals), mean];
            scale.into_iter().find(|&it| it > 0.0).map(|scale| DELTA_PER_MAD * scale)
        };
        let first = delta_at(&|row| data.offset.as_ref().map_or(0.0, |it| it[row])).unwrap_or(1.0);
        let rough = Self { threads: self.threads, seed: self.seed, ..Self::default() };
        let rough = rough.intercept(true).standardize(true).tolerance(1e-4).max_epochs(200);
        let (lambdas, mut delta) = (Lambdas::geometric(9, 1e-4), first);
        let folds = CrossValidation::folds(rows.len().min(4)).metric(Metric::Mae);
        for _ in (0..MOST_ROUNDS).filter(|_| rows.len() > 2) {
            let settings = rough.clone().loss(Loss::Huber { delta });
            let validated = settings.cross_validate(data, &lambdas, &folds)?;
            let Some(best) = validated.best() else { break };
            let z = best.model().offset_predictors(data)?;
            // An exact fit would drive it to zero, where the loss is no longer smooth.
            let next = delta_at(&|row| z[[row, 0]]).unwrap_or(0.0).max(1e-4 * first);
            if (std::mem::replace(&mut delta, next) / next - 1.0).abs() < 0.2 {
                break;
            }
        }
        Ok(delta)
    }
}
