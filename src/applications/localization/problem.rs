//! The nodes and their ranges, and the objective.

use super::{Frame, KeepOut};
use crate::block::{Block, ConvexSet, RobustLoss};
use crate::linalg::kernels::distance;
use crate::linalg::median;

/// A node is somewhere else once it has moved by this fraction of its typical range. Less is
/// the same minimum, reached twice.
pub(super) const ELSEWHERE: f64 = 0.05;

/// One measured distance between two nodes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Measurement {
    /// The number of one node.
    pub from: usize,
    /// The number of the other.
    pub to: usize,
    /// At least 0.
    pub distance: f64,
    /// Positive.
    pub weight: f64,
}

/// Nodes `0..sensors()` are to be placed, and the rest are anchors. A point holds the sensors'
/// coordinates, one sensor after another. Every position here is local to `frame`.
#[derive(Debug, Clone)]
pub struct Localization {
    /// 2 or 3.
    pub(crate) dimension: usize,
    pub(crate) ids: Vec<String>,
    pub(crate) anchors: Vec<f64>,
    /// This many of the last anchors are the priors' positions, each with one range of length 0.
    pub(crate) priors: usize,
    /// Laid out as a point, with NaN for a sensor whose true position is not known.
    pub(crate) truth: Option<Vec<f64>>,
    pub(crate) keep_out: KeepOut,
    pub(crate) loss: RobustLoss,
    /// Whether each weight is the inverse of a variance that the file states.
    pub(crate) has_deviations: bool,
    pub(crate) frame: Frame,
    /// Where a sensor may be: anywhere, on one side of the anchors, or at one height.
    pub(super) allowed: ConvexSet,
    /// Per node, its ranges, with `from` being that node.
    pub(super) links: Vec<Vec<Measurement>>,
}

impl Localization {
    pub(crate) fn nodes(&self) -> usize {
        self.ids.len()
    }

    pub(crate) fn sensors(&self) -> usize {
        self.nodes() - self.anchors.len() / self.dimension
    }

    /// The ranges of `node`, each with `from == node`. A pair measured twice appears twice.
    pub(crate) fn links(&self, node: usize) -> &[Measurement] {
        &self.links[node]
    }

    /// Every range, once.
    pub(crate) fn ranges(&self) -> impl Iterator<Item = &Measurement> {
        self.links.iter().flatten().filter(|range| range.from < range.to)
    }

    /// The ranges that were measured: all but the priors.
    pub(crate) fn measured(&self) -> impl Iterator<Item = &Measurement> {
        self.ranges().filter(|range| !self.is_prior(range.to))
    }

    pub(super) fn is_prior(&self, node: usize) -> bool {
        node + self.priors >= self.nodes()
    }

    /// The fixed point of a sensor's prior.
    pub(super) fn prior_of(&self, sensor: usize) -> Option<usize> {
        self.links(sensor).last().map(|link| link.to).filter(|&node| self.is_prior(node))
    }

    /// Where `node` is: in the point `x`, or among the anchors.
    #[inline]
    pub(crate) fn position<'a>(&'a self, x: &'a [f64], node: usize) -> &'a [f64] {
        let first = node * self.dimension;
        let rest = first.checked_sub(x.len()).map_or_else(|| &x[first..], |k| &self.anchors[k..]);
        &rest[..self.dimension]
    }

    pub(crate) fn objective(&self, x: &[f64]) -> f64 {
        self.ranges().map(|range| self.term(x, self.position(x, range.from), range)).sum()
    }

    /// The term of `range`, were its first node at `place`.
    #[inline]
    pub(crate) fn term(&self, x: &[f64], place: &[f64], range: &Measurement) -> f64 {
        let residual = range.distance - distance(place, self.position(x, range.to));
        self.loss.value(range.weight * residual * residual)
    }

    /// The root mean square of the ranges: the length that tolerances refer to.
    pub(crate) fn length(&self) -> f64 {
        let squares = self.measured().map(|range| range.distance.powi(2));
        (squares.sum::<f64>() / self.measured().count().max(1) as f64).sqrt()
    }

    /// The median of the ranges, which no wrong one moves.
    pub(crate) fn median_range(&self) -> f64 {
        median(self.measured().map(|range| range.distance)).unwrap_or(0.0)
    }

    /// The mean of the ranges of `node`, or 0 if it has none.
    pub(crate) fn typical_range(&self, node: usize) -> f64 {
        let links = self.links(node);
        links.iter().map(|link| link.distance).sum::<f64>() / links.len().max(1) as f64
    }

    /// A sensor's block: its coordinates, its side or height, and the keep-out constraints.
    pub(crate) fn sensor_block(&self) -> Block {
        self.keep_out.block(self.dimension).within(self.allowed.clone())
    }

    /// `|x - truth| / |truth|`, over the sensors that have a true position and a path to an anchor.
    pub(crate) fn nrmse(&self, x: &[f64]) -> Option<f64> {
        let [error, size, _] = self.against_truth(x, &self.anchored())?;
        (size > 0.0).then(|| (error / size).sqrt())
    }

    /// The squared norms of the error and of the truth, and the count, of the `counted` sensors.
    pub(super) fn against_truth(&self, x: &[f64], counted: &[bool]) -> Option<[f64; 3]> {
        let (truth, size) = (self.truth.as_ref()?, self.dimension);
        let origin = self.frame.plotted(&[0.0; 3]);
        let (mut error, mut norm, mut coordinates) = (0.0, 0.0, 0.0);
        for (k, (x, truth)) in x.iter().zip(truth).enumerate() {
            if counted[k / size] && !truth.is_nan() {
                error += (x - truth).powi(2);
                norm += (truth + origin[k % size]).powi(2);
                coordinates += 1.0;
            }
        }
        Some([error, norm, coordinates / size as f64])
    }
}
