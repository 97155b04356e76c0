//! `kind = "custom"`: variables, a start, and each agent's formulas.

use std::ops::Range;

use crate::applications::formula::{self, Expression, Variables, abridged};
use crate::config::form::{List, NUMBER, OneOrMore, Text};
use crate::config::{Config, Place, Section};
use crate::error::{Error, Result};
use crate::kinds::network::settings::{AgentStarts, PointFiles};
use crate::network::problem::consensus::Names;
use crate::network::problem::{LocalProblem, Smooth};

pub(crate) struct CustomSettings {
    pub(crate) variables: Vec<String>,
    pub(crate) start: Vec<f64>,
    pub(crate) agents: Vec<Formulas>,
    pub(crate) files: PointFiles,
    pub(crate) agent_starts: AgentStarts,
}

/// One agent's formulas, each with the place where it was written.
#[derive(Debug, Clone)]
pub(crate) struct Formulas {
    objective: (String, Place),
    constraints: (Vec<String>, Place),
}

impl CustomSettings {
    pub(crate) fn read(config: &Config) -> Result<Self> {
        let problem = config.section("problem");
        let variables = problem.required("variables", OneOrMore(Text))?;
        Variables::new(&variables).map_err(|why| problem.error("variables", why))?;
        let start = problem.optional("start", OneOrMore(NUMBER))?;
        let start = start.unwrap_or_else(|| vec![0.0; variables.len()]);
        if start.len() != variables.len() {
            let complaint = format!("has {} values for {} variables", start.len(), variables.len());
            return Err(problem.error("start", complaint));
        }
        let agents =
            problem.tables("agent")?.iter().map(Formulas::read).collect::<Result<Vec<_>>>()?;
        if agents.is_empty() {
            let error = problem.error("agent", "is missing");
            return Err(
                error.remedy("add a [[problem.agent]] table with an objective for each agent")
            );
        }
        let (files, agent_starts) = (PointFiles::read(config)?, AgentStarts::read(config)?);
        Ok(Self { variables, start, agents, files, agent_starts })
    }

    /// The problems of some of the agents.
    pub(crate) fn compile(
        &self,
        agents: Range<usize>,
        start: &[f64],
    ) -> Result<Vec<LocalProblem<'static>>> {
        let variables = Variables::new(&self.variables).map_err(Error::input)?;
        self.agents[agents].iter().map(|agent| agent.compile(&variables, start)).collect()
    }

    /// What messages call the variables, and each comparison of each agent.
    pub(crate) fn names(&self) -> Names {
        let mut constraints = vec![];
        for (agent, formulas) in (1..).zip(&self.agents) {
            let names =
                formulas.constraints.0.iter().flat_map(|text| formula::constraint_names(text));
            constraints.extend(names.map(|name| format!("`{name}` of agent {agent}")));
        }
        Names { variables: self.variables.clone(), constraints }
    }
}

impl Formulas {
    fn read(agent: &Section) -> Result<Self> {
        let constraints = agent.or("constraints", List(Text), Vec::<String>::new())?;
        Ok(Self {
            objective: (agent.or("objective", Text, "0")?, agent.place("objective")),
            constraints: (constraints, agent.place("constraints")),
        })
    }

    /// Refuses formulas that are malformed, or undefined at `start`.
    fn compile(&self, variables: &Variables, start: &[f64]) -> Result<LocalProblem<'static>> {
        let defined = |function: &dyn Smooth| {
            let mut gradient = vec![0.0; start.len()];
            let value = function.evaluate(start, &mut gradient);
            let finite = value.is_finite() && gradient.iter().all(|slope| slope.is_finite());
            finite.then_some(()).ok_or(
                "has no finite value and gradient at the start; change problem.start".to_owned(),
            )
        };
        let (text, place) = &self.objective;
        let goal =
            Expression::parse(text, variables).and_then(|goal| defined(&goal).map(|()| goal));
        let goal =
            goal.map_err(|why| place.error(format!("the objective \"{}\" {why}", abridged(text))))?;
        let (texts, place) = &self.constraints;
        let mut constraints = vec![];
        for text in texts {
            let blame = |why| place.error(format!("the constraint \"{}\" {why}", abridged(text)));
            for rule in formula::constraints(text, variables).map_err(blame)? {
                defined(&*rule.function).map_err(blame)?;
                constraints.push(rule);
            }
        }
        Ok(LocalProblem::new(goal, constraints))
    }
}
