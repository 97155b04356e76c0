//! The ranges of the settings that a program, and not a config, has given.

use super::{Asynchronous, Flexa, Grock, ProximalWeight, Simulation, StepRule, Steps, Stragglers};
use crate::error::{Error, Result};

fn require(holds: bool, rule: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::input(rule.to_owned())) }
}

fn check_stragglers(stragglers: &Stragglers) -> Result<()> {
    let is_valid = stragglers.0.iter().all(|factor| (1.0..=1000.0).contains(factor));
    require(is_valid, "a straggler's factor must be from 1 to 1000")
}

fn check_steps(steps: &Steps, weight: &ProximalWeight) -> Result<()> {
    require(steps.length > 0.0 && steps.length <= 1.0, "the step must be above 0 and at most 1")?;
    require(steps.decay > 0.0 && steps.decay < 1.0, "the step's decay must be between 0 and 1")?;
    require((0.0..=1.0).contains(&steps.floor), "the step's floor must be from 0 to 1")?;
    let is_valid = weight.value >= 0.0 && weight.value.is_finite();
    require(is_valid, "the proximal weight must be finite and at least 0")
}

impl Asynchronous {
    /// # Errors
    /// If a setting is out of its range.
    pub fn validate(&self) -> Result<()> {
        let is_possible = matches!(self.steps.rule, StepRule::Fixed | StepRule::Diminishing);
        require(is_possible, "an asynchronous step rule must be fixed or diminishing")?;
        require(self.refresh != Some(0), "refresh must be at least 1")?;
        let workers = self.simulation.map_or(1, |it| it.workers);
        let rule = format!("the simulated workers must be from 1 to {}", Simulation::MOST_WORKERS);
        require((1..=Simulation::MOST_WORKERS).contains(&workers), &rule)?;
        check_steps(&self.steps, &self.weight).and(check_stragglers(&self.stragglers))
    }
}

impl Flexa {
    /// # Errors
    /// If a setting is out of its range.
    pub fn validate(&self) -> Result<()> {
        require((0.0..=1.0).contains(&self.greedy), "greedy must be from 0 to 1")?;
        check_steps(&self.steps, &self.weight).and(check_stragglers(&self.stragglers))
    }
}

impl Grock {
    /// # Errors
    /// If a setting is out of its range.
    pub fn validate(&self) -> Result<()> {
        require(self.groups != Some(0), "there must be at least one group")?;
        check_stragglers(&self.stragglers)
    }
}
