//! The keys that describe a linear model, whatever method is to solve it.

use std::path::PathBuf;

use super::{LambdaKeys, ModelSettings, Source, mixes};
use crate::config::Config;
use crate::error::Result;
use crate::io::{Missing, Schema};
use crate::linear::{Loss, Penalty};

/// The problem and its files, whatever method is to solve it.
pub(crate) struct Description {
    pub(crate) source: Source,
    pub(crate) model: ModelSettings,
    /// `None` when the config leaves lambda to its default.
    pub(crate) lambdas: Option<LambdaKeys>,
    pub(crate) start: Option<PathBuf>,
    pub(crate) solution_file: Option<PathBuf>,
    pub(crate) model_file: Option<PathBuf>,
    /// Where a path that can be resumed keeps its finished lambdas.
    pub(crate) journal_file: Option<PathBuf>,
    /// Whether `problem.lambda` is given, which fixes the objective as it is written.
    pub(crate) gives_lambda: bool,
}

/// Whether the data is a table of named columns.
pub(crate) fn is_table(schema: &Schema) -> bool {
    schema.names().is_some()
}

impl Description {
    pub(crate) fn read(config: &Config) -> Result<Self> {
        let (data, problem) = (config.section("data"), config.section("problem"));
        let mut source = Source::read(&data)?;
        let model = ModelSettings::read(&problem, &source)?;
        mixes::check_roles(&data, &source, model.loss)?;
        if let Source::File(options) = &mut source {
            // Only where nothing is penalised can the intercept stand for one of the levels.
            let is_centered = model.intercept != Some(false) || model.loss.is_cox();
            options.all_levels = model.penalty != Penalty::None || !is_centered;
            options.target_gaps = options.missing == Missing::Fill;
        }
        Ok(Self {
            source,
            lambdas: LambdaKeys::read(&problem, model.penalty)?,
            gives_lambda: model.penalty != Penalty::None && problem.has("lambda"),
            journal_file: None,
            model,
            start: config.start()?,
            solution_file: config.solution(&["npy", "csv", "mtx"])?,
            model_file: config.section("output").output("model", &["json"])?,
        })
    }

    /// Whether the objective is only what the config writes. Otherwise, for a table of named columns
    /// with no number for lambda, it has the defaults that such a table needs.
    pub(crate) fn is_literal(&self, schema: &Schema) -> bool {
        self.gives_lambda || !is_table(schema)
    }

    /// This description, if agents can solve it.
    pub(crate) fn for_network(self, config: &Config) -> Result<Self> {
        const ONE_OUTPUT: &str = "agents hold one coefficient for each feature";
        const PLAIN_ROWS: &str = "agents share out only the rows' targets and sample weights";
        let ([data, problem], model) =
            (["data", "problem"].map(|it| config.section(it)), &self.model);
        let has_offset = matches!(&self.source, Source::File(options) if options.offset.is_some());
        let (section, key, what, why) = match model.loss {
            Loss::Multinomial => (problem, "loss", "= \"multinomial\" ", ONE_OUTPUT),
            Loss::Cox { .. } => {
                (problem, "loss", "= \"cox\" ", "the partial likelihood is no sum over the rows")
            }
            _ if self.source.targets() > 1 => (data, "target", "with several columns ", ONE_OUTPUT),
            _ if has_offset && data.has("offset") => (data, "offset", "", PLAIN_ROWS),
            _ if has_offset => (data, "offset_path", "", PLAIN_ROWS),
            _ if model.class_weights.is_some() => (problem, "class_weights", "", PLAIN_ROWS),
            _ if matches!(model.penalty, Penalty::SparseGroup { .. }) => (
                problem,
                "penalty",
                "= \"sparse-group\" ",
                "agents penalise only each block's norm",
            ),
            _ => return Ok(self),
        };
        let error = section.error(key, format!("{what}cannot be solved over a network: {why}"));
        Err(error.remedy("remove [network], and choose a shared-memory algorithm or \"auto\""))
    }
}
