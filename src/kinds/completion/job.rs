//! Matrix completion in shared memory, from settings to a result.

use std::path::Path;

use super::data::RatingsData;
use super::instance::CompletionInstance;
use super::matrix::RatingsLayout;
use super::outcome::Outcome;
use super::settings::CompletionSettings;
use crate::applications::completion::{Metric, Options, Plan, Ratings, Rule, Validation};
use crate::block::BlockMethod;
use crate::config::data::column;
use crate::config::form::{Custom, NON_NEGATIVE, OneOrMore, Whole};
use crate::config::{Common, Config, Place};
use crate::error::Result;
use crate::kinds::block::method::method;
use crate::kinds::block::source::DataSource;
use crate::kinds::{Answer, Fields, Job, Kind};
use crate::runtime::Control;
use crate::sync::ThreadPool;

pub(crate) struct CompletionKind {
    problem: CompletionSettings,
    method: BlockMethod,
    /// Whether results come as a list, even if of one.
    is_list: bool,
    has_folds: bool,
    /// Of the key that sets the folds.
    folds_place: Option<Place>,
}

impl Kind for CompletionKind {
    type Data = RatingsData;

    fn read(config: &Config, common: &Common) -> Result<Self> {
        let (mut settings, problem) =
            (CompletionSettings::read(config)?, config.section("problem"));
        let options = &mut settings.options;
        options.lambdas = problem.optional("lambda", OneOrMore(NON_NEGATIVE))?.unwrap_or_default();
        let is_list = Custom("a value", |it| Some(it.is_array()));
        let is_list = !options.lambdas.is_empty() && problem.required("lambda", is_list)?;
        options.cg_steps = config.section("solver").optional("cg_steps", Whole(0, 1000))?;
        if options.biases {
            options.bias_lambda = problem.optional("bias_lambda", NON_NEGATIVE)?;
        }
        (options.seed, options.keeps_path) = (common.seed, settings.model.is_some());
        let folds_place = (config.has("cv") || settings.is_tuned)
            .then(|| read_validation(config, &mut settings))
            .transpose()?;
        Ok(Self {
            problem: settings,
            method: method(config, common)?,
            is_list,
            has_folds: config.section("cv").has("folds"),
            folds_place,
        })
    }

    fn load(&self) -> Result<RatingsData> {
        self.problem.load()
    }

    fn data_variant(&self) -> String {
        match &self.problem.source {
            DataSource::Files(files) => format!("{:?}", files.keys.folds),
            DataSource::Generator(_) => String::new(),
        }
    }

    fn job<'a>(&'a self, data: &'a RatingsData) -> Result<Box<dyn Job + 'a>> {
        let mut options = self.problem.options.clone();
        let instance = CompletionInstance::new(&self.problem, data, options.seed)?;
        let mut points = if options.keeps_path { options.lambdas.len() } else { 0 };
        if let Some((validation, place)) =
            options.validation.as_mut().zip(self.folds_place.as_ref())
        {
            validation.folds = count_folds(validation.folds, self.has_folds, &data.ratings, place)?;
            points += validation.folds;
        }
        crate::io::require_memory(8 * instance.size() * points as u128, "the factors of all fits")?;
        Ok(Box::new(CompletionJob { kind: self, instance, options }))
    }
}

/// Reads `[cv]` into `settings`, and returns the place of the key that sets the folds.
fn read_validation(config: &Config, settings: &mut CompletionSettings) -> Result<Place> {
    let cv = config.section("cv");
    let key = cv.one_of(&["folds", "fold_column"])?.unwrap_or("folds");
    if let DataSource::Files(files) = &mut settings.source
        && files.layout != Some(RatingsLayout::Matrix)
    {
        files.keys.folds = column(&cv, "fold_column")?;
    }
    settings.options.validation = Some(Validation {
        folds: if key == "folds" { cv.or("folds", Whole(2, 1 << 20), 5)? } else { 2 },
        metric: cv.variant("metric", Metric::Deviance)?,
        rule: cv.variant("rule", Rule::Min)?,
    });
    Ok(cv.place(key))
}

/// The folds of the file, or else those `asked` for, if the data can fill them.
fn count_folds(asked: usize, is_given: bool, ratings: &Ratings, place: &Place) -> Result<usize> {
    let entries = ratings.entries.len();
    match ratings.folds.iter().max() {
        None if !is_given && entries > 1 => Ok(asked.min(entries)),
        None if asked > entries => {
            let cause = format!("cv.folds is {asked}, but there are only {entries} entries");
            Err(place.error(cause).remedy("use at most one fold per entry"))
        }
        None => Ok(asked),
        Some(0) => Err(place
            .error("cv.fold_column holds only one value")
            .remedy("give at least two folds")),
        Some(&last) => Ok(last as usize + 1),
    }
}

struct CompletionJob<'a> {
    kind: &'a CompletionKind,
    instance: CompletionInstance<'a>,
    options: Options,
}

impl Job for CompletionJob<'_> {
    fn shape(&self) -> Fields {
        self.instance.shape()
    }

    fn arrange_seconds(&self) -> f64 {
        self.instance.data.arrange_seconds
    }

    fn solve(&self, pool: &ThreadPool, control: &Control) -> Result<Box<dyn Answer + '_>> {
        let Self { kind, instance, options } = self;
        let (method, validation) = (&kind.method, options.validation);
        let is_path = kind.is_list || validation.is_some();
        let plan = Plan { ratings: &instance.data.ratings, options, method, pool, is_path };
        let path = plan.solve(instance.given_start.clone(), control)?;
        instance.check_centre(&path.outcome().x, path.outcome().status)?;
        Ok(Box::new(Outcome { instance, path, validation, algorithm: method.name(), is_path }))
    }

    fn checkpoint(&self, x: &[f64]) -> Result<()> {
        self.instance.write_solution(x)
    }

    fn export(&self, folder: &Path) -> Result<()> {
        self.instance.export(folder)
    }
}
