//! A fit that has converged, but predicts badly.

use crate::applications::completion::{Factors, Ratings};
use crate::error::{Error, Result};
use crate::kinds::text::significant;
use crate::linalg::kernels::{axpy, dot};

/// Predictions are off centre once their mean is this many standard deviations of the entries
/// nearer to zero than theirs. That adds a sixteenth of their variance to the squared error.
const OFF_CENTRE: f64 = 0.25;

pub(super) fn warn_if_worse_than_the_mean(ratings: &Ratings, factors: &Factors, x: &[f64]) {
    let Some(test) = &ratings.test else { return };
    let mean = ratings.moments(true).0;
    let squares: f64 = test.values.iter().map(|z| (z - mean).powi(2)).sum();
    let (ours, of_mean) = (factors.rmse(x, test.iter()), (squares / test.len() as f64).sqrt());
    // Beyond what rounding or a near tie explains.
    if ours > 1.01 * of_mean + 1e-9 * mean.abs() {
        let [ours, of_mean] = [ours, of_mean].map(|rmse| significant(rmse, 3));
        tracing::warn!(
            "the test RMSE is {ours}, and predicting the mean gives {of_mean}; with no \
             problem.lambda, cross-validation chooses one"
        );
    }
}

/// Refuses a fit without biases whose lambda has pulled the predictions towards zero.
pub(super) fn require_centred(ratings: &Ratings, factors: &Factors, x: &[f64]) -> Result<()> {
    let ((mean, deviation), predicted) = (ratings.moments(true), mean_prediction(factors, x));
    if mean.abs() - predicted * mean.signum() <= OFF_CENTRE * deviation + 0.01 * mean.abs() {
        return Ok(());
    }
    let [predicted, mean] = [predicted, mean].map(|it| significant(it, 3));
    Err(Error::input(format!(
        "the predictions average {predicted} but the known entries {mean}, since without biases \
         lambda pulls them towards 0"
    ))
    .remedy("set problem.biases = true, or false to have this fit"))
}

/// Over all pairs of a row and a column that have factors, for a model without biases.
fn mean_prediction(factors: &Factors, x: &[f64]) -> f64 {
    let [rows, columns] = factors.sides(x).map(|side| {
        let blocks = side.chunks(factors.rank).filter(|block| block.iter().any(|&it| it != 0.0));
        let (weight, mut mean) = ((blocks.clone().count() as f64).recip(), vec![0.0; factors.rank]);
        blocks.for_each(|block| axpy(weight, block, &mut mean));
        mean
    });
    dot(&rows, &columns)
}
