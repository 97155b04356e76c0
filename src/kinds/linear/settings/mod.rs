//! The settings of linear models.

mod class_weights;
mod cross_validation;
mod description;
mod groups;
mod lambdas;
mod mixes;
mod model;
mod per_column;
mod source;

use strum::VariantArray;

use crate::config::form::{Choice, Switch, WHOLE};
use crate::config::{Common, Config};
use crate::error::Result;
use crate::kinds::linear::solution::journal_file;
use crate::kinds::schedule_keys::{gram_bytes, linear_method};
use crate::linear::published::LinearMethod;
use crate::linear::{Algorithm, DEFAULT_RESTARTS, Method, Settings};
use cross_validation::CrossValidationKeys;
pub(crate) use cross_validation::DEFAULT_FOLDS;
pub(crate) use description::{Description, is_table};
pub(crate) use lambdas::LambdaKeys;
pub(crate) use model::{Delta, ModelSettings};
pub(crate) use source::Source;

/// A linear model to be solved in shared memory.
pub(crate) struct LinearSettings {
    pub(crate) description: Description,
    /// The method's name, as it was asked for.
    pub(crate) algorithm: &'static str,
    /// All of the library's settings that need no data.
    pub(crate) solver: Settings,
    pub(crate) cross_validation: Option<CrossValidationKeys>,
}

impl LinearSettings {
    pub(crate) fn read(config: &Config, common: &Common) -> Result<Self> {
        let mut description = Description::read(config)?;
        let keys = config.section("solver");
        let names: Vec<_> = Algorithm::VARIANTS.iter().map(|&it| (it.into(), it)).collect();
        let algorithm = keys.or("algorithm", Choice(&names), "auto")?;
        let method = match LinearMethod::of(algorithm) {
            Some(defaults) => Method::Published(linear_method(&keys, defaults)?),
            None => Method::of(algorithm),
        };
        let (Common { seed, pin, threads, .. }, gram_bytes) = (common, gram_bytes(&keys)?);
        let (seed, pin, threads) = (*seed, *pin, *threads);
        let mut solver = Settings { method, gram_bytes, seed, pin, threads, ..Settings::default() };
        if !description.model.penalty.is_convex() {
            // The published methods solve once, from the start.
            let searches = !matches!(&solver.method, Method::Published(it) if it.as_published);
            solver.continuation = keys.or("continuation", Switch, searches)?;
            let is_single = description.lambdas.as_ref().is_some_and(|it| !it.is_path);
            let is_free = is_single && description.start.is_none() && solver.restarts_by_default();
            let restarts = if is_free && searches { DEFAULT_RESTARTS } else { 0 };
            solver.restarts = Some(keys.or("restarts", WHOLE, restarts)?);
        }
        let cross_validation = CrossValidationKeys::read(config, &mut description)?;
        let is_resumed = keys.has("start")
            && (description.start.is_none() || description.start == description.solution_file);
        if is_resumed || common.checkpoint_seconds.is_some() {
            description.journal_file = description.solution_file.as_deref().and_then(journal_file);
        }
        Ok(Self { description, algorithm: algorithm.into(), solver, cross_validation })
    }
}
