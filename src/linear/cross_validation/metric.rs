//! How far a prediction is from its target.

use super::ranking::{auc, concordance};
use crate::linalg::kernels;
use crate::linear::loss::{RowLoss, likeliest, with_row_loss};
use crate::linear::{Data, Loss};

/// The held-out error of a cross-validation.
#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    serde::Serialize,
    strum::EnumString,
    strum::IntoStaticStr,
    strum::VariantNames,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Metric {
    /// Twice the excess of the loss over the least that the target allows. For the squared loss it
    /// is the mean squared error. For the Cox loss it is that of all rows less that of the training
    /// rows (Verweij and van Houwelingen 1993).
    #[default]
    Deviance,
    /// The mean absolute error, for a loss without classes.
    Mae,
    /// The fraction of wrong classes.
    ErrorRate,
    /// The area under the ROC curve, for two classes. Larger is better.
    Auc,
    /// Harrell's concordance, for the Cox loss. Larger is better.
    Concordance,
}

impl Metric {
    /// [`Self::Concordance`] of the `risks` of some rows, or NaN if no row outlives an event.
    ///
    /// # Panics
    /// If the lists differ in length.
    pub fn concordance(
        risks: &[f64],
        times: &[f64],
        events: &[bool],
        strata: &[usize],
        weights: &[f64],
    ) -> f64 {
        concordance(risks, (times, events), strata, weights)
    }

    pub(crate) fn suits(self, loss: Loss) -> bool {
        match self {
            Self::Deviance => true,
            Self::Mae => !loss.has_classes() && !loss.is_coupled(),
            Self::ErrorRate => loss.has_classes(),
            Self::Auc => loss.is_binary(),
            Self::Concordance => matches!(loss, Loss::Cox { .. }),
        }
    }

    /// Whether it scores a ranking of the rows, and so is better when larger.
    pub(crate) fn is_ranking(self) -> bool {
        matches!(self, Self::Auc | Self::Concordance)
    }

    /// The weighted mean over `rows` of encoded `data`, summed over several targets. `scores` are
    /// their linear predictors, one output after another. It is not for the Cox deviance.
    pub(crate) fn of_rows(
        self,
        loss: Loss,
        data: &Data<'_>,
        rows: &[usize],
        scores: &[f64],
    ) -> f64 {
        let weights: Vec<f64> = rows.iter().map(|&row| data.weight(row)).collect();
        let targets = || rows.iter().map(|&row| data.target[row]).collect::<Vec<_>>();
        if self == Self::Auc {
            return auc(scores, &targets(), &weights);
        } else if self == Self::Concordance {
            let stratum = |row: usize| data.strata.as_ref().map_or(0, |strata| strata[row]);
            let (events, strata): (Vec<bool>, Vec<usize>) =
                rows.iter().map(|&row| (data.is_event(row), stratum(row))).unzip();
            return concordance(scores, (&targets(), &events), &strata, &weights);
        }
        if self == Self::Deviance && data.outputs == 1 && !loss.is_coupled() {
            let mut errors = targets();
            with_row_loss!(loss, 0.0, loss => kernels::update_pairs(
                &mut errors,
                scores,
                #[inline(always)]
                move |b, z| loss.at(z, b).value - loss.least(b),
            ));
            return 2.0 * kernels::dot(&errors, &weights) / kernels::sum(&weights);
        }
        let error = |(k, &row): (usize, &usize)| {
            let z = || scores[k..].iter().copied().step_by(rows.len());
            if loss != Loss::Multinomial {
                let targets = data.target[row..].iter().step_by(data.features.rows());
                return z().zip(targets).map(|(z, &b)| self.of_row(loss, z, b)).sum();
            }
            let (class, best) = (data.target[row] as usize, likeliest(z()));
            let [own, largest] = [class, best].map(|class| scores[class * rows.len() + k]);
            match self {
                Self::ErrorRate => f64::from(best != class),
                _ => 2.0 * (z().map(|z| (z - largest).exp()).sum::<f64>().ln() + largest - own),
            }
        };
        let total: f64 = rows
            .iter()
            .enumerate()
            .map(error)
            .zip(&weights)
            .map(|(error, weight)| weight * error)
            .sum();
        total / weights.iter().sum::<f64>()
    }

    /// The error of one row, from its linear predictor `z` and its target `b`.
    pub(crate) fn of_row(self, loss: Loss, z: f64, b: f64) -> f64 {
        match self {
            Self::Deviance => 2.0 * (loss.at(z, b).value - loss.least(b)),
            Self::Mae => (loss.response(z) - b).abs(),
            Self::ErrorRate => f64::from(loss.response(z) != b),
            Self::Auc | Self::Concordance => unreachable!("one row has no ranking"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_poisson_deviance_matches_its_textbook_form() {
        let deviance = |z, b| Metric::Deviance.of_row(Loss::Poisson, z, b);
        assert!((deviance(2_f64.ln(), 5.0) - 2.0 * (5.0 * 2.5_f64.ln() - 3.0)).abs() < 1e-12);
        assert!((deviance(2_f64.ln(), 0.0) - 4.0).abs() < 1e-12);
    }
}
