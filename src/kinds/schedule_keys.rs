//! The `[solver]` keys of the published shared-memory methods.

use crate::config::Section;
use crate::config::form::{
    COUNT, Choice, FRACTION, NON_NEGATIVE, OneOrMore, POSITIVE, POSITIVE_FRACTION, RATIO, Real,
    Switch, Whole,
};
use crate::error::Result;
use crate::linear::published::{LinearMethod, Schedule, Surrogate};
use crate::schedule::StepRule::{Diminishing, Fixed, Rational, Stationarity};
use crate::schedule::{
    Asynchronous, DelayModel, Fista, Flexa, Grock, ProximalWeight, Reads, Selection, Simulation,
    StepRule, Steps, Stragglers,
};

/// Those that `asyflexa` and `flexa` choose between, each under two names.
const SURROGATES: [(&str, Surrogate); 4] = [
    ("best-response", Surrogate::BestResponse),
    ("second-order", Surrogate::BestResponse),
    ("linearised", Surrogate::Linearised),
    ("linearized", Surrogate::Linearised),
];

/// Whether the papers' own rules and defaults replace ours.
pub(crate) fn as_published(solver: &Section<'_>) -> Result<bool> {
    solver.or("as_published", Switch, false)
}

/// A published method for linear models, changed from its `defaults` by its keys.
pub(crate) fn linear_method(solver: &Section<'_>, defaults: LinearMethod) -> Result<LinearMethod> {
    let defaults = if as_published(solver)? { defaults.into_published() } else { defaults };
    let is_flexa = defaults.surrogate == Surrogate::BestResponse;
    let schedule = match defaults.schedule {
        Schedule::Asynchronous(it) => {
            Schedule::Asynchronous(read_asynchronous(solver, it, is_flexa)?)
        }
        Schedule::Flexa(it) => Schedule::Flexa(read_flexa(solver, it, true)?),
        Schedule::Grock(it) => Schedule::Grock(grock(solver, it)?),
        Schedule::Fista(_) => Schedule::Fista(fista(solver)?),
        Schedule::Sparsa => Schedule::Sparsa,
    };
    let (surrogate, block_size) = match (&schedule, defaults.surrogate) {
        (Schedule::Fista(_) | Schedule::Sparsa, own) => {
            let is_scaled = solver.or("precondition", Switch, own == Surrogate::Linearised)?;
            (if is_scaled { Surrogate::Linearised } else { Surrogate::LargestCurvature }, 1)
        }
        (Schedule::Asynchronous(_) | Schedule::Flexa(_), own) if is_flexa => (
            solver.or("surrogate", Choice(&SURROGATES), <&str>::from(own))?,
            solver.or("block_size", COUNT, 1)?,
        ),
        (_, Surrogate::ScaledForwardBackward | Surrogate::ForwardBackward) => {
            let is_scaled =
                !defaults.as_published && solver.optional("lipschitz", POSITIVE)?.is_none();
            let surrogate = match solver.or("precondition", Switch, is_scaled)? {
                true => Surrogate::ScaledForwardBackward,
                false => Surrogate::ForwardBackward,
            };
            (surrogate, solver.or("block_size", COUNT, 1)?)
        }
        (_, own) => (own, solver.or("block_size", COUNT, 1)?),
    };
    let lipschitz =
        if surrogate.has_lipschitz() { solver.optional("lipschitz", POSITIVE)? } else { None };
    let form = solver.variant("form", defaults.form)?;
    let sharing = match schedule {
        Schedule::Asynchronous(_) => solver.variant("sharing", defaults.sharing)?,
        _ => defaults.sharing,
    };
    Ok(LinearMethod { schedule, surrogate, lipschitz, block_size, form, sharing, ..defaults })
}

/// The most memory that a Gram matrix may take.
pub(crate) fn gram_bytes(solver: &Section<'_>) -> Result<usize> {
    Ok((solver.or("gram_megabytes", NON_NEGATIVE, 1024)? * f64::from(1 << 20)) as usize)
}

/// The settings of an asynchronous method for a block problem. `defaults` carries the seed.
pub(crate) fn asynchronous(solver: &Section<'_>, defaults: Asynchronous) -> Result<Asynchronous> {
    read_asynchronous(solver, defaults, false)
}

fn read_asynchronous(
    solver: &Section<'_>,
    defaults: Asynchronous,
    takes_tau: bool,
) -> Result<Asynchronous> {
    let selection = solver.variant("selection", defaults.selection)?;
    let (partition, takeover) = match selection {
        Selection::Shared => (defaults.partition, defaults.takeover),
        _ => (
            solver.variant("partition", defaults.partition)?,
            solver.or("takeover", Switch, defaults.takeover)?,
        ),
    };
    let simulation = match solver
        .optional("simulated_workers", Whole(1, Simulation::MOST_WORKERS))?
    {
        Some(workers) => {
            let reads =
                if defaults.weight.as_published { Reads::Inconsistent } else { Reads::Consistent };
            Some(Simulation {
                workers,
                delays: solver.variant("delay_model", DelayModel::Uniform)?,
                reads: solver.variant("reads", reads)?,
            })
        }
        None => None,
    };
    let max_delay =
        solver.optional("max_delay", Whole(0, u32::MAX as usize))?.map(|most| most as u32);
    Ok(Asynchronous {
        selection,
        partition,
        takeover,
        steps: steps(solver, &[Fixed, Diminishing], defaults.steps)?,
        weight: weight(solver, defaults.weight, takes_tau)?,
        refresh: match max_delay.is_some()
            || simulation.is_some_and(|it| it.reads == Reads::Inconsistent)
        {
            true => None,
            false => solver.optional("refresh", COUNT)?.or(defaults.refresh),
        },
        max_delay,
        stragglers: stragglers(solver)?,
        simulation,
        seed: defaults.seed,
    })
}

/// FLEXA for a block problem, whose surrogates take only a relative weight.
pub(crate) fn flexa(solver: &Section<'_>, defaults: Flexa) -> Result<Flexa> {
    read_flexa(solver, defaults, false)
}

/// FLEXA on whole gradients, which can also run as published.
pub(crate) fn gradient_flexa(solver: &Section<'_>, defaults: Flexa) -> Result<Flexa> {
    read_flexa(
        solver,
        if as_published(solver)? { defaults.into_published() } else { defaults },
        true,
    )
}

/// `has_gradient` says whether the problem gives a prox residual and takes a common `tau`.
fn read_flexa(solver: &Section<'_>, defaults: Flexa, has_gradient: bool) -> Result<Flexa> {
    let rules = &[Fixed, Diminishing, Rational, Stationarity][..if has_gradient { 4 } else { 3 }];
    Ok(Flexa {
        greedy: solver.or("greedy", FRACTION, defaults.greedy)?,
        steps: steps(solver, rules, defaults.steps)?,
        weight: weight(solver, defaults.weight, has_gradient)?,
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
    Ok(Fista { restart: solver.or("restart", Switch, !as_published(solver)?)? })
}

fn steps(solver: &Section<'_>, rules: &[StepRule], mut steps: Steps) -> Result<Steps> {
    let rules: Vec<_> = rules.iter().map(|&rule| (rule.into(), rule)).collect();
    steps.rule = solver.or("step_rule", Choice(&rules), <&str>::from(steps.rule))?;
    steps.length = solver.or("step", POSITIVE_FRACTION, steps.length)?;
    steps.floor = steps.floor.min(steps.length);
    if steps.rule != Fixed {
        steps.decay = solver.or("step_decay", RATIO, steps.decay)?;
        steps.floor = solver.or("step_floor", FRACTION, steps.floor)?;
    }
    steps.exact_zeros = solver.or("exact_zeros", Switch, steps.exact_zeros)?;
    Ok(steps)
}

fn weight(
    solver: &Section<'_>,
    mut weight: ProximalWeight,
    takes_tau: bool,
) -> Result<ProximalWeight> {
    match if takes_tau { solver.one_of(&["proximal_weight", "tau"])? } else { None } {
        Some("tau") => weight = weight.starting_at_tau(solver.required("tau", POSITIVE)?),
        None if weight.is_common() => {}
        _ => {
            weight = weight.starting_at(solver.or("proximal_weight", NON_NEGATIVE, weight.value)?)
        }
    }
    weight.adaptive = solver.or("adaptive_weight", Switch, weight.adaptive)?;
    Ok(weight)
}

fn stragglers(solver: &Section<'_>) -> Result<Stragglers> {
    let factor = Real("a factor from 1 to 1000", |x| (1.0..=1000.0).contains(&x));
    Ok(Stragglers(solver.optional("stragglers", OneOrMore(factor))?.unwrap_or_default().into()))
}
