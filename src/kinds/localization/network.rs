//! `kind = "localization"` over a network: each node is an agent, and each range a link.

use std::path::Path;

use super::files::write_instance;
use super::job::LocalizationInstance;
use super::settings::LocalizationSettings;
use crate::applications::localization::{Localization, Loss};
use crate::block::RobustLoss;
use crate::config::Config;
use crate::config::form::Text;
use crate::error::{Error, Result};
use crate::kinds::network::settings::NetworkKeys;
use crate::kinds::network::{AnyInstance, Deployment, NetworkInstance, NetworkKind, SolveContext};
use crate::kinds::{Fields, Report};
use crate::network::{Properties, agreed};
use crate::runtime::{Control, Ranks};

impl NetworkKind for LocalizationSettings {
    type Data = Localization;

    const KEYS: NetworkKeys = NetworkKeys::None;

    fn read(config: &Config) -> Result<Self> {
        let (mut settings, solver) = (Self::read(config)?, config.section("solver"));
        // The result of a method that the user named is that method's own.
        let is_named = solver.optional("algorithm", Text)?.is_some_and(|name| name != "auto");
        settings.options.rescues = !is_named || solver.has("restarts");
        Ok(settings)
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
            robust: matches!(self.settings.options.loss, Loss::Huber | Loss::Cauchy)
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
            if network.loss != RobustLoss::Squared && context.method.name() == "e-ml" {
                return Err(Error::input(
                    "some ranges are wrong, and \"e-ml\" knows no robust loss",
                )
                .remedy("choose another method, or set problem.loss = \"squared\""));
            }
            let problem = network.agents(&start, graph.neighbours(), context.ranks());
            let (report, point) =
                SolveContext { control, ..*context }.run(&problem, &graph, &nrmse);
            Ok((report, self.without_anchors(&point).to_vec()))
        };
        let (report, x) = self.estimate(start, run, context.ranks(), context.control)?;
        Ok((report, [&x[..], &network.anchors].concat()))
    }

    fn write_solution(&self, point: &[f64]) -> Result<()> {
        self.checkpoint(self.without_anchors(point))
    }

    fn save(&self, point: &[f64], report: &Report) -> Result<()> {
        self.save(self.without_anchors(point), report)
    }

    fn export(&self, folder: &Path) -> Result<()> {
        write_instance(self.network, folder)
    }
}
