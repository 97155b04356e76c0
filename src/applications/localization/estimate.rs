//! A whole localization, by any method: the loss's scale, a solve, and another if that was folded.

use std::borrow::Cow;

use super::search::Search;
use super::{Localization, Map};
use crate::block::{BlockMethod, RobustLoss, Settings};
use crate::error::{Error, ErrorKind, Result};
use crate::runtime::{Control, Progress, Ranks, SingleRank, Status};

/// How a range's cost grows with its residual. These are SciPy's losses of the same names.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::VariantNames, strum::IntoStaticStr,
)]
#[strum(serialize_all = "kebab-case")]
pub enum Loss {
    /// Least squares.
    Squared,
    /// Limits the pull of a wrong range.
    Huber,
    /// All but ignores a range that is far off.
    Cauchy,
}

impl Loss {
    fn with_scale(self, scale: f64) -> RobustLoss {
        match self {
            Self::Squared => RobustLoss::Squared,
            Self::Huber => RobustLoss::Huber { scale },
            Self::Cauchy => RobustLoss::Cauchy { scale },
        }
    }

    /// With the scale at which it is 95% as efficient as squares under Gaussian `noise`.
    fn scaled_to(self, noise: f64) -> RobustLoss {
        self.with_scale(noise * if self == Self::Huber { 1.345 } else { 2.385 })
    }
}

/// The loss, and the search for folds.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Options {
    /// Squares by default.
    pub loss: Loss,
    /// Of a robust loss. By default it is estimated from the residuals.
    pub scale: Option<f64>,
    /// The rounds without a repair after which the search ends; 20 by default, and 0 for none.
    pub restarts: usize,
    /// Varies the start and the search.
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self { loss: Loss::Squared, scale: None, restarts: 20, seed: 0 }
    }
}

/// Where one run of a method ended.
pub(crate) struct Descended {
    pub(crate) status: Status,
    pub(crate) epochs: f64,
    /// The sensors' coordinates.
    pub(crate) x: Vec<f64>,
}

impl Localization {
    /// Places the sensors, from a trilaterated start.
    pub fn locate(&self, options: &Options, settings: &Settings) -> Result<Map<'_>> {
        let method = settings.method().unwrap_or(BlockMethod::Alternating);
        settings.run(|pool, control| {
            let descend = |network: &Self, start, control: &Control| {
                let found = method.minimise(network, start, pool, control)?;
                Ok(Descended { status: found.status, epochs: found.work.epochs, x: found.x })
            };
            self.estimate(options, self.start(options.seed)?, descend, &SingleRank, control)
        })
    }

    /// Calls `descend` once, and again if the search repaired a fold. Collective: every rank
    /// searches, and rank 0's findings count.
    pub(crate) fn estimate(
        &self,
        options: &Options,
        mut start: Vec<f64>,
        mut descend: impl FnMut(&Self, Vec<f64>, &Control) -> Result<Descended>,
        ranks: &dyn Ranks,
        control: &Control,
    ) -> Result<Map<'_>> {
        let (Options { loss, scale, restarts, seed }, halted) =
            (*options, || control.halted().is_some());
        if scale.is_some_and(|scale| !(scale > 0.0 && scale.is_finite())) {
            return Err(Error::of(ErrorKind::Setting, "the scale must be a positive number"));
        }
        let (mut network, mut repairs) = (Cow::Borrowed(self), 0);
        let estimates_scale = loss != Loss::Squared && scale.is_none();
        if estimates_scale {
            let mut search = Search::new(self, &start, seed, &halted);
            let noise = estimate_noise(&mut search, loss, restarts);
            let agreed = ranks.values_of(0, &[noise, search.repairs as f64]);
            network.to_mut().loss = loss.scaled_to(agreed[0]);
            (start, repairs) = (ranks.values_of(0, &search.point()), agreed[1] as usize);
            self.leave_discs(&mut start)?;
        } else if let Some(scale) = scale {
            network.to_mut().loss = loss.with_scale(scale);
        }
        let mut found = descend(&network, start, control)?;

        let is_at_rest = matches!(found.status, Status::Converged | Status::Stalled);
        if is_at_rest && restarts > 0 && !estimates_scale {
            let mut search = Search::new(&network, &found.x, seed, &halted);
            search.unfold(restarts);
            repairs = ranks.values_of(0, &[search.repairs as f64])[0] as usize;
            if repairs > 0 {
                search.polish();
                let mut start = ranks.values_of(0, &search.point());
                self.leave_discs(&mut start)?;
                let progress = Progress { epochs: found.epochs, ..Progress::default() };
                let restart = progress.with("event", "restart").with("reason", "fold");
                control.report(restart.with("central", true));
                let mut rest = control.clone();
                rest.rules.max_epochs.iter_mut().for_each(|most| *most -= found.epochs);
                found = descend(&network, start, &rest)?;
            }
        }
        if found.status == Status::Converged && restarts > 0 && halted() {
            tracing::warn!("the search for folds was cut short, so a better map may exist");
        }
        Ok(Map::new(self, network.loss, found.x, found.status, repairs))
    }
}

/// Fits, and estimates the noise from the residuals, in turn. Huber's loss comes first, since it
/// does not give up the ranges that a rough start fits badly.
fn estimate_noise(search: &mut Search<'_>, wanted: Loss, restarts: usize) -> f64 {
    const MOST_PASSES: usize = 8; // A limit, should the estimate swing between two maps.
    const SHORT_SEARCH: usize = 2;
    const SETTLED: f64 = 0.1;
    let mut noise = search.residuals().noise;
    // Short searches while the scale still moves, and a whole one once it has settled.
    for (loss, restarts) in
        [(Loss::Huber, 0), (wanted, restarts.min(SHORT_SEARCH)), (wanted, restarts)]
    {
        for _ in 0..MOST_PASSES {
            search.loss = loss.scaled_to(noise);
            search.unfold(restarts);
            let before = std::mem::replace(&mut noise, search.residuals().noise);
            if (noise / before - 1.0).abs() < SETTLED {
                break;
            }
        }
    }
    search.loss = wanted.scaled_to(noise);
    search.polish();
    noise
}
