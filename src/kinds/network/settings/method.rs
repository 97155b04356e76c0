//! `solver.algorithm` over a network, and the keys of the methods for partitioned problems and of
//! their baselines.

use crate::config::form::{Choice, POSITIVE, POSITIVE_FRACTION, RATIO, Switch, Whole, named};
use crate::config::{Config, Section};
use crate::error::Result;
use crate::network::{
    AdmmSchedule, DAsyFlexaSettings, NetworkMethod, PrimalDualSettings, SurrogateChoice, Timing,
};

/// `None` is `auto`.
pub(super) fn read(config: &Config) -> Result<Option<NetworkMethod>> {
    use NetworkMethod::*;
    let solver = &config.section("solver");
    let named = NetworkMethod::all().map(|method| (method.name(), Some(method)));
    let choices: Vec<_> = [("auto", None)].into_iter().chain(named).collect();
    let Some(named) = solver.or("algorithm", Choice(&choices), "auto")? else { return Ok(None) };
    let defaults =
        if solver.or("as_published", Switch, false)? { named.published() } else { named };
    Ok(Some(match defaults {
        DAsyFlexa(defaults) => DAsyFlexa(dasyflexa(solver, defaults)?),
        Admm { majorized, schedule, .. } => {
            // The setting of Kumar, Jain and Rajawat (2017, section V-A), as for E-ML below.
            let slotted = || {
                let probability = solver.or("update_probability", POSITIVE_FRACTION, 0.75)?;
                Ok(AdmmSchedule::Slotted {
                    probability,
                    age: solver.or("gradient_age", Whole(0, 1000), 8)?,
                })
            };
            let schedule = admm_schedule(solver, schedule, slotted)?;
            Admm { majorized, schedule, rho: solver.optional("rho", POSITIVE)? }
        }
        Eml { schedule, .. } => {
            let slotted = || {
                let probability = solver.or("update_probability", POSITIVE_FRACTION, 0.96)?;
                Ok(AdmmSchedule::Slotted { probability, age: 0 })
            };
            let schedule = admm_schedule(solver, schedule, slotted)?;
            Eml { schedule, rho: solver.optional("rho", POSITIVE)? }
        }
        DwMds { cyclic } => {
            let schedules = [("free-running", false), ("cyclic", true)];
            let default = schedules[usize::from(cyclic)].0;
            DwMds { cyclic: solver.or("schedule", Choice(&schedules), default)? }
        }
        PrimalDual(_) => PrimalDual(PrimalDualSettings {
            timing: solver.variant("schedule", Timing::FreeRunning)?,
            alpha: solver.optional("alpha", POSITIVE)?,
            eta: solver.optional("eta", POSITIVE)?,
        }),
        Consensus(_) | Own(_) => defaults,
    }))
}

fn dasyflexa(solver: &Section, defaults: DAsyFlexaSettings) -> Result<DAsyFlexaSettings> {
    let diminishing =
        solver.or("step_rule", Choice(&[("fixed", false), ("diminishing", true)]), "fixed")?;
    let surrogate = solver.optional("surrogate", named())?;
    let tau = match surrogate {
        Some(SurrogateChoice::Scaled) => None,
        _ => solver.optional("tau", POSITIVE)?,
    };
    Ok(DAsyFlexaSettings {
        step: solver.or("step", POSITIVE_FRACTION, defaults.step)?,
        decay: if diminishing { solver.or("step_decay", RATIO, 1e-4)? } else { 0.0 },
        timing: solver.variant("schedule", Timing::FreeRunning)?,
        surrogate: surrogate.or(defaults.surrogate.filter(|_| tau.is_none())),
        tau,
    })
}

/// `slotted` reads the probability and the age of that schedule.
fn admm_schedule(
    solver: &Section,
    default: AdmmSchedule,
    slotted: impl Fn() -> Result<AdmmSchedule>,
) -> Result<AdmmSchedule> {
    let schedules = [
        ("free-running", Some(AdmmSchedule::FreeRunning)),
        ("synchronous", Some(AdmmSchedule::SYNCHRONOUS)),
        ("slotted", None),
    ];
    solver.or("schedule", Choice(&schedules), default.name())?.map_or_else(slotted, Ok)
}
