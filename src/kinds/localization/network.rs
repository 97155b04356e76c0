//! `kind = "localization"` over a network: each node is an agent, and each range a link.

use std::path::Path;

use super::files::write_instance;
use super::job::LocalizationInstance;
use super::settings::LocalizationSettings;
use crate::applications::localization::{Localization, Loss};
use crate::config::Config;
use crate::error::Result;
use crate::kinds::network::settings::NetworkKeys;
use crate::kinds::network::{AnyInstance, Deployment, NetworkInstance, NetworkKind, SolveContext};
use crate::kinds::{Fields, Report};
use crate::network::{Properties, agreed};
use crate::runtime::{Control, Ranks};

impl NetworkKind for LocalizationSettings {
    type Data = Localization;

    const KEYS: NetworkKeys = NetworkKeys::None;

    fn read(config: &Config) -> Result<Self> {
        Self::read(config)
    }

    fn load(&self, _: &dyn Ranks) -> Result<Localization> {
        self.load()
    }

    fn data_variant(&self) -> String {
        self.data_variant()
    }

    fn agents(&self, network: &Localization) -> Option<usize> {
        Some(network.nodes())
    }

    fn instance<'a>(&'a self, network: &'a Localization, _: Deployment) -> Result<AnyInstance<'a>> {
        Ok(Box::new(LocalizationInstance::new(self, network)?))
    }
}

impl LocalizationInstance<'_> {
    /// A point of the agents ends with the anchors.
    fn without_anchors<'x>(&self, point: &'x [f64]) -> &'x [f64] {
        &point[..point.len() - self.network.anchors.len()]
    }
}

impl NetworkInstance for LocalizationInstance<'_> {
    fn shape(&self) -> Fields {
        self.shape()
    }

    fn properties(&self) -> Properties {
        let constrained = !self.network.keep_out.discs.is_empty();
        Properties {
            partitioned: true,
            sensors: true,
            ranges: true,
            constrained,
            robust: self.settings.options.loss != Loss::Squared
                || self.network.has_side()
                || self.network.height().is_some(),
            ..Properties::default()
        }
    }

    fn solve(&self, context: &SolveContext) -> Result<(Report, Vec<f64>)> {
        let network = self.network;
        let graph = network.graph();
        let start = context.start(&agreed(self.start(), context.ranks())?);
        let nrmse = |point: &[f64], _| Some(("nrmse", network.nrmse(self.without_anchors(point))?));
        let run = |network: &Localization, start: Vec<f64>, control: &Control| {
            let problem = network.agents(&start, graph.neighbours(), context.ranks());
            let (report, point) =
                SolveContext { control, ..*context }.run(&problem, &graph, &nrmse);
            Ok((report, self.without_anchors(&point).to_vec()))
        };
        let (report, x) = self.estimate(start, run, context.ranks(), context.control)?;
        Ok((report, [&x[..], &network.anchors].concat()))
    }

    fn write_solution(&self, point: &[f64]) -> Result<()> {
        self.save(self.without_anchors(point))
    }

    fn export(&self, folder: &Path) -> Result<()> {
        write_instance(self.network, folder)
    }
}
