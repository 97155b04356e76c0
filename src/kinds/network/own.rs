//! A user's own agents, and perhaps method, as a kind of problem.

use std::sync::Arc;

use serde_json::json;

use super::context::no_truth;
use super::settings::{NetworkKeys, NetworkSettings, PointFiles};
use super::{AnyInstance, Deployment, NetworkInstance, NetworkKind, Networked, SolveContext};
use crate::config::form::NON_NEGATIVE;
use crate::config::{Common, Config};
use crate::error::{Error, Result};
use crate::kinds::{Fields, Report, fields};
use crate::network::{
    Local, Method, NetworkMethod, NetworkProblem, Problem, Properties, Timing, Transport,
};
use crate::runtime::{Ranks, SingleRank, Status};

/// With the name that results give it.
pub(crate) type NamedMethod = (String, Arc<dyn Method + Send>);

/// Reads the keys of a run of these `agents`.
pub(crate) fn reader(
    agents: Vec<Local<'static>>,
    start: Vec<f64>,
    method: Option<NamedMethod>,
) -> impl Fn(&Config, &Common) -> Result<Networked<OwnSettings>> {
    move |config: &Config, common: &Common| {
        let keys = match agents.iter().any(Local::owns_variables) {
            true => NetworkKeys::None,
            false => NetworkKeys::Graph("ring"),
        };
        let (solver, mut network) =
            (config.section("solver"), NetworkSettings::read(config, common, keys)?);
        if method.is_some() {
            if network.method.replace(NetworkMethod::Own(Timing::FreeRunning)).is_some() {
                return Err(solver
                    .error("algorithm", "names a method, and so does `method`")
                    .remedy("give one of them"));
            }
            network.options.start_spread = solver.or("start_spread", NON_NEGATIVE, 0.0)?;
        }
        let (agents, start, method) = (agents.clone(), start.clone(), method.clone());
        Ok(Networked::new(
            OwnSettings { agents, start, method, files: PointFiles::read(config)? },
            network,
        ))
    }
}

pub(crate) struct OwnSettings {
    agents: Vec<Local<'static>>,
    start: Vec<f64>,
    method: Option<NamedMethod>,
    files: PointFiles,
}

struct OwnInstance<'a> {
    settings: &'a OwnSettings,
    start: Vec<f64>,
    properties: Properties,
}

impl NetworkKind for OwnSettings {
    type Data = ();

    const KEYS: NetworkKeys = NetworkKeys::None;

    fn read(_: &Config) -> Result<Self> {
        Err(Error::input("a program's own agents cannot be read from a config"))
    }

    fn load(&self, _: &dyn Ranks) -> Result<()> {
        Ok(())
    }

    fn agents(&self, _: &()) -> Option<usize> {
        Some(self.agents.len())
    }

    fn instance<'a>(&'a self, _: &(), _: Deployment) -> Result<AnyInstance<'a>> {
        let start = self.files.start(self.start.len())?.unwrap_or_else(|| self.start.clone());
        let problem = Problem::new(self.agents.clone(), &start, &Transport::Simulated)?;
        let properties = match self.method {
            Some(_) => Properties::default(),
            None => Properties::of(&problem, &SingleRank),
        };
        Ok(Box::new(OwnInstance { settings: self, start, properties }))
    }
}

impl NetworkInstance for OwnInstance<'_> {
    fn shape(&self) -> Fields {
        fields(json!({"variables": self.start.len()}))
    }

    fn properties(&self) -> Properties {
        self.properties.clone()
    }

    fn solve(&self, context: &SolveContext) -> Result<(Report, Vec<f64>)> {
        let mut problem =
            Problem::new(self.settings.agents.clone(), &self.start, context.transport)?;
        problem.watch(context.control);
        let coupling = problem.graph();
        let graph = coupling.as_ref().unwrap_or_else(|| context.given_graph());
        let (report, x) = match &self.settings.method {
            None => context.run(&problem, graph, &no_truth),
            Some((name, method)) => {
                let (report, x) = context.run_with(&problem, graph, &**method)?;
                (Report { algorithm: name.clone(), ..report }, x)
            }
        };
        let has_point =
            !matches!(report.status, Status::Diverged | Status::Infeasible | Status::Interrupted);
        let multipliers = has_point.then(|| problem.multipliers(&x, context.transport));
        Ok((report.with("multipliers", json!(multipliers)), x))
    }

    fn write_solution(&self, point: &[f64]) -> Result<()> {
        self.settings.files.write(point, None)
    }
}
