//! The methods for problems with vector blocks.

use super::baselines::{self, WholeGradient};
use super::validated::Order;
use super::{BlockProblem, ValidatedProblem, alternating, perturbation};
use crate::error::{Error, Result};
use crate::runtime::{Control, Status};
use crate::schedule::{
    Asynchronous, ByRule, Fista, Flexa, Grock, ProximalWeight, ScheduleOutcome, Selection,
    StepRule, sparsa,
};
use crate::sync::ThreadPool;

/// ARock's step, over the inverse of the gradient's Lipschitz constant. It must stay below 2.
const FORWARD_BACKWARD_STEP: f64 = 1.9;

#[derive(Debug, Clone, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum BlockMethod {
    Alternating,
    AsyFlexa(Asynchronous),
    Flexa(Flexa),
    /// With the Lipschitz constant, if it is given.
    AsySpcd(Asynchronous, Option<f64>),
    ARock(Asynchronous, Option<f64>),
    Grock(Grock),
    Fista(Fista),
    Sparsa,
}

impl BlockMethod {
    /// Full steps in the order of the blocks, with no proximal term until one is needed.
    pub(crate) fn asyflexa_defaults(seed: u64) -> Asynchronous {
        Asynchronous { selection: Selection::Cyclic, ..Self::asyspcd_defaults(seed) }
    }

    /// The published steps, which shorten only if the objective rises.
    pub(crate) fn asyspcd_defaults(seed: u64) -> Asynchronous {
        Asynchronous { weight: ProximalWeight::adaptive(0.0), seed, ..Asynchronous::default() }
    }

    pub(crate) fn arock_defaults(seed: u64) -> Asynchronous {
        let mut arock =
            Asynchronous { selection: Selection::Random, ..Self::asyspcd_defaults(seed) };
        (arock.steps.rule, arock.steps.floor) = (StepRule::Diminishing, 0.1);
        arock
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
        validated.control = Some(control.clone());
        let outcome = self.run(validated, start, pool, control)?;
        // No method leaves a stationary start, even a saddle such as zero factors of a matrix.
        let is_unmoved = outcome.status == Status::Converged && outcome.work.epochs == 0.0;
        match is_unmoved.then(|| perturbation::lower_point(validated, &outcome.x, pool)).flatten() {
            Some(lower) => self.run(validated, lower, pool, control),
            None => Ok(outcome),
        }
    }

    fn run(
        &self,
        validated: &mut ValidatedProblem<'_>,
        start: Vec<f64>,
        pool: &ThreadPool,
        control: &Control,
    ) -> Result<ScheduleOutcome> {
        validated.common_curvature = match *self {
            Self::AsySpcd(_, given) => Some(given.unwrap_or_else(|| {
                baselines::block_curvatures(validated, &start).into_iter().fold(0.0, f64::max)
            })),
            Self::ARock(_, given) => {
                let lipschitz =
                    given.unwrap_or_else(|| baselines::lipschitz(validated, &start, pool));
                Some(lipschitz / FORWARD_BACKWARD_STEP)
            }
            _ => None,
        };
        validated.order = Order::Synchronous;
        Ok(match self {
            Self::Alternating => alternating::solve(validated, start, pool, control),
            Self::AsyFlexa(schedule) | Self::AsySpcd(schedule, _) | Self::ARock(schedule, _) => {
                let is_cyclic = schedule.selection == Selection::Cyclic;
                validated.order = if is_cyclic { Order::Cyclic } else { Order::Any };
                schedule.solve(validated, start, pool, control)
            }
            Self::Flexa(flexa) => flexa.solve(ByRule::new(&*validated), start, pool, control),
            Self::Grock(grock) => grock.solve(ByRule::new(&*validated), start, pool, control),
            Self::Fista(_) if validated.blocks.iter().any(|it| !it.constraints.is_empty()) => {
                let error = Error::input("FISTA's momentum would cross the nonconvex constraints");
                return Err(error.remedy("use another algorithm"));
            }
            Self::Fista(fista) => {
                fista.solve(&WholeGradient::new(validated, &start), start, pool, control)
            }
            Self::Sparsa => sparsa(&WholeGradient::new(validated, &start), start, pool, control),
        })
    }
}
