//! The keys that `fit` adds to those that its user gave.

use toml::{Table, Value};

use super::loss;
use crate::config::data::{column, data_options};
use crate::config::{Assignment, Common, Document};
use crate::error::{Error, Result};
use crate::io::{self, ColumnRef, DataOptions, Missing, Survey};
use crate::kinds::linear::settings::DEFAULT_FOLDS;
use crate::kinds::linear::{self, label};
use crate::kinds::text::listed;

/// The whole config, on top of `base`. `given` is applied after the defaults, so it changes or removes any of them.
pub(super) fn complete(base: &Document, mut given: Vec<Assignment>) -> Result<Document> {
    let document = base.with(&given)?;
    let defaults = match document.text("problem.kind").unwrap_or(linear::KIND) {
        linear::KIND => linear_model(base, &mut given)?,
        "matrix-completion" => vec![
            Assignment::new("problem.biases", true),
            Assignment::new("problem.clip", true),
            Assignment::new("cv", Table::new()),
        ],
        kind => {
            let cause = format!("fit has no defaults for problem.kind = \"{kind}\"");
            return Err(Error::input(cause).remedy(
                "it fits a \"linear-model\" or a \"matrix-completion\"; for another kind, give \
                 `asyopt solve` a config from `asyopt example`",
            ));
        }
    };
    // The given keys also come first, which is the order in which they are printed.
    document.with(defaults.iter().filter(|default| !document.has(&default.key)).chain(&given))
}

/// Reads the file once to see what it holds. Adds the columns that it leaves out to `given`.
fn linear_model(base: &Document, given: &mut Vec<Assignment>) -> Result<Vec<Assignment>> {
    let fill = Assignment::new("data.missing", "fill");
    let (document, options, survey) = survey(base, given, &fill)?;
    let mut defaults = vec![];
    if let Some(last) = survey.last_column.as_ref().filter(|_| options.target.is_none()) {
        tracing::warn!(
            "the target is taken to be the last column, {}; name another with --target",
            label(last)
        );
        defaults.push(Assignment::new("data.target", value(last)));
    }
    if !survey.left_out.is_empty() {
        let described = |(column, why): &(ColumnRef, String)| format!("{} ({why})", label(column));
        tracing::warn!(
            "left out: {}; to keep one, edit data.ignore in the config that --print-config prints",
            listed(&survey.left_out.iter().map(described).collect::<Vec<_>>())
        );
        let columns = options.ignore.iter().chain(survey.left_out.iter().map(|it| &it.0));
        given.push(Assignment::new("data.ignore", columns.map(value).collect::<Vec<_>>()));
    }

    let loss = document.text("problem.loss").map_or_else(|| loss::suited(&options, &survey), Ok)?;
    defaults.extend([fill, Assignment::new("problem.loss", loss)]);
    defaults.extend((loss == "huber").then(|| Assignment::new("problem.huber_delta", "auto")));
    let is_in_units =
        ["lambda", "lower", "upper"].iter().any(|it| document.has(&format!("problem.{it}")));
    if !options.more_targets.is_empty() && options.offset.is_none() && !is_in_units {
        defaults.push(Assignment::new("problem.standardize_targets", true));
    }
    if matches!(document.text("problem.penalty"), Some("group-l2" | "sparse-group")) {
        defaults.push(Assignment::new("problem.groups", "columns"));
    }
    defaults.extend((loss != "cox").then(|| Assignment::new("problem.intercept", true)));
    defaults.extend(["problem.standardize", "problem.average"].map(|it| Assignment::new(it, true)));
    if options.folds.is_none() {
        defaults.push(Assignment::new("cv.folds", survey.rows.clamp(2, DEFAULT_FOLDS) as i64));
    }
    Ok(defaults)
}

/// `--target a,b` names two columns, unless one is called `a,b`.
fn survey(
    base: &Document,
    given: &mut Vec<Assignment>,
    fill: &Assignment,
) -> Result<(Document, DataOptions, Survey)> {
    let document = base.with([fill].into_iter().chain(&*given))?;
    let (common, options) = document.read_part(|config| {
        let folds = column(&config.section("cv"), "fold_column")?;
        let options = data_options(&config.section("data"))?;
        let target_gaps = options.missing == Missing::Fill;
        Ok((Common::read(config)?, DataOptions { folds, target_gaps, ..options }))
    })?;
    io::limit_resources(common.threads);
    match (io::survey(&options), document.text("data.target")) {
        (Err(_), Some(names)) if names.contains(',') => {
            let names: Vec<Value> = names.split(',').map(column_value).collect();
            given.push(Assignment::new("data.target", names));
            survey(base, given, fill)
        }
        (survey, _) => Ok((document, options, survey?)),
    }
}

/// A column as a config names it.
pub(super) fn column_value(name: &str) -> Value {
    name.parse::<u32>().map_or_else(|_| name.into(), Value::from)
}

fn value(column: &ColumnRef) -> Value {
    match column {
        ColumnRef::Name(name) => name.as_str().into(),
        ColumnRef::Number(number) => (*number as i64).into(),
    }
}
