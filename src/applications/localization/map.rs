//! The positions that were found, and how far they can be trusted.

use super::problem::ELSEWHERE;
use super::search::Search;
use super::side::LEVEL;
use super::{Localizability, Localization, Measurement, Residuals};
use crate::block::RobustLoss;
use crate::linalg::kernels::distance;
use crate::runtime::Status;

/// A mirror image is ruled out by this many variances. The wrong one then passes once in 700.
const RULED_OUT: f64 = 9.0;
/// The answer of [`Localization::locate`]. Sensors are numbered as in the survey.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Map<'a> {
    /// How the last descent ended.
    pub status: Status,
    /// The moves of the search that were kept.
    pub repairs: usize,
    /// Of each sensor.
    pub localizability: Vec<Localizability>,
    /// Of the ranges.
    pub residuals: Residuals<'a>,
    pub(crate) network: &'a Localization,
    pub(crate) loss: RobustLoss,
    pub(crate) x: Vec<f64>,
}

impl<'a> Map<'a> {
    pub(super) fn new(
        network: &'a Localization,
        loss: RobustLoss,
        x: Vec<f64>,
        status: Status,
    ) -> Self {
        let (residuals, localizability) = (Residuals::new(network, &x), network.localizability());
        let mut map = Self { status, repairs: 0, localizability, residuals, network, loss, x };
        if map.is_settled() {
            map.find_contradicted();
            map.find_mirrored();
        }
        map
    }

    /// Whether the descent came to rest, so that the residuals say something about the ranges.
    pub(crate) fn is_settled(&self) -> bool {
        matches!(self.status, Status::Converged | Status::Stalled)
    }

    fn mark(&mut self, sensor: usize, why: Localizability) {
        use Localizability::{Contradicted, Folded, Mirrored, Unique};
        // In a fold, the residuals and the mirror images say nothing.
        if matches!(
            (self.localizability[sensor], why),
            (Unique, _) | (Contradicted | Mirrored, Folded)
        ) {
            self.localizability[sensor] = why;
        }
    }

    /// Marks the sensors that are somewhere else in the `other` map.
    pub(super) fn doubt(&mut self, other: &[f64], why: Localizability) {
        let network = self.network;
        for sensor in 0..network.sensors() {
            let apart =
                distance(network.position(&self.x, sensor), network.position(other, sensor));
            if apart > ELSEWHERE * network.typical_range(sensor) {
                self.mark(sensor, why);
            }
        }
    }

    /// A robust loss lets go of the outliers, so the other ranges alone must fix a sensor.
    fn find_contradicted(&mut self) {
        let outliers = self.residuals.outliers();
        if self.loss == RobustLoss::Squared || outliers.is_empty() {
            return;
        }
        let mut trusted = self.network.clone();
        for (&wrong, _) in outliers {
            let reverse = Measurement { from: wrong.to, to: wrong.from, ..wrong };
            for link in [wrong, reverse] {
                trusted.links[link.from].retain(|other| *other != link);
            }
        }
        for (sensor, found) in trusted.localizability().into_iter().enumerate() {
            if found != Localizability::Unique {
                self.mark(sensor, Localizability::Contradicted);
            }
        }
    }

    /// Tries each sensor's image across its neighbours, and the whole map's across level anchors.
    fn find_mirrored(&mut self) {
        let (network, excess) = (self.network, RULED_OUT * self.residuals.most_variance());
        let mut search = Search::new(network, &self.x, 0, &|| false);
        search.loss = self.loss;
        for sensor in search.mirrored(excess) {
            self.mark(sensor, Localizability::Mirrored);
        }
        let level = LEVEL.max(RULED_OUT.sqrt() * self.residuals.relative_noise());
        if !network.has_side()
            && network.anchor_relief().is_some_and(|relief| relief < level)
            && let Some(image) = search.mirror_image(excess)
        {
            self.doubt(&image, Localizability::Mirrored);
        }
    }

    /// Of a node, given as the anchors were. `None` unless the ranges fix it.
    pub fn position(&self, node: usize) -> Option<Vec<f64>> {
        let is_fixed = self.localizability.get(node).is_none_or(|it| *it == Localizability::Unique);
        (is_fixed && node < self.network.nodes())
            .then(|| self.network.frame.given(self.network.position(&self.x, node)))
    }

    /// The ratio of two usual units of length by which the ranges, if multiplied, fit far better.
    pub fn better_unit(&self) -> Option<f64> {
        /// Millimetres, centimetres, inches and feet against metres, and metres against them.
        const RATIOS: [f64; 7] = [0.001, 0.01, 0.0254, 0.3048, 1.0 / 0.3048, 100.0, 1000.0];
        /// With fewer spare ranges, or a smaller gain, one of seven ratios may fit by chance.
        const LEAST_SPARE: usize = 4;
        const GAIN: f64 = 4.0;
        /// An rms residual below this fraction of a typical range needs no explaining.
        const GOOD_FIT: f64 = 0.02;
        let misfit = self.residuals.rms() / self.network.length();
        let misfit_at = |ratio: f64| {
            let mut scaled = self.network.clone();
            scaled.links.iter_mut().flatten().for_each(|link| link.distance *= ratio);
            let mut search = Search::new(&scaled, &scaled.start(0).ok()?, 0, &|| false);
            search.settle();
            Some((search.residuals().rms() / scaled.length(), ratio))
        };
        (misfit > GOOD_FIT && self.residuals.spare >= LEAST_SPARE).then_some(())?;
        let (least, ratio) =
            RATIOS.into_iter().filter_map(misfit_at).min_by(|a, b| a.0.total_cmp(&b.0))?;
        (GAIN * least < misfit.min(1.0)).then_some(ratio)
    }

    /// That of a robust loss.
    pub fn scale(&self) -> Option<f64> {
        let (RobustLoss::Huber { scale } | RobustLoss::Cauchy { scale }) = self.loss else {
            return None;
        };
        Some(scale)
    }

    /// The root mean square distance of the fixed sensors from their true positions, if known.
    pub fn position_rmse(&self) -> Option<f64> {
        let fixed =
            Vec::from_iter(self.localizability.iter().map(|it| *it == Localizability::Unique));
        let [error, _, sensors] = self.network.against_truth(&self.x, &fixed)?;
        (sensors > 0.0).then(|| (error / sensors).sqrt())
    }
}
