//! Which method can solve which problem.

use super::problem::consensus::{MOST_DENSE, nonconvexity};
use super::problem::sensor::Sensor;
use super::problem::{LocalData, LocalProblem};
use super::{ConsensusMethod, Faults, NetworkMethod, NetworkProblem, SurrogateChoice, Timing};
use crate::error::{Error, Result};
use crate::runtime::Ranks;

/// What decides whether a method fits.
#[derive(Debug, Clone, Default)]
pub(crate) struct Properties {
    /// The agents can each hold a copy of the whole variable.
    pub(crate) consensus: bool,
    /// The agents can each own a block of it.
    pub(crate) partitioned: bool,
    /// It is partitioned among sensors, whose terms are sums over links.
    pub(crate) sensors: bool,
    /// Those links are measured ranges.
    pub(crate) ranges: bool,
    /// The ranges have a robust loss, or the sensors a known side or height.
    pub(crate) robust: bool,
    /// It is partitioned among agents with terms of any kind.
    pub(crate) terms: bool,
    /// One of those has a constraint on another's variables.
    pub(crate) coupled: bool,
    /// It is partitioned among the factors of a matrix.
    pub(crate) factors: bool,
    /// Each agent can form the Hessians of its functions, as dense matrices.
    pub(crate) hessians: bool,
    pub(crate) constrained: bool,
    /// It has a term with a kink, or bounds that only a proximal map can keep.
    pub(crate) nonsmooth: bool,
    /// Why it is not convex, if it is not.
    pub(crate) nonconvexity: Option<String>,
    pub(crate) directed: bool,
    /// The user chose the graph, so it may lack links that a partition needs.
    pub(crate) graph_given: bool,
    /// Messages get lost.
    pub(crate) lossy: bool,
    /// Messages are late, or some agents slow.
    pub(crate) uneven: bool,
}

impl Properties {
    /// Those of a problem that has been divided among agents; not yet the network's. Collective.
    pub(crate) fn of(problem: &dyn NetworkProblem, ranks: &dyn Ranks) -> Self {
        let any = |holds: bool| !ranks.all(!holds);
        let base = Self { partitioned: true, factors: problem.has_factors(), ..Self::default() };
        match problem.local_data() {
            LocalData::Pieces(..) => base,
            LocalData::Terms(terms) => {
                Self { terms: true, coupled: any(terms.iter().any(|it| it.is_coupled)), ..base }
            }
            LocalData::Sensors(sensors) => Self {
                sensors: true,
                ranges: any(sensors.iter().any(Sensor::has_ranges)),
                robust: any(sensors.iter().any(Sensor::is_restricted)),
                constrained: any(sensors.iter().any(Sensor::has_keep_out)),
                ..base
            },
            LocalData::Locals(_) if base.factors => base,
            LocalData::Locals(locals) => {
                let has = |test: fn(&LocalProblem) -> bool| any(locals.iter().any(test));
                // Each rank probes its own agents, and the first verdict against them stands.
                let why = nonconvexity(locals, problem.start()).unwrap_or_default();
                let whys: Vec<_> =
                    (0..ranks.size()).map(|rank| ranks.text_of(rank, &why)).collect();
                Self {
                    consensus: true,
                    hessians: problem.as_consensus().is_some()
                        && problem.start().len() <= MOST_DENSE,
                    constrained: has(|it| !it.constraints.is_empty()),
                    nonsmooth: has(|it| it.penalty.is_some()),
                    nonconvexity: whys.into_iter().find(|why| !why.is_empty()),
                    ..Self::default()
                }
            }
        }
    }

    /// With those of the network.
    pub(crate) fn over(self, directed: bool, faults: Faults) -> Self {
        Self { directed, lossy: faults.drop > 0.0, uneven: faults != Faults::NONE, ..self }
    }

    /// Why `method` cannot solve the problem, if it cannot.
    fn objection(&self, method: NetworkMethod) -> Option<String> {
        use ConsensusMethod::*;
        use NetworkMethod::*;
        if matches!(method, Own(_)) {
            return None;
        }
        let is_primal_dual = matches!(method, PrimalDual(_));
        let for_ranges = matches!(method, DwMds { .. } | Eml { .. });
        let is_exact =
            matches!(method, DAsyFlexa(it) if it.surrogate == Some(SurrogateChoice::BestResponse));
        let for_sensors = for_ranges
            || matches!(method, Admm { majorized, .. } if majorized || !self.terms)
            || (method == Consensus(Dgd) && self.sensors);
        let for_blocks = for_sensors || matches!(method, DAsyFlexa(_) | Admm { .. });
        let for_copies = !for_blocks;
        let tracks = matches!(method, Consensus(PushPull | AddOpt));
        let two_way = for_blocks || is_primal_dual || matches!(method, Consensus(Asymm | Dgd));
        let convex_only = for_copies && !matches!(method, Consensus(Asymm | Newton));
        let lacks = |unfit: bool, reason: &str| unfit.then(|| reason.to_owned());
        let nonconvexity =
            self.nonconvexity.as_ref().filter(|_| convex_only || (for_copies && self.nonsmooth));
        lacks(
            for_copies && !self.consensus && !(is_primal_dual && self.factors),
            "needs agents that share one variable, but here each owns a block",
        )
        .or(lacks(
            for_blocks && !self.partitioned,
            "needs agents that each own a block, but here they share one variable",
        ))
        .or(lacks(for_ranges && !self.ranges, "is for localization only"))
        .or(lacks(
            matches!(method, Eml { .. }) && self.robust,
            "relaxes the squared loss of free sensors, and knows no robust loss, side or height",
        ))
        .or(lacks(
            is_exact && !self.factors,
            "has the surrogate \"best-response\" for matrix completion only",
        ))
        .or(lacks(for_sensors && !self.sensors, "is for localization and Markov fields only"))
.or(lacks(matches!(method, DAsyFlexa(_)) && self.coupled, "needs constraints that each involve only the agent's own variables"))
        .or(lacks(for_sensors && self.constrained, "cannot keep nodes out of discs"))
        .or(lacks(
            method == Consensus(Newton) && !self.hessians,
            "is for formulas, sources, log-cosh, the classifier and smooth problems of your own, of up to 500 variables",
        ))
        .or(nonconvexity.map(|why| format!("needs a convex problem, but {why}")))
        .or(lacks(tracks && self.constrained, "cannot handle constraints"))
        .or(lacks(
            (tracks || matches!(method, Consensus(Asymm))) && self.nonsmooth,
            "needs a smooth penalty and no bounds",
        ))
        .or(lacks(two_way && self.directed, "needs an undirected graph"))
        .or(lacks(
            method.timing() == Timing::Synchronous && self.lossy,
            "is synchronous, and cannot lose messages (network.drop)",
        ))
    }

    /// The methods that fit, with their defaults, the fastest first.
    fn fitting(&self) -> Vec<NetworkMethod> {
        let admm = NetworkMethod::admm(true);
        let consensus = [ConsensusMethod::Dagp, ConsensusMethod::AsyDagp, ConsensusMethod::Asymm];
        let mut methods = vec![admm, NetworkMethod::DASYFLEXA];
        methods.extend(consensus.map(NetworkMethod::Consensus));
        if self.uneven {
            methods.swap(2, 3);
        }
        if self.graph_given && self.consensus {
            methods[1..].rotate_left(1);
        }
        methods.extend(self.terms.then_some(NetworkMethod::admm(false)));
        methods.retain(|&method| self.objection(method).is_none());
        methods
    }

    /// The method that was asked for if it fits, or the best that does.
    pub(crate) fn choose(
        &self,
        asked: Option<NetworkMethod>,
        as_published: bool,
    ) -> Result<NetworkMethod> {
        const ASY_DAGP: NetworkMethod = NetworkMethod::Consensus(ConsensusMethod::AsyDagp);
        let mut fitting = self.fitting();
        // With none to choose from, report why the most general method does not fit.
        let general = if self.consensus {
            NetworkMethod::Consensus(ConsensusMethod::Asymm)
        } else {
            NetworkMethod::DASYFLEXA
        };
        let method = asked.or(fitting.first().copied()).unwrap_or(general);
        let published = Some(method.published()).filter(|&it| self.objection(it).is_none());
        let method = published.filter(|_| asked.is_none() && as_published).unwrap_or(method);
        let Some(reason) = self.objection(method) else { return Ok(method) };
        let name = method.name();
        let cause = match asked {
            Some(_) => format!("solver.algorithm \"{name}\" {reason}"),
            None => format!("no method fits this problem and network: \"{name}\" {reason}"),
        };
        let error = Error::input(cause);
        let is_lossless = Properties { lossy: false, ..self.clone() }.objection(method).is_none();
        if is_lossless && !matches!(method, NetworkMethod::Consensus(_)) {
            return Err(
                error.remedy("set solver.schedule to \"free-running\", its asynchronous form")
            );
        } else if is_lossless {
            fitting.sort_by_key(|&it| (it != ASY_DAGP, it.timing() == Timing::Synchronous));
        }
        let names: Vec<_> = fitting.iter().map(|method| format!("\"{}\"", method.name())).collect();
        Err(match (&self.nonconvexity, names.is_empty()) {
            (_, false) => error.remedy(format!("use {}", names.join(" or "))),
            (Some(_), true) if self.nonsmooth && !self.directed => {
                error.remedy("pose the l1 term with bounded variables, or partition the problem")
            }
            (Some(why), true) => error.remedy(format!("{why}, so set network.directed to false")),
            (None, true) => error.remedy("set network.directed to false"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_choice_follows_the_problem_and_the_network() {
        let shared = Properties { consensus: true, constrained: true, ..Properties::default() };
        let bent = Properties { nonconvexity: Some("it bends".into()), ..shared.clone() };
        let sensors = Properties { partitioned: true, sensors: true, ..Properties::default() };
        let linear = Properties { consensus: true, partitioned: true, ..Properties::default() };
        for (properties, first) in [
            (shared.clone(), Some("dagp")),
            (Properties { lossy: true, ..shared }, Some("asy-dagp")),
            (bent.clone(), Some("asymm")),
            (Properties { directed: true, ..bent }, None),
            (sensors.clone(), Some("majorized-admm")),
            (Properties { constrained: true, ..sensors }, Some("dasyflexa")),
            (linear.clone(), Some("dasyflexa")),
            (Properties { graph_given: true, ..linear }, Some("dagp")),
        ] {
            assert_eq!(
                properties.fitting().first().map(|method| method.name()),
                first,
                "{properties:?}"
            );
        }
    }
}
