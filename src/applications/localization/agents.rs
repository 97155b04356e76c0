//! Localization as a partitioned problem: each node is an agent, and each range a link.

use std::sync::Arc;

use super::{Descended, Localization, Map, Options};
use crate::block::{RobustLoss, RobustRanges};
use crate::error::Result;
use crate::network::problem::Partitioned;
use crate::network::problem::partitioned::consecutive;
use crate::network::problem::sensor::{Potential, PrivateTerm, Sensor, position};
use crate::network::{Graph, Network};
use crate::runtime::{Control, Ranks};

impl Localization {
    /// A link for each pair that has a range, and as many more as connect the nodes.
    pub fn graph(&self) -> Graph {
        Graph::new(self.nodes(), self.ranges().map(|it| (it.from, it.to)), false).bridged()
    }

    /// [`Self::locate`] by an agent on each node of `network`, whose graph is [`Self::graph`].
    pub fn locate_over(&self, options: &Options, network: &Network) -> Result<Map<'_>> {
        let (ranks, mut network) = (network.transport.ranks(), network.clone());
        let (control, start) = (Control::detached(network.rules), self.start(options.seed)?);
        network.graph = self.graph();
        let descend = |problem: &Self, start: Vec<f64>, _: &Control| {
            let mut found =
                network.solve(&problem.agents(&start, network.graph.neighbours(), ranks))?;
            found.x.truncate(start.len());
            Ok(Descended { status: found.status, epochs: found.work.epochs, x: found.x })
        };
        self.estimate(options, start, descend, ranks, &control)
    }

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
