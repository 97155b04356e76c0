//! `custom`, from settings to a result.

use serde_json::json;

use super::settings::CustomSettings;
use crate::config::Config;
use crate::error::Result;
use crate::kinds::network::settings::NetworkKeys;
use crate::kinds::network::{AnyInstance, Deployment, NetworkInstance, NetworkKind, SolveContext};
use crate::kinds::{Fields, Report, fields};
use crate::network::Properties;
use crate::network::problem::consensus::{MOST_DENSE, may_have_local_minima, nonconvexity};
use crate::runtime::Ranks;

struct CustomInstance<'a> {
    settings: &'a CustomSettings,
    start: Vec<f64>,
    agent_starts: Option<Vec<Vec<f64>>>,
    constraints: usize,
    may_have_local_minima: bool,
    nonconvexity: Option<String>,
}

impl NetworkKind for CustomSettings {
    type Data = ();

    const KEYS: NetworkKeys = NetworkKeys::Graph("ring");

    fn read(config: &Config) -> Result<Self> {
        Self::read(config)
    }

    fn load(&self, _: &dyn Ranks) -> Result<()> {
        Ok(())
    }

    fn agents(&self, _: &()) -> Option<usize> {
        Some(self.agents.len())
    }

    fn instance<'a>(&'a self, _: &(), run: Deployment) -> Result<AnyInstance<'a>> {
        let start = self.files.start(self.start.len())?.unwrap_or_else(|| self.start.clone());
        let locals = self.compile(0..run.agents, &start)?;
        let constraints = locals.iter().map(|local| local.constraints.len()).sum();
        let nonconvexity = nonconvexity(&locals, &start);
        let may_have_local_minima =
            nonconvexity.is_some() || may_have_local_minima(&locals, start.len());
        let agent_starts = self.agent_starts.load(run.agents, start.len())?;
        Ok(Box::new(CustomInstance {
            settings: self,
            constraints,
            may_have_local_minima,
            nonconvexity,
            start,
            agent_starts,
        }))
    }
}

impl NetworkInstance for CustomInstance<'_> {
    fn shape(&self) -> Fields {
        fields(json!({"variables": self.start.len(), "constraints": self.constraints}))
    }

    fn properties(&self) -> Properties {
        let (constrained, nonconvexity) = (self.constraints > 0, self.nonconvexity.clone());
        let hessians = self.start.len() <= MOST_DENSE;
        Properties { consensus: true, hessians, constrained, nonconvexity, ..Properties::default() }
    }

    fn solve(&self, context: &SolveContext) -> Result<(Report, Vec<f64>)> {
        let locals = self.settings.compile(context.ranks().agents(context.agents), &self.start)?;
        let mut problem = context.consensus(locals, &self.settings.start, None);
        problem.resumed = Some(context.start(&self.start));
        (problem.names, problem.agent_starts) = (self.settings.names(), self.agent_starts.clone());
        problem.in_users_units = true;
        problem.has_local_minima = !context.ranks().all(!self.may_have_local_minima);
        let (mut report, point) = context.run_consensus(&problem);
        let named = || self.settings.variables.iter().zip(&point);
        report.summary.extend(named().map(|(name, value)| format!("{name} = {value:.7}")));
        let values: Fields = named().map(|(name, &value)| (name.clone(), value.into())).collect();
        Ok((report.with("variables", values), point))
    }

    fn write_solution(&self, point: &[f64]) -> Result<()> {
        self.settings.files.write(point, Some(&self.settings.variables))
    }
}
