//! How far a model's predictions are from the targets.

use crate::error::Result;
use crate::linalg::median;
use crate::linear::rows::Rows;
use crate::linear::{Data, Loss, Metric, Model};
use crate::sync::ThreadPool;

/// The usual weighted measures for a loss, by name. One that is undefined on the rows is NaN.
///
/// | loss | measures |
/// |---|---|
/// | with classes | `accuracy`; `auc` for two; `log_loss` if it gives probabilities |
/// | Cox | `concordance`, `log_partial_likelihood` |
/// | any other | `rmse`, `mae`, `r2`; `deviance` under a log link; `pinball_loss` for a quantile |
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// With several targets, their means; for `rmse`, their root mean square.
    pub measures: Vec<(&'static str, f64)>,
    /// That of each target, if there are several.
    pub targets: Vec<Score>,
}

impl Score {
    /// The measure of this name, if the loss has it.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.measures.iter().find(|it| it.0 == name).map(|it| it.1)
    }

    fn of_errors(errors: &[[f64; 3]]) -> Self {
        let mean = |k: usize| errors.iter().map(|it| it[k]).sum::<f64>() / errors.len() as f64;
        let each = errors.chunks(1).filter(|_| errors.len() > 1).map(Self::of_errors);
        let measures = vec![("rmse", mean(0).sqrt()), ("mae", mean(1)), ("r2", mean(2))];
        Self { measures, targets: each.collect() }
    }
}

impl Model {
    /// Compares the predictions for `data`, offset included, with its targets.
    ///
    /// # Errors
    /// As [`Self::linear_predictors`], and if the targets do not suit the model.
    pub fn score(&self, data: &Data<'_>) -> Result<Score> {
        data.validate(self.loss)?;
        let z = self.offset_predictors(data)?;
        self.score_of(data.clone(), &z.t().iter().copied().collect::<Vec<_>>())
    }

    /// The score of the linear predictors `z`, one output after another.
    pub(crate) fn score_of(&self, mut data: Data<'_>, z: &[f64]) -> Result<Score> {
        data.encode_as(self)?;
        let (loss, height) = (self.loss, data.features.rows());
        let rows: Vec<usize> = data.counted_rows().collect();
        let counted: Vec<f64> =
            z.chunks(height).flat_map(|z| rows.iter().map(|&row| z[row])).collect();
        let of = |metric: Metric| metric.of_rows(loss, &data, &rows, &counted);
        let mut score = Score::default();
        if loss.has_classes() {
            score.measures.push(("accuracy", 1.0 - of(Metric::ErrorRate)));
            score.measures.extend(loss.is_binary().then(|| ("auc", of(Metric::Auc))));
            let log_loss = || ("log_loss", of(Metric::Deviance) / 2.0);
            score.measures.extend(loss.gives_probabilities().then(log_loss));
        } else if loss.is_cox() {
            let all = Rows::new(loss, data.response(), data.weights.as_deref(), (height, false));
            let likelihood = -all.evaluate(z.to_vec(), &ThreadPool::serial()).sums.loss;
            score.measures.push(("concordance", of(Metric::Concordance)));
            score.measures.push(("log_partial_likelihood", likelihood));
        } else {
            let each = z.chunks(height).enumerate();
            let errors: Vec<_> = each.map(|(output, z)| errors(loss, &data, output, z)).collect();
            score = Score::of_errors(&errors);
            score.measures.extend(loss.has_log_link().then(|| ("deviance", of(Metric::Deviance))));
            let pinball = || ("pinball_loss", of(Metric::Deviance) / 2.0);
            score.measures.extend(matches!(loss, Loss::Quantile { .. }).then(pinball));
        }
        Ok(score)
    }
}

/// `median |v - median v|`, a scale of residuals that outliers do not move. 0 if there are none.
pub fn median_absolute_deviation(values: &[f64]) -> f64 {
    let center = median(values.iter().copied()).unwrap_or(0.0);
    median(values.iter().map(|value| (value - center).abs())).unwrap_or(0.0)
}

/// The mean squared error, the mean absolute error and `R^2`, of one target.
fn errors(loss: Loss, data: &Data<'_>, output: usize, z: &[f64]) -> [f64; 3] {
    let error = |row: usize| loss.response(z[row]) - data.target[output * z.len() + row];
    let squared = data.mean_where_known(output, |row| error(row).powi(2));
    let absolute = data.mean_where_known(output, |row| error(row).abs());
    [squared, absolute, 1.0 - squared / data.variance(output)]
}
