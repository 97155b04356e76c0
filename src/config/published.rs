//! The `[solver]` keys of the published shared-memory methods.

use super::Section;
use super::form::{COUNT, Choice, FRACTION, NON_NEGATIVE, OneOrMore, Real, Switch, Whole};
use crate::block::published::{
    Asynchronous, DelayModel, Fista, Flexa, Grock, Partition, ProximalWeight, Selection,
    Simulation, StepRule, Steps, Stragglers,
};
use crate::error::Result;

const SELECTIONS: [(&str, Selection); 4] = [
    ("cyclic", Selection::Cyclic),
    ("reshuffled", Selection::Reshuffled),
    ("random", Selection::Random),
    ("shared", Selection::Shared),
];
const PARTITIONS: [(&str, Partition); 2] =
    [("balanced", Partition::Balanced), ("equal", Partition::Equal)];
/// The last counts whole iterations, so it is for the synchronous schedule only.
const STEP_RULES: [(&str, StepRule); 3] = [
    ("fixed", StepRule::Fixed),
    ("diminishing", StepRule::Diminishing),
    ("rational", StepRule::Rational),
];
const DELAY_MODELS: [(&str, DelayModel); 5] = [
    ("constant", DelayModel::Constant),
    ("uniform", DelayModel::Uniform),
    ("exponential", DelayModel::Exponential),
    ("pareto", DelayModel::Pareto),
    ("workload", DelayModel::Workload),
];

/// The settings of an asynchronous method. `defaults` carries the seed.
pub(crate) fn asynchronous(solver: &Section<'_>, defaults: Asynchronous) -> Result<Asynchronous> {
    let selection = choose(solver, "selection", &SELECTIONS, defaults.selection)?;
    let partition = match selection {
        Selection::Shared => defaults.partition,
        _ => choose(solver, "partition", &PARTITIONS, defaults.partition)?,
    };
    let simulation = match solver.optional("simulated_workers", Whole(1, 1 << 20))? {
        Some(workers) => {
            let delays = choose(solver, "delay_model", &DELAY_MODELS, DelayModel::Uniform)?;
            Some(Simulation { workers, delays })
        }
        None => None,
    };
    Ok(Asynchronous {
        selection,
        partition,
        steps: steps(solver, &STEP_RULES[..2], defaults.steps)?,
        weight: weight(solver, defaults.weight)?,
        refresh: match simulation {
            Some(_) => None,
            None => solver.optional("refresh", COUNT)?.or(defaults.refresh),
        },
        stragglers: stragglers(solver)?,
        simulation,
        seed: defaults.seed,
    })
}

pub(crate) fn flexa(solver: &Section<'_>, defaults: Flexa) -> Result<Flexa> {
    Ok(Flexa {
        greedy: solver.or("greedy", FRACTION, defaults.greedy)?,
        steps: steps(solver, &STEP_RULES, defaults.steps)?,
        weight: weight(solver, defaults.weight)?,
        stragglers: stragglers(solver)?,
    })
}

pub(crate) fn grock(solver: &Section<'_>, defaults: Grock) -> Result<Grock> {
    Ok(Grock {
        groups: solver.optional("parallel_updates", COUNT)?.or(defaults.groups),
        stragglers: stragglers(solver)?,
    })
}

pub(crate) fn fista(solver: &Section<'_>) -> Result<Fista> {
    Ok(Fista { restart: solver.or("restart", Switch, Fista::default().restart)? })
}

fn choose<T: Copy + PartialEq>(
    solver: &Section<'_>,
    key: &str,
    options: &[(&str, T)],
    default: T,
) -> Result<T> {
    let default = options.iter().find(|(_, option)| *option == default);
    solver.or(key, Choice(options), default.expect("the default is an option").0)
}

fn steps(solver: &Section<'_>, rules: &[(&str, StepRule)], mut steps: Steps) -> Result<Steps> {
    let length = Real("a number above 0 and at most 1", |x| x > 0.0 && x <= 1.0);
    steps.rule = choose(solver, "step_rule", rules, steps.rule)?;
    steps.length = solver.or("step", length, steps.length)?;
    steps.floor = steps.floor.min(steps.length);
    if steps.rule != StepRule::Fixed {
        let decay = Real("a number between 0 and 1", |x| x > 0.0 && x < 1.0);
        steps.decay = solver.or("step_decay", decay, steps.decay)?;
    }
    Ok(steps)
}

fn weight(solver: &Section<'_>, mut weight: ProximalWeight) -> Result<ProximalWeight> {
    weight.value = solver.or("proximal_weight", NON_NEGATIVE, weight.value)?;
    weight.adaptive = solver.or("adaptive_weight", Switch, weight.adaptive)?;
    Ok(weight)
}

fn stragglers(solver: &Section<'_>) -> Result<Stragglers> {
    let factor = Real("a factor from 1 to 1000", |x| (1.0..=1000.0).contains(&x));
    Ok(Stragglers(solver.optional("stragglers", OneOrMore(factor))?.unwrap_or_default()))
}
