//! A description checked against its data: all that a method needs, whichever it is.

use std::path::Path;

use super::data::Data;
use super::levels::FirstLevels;
use super::settings::{Delta, Description, LambdaKeys, Source, is_table};
use super::solution::{read_starts, write_solutions};
use super::target::check_classes;
use crate::error::{Error, ErrorKind, Result};
use crate::io;
use crate::kinds::text::significant;
use crate::linear::{Classes, CrossValidation, Features, Label, Lambdas, Loss, Settings, Task};

pub(crate) struct ValidatedModel<'a> {
    pub(crate) description: &'a Description,
    pub(crate) data: &'a Data,
    pub(crate) task: Task<'a>,
    /// Whether results come as a list, even if of one.
    pub(super) is_path: bool,
    /// How the task's rows were split, if they were.
    pub(super) folds: Option<CrossValidation>,
    pub(super) classes: Option<Classes>,
}

impl<'a> ValidatedModel<'a> {
    /// Given no lambda, a generated LASSO takes its own unless it `needs_path`, and any other
    /// problem takes the default path.
    pub(crate) fn new(
        description: &'a Description,
        data: &'a Data,
        solver: Settings,
        needs_path: bool,
    ) -> Result<Self> {
        let keys = &description.model;
        if keys.loss == Loss::Multinomial {
            check_classes(&data.rows).map_err(|error| data.blame_target(error))?;
        }
        let own = data.truth.as_ref().filter(|_| keys.is_plain_lasso() && !needs_path);
        let LambdaKeys { lambdas, is_path } = (description.lambdas.clone())
            .or(own.map(|truth| LambdaKeys::single(truth.lambda)))
            .unwrap_or(LambdaKeys { lambdas: Lambdas::default(), is_path: true });
        let is_literal = description.is_literal(&data.schema);
        let firsts = match &description.source {
            Source::File(options) if options.all_levels => FirstLevels::of(&data.schema),
            _ => FirstLevels::default(),
        };
        let model = keys.build(&data.schema, &firsts, is_literal)?;
        let can_scale = model.has_only_sign_bounds() && data.rows.offset.is_none();
        let standardize_targets = (keys.standardize_targets)
            .unwrap_or(!is_literal && data.rows.outputs > 1 && model.standardize && can_scale);
        let settings = Settings { model, standardize_targets, ..solver };
        let mut rows = data.rows.with_features(Features::borrowed(data.matrix.view()));
        if let Some(weights) = &keys.class_weights {
            rows = weights.apply(rows)?;
        }
        let task = Task::of_shard(settings, rows, data.schema.features(), &lambdas);
        let mut task = task.map_err(|error| match error.kind() {
            ErrorKind::Target => {
                data.blame_target(error.remedy("check data.target, data.weights and problem.loss"))
            }
            _ => error,
        })?;
        if let Some(path) = &description.start {
            task.settings.starts =
                read_starts(path, data.schema.features(), &firsts, task.data.outputs)?;
        }
        if let Loss::Huber { delta } = keys.loss {
            let delta = huber_delta(description, data, &task, delta)?;
            task.settings.model.loss = Loss::Huber { delta };
        }
        let classes = Classes::of(keys.loss, &task.origin.classes);
        Ok(Self { description, data, task, is_path, folds: None, classes })
    }

    pub(super) fn journal_file(&self) -> Option<&'a Path> {
        self.description.journal_file.as_deref().filter(|_| self.is_path)
    }

    /// The keys that the config left out and the data decided, with their values.
    pub(super) fn defaults(&self) -> Vec<String> {
        let (keys, Settings { model, standardize_targets, .. }) =
            (&self.description.model, &self.task.settings);
        let switches = [
            ("intercept", keys.intercept, model.intercept),
            ("standardize", keys.standardize, model.standardize),
            ("standardize_targets", keys.standardize_targets, *standardize_targets),
            ("average", keys.average, model.average),
        ];
        let chosen = switches.into_iter().filter(|(_, given, value)| given.is_none() && *value);
        chosen.map(|(key, ..)| format!("{key} = true")).collect()
    }

    /// Writes one fit to `output.solution`, if that is set.
    pub(crate) fn write_solution(&self, x: &[f64]) -> Result<()> {
        let Some(path) = &self.description.solution_file else { return Ok(()) };
        match (self.outputs(), self.data.schema.names()) {
            (1, names) => io::write_vector(path, x, names.as_deref()),
            (outputs, names) => write_solutions(path, [x.to_vec()], outputs, names.as_deref()),
        }
    }

    pub(super) fn outputs(&self) -> usize {
        self.task.data.outputs
    }

    /// Empty if there is only one output.
    pub(super) fn output_names(&self) -> Vec<String> {
        match &self.classes {
            Some(Classes::Several(labels)) => labels.iter().map(Label::name).collect(),
            _ if self.outputs() > 1 => self.data.schema.target_names(),
            _ => vec![],
        }
    }

    /// A sentence on what a linear predictor stands for, unless that is the target itself.
    pub(super) fn meaning_of_scores(&self) -> Option<String> {
        Some(match (&self.classes, self.description.model.loss) {
            (Some(Classes::Two { negative, positive }), _) => {
                format!("A positive score predicts {positive}, not {negative}.")
            }
            (Some(_), _) => "Each class has a score, and the highest is predicted.".to_owned(),
            (_, Loss::Cox { .. }) => {
                "A coefficient is a log hazard ratio: a positive one brings the event sooner."
                    .to_owned()
            }
            _ => return None,
        })
    }

    /// The least objective at `lambda`, where a generator knows it.
    pub(crate) fn optimum(&self, lambda: f64) -> Option<f64> {
        let truth = self.data.truth.as_ref()?;
        truth.optimum.filter(|_| lambda == truth.lambda && self.description.model.is_plain_lasso())
    }
}

/// A delta that is this many times off makes the loss all but absolute, or all but squared.
pub(super) const DELTA_FACTOR: f64 = 10.0;

/// That of the residuals, where the config asks for it or a table leaves it open. A number for
/// lambda keeps the `literal` one, unless that is far off.
fn huber_delta(description: &Description, data: &Data, task: &Task, literal: f64) -> Result<f64> {
    let is_asked = description.model.delta == Some(Delta::FromResiduals);
    if !is_asked && (description.model.delta.is_some() || !is_table(&data.schema)) {
        return Ok(literal);
    } else if data.matrix.columns() != data.schema.features() {
        let error = Error::input("no process has all the columns, so none has residuals");
        return Err(error.remedy("set problem.huber_delta to a number"));
    }
    let rounded = significant(task.settings.huber_delta(&task.data)?, 3);
    let suited: f64 = rounded.parse().expect("it is a number");
    if is_asked || !description.gives_lambda {
        Ok(suited)
    } else if (suited / literal).max(literal / suited) <= DELTA_FACTOR {
        Ok(literal)
    } else {
        let cause = format!("Huber's delta is {literal}, but the residuals suggest {rounded}");
        Err(Error::input(cause).remedy("set problem.huber_delta to \"auto\" or to a number"))
    }
}
