//! The settings of the asynchronous schedule.

use strum::{EnumString, IntoStaticStr, VariantNames};

use super::selection::{Candidates, Part, Selection, Selector};
use crate::runtime::Extra;
use crate::schedule::blocks::partition;
use crate::schedule::{ProximalWeight, Steps, Stragglers, UpdateRule};

/// The random factor on the time that a simulated update takes. Every model has the mean 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum DelayModel {
    /// Always 1, so that time is in proportion to work.
    #[strum(to_string = "constant", serialize = "workload")]
    Constant,
    /// Between 0.5 and 1.5.
    Uniform,
    /// Memoryless.
    Exponential,
    /// With shape 2: rare, very long stalls.
    Pareto,
}

/// How a simulated worker reads `x`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Reads {
    /// All at once, when its update starts.
    Consistent,
    /// Block after block while its update lasts, so `x` may never have held what it reads.
    Inconsistent,
}

/// Workers that are simulated on one thread, so that a run repeats from its seed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Simulation {
    /// At most one a block is used.
    pub workers: usize,
    /// How long their updates take.
    pub delays: DelayModel,
    /// What an update sees of the writes during it.
    pub reads: Reads,
}

impl Simulation {
    /// Each has a thread's memory, and reads every other's log.
    pub const MOST_WORKERS: usize = 4096;
}

/// How the blocks are assigned to the workers, in consecutive ranges.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Partition {
    /// The same work each.
    Balanced,
    /// The same number of blocks each.
    Equal,
}

/// The asynchronous schedule. Each field is the `[solver]` key of the same name.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Asynchronous {
    /// The order of the updates.
    pub selection: Selection,
    /// Who owns which blocks.
    pub partition: Partition,
    /// Whether a worker that is ahead updates the blocks of one that lags.
    pub takeover: bool,
    /// How far a block moves towards its response.
    pub steps: Steps,
    /// The proximal term of the surrogates.
    pub weight: ProximalWeight,
    /// The updates between a worker's reads of the others' changes. `None` chooses by their cost.
    pub refresh: Option<usize>,
    /// Workers wait where a delay could otherwise exceed this.
    pub max_delay: Option<u32>,
    /// Workers that are slowed.
    pub stragglers: Stragglers,
    /// Simulated workers in place of the pool's.
    pub simulation: Option<Simulation>,
    /// Of the selection and the simulated delays.
    pub seed: u64,
}

impl Default for Asynchronous {
    fn default() -> Self {
        Self {
            selection: Selection::Reshuffled,
            partition: Partition::Balanced,
            takeover: true,
            steps: Steps::fixed(1.0),
            weight: ProximalWeight::adaptive(0.5),
            refresh: None,
            max_delay: None,
            stragglers: Stragglers::default(),
            simulation: None,
            seed: 0,
        }
    }
}

impl Asynchronous {
    pub(super) fn selector<'a>(
        &self,
        rule: &impl UpdateRule,
        parts: &'a [Part],
        worker: usize,
    ) -> Selector<'a> {
        let candidates = match self.takes_over() {
            false => Candidates::None,
            true if rule.has_partial_views() => Candidates::OneAtATime,
            true => Candidates::All,
        };
        Selector::new(self.selection, candidates, self.seed, parts, worker)
    }

    /// The updates between two reads, unless they are left to their cost.
    pub(crate) fn fixed_batch(&self) -> Option<usize> {
        let is_replayed = self.simulation.is_some_and(|it| it.reads == Reads::Inconsistent);
        if self.max_delay.is_some() || is_replayed { Some(1) } else { self.refresh }
    }

    pub(super) fn takes_over(&self) -> bool {
        self.takeover && self.selection != Selection::Shared
    }

    /// Whether a block may have several writers.
    pub(super) fn shares_blocks(&self) -> bool {
        self.takeover || self.selection == Selection::Shared
    }

    pub(crate) fn parameters(&self) -> Extra {
        let mut parameters = self.steps.parameters();
        parameters.set("selection", <&str>::from(self.selection));
        if self.selection != Selection::Shared {
            parameters.set("partition", <&str>::from(self.partition));
            parameters.set("takeover", self.takeover);
        }
        self.refresh.into_iter().for_each(|updates| parameters.set("refresh", updates));
        self.max_delay.into_iter().for_each(|most| parameters.set("max_delay", u64::from(most)));
        if let Some(Simulation { workers, delays, reads }) = self.simulation {
            parameters.set("simulated_workers", workers);
            parameters.set("delay_model", <&str>::from(delays));
            parameters.set("reads", <&str>::from(reads));
        }
        parameters
    }

    /// The parts, and how many of `workers` have blocks to update.
    pub(super) fn assign_blocks(
        &self,
        rule: &impl UpdateRule,
        workers: usize,
    ) -> (Vec<Part>, usize) {
        let count = rule.blocks().count();
        if self.selection == Selection::Shared {
            return (vec![Part::new((0..count).collect())], workers.min(count));
        }
        let cost = |block| if self.partition == Partition::Equal { 1.0 } else { rule.cost(block) };
        let (mut parts, mut start) = (vec![vec![]; workers.min(count)], 0);
        for end in rule.stages() {
            for (part, range) in parts.iter_mut().zip(partition(start..end, workers, cost)) {
                part.extend(range);
            }
            start = end;
        }
        parts.retain(|part| !part.is_empty());
        let workers = parts.len();
        (parts.into_iter().map(Part::new).collect(), workers)
    }
}
