//! `log-cosh`, from settings to a result.

use std::path::Path;

use serde_json::json;

use crate::applications::log_cosh::{LogCoshTerm, log_cosh};
use crate::config::Config;
use crate::config::form::{COUNT, Choice, WHOLE};
use crate::error::Result;
use crate::io::{require_memory, write_numbers};
use crate::kinds::network::settings::{AgentStarts, NetworkKeys, PointFiles};
use crate::kinds::network::{AnyInstance, Deployment, NetworkInstance, NetworkKind, SolveContext};
use crate::kinds::{Fields, Report, fields};
use crate::network::problem::consensus::MOST_DENSE;
use crate::network::{Affine, Properties};
use crate::runtime::Ranks;

pub(crate) struct LogCoshSettings {
    dimension: usize,
    seed: u64,
    files: PointFiles,
    agent_starts: AgentStarts,
}

struct LogCoshInstance<'a> {
    terms: Vec<LogCoshTerm>,
    start: Vec<f64>,
    agent_starts: Option<Vec<Vec<f64>>>,
    files: &'a PointFiles,
}

impl NetworkKind for LogCoshSettings {
    type Data = ();

    const KEYS: NetworkKeys = NetworkKeys::Graph("ring");

    fn read(config: &Config) -> Result<Self> {
        let data = config.section("data");
        data.or("generator", Choice(&[("log-cosh", ())]), "log-cosh")?;
        let dimension = data.or("dimension", COUNT, 10)?;
        let seed = data.or("seed", WHOLE, 0)? as u64;
        let (files, agent_starts) = (PointFiles::read(config)?, AgentStarts::read(config)?);
        Ok(Self { dimension, seed, files, agent_starts })
    }

    fn load(&self, _: &dyn Ranks) -> Result<()> {
        Ok(())
    }

    fn instance<'a>(&'a self, _: &(), run: Deployment) -> Result<AnyInstance<'a>> {
        let bytes = 200 * run.agents as u128 * self.dimension as u128;
        require_memory(bytes, "the agents' vectors")?;
        let (terms, start) = log_cosh(run.agents, self.dimension, self.seed);
        let start = self.files.start(self.dimension)?.unwrap_or(start);
        let agent_starts = self.agent_starts.load(run.agents, self.dimension)?;
        Ok(Box::new(LogCoshInstance { terms, start, agent_starts, files: &self.files }))
    }
}

impl NetworkInstance for LogCoshInstance<'_> {
    fn shape(&self) -> Fields {
        fields(json!({"variables": self.start.len(), "constraints": self.terms.len()}))
    }

    fn properties(&self) -> Properties {
        let hessians = self.start.len() <= MOST_DENSE;
        Properties { consensus: true, hessians, constrained: true, ..Properties::default() }
    }

    fn solve(&self, context: &SolveContext) -> Result<(Report, Vec<f64>)> {
        let locals = context.own(&self.terms).iter().map(LogCoshTerm::local).collect();
        // The data and the start are standard Gaussians.
        let mut problem = context.consensus(locals, &self.start, Some(1.0));
        problem.agent_starts.clone_from(&self.agent_starts);
        Ok(context.run_consensus(&problem))
    }

    fn write_solution(&self, point: &[f64]) -> Result<()> {
        self.files.write(point, None)
    }

    fn export(&self, folder: &Path) -> Result<()> {
        let header: Vec<_> =
            (1..=self.start.len()).map(|j| format!("x{j}")).chain(["offset".into()]).collect();
        let row = |affine: &Affine| [&affine.slope[..], &[affine.offset]].concat();
        let residuals = self.terms.iter().map(|term| row(&term.residual));
        write_numbers(&folder.join("residuals.csv"), &header, residuals)?;
        let limits = self.terms.iter().map(|term| row(&term.limit));
        write_numbers(&folder.join("limits.csv"), &header, limits)
    }
}
