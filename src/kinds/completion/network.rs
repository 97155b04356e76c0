//! `kind = "matrix-completion"` over a network.

use std::path::Path;

use super::data::RatingsData;
use super::instance::CompletionInstance;
use super::model::Fitted;
use super::settings::CompletionSettings;
use crate::applications::completion::agents::FactorCopies;
use crate::config::Config;
use crate::config::form::NON_NEGATIVE;
use crate::error::Result;
use crate::kinds::network::context::no_truth;
use crate::kinds::network::settings::NetworkKeys;
use crate::kinds::network::{AnyInstance, Deployment, NetworkInstance, NetworkKind, SolveContext};
use crate::kinds::{Fields, Report};
use crate::network::problem::Partitioned;
use crate::network::{NetworkMethod, Properties};
use crate::runtime::Ranks;

impl NetworkKind for CompletionSettings {
    type Data = RatingsData;

    const KEYS: NetworkKeys = NetworkKeys::Agents;

    fn read(config: &Config) -> Result<Self> {
        let mut settings = Self::read(config)?;
        settings
            .options
            .lambdas
            .extend(config.section("problem").optional("lambda", NON_NEGATIVE)?);
        if settings.is_tuned {
            return Err(config.section("problem").error("lambda", "is missing").remedy(
                "agents cannot cross-validate it: give the one that a run without [network] chooses",
            ));
        }
        Ok(settings)
    }

    fn load(&self, _: &dyn Ranks) -> Result<RatingsData> {
        self.load()
    }

    fn instance<'a>(&'a self, data: &'a RatingsData, run: Deployment) -> Result<AnyInstance<'a>> {
        Ok(Box::new(CompletionInstance::new(self, data, run.seed)?))
    }
}

impl NetworkInstance for CompletionInstance<'_> {
    fn shape(&self) -> Fields {
        self.shape()
    }

    fn properties(&self) -> Properties {
        Properties { partitioned: true, factors: true, ..Properties::default() }
    }

    fn solve(&self, context: &SolveContext) -> Result<(Report, Vec<f64>)> {
        let (ratings, factors) = (&self.data.ratings, self.factors);
        let (entries, lambda) = (&ratings.entries, self.settings.options.lambda(ratings));
        let start = self.given_start.clone().unwrap_or_else(|| factors.start(entries, self.seed));
        let (start, ranks) = (context.start(&start), context.ranks());
        let problem =
            Partitioned::completion(entries, factors, lambda, start, context.agents, ranks);
        let graph = context.coupled(&problem.neighbours)?;
        let (report, x) = if let NetworkMethod::PrimalDual(_) = context.method {
            context.require_copies(&graph, problem.start.len())?;
            context.run(&FactorCopies::new(&problem, entries), &graph, &no_truth)
        } else {
            context.run(&problem, &graph, &no_truth)
        };
        self.check_centre(&x, report.status)?;
        Ok((self.describe(&x, Report { lambda: Some(lambda), ..report }), x))
    }

    fn write_solution(&self, x: &[f64]) -> Result<()> {
        self.write_solution(x)
    }

    fn save(&self, x: &[f64], report: &Report) -> Result<()> {
        let lambda = self.settings.options.lambda(&self.data.ratings);
        self.save(Fitted { lambda, x, status: report.status }, &[])
    }

    fn export(&self, folder: &Path) -> Result<()> {
        self.export(folder)
    }
}
