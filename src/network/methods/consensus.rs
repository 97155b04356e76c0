//! The methods whose agents each hold a copy of one shared variable.

use strum::{EnumIter, IntoStaticStr};

use super::{AgentContext, add_opt, asymm, dagp, ddps, dgd, newton, push_pull};
use crate::network::problem::LocalProblem;
use crate::network::{Agents, Graph, Settings, Timing};

/// A method for a consensus problem.
#[derive(Debug, Clone, Copy, PartialEq, EnumIter, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
#[allow(missing_docs, reason = "docs/consensus.md describes each")]
pub enum ConsensusMethod {
    Asymm,
    Dagp,
    AsyDagp,
    PushPull,
    AddOpt,
    Ddps,
    Dgd,
    Newton,
}

impl ConsensusMethod {
    pub(super) fn timing(self) -> Timing {
        match self {
            Self::Asymm | Self::AsyDagp | Self::Newton => Timing::FreeRunning,
            _ => Timing::Synchronous,
        }
    }

    /// The rounds to reach consensus grow with `sqrt(agents)`.
    pub(super) fn patience(self, graph: &Graph, settings: &Settings) -> f64 {
        let breadth = (graph.agents() as f64).sqrt();
        match self {
            Self::Asymm => 2500.0 * breadth * settings.given.number("blocks").unwrap_or(1.0).sqrt(),
            // Its agents say when they have finished.
            Self::Newton => f64::INFINITY,
            _ => 1000.0 * breadth,
        }
    }

    pub(super) fn build_agents<'p>(
        self,
        locals: &'p [LocalProblem<'p>],
        context: &AgentContext,
    ) -> Agents<'p> {
        match self {
            Self::Asymm => asymm::build(locals, context),
            Self::Dagp | Self::AsyDagp => dagp::build(locals, self.timing(), context),
            Self::PushPull => push_pull::build(locals, context),
            Self::AddOpt => add_opt::build(locals, context),
            Self::Ddps => ddps::build(locals, context),
            Self::Dgd => dgd::build(locals, context),
            Self::Newton => newton::build(locals, context),
        }
    }
}
