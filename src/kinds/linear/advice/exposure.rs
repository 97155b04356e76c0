//! An exposure that was given as an offset, without its logarithm.

use super::sampling::rough;
use crate::error::{Error, Result};
use crate::kinds::linear::settings::Source;
use crate::kinds::linear::validated::ValidatedModel;
use crate::linear::{Lambdas, Settings};

/// The logarithm must lower the deviance by this many times the deviance of a row. Of two models
/// of the same size, chance does not favour the wrong one by so much.
const CLEAR_GAIN: f64 = 20.0;

/// Refuses a positive offset whose logarithm fits the data clearly better than it does itself.
pub(super) fn check(validated: &ValidatedModel) -> Result<()> {
    let (data, loss) = (&validated.task.data, validated.task.settings.model.loss);
    let Some(offset) = data.offset.as_deref().filter(|it| it.iter().all(|&it| it > 0.0)) else {
        return Ok(());
    };
    let is_logged = matches!(&validated.description.source, Source::File(it) if it.is_exposure);
    if is_logged || !loss.has_log_link() {
        return Ok(());
    }
    let settings = Settings { threads: validated.task.settings.threads, ..Settings::default() };
    let settings = rough(&settings.loss(loss).intercept(true).standardize(true));
    let deviance = |offset: &[f64]| {
        let data = data.clone().offset(offset);
        let path = settings.path(&data, &Lambdas::geometric(3, 0.01)).ok()?;
        path.fits.last()?.model().score(&data).ok()?.get("deviance").filter(|it| it.is_finite())
    };
    let logarithms: Vec<f64> = offset.iter().map(|it| it.ln()).collect();
    let Some(logged) = deviance(&logarithms) else { return Ok(()) };
    let rows = data.counted_rows().count() as f64;
    // An offset that overflows has no deviance.
    if deviance(offset).is_some_and(|given| rows * (given - logged) <= CLEAR_GAIN * logged) {
        return Ok(());
    }
    let cause = "the offset looks like an exposure: its logarithm fits the target far better";
    Err(Error::input(cause).remedy(
        "name the column in data.exposure, in place of data.offset; if it is a logarithm \
         already, give its exponential there",
    ))
}
