//! Localization as a partitioned problem: each node is an agent, and each range a link.

use std::sync::Arc;

use super::Localization;
use crate::block::{RobustLoss, RobustRanges};
use crate::network::problem::Partitioned;
use crate::network::problem::partitioned::consecutive;
use crate::network::problem::sensor::{Potential, PrivateTerm, Sensor, position};
use crate::runtime::Ranks;

impl Localization {
    /// An agent for each node, anchors included. A point is the sensors' `start` and then the
    /// anchors. `neighbours` holds at least the pairs that have a range.
    pub(crate) fn agents(
        &self,
        start: &[f64],
        neighbours: Vec<Vec<usize>>,
        ranks: &dyn Ranks,
    ) -> Partitioned<Sensor> {
        let weights = self.ranges().map(|range| range.weight);
        let typical_weight = weights.sum::<f64>() / self.ranges().count() as f64;
        let sensor = |id: usize| {
            let link = |&other: &usize| {
                let ranges = || self.links(id).iter().filter(|range| range.to == other);
                let weight: f64 = ranges().map(|range| range.weight).sum();
                if self.loss != RobustLoss::Squared {
                    let ranges = ranges().map(|range| (range.distance, range.weight)).collect();
                    let pair = RobustRanges { loss: self.loss, ranges };
                    return (weight, Potential::RobustRange(Arc::new(pair)));
                }
                let mean = |of: &dyn Fn(f64) -> f64| -> f64 {
                    ranges().map(|range| range.weight / weight * of(range.distance)).sum()
                };
                let distance = mean(&|measured| measured);
                let scatter = mean(&|measured| (measured - distance).powi(2));
                (weight, Potential::Range { distance, scatter })
            };
            let private = match id < self.sensors() {
                true => PrivateTerm::Free(self.sensor_block()),
                false => PrivateTerm::Anchor(position(self.position(start, id))),
            };
            let links = neighbours[id].iter().map(link).collect();
            Sensor { dimension: self.dimension, links, private, typical_weight }
        };
        Partitioned {
            pieces: ranks.agents(self.nodes()).map(sensor).collect(),
            blocks: consecutive(neighbours.iter().map(|_| self.dimension)),
            neighbours,
            start: [start, &self.anchors].concat(),
            length: Some(self.length()),
        }
    }
}
