//! The positions that were found, and how far they can be trusted.

use super::search::Search;
use super::{Localizability, Localization, Residuals};
use crate::block::RobustLoss;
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
    /// The sensors that the graph fixes, but whose mirror image fits about as well.
    pub mirrored: Vec<usize>,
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
        repairs: usize,
    ) -> Self {
        let (residuals, localizability) = (Residuals::new(network, &x), network.localizability());
        let mut mirrored = vec![];
        if matches!(status, Status::Converged | Status::Stalled) {
            let noise = residuals.noise.max(if network.has_deviations { 1.0 } else { 0.0 });
            let mut search = Search::new(network, &x, 0, &|| false);
            search.loss = loss;
            mirrored = search.mirrored(RULED_OUT * noise * noise);
            mirrored.retain(|&node| localizability[node] == Localizability::Unique);
        }
        Self { status, repairs, localizability, mirrored, residuals, network, loss, x }
    }

    /// Of a node, given as the anchors were.
    pub fn position(&self, node: usize) -> Vec<f64> {
        self.network.frame.given(self.network.position(&self.x, node))
    }

    /// That of a robust loss.
    pub fn scale(&self) -> Option<f64> {
        let (RobustLoss::Huber { scale } | RobustLoss::Cauchy { scale }) = self.loss else {
            return None;
        };
        Some(scale)
    }

    /// The root mean square distance from the true positions, of a generated network.
    pub fn position_rmse(&self) -> Option<f64> {
        let [error, _, sensors] = self.network.against_truth(&self.x)?;
        (sensors > 0.0).then(|| (error / sensors).sqrt())
    }
}
