//! How well a point fits the ranges: the noise, and the ranges and nodes that stand out from it.

use super::{Localization, Measurement};
use crate::block::RobustLoss;
use crate::linalg::kernels::distance;
use crate::linalg::median;

/// The median absolute value of a standard normal variable.
const NORMAL_MEDIAN: f64 = 0.6745;
/// Gaussian noise exceeds this many deviations once in two million ranges.
const OUTLIER: f64 = 5.0;
/// Noise is taken to be at least this fraction of a typical range, since files are rounded.
const LEAST_NOISE: f64 = 1e-4;

/// The misfit of each range of a map.
#[derive(Debug, Clone)]
pub struct Residuals<'a> {
    network: &'a Localization,
    /// Each range that has a path to an anchor, and the measured less the fitted distance.
    pub ranges: Vec<(&'a Measurement, f64)>,
    /// A robust estimate of the deviation of `sqrt(weight) * residual`.
    pub noise: f64,
    /// The median of `sqrt(weight) * distance`.
    typical: f64,
    /// The ranges beyond the unknowns, from which alone the noise is known.
    pub(super) spare: usize,
}

fn standardised(&(range, residual): &(&Measurement, f64)) -> f64 {
    range.weight.sqrt() * residual.abs()
}

impl<'a> Residuals<'a> {
    pub(crate) fn new(network: &'a Localization, x: &[f64]) -> Self {
        let anchored = network.anchored();
        let residual = |range: &'a Measurement| {
            let [from, to] = [range.from, range.to].map(|node| network.position(x, node));
            (range, range.distance - distance(from, to))
        };
        let counted = network.measured().filter(|range| anchored.get(range.from) != Some(&false));
        let ranges: Vec<_> = counted.map(residual).collect();
        let unknowns = (0..network.sensors()).filter(|&sensor| anchored[sensor]);
        let unknowns = unknowns.map(|k| network.links(k).len().min(network.free_axes())).sum();
        let lengths = ranges.iter().map(|(range, _)| range.weight.sqrt() * range.distance);
        let typical = median(lengths).unwrap_or(0.0);
        // A fit can make as many residuals zero as it has unknowns, so those say nothing.
        let mut sizes: Vec<f64> = ranges.iter().map(standardised).collect();
        sizes.sort_unstable_by(f64::total_cmp);
        let noise = (median(sizes.into_iter().skip(unknowns)).unwrap_or(0.0) / NORMAL_MEDIAN)
            .max(LEAST_NOISE * typical)
            .max(1e-100);
        Self { network, noise, typical, spare: ranges.len().saturating_sub(unknowns), ranges }
    }

    /// The root mean square, in the units of the ranges and with no weights.
    pub fn rms(&self) -> f64 {
        let squares: f64 = self.ranges.iter().map(|(_, residual)| residual * residual).sum();
        (squares / self.ranges.len().max(1) as f64).sqrt()
    }

    /// The noise as a fraction of a typical range.
    pub fn relative_noise(&self) -> f64 {
        self.noise / self.typical
    }

    /// By what the noise's estimate may be too low. From a few spare ranges it often is, several
    /// times over, and would make outliers of them.
    fn doubt(&self) -> f64 {
        1.0 + 6.0 / self.spare.max(1) as f64
    }

    /// The deviation of `sqrt(weight) * residual` that the file states, or 0.
    fn stated(&self) -> f64 {
        f64::from(self.network.has_deviations)
    }

    /// The noise's variance, with a margin for its estimate.
    pub(super) fn most_variance(&self) -> f64 {
        (self.noise * self.noise * self.doubt()).max(self.stated())
    }

    /// Whether no other point could fit noticeably better.
    pub(crate) fn is_exact(&self) -> bool {
        const EXACT: f64 = 1e-6;
        self.ranges.iter().all(|(range, residual)| residual.abs() <= EXACT * range.distance)
    }

    /// The ranges that noise does not explain, the worst first.
    pub fn outliers(&self) -> Vec<(&'a Measurement, f64)> {
        let mut found = self.ranges.clone();
        found.retain(|range| {
            standardised(range) > OUTLIER * (self.noise * self.doubt()).max(self.stated())
        });
        found.sort_by(|a, b| standardised(b).total_cmp(&standardised(a)));
        found
    }

    /// The sensors that may be in a fold, the worst first. Under the squared loss that is any with
    /// an outlier. A robust loss expects some, so two, and a third of the sensor's ranges, must be.
    pub(crate) fn suspects(&self, loss: RobustLoss) -> Vec<usize> {
        let mut counts = vec![0; self.network.nodes()];
        for (range, _) in self.outliers() {
            counts[range.from] += 1;
            counts[range.to] += 1;
        }
        let least = |node: usize| match loss {
            RobustLoss::Squared => 1,
            _ => self.network.links(node).len().div_ceil(3).max(2),
        };
        let is_suspect =
            |&node: &usize| node < self.network.sensors() && counts[node] >= least(node);
        self.by_node().into_iter().map(|(node, _)| node).filter(is_suspect).collect()
    }

    /// Each node that has a range, and the root mean square of its residuals, the largest first.
    pub fn by_node(&self) -> Vec<(usize, f64)> {
        let mut sums = vec![(0.0, 0.0); self.network.nodes()];
        for (range, residual) in &self.ranges {
            for node in [range.from, range.to] {
                sums[node] = (sums[node].0 + residual * residual, sums[node].1 + 1.0);
            }
        }
        let heard = sums.into_iter().enumerate().filter(|(_, (_, count))| *count > 0.0);
        let mut nodes: Vec<(usize, f64)> = heard
            .map(|(node, (sum, count)): (_, (f64, f64))| (node, (sum / count).sqrt()))
            .collect();
        nodes.sort_by(|a, b| b.1.total_cmp(&a.1));
        nodes
    }
}
