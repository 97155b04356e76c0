//! The calls that fit: they check their input, start the threads and watch them.

use std::ops::ControlFlow;

use super::{DEFAULT_RESTARTS, Task};
use crate::error::Result;
use crate::linear::cross_validation::Scores;
use crate::linear::{
    CrossValidated, CrossValidation, Data, Features, Fit, Lambdas, Path, Settings,
};
use crate::runtime::{self, Observer, Workers, supervise};
use crate::sync::cores;

/// The latest that is known of a run. The folds of a cross-validation report nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// From the start of the call to the latest report.
    pub seconds: f64,
    /// The lambda in hand, where the method reports it.
    pub lambda: Option<f64>,
    /// The sweeps at that lambda so far.
    pub epochs: f64,
    /// The loss plus the penalty.
    pub objective: Option<f64>,
    /// The duality gap, if it was computed for this report.
    pub gap: Option<f64>,
}

impl Settings {
    /// Fits the model at one lambda.
    ///
    /// # Errors
    /// If the settings or the data make no sense; see [`ErrorKind`](crate::ErrorKind).
    pub fn fit(&self, data: &Data<'_>, lambda: f64) -> Result<Fit> {
        self.on_progress(proceed).fit(data, lambda)
    }

    /// Fits the model at many lambdas, each from the solution at the one before.
    ///
    /// # Errors
    /// As [`Self::fit`].
    pub fn path(&self, data: &Data<'_>, lambdas: &Lambdas) -> Result<Path> {
        self.on_progress(proceed).path(data, lambdas)
    }

    /// Fits a path, and scores each of its lambdas on rows that were held out.
    ///
    /// # Errors
    /// As [`Self::fit`], and if a fold leaves nothing to fit, such as only one class.
    pub fn cross_validate(
        &self,
        data: &Data<'_>,
        lambdas: &Lambdas,
        folds: &CrossValidation,
    ) -> Result<CrossValidated> {
        self.on_progress(proceed).cross_validate(data, lambdas, folds)
    }

    /// Cross-validates the null model: an intercept and the offset, with no features. The folds
    /// depend only on the seed and the target, so they are those of [`Self::cross_validate`].
    ///
    /// # Errors
    /// As there.
    pub fn cross_validate_null(
        &self,
        data: &Data<'_>,
        folds: &CrossValidation,
    ) -> Result<CrossValidated> {
        let (loss, data) =
            (self.model.loss, data.with_features(Features::blank(data.features.rows())));
        let null = Self::default().loss(loss).intercept(!loss.is_cox()).seed(self.seed);
        let null = null.standardize_targets(self.standardize_targets);
        // An intercept needs only a few epochs, so the limit merely bounds the time.
        null.threads(1).max_epochs(100).cross_validate(&data, &Lambdas::values([1.0]), folds)
    }

    /// These settings with a callback, which runs on the calling thread for every report and at
    /// least every 10 ms. If it breaks, the run ends with
    /// [`Status::Interrupted`](crate::Status::Interrupted) and the best point so far.
    pub fn on_progress<F: FnMut(&Progress) -> ControlFlow<()>>(
        &self,
        callback: F,
    ) -> Observed<'_, F> {
        Observed { settings: self, callback, latest: Progress::default(), is_cancelled: false }
    }
}

fn proceed(_: &Progress) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

/// Settings with a progress callback, from [`Settings::on_progress`].
#[must_use]
pub struct Observed<'a, F> {
    settings: &'a Settings,
    callback: F,
    latest: Progress,
    is_cancelled: bool,
}

impl<F: FnMut(&Progress) -> ControlFlow<()>> Observed<'_, F> {
    /// See [`Settings::fit`], also for its errors.
    pub fn fit(mut self, data: &Data<'_>, lambda: f64) -> Result<Fit> {
        let mut settings = self.settings.clone();
        if settings.restarts_by_default() {
            settings.restarts.get_or_insert(DEFAULT_RESTARTS);
        }
        let task = Task::new(settings, data.clone(), &Lambdas::values([lambda]))?;
        Ok(run(&task, &mut self)?.0.fits.swap_remove(0))
    }

    /// See [`Settings::path`], also for its errors.
    pub fn path(mut self, data: &Data<'_>, lambdas: &Lambdas) -> Result<Path> {
        Ok(run(&Task::new(self.settings.clone(), data.clone(), lambdas)?, &mut self)?.0)
    }

    /// See [`Settings::cross_validate`], also for its errors.
    pub fn cross_validate(
        mut self,
        data: &Data<'_>,
        lambdas: &Lambdas,
        folds: &CrossValidation,
    ) -> Result<CrossValidated> {
        let mut task = Task::new(self.settings.clone(), data.clone(), lambdas)?;
        task.split(folds)?;
        let (path, scores) = run(&task, &mut self)?;
        Ok(CrossValidated { path, scores: scores.expect("the task has folds") })
    }
}

fn run(task: &Task<'_>, observer: &mut dyn Observer) -> Result<(Path, Option<Scores>)> {
    let Settings { threads, pin, stop, .. } = task.settings;
    let workers = Workers { threads: threads.unwrap_or_else(cores), pin };
    supervise(workers, stop, observer, |pool, control| task.run(pool, control))?
}

impl<F: FnMut(&Progress) -> ControlFlow<()>> Observer for Observed<'_, F> {
    fn progress(&mut self, progress: &runtime::Progress) -> Result<()> {
        let runtime::Progress { seconds, epochs, objective, gap, .. } = *progress;
        let lambda = progress.extra.number("lambda");
        self.latest = Progress { seconds, lambda, epochs, objective, gap };
        self.cancels();
        Ok(())
    }

    fn cancels(&mut self) -> bool {
        self.is_cancelled = self.is_cancelled || (self.callback)(&self.latest).is_break();
        self.is_cancelled
    }
}
