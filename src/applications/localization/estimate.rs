//! A whole localization, by any method: the loss's scale, a solve, and another if that was folded.

use std::borrow::Cow;

use super::search::Search;
use super::{Localizability, Localization, Map};
use crate::block::{BlockMethod, RobustLoss, Settings};
use crate::error::{Error, ErrorKind, Result};
use crate::runtime::{Control, Progress, Ranks, SingleRank, Status};

/// Of the objective. Two descents to one minimum differ by less.
const CLEARLY_BETTER: f64 = 0.999;

/// How a range's cost grows with its residual. These are SciPy's losses of the same names.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::VariantNames, strum::IntoStaticStr,
)]
#[strum(serialize_all = "kebab-case")]
pub enum Loss {
    /// Least squares, unless some ranges turn out to be wrong: then Cauchy's.
    Auto,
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
            Self::Auto | Self::Squared => RobustLoss::Squared,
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
    /// [`Loss::Auto`] by default.
    pub loss: Loss,
    /// Of a robust loss. By default it is estimated from the residuals.
    pub scale: Option<f64>,
    /// The rounds without a repair after which the search ends; 20 by default, and 0 for none.
    pub restarts: usize,
    /// Whether the method goes on from the map of the search, as it does by default. If not, the
    /// search only shows which nodes the method left folded.
    pub rescues: bool,
    /// Varies the start and the search.
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self { loss: Loss::Auto, scale: None, restarts: 20, rescues: true, seed: 0 }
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

    /// Calls `descend` once, and again after a repaired fold or a change of loss. Collective: every
    /// rank searches, and rank 0's findings count.
    pub(crate) fn estimate(
        &self,
        options: &Options,
        mut start: Vec<f64>,
        mut descend: impl FnMut(&Self, Vec<f64>, &Control) -> Result<Descended>,
        ranks: &dyn Ranks,
        control: &Control,
    ) -> Result<Map<'_>> {
        let (Options { loss, scale, restarts, rescues, seed }, halted) =
            (*options, || control.halted().is_some());
        if scale.is_some_and(|scale| !(scale > 0.0 && scale.is_finite())) {
            return Err(Error::of(ErrorKind::Setting, "the scale must be a positive number"));
        }
        // What rank 0 found: the map, the repairs, and the noise if a robust loss needs it.
        let agree = |search: &Search<'_>, noise: Option<f64>| {
            let counts = ranks.values_of(0, &[search.repairs as f64, noise.unwrap_or(0.0)]);
            let mut point = ranks.values_of(0, &search.point());
            self.leave_discs(&mut point)?;
            Ok::<_, Error>((point, counts[0] as usize, Some(counts[1]).filter(|&it| it > 0.0)))
        };
        let (mut network, mut repairs, mut searched) = (Cow::Borrowed(self), 0, None);
        if let Some(scale) = scale {
            network.to_mut().loss = loss.with_scale(scale);
        } else if matches!(loss, Loss::Huber | Loss::Cauchy) {
            let mut search = Search::new(self, &start, seed, &halted);
            let noise = estimate_noise(&mut search, loss, restarts);
            let (point, count, noise) = agree(&search, Some(noise))?;
            network.to_mut().loss = loss.scaled_to(noise.unwrap_or(1.0));
            if rescues {
                start.clone_from(&point);
            }
            (searched, repairs) = (Some(point), count);
        }
        let mut found = descend(&network, start, control)?;

        let is_at_rest = matches!(found.status, Status::Converged | Status::Stalled);
        if is_at_rest && searched.is_none() && (restarts > 0 || loss == Loss::Auto) {
            let mut search = Search::new(&network, &found.x, seed, &halted);
            search.unfold(restarts);
            let is_robust = loss == Loss::Auto && self.has_wrong_ranges(&search.point(), &halted);
            let noise = is_robust.then(|| estimate_noise(&mut search, Loss::Cauchy, restarts));
            if search.repairs > 0 {
                search.polish();
            }
            let (point, count, noise) = agree(&search, noise)?;
            if let Some(noise) = noise {
                network.to_mut().loss = Loss::Cauchy.scaled_to(noise);
            }
            if noise.is_some() || rescues && count > 0 {
                let progress = Progress { epochs: found.epochs, ..Progress::default() };
                let reason = if noise.is_some() { "outliers" } else { "fold" };
                let restart = progress.with("event", "restart").with("reason", reason);
                control.report(restart.with("central", rescues));
                let mut rest = control.clone();
                rest.rules.max_epochs.iter_mut().for_each(|most| *most -= found.epochs);
                found = descend(&network, if rescues { point.clone() } else { found.x }, &rest)?;
            }
            (searched, repairs) = (Some(point), count);
        }
        // A search that was cut short may have left a fold.
        let halt = control.halted().filter(|_| searched.is_some() && found.status.is_accurate());
        let severity = ranks.max(halt.unwrap_or(found.status).severity() as f64);
        let mut map = Map::new(self, network.loss, found.x, Status::BY_SEVERITY[severity as usize]);
        if rescues {
            map.repairs = repairs;
        } else if let Some(better) =
            searched.filter(|x| network.objective(x) < CLEARLY_BETTER * network.objective(&map.x))
        {
            map.doubt(&better, Localizability::Folded);
        }
        Ok(map)
    }

    /// Whether a robust descent from `x` leaves a sensor with a range that noise does not explain.
    fn has_wrong_ranges(&self, x: &[f64], halted: &dyn Fn() -> bool) -> bool {
        let mut search = Search::new(self, x, 0, halted);
        estimate_noise(&mut search, Loss::Cauchy, 0);
        search.residuals().outliers().iter().any(|(range, _)| range.from < self.sensors())
    }
}

/// Fits, and estimates the noise from the residuals, in turn. Huber's loss comes first, since it
/// does not give up the ranges that a rough start fits badly.
fn estimate_noise(search: &mut Search<'_>, wanted: Loss, restarts: usize) -> f64 {
    const MOST_PASSES: usize = 8; // A limit, should the estimate swing between two maps.
    const SHORT_SEARCH: usize = 2;
    const SETTLED: f64 = 0.1;
    let mut noise = search.residuals().noise;
    // Short searches while the scale still moves, and a whole one once it has settled. The second
    // stage begins at a lower scale: a wrong range among few spreads its error over the others, and
    // the estimate would stay there.
    let short = restarts.min(SHORT_SEARCH);
    for (loss, restarts, factor) in
        [(Loss::Huber, 0, 1.0), (wanted, short, 0.2), (wanted, restarts, 1.0)]
    {
        noise *= factor;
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
