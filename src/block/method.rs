//! The methods for problems with vector blocks.

use super::validated::Order;
use super::{BlockProblem, ValidatedProblem, alternating};
use crate::error::Result;
use crate::runtime::Control;
use crate::schedule::{Asynchronous, ByRule, Flexa, ProximalWeight, ScheduleOutcome, Selection};
use crate::sync::ThreadPool;

#[derive(Debug, Clone, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum BlockMethod {
    Alternating,
    AsyFlexa(Asynchronous),
    Flexa(Flexa),
}

impl BlockMethod {
    /// Full steps in the order of the blocks, with no proximal term until one is needed.
    pub(crate) fn asyflexa_defaults(seed: u64) -> Asynchronous {
        let weight = ProximalWeight::adaptive(0.0);
        Asynchronous { selection: Selection::Cyclic, weight, seed, ..Asynchronous::default() }
    }

    /// No greedy selection: every response has been computed, so every block moves.
    pub(crate) fn flexa_defaults() -> Flexa {
        Flexa { greedy: 0.0, ..Flexa::default() }
    }

    pub(crate) fn name(&self) -> &'static str {
        self.into()
    }

    /// Checks the problem, repairs `start`, and minimises.
    pub(crate) fn minimise(
        &self,
        problem: &dyn BlockProblem,
        mut start: Vec<f64>,
        pool: &ThreadPool,
        control: &Control,
    ) -> Result<ScheduleOutcome> {
        let validated = &mut ValidatedProblem::new(problem, &mut start)?;
        Ok(match self {
            Self::Alternating => alternating::solve(validated, start, pool, control),
            Self::AsyFlexa(schedule) => {
                let is_cyclic = schedule.selection == Selection::Cyclic;
                validated.order = if is_cyclic { Order::Cyclic } else { Order::Any };
                schedule.solve(validated, start, pool, control)
            }
            Self::Flexa(schedule) => {
                validated.order = Order::Synchronous;
                schedule.solve(ByRule::new(&*validated), start, pool, control)
            }
        })
    }
}
