//! The multi-agent methods: one file each, and here the list of them and what each can solve.

mod add_opt;
mod admm;
mod asymm;
mod consensus;
mod context;
mod dagp;
mod dasyflexa;
mod ddps;
mod dgd;
mod dwmds;
mod eml;
mod newton;
pub(super) mod own;
mod primal_dual;
mod push_pull;
mod scales;

use strum::IntoEnumIterator;

use super::problem::term::Term;
use super::problem::{LocalData, Piece};
use super::{Agents, Graph, Settings, Timing};
pub use admm::AdmmSchedule;
pub use consensus::ConsensusMethod;
pub(super) use context::AgentContext;
pub use dasyflexa::{DAsyFlexaSettings, SurrogateChoice};
pub use own::{AgentSetup, Method};
pub use primal_dual::PrimalDualSettings;

/// A built-in method with its own settings. [`Self::all`] lists them.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "docs/network-methods.md describes each")]
pub enum NetworkMethod {
    DAsyFlexa(DAsyFlexaSettings),
    /// A `rho` of `None` follows the data.
    Admm {
        majorized: bool,
        schedule: AdmmSchedule,
        rho: Option<f64>,
    },
    Eml {
        schedule: AdmmSchedule,
        rho: Option<f64>,
    },
    DwMds {
        cyclic: bool,
    },
    PrimalDual(PrimalDualSettings),
    Consensus(ConsensusMethod),
    /// Stands for a [`Method`] of the user's, in a result.
    Own(Timing),
}

impl NetworkMethod {
    pub(crate) const DASYFLEXA: Self = Self::DAsyFlexa(DAsyFlexaSettings::DEFAULT);

    pub(super) const fn admm(majorized: bool) -> Self {
        Self::Admm { majorized, schedule: AdmmSchedule::FreeRunning, rho: None }
    }

    /// Each with its defaults.
    pub fn all() -> impl Iterator<Item = Self> {
        let others = [
            Self::DASYFLEXA,
            Self::admm(false),
            Self::admm(true),
            Self::Eml { schedule: AdmmSchedule::FreeRunning, rho: None },
            Self::DwMds { cyclic: false },
            Self::PrimalDual(PrimalDualSettings::DEFAULT),
        ];
        others.into_iter().chain(ConsensusMethod::iter().map(Self::Consensus))
    }

    /// With its paper's schedule and surrogate in place of our defaults.
    pub fn published(self) -> Self {
        match self {
            Self::DAsyFlexa(it) => Self::DAsyFlexa(DAsyFlexaSettings { surrogate: None, ..it }),
            Self::Admm { majorized, rho, .. } => {
                Self::Admm { majorized, schedule: AdmmSchedule::PRINTED, rho }
            }
            Self::Eml { rho, .. } => Self::Eml { schedule: AdmmSchedule::SYNCHRONOUS, rho },
            Self::DwMds { .. } => Self::DwMds { cyclic: true },
            Self::PrimalDual(_) | Self::Consensus(_) | Self::Own(_) => self,
        }
    }

    /// As a value of `solver.algorithm`.
    pub fn name(self) -> &'static str {
        match self {
            Self::DAsyFlexa(_) => "dasyflexa",
            Self::Admm { majorized: false, .. } => "admm",
            Self::Admm { majorized: true, .. } => "majorized-admm",
            Self::Consensus(method) => method.into(),
            Self::Eml { .. } => "e-ml",
            Self::DwMds { .. } => "dwmds",
            Self::PrimalDual(_) => "primal-dual",
            Self::Own(_) => "own",
        }
    }

    pub(crate) fn timing(self) -> Timing {
        match self {
            Self::Admm { schedule: AdmmSchedule::Slotted { .. }, .. }
            | Self::Eml { schedule: AdmmSchedule::Slotted { .. }, .. }
            | Self::DwMds { cyclic: true } => Timing::Synchronous,
            Self::DAsyFlexa(settings) => settings.timing,
            Self::PrimalDual(settings) => settings.timing,
            Self::Consensus(method) => method.timing(),
            Self::Own(timing) => timing,
            _ => Timing::FreeRunning,
        }
    }

    /// The rounds that a healthy run may take to show progress, on a network with no faults.
    /// Fewer would take a slow start for oscillation; more only delay a back-off.
    pub(super) fn patience(self, graph: &Graph, settings: &Settings) -> f64 {
        match self {
            Self::DAsyFlexa(_) | Self::DwMds { .. } | Self::Eml { .. } => {
                300.0 * self.rounds_per_iteration(graph)
            }
            Self::PrimalDual(_) | Self::Own(_) => 1000.0 * (graph.agents() as f64).sqrt(),
            Self::Admm { .. } => 1000.0,
            Self::Consensus(method) => method.patience(graph, settings),
        }
    }

    /// The rounds that the method's paper counts as one iteration of all agents.
    pub(crate) fn rounds_per_iteration(self, graph: &Graph) -> f64 {
        match self {
            Self::Admm { schedule: AdmmSchedule::Slotted { .. }, .. } => 2.0,
            Self::DwMds { cyclic: true } => graph.agents() as f64,
            _ => 1.0,
        }
    }

    /// Whether a healthy run never ends above its starting objective.
    pub(super) fn descends(self) -> bool {
        matches!(self, Self::DAsyFlexa(it) if it.surrogate == Some(SurrogateChoice::Scaled))
    }

    /// This rank's agents. The method must fit the data (see [`super::Properties`]). Collective.
    pub(super) fn build_agents<'p>(
        self,
        local_data: LocalData<'p>,
        context: &AgentContext,
    ) -> Agents<'p> {
        context.record("as_published", context.options.as_published);
        let ids = context.ranks.agents(context.graph.agents());
        let start = |block: std::ops::Range<usize>| context.start[block].to_vec();
        match (self, local_data) {
            (Self::DAsyFlexa(rule), LocalData::Pieces(pieces, blocks)) => {
                let pieces = pieces.into_iter().zip(blocks[ids].iter().cloned().map(start));
                dasyflexa::build(pieces, rule, context)
            }
            (Self::DAsyFlexa(rule), LocalData::Sensors(sensors)) => {
                let pieces =
                    sensors.iter().zip(ids).map(|(s, id)| (s as &dyn Piece, start(s.block(id))));
                dasyflexa::build(pieces, rule, context)
            }
            (Self::Admm { majorized, schedule, rho }, LocalData::Sensors(sensors)) => {
                admm::build_sensors(sensors, majorized, schedule, rho, context)
            }
            (Self::DAsyFlexa(rule), LocalData::Terms(terms)) => {
                let own = |term: &Term| term.seen(context.start)[..term.owned()].to_vec();
                dasyflexa::build(terms.iter().map(|it| (it as &dyn Piece, own(it))), rule, context)
            }
            (Self::Admm { schedule, rho, .. }, LocalData::Terms(terms)) => {
                admm::build_terms(terms, schedule, rho, context)
            }
            (Self::Eml { schedule, rho }, LocalData::Sensors(sensors)) => {
                eml::build(sensors, schedule, rho, context)
            }
            (Self::DwMds { cyclic }, LocalData::Sensors(sensors)) => {
                dwmds::build(sensors, cyclic, context)
            }
            (Self::PrimalDual(settings), LocalData::Locals(locals)) => {
                primal_dual::build(locals, settings, context)
            }
            (Self::Consensus(ConsensusMethod::Dgd), LocalData::Sensors(sensors)) => {
                dgd::build_sensors(sensors, context)
            }
            (Self::Consensus(method), LocalData::Locals(locals)) => {
                method.build_agents(locals, context)
            }
            _ => unreachable!("{} was not checked against the problem", self.name()),
        }
    }
}
