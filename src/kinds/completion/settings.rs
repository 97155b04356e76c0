//! The keys of `matrix-completion`.

use std::path::PathBuf;

use super::data::RatingsData;
use super::fields::FieldKeys;
use super::files::RatingsFiles;
use super::matrix::RatingsLayout;
use crate::applications::completion::{LowRank, Options};
use crate::config::data::{column, columns, read_options};
use crate::config::form::{COUNT, NON_NEGATIVE, Switch, Whole, named};
use crate::config::{Config, Section};
use crate::error::Result;
use crate::io::ColumnRef;
use crate::kinds::block::source::{DataSource, source};

const RANK: Whole = Whole(1, 4096);

#[derive(Debug, Clone)]
pub(crate) struct CompletionSettings {
    pub(crate) source: DataSource<RatingsFiles, (LowRank, u64)>,
    pub(crate) options: Options,
    /// Whether a file has no lambda, and so gets the defaults of `asyopt fit`.
    pub(super) is_tuned: bool,
    /// Whether a file has a lambda, and nobody has said whether its entries need biases.
    pub(super) biases_are_open: bool,
    pub(crate) start: Option<PathBuf>,
    pub(crate) solution: Option<PathBuf>,
    pub(crate) model: Option<PathBuf>,
}

impl CompletionSettings {
    /// The keys that a network has too, but for lambda.
    pub(super) fn read(config: &Config) -> Result<Self> {
        let (data, problem) = (&config.section("data"), config.section("problem"));
        let source = match source(data, "low-rank")? {
            DataSource::Files(path) => DataSource::Files(files(data, path)?),
            DataSource::Generator(seed) => {
                let (rows, columns) =
                    (data.or("rows", COUNT, 2000)?, data.or("columns", COUNT, 1000)?);
                let tenth = (rows.saturating_mul(columns) / 10).clamp(1, i64::MAX as usize);
                let recipe = LowRank {
                    shape: [rows, columns],
                    rank: data.or("rank", RANK, 10)?,
                    entries: data.or("entries", COUNT, tenth as i64)?,
                    noise: data.or("noise", NON_NEGATIVE, 0.1)?,
                };
                DataSource::Generator((recipe, seed))
            }
        };
        let mut options = Options::default();
        if let DataSource::Generator((recipe, _)) = &source {
            options.rank = recipe.rank;
        }
        options.rank = problem.or("rank", RANK, options.rank as i64)?;
        let is_file = matches!(source, DataSource::Files(_));
        let is_tuned = is_file && !problem.has("lambda");
        options.clip = problem.or("clip", Switch, is_tuned)?;
        options.biases = problem.or("biases", Switch, is_tuned)?;
        Ok(Self {
            source,
            options,
            is_tuned,
            biases_are_open: is_file && !is_tuned && !problem.has("biases"),
            start: config.start()?,
            solution: config.solution(&["npz"])?,
            model: config.section("output").output("model", &["json"])?,
        })
    }

    pub(crate) fn load(&self) -> Result<RatingsData> {
        match &self.source {
            DataSource::Files(files) => files.read(),
            &DataSource::Generator((recipe, seed)) => {
                let ratings = recipe.generate(seed)?.0;
                let [row_ids, column_ids] =
                    recipe.shape.map(|len| (1..=len).map(|id| id.to_string()).collect());
                Ok(RatingsData { ratings, row_ids, column_ids, ..RatingsData::default() })
            }
        }
    }
}

/// The columns of the row id, the column id and the value.
fn fields(data: &Section<'_>) -> Result<Option<[ColumnRef; 3]>> {
    let fields = columns(data, "fields")?.try_into().ok();
    if data.has("fields") && fields.is_none() {
        let error = data.error("fields", "must name the row id, the column id and the value");
        return Err(error.remedy("write it as [\"userId\", \"movieId\", \"rating\"]"));
    }
    Ok(fields)
}

fn files(data: &Section<'_>, path: PathBuf) -> Result<RatingsFiles> {
    let layout = data.optional("layout", named())?;
    let mut keys = FieldKeys::default();
    if layout != Some(RatingsLayout::Matrix) {
        keys.fields = fields(data)?;
        if keys.fields.is_none() {
            (keys.target, keys.ignore) = (column(data, "target")?, columns(data, "ignore")?);
        }
    }
    let (test, options) = (data.input("test_path")?, read_options(data)?);
    let has_row_ids = data.optional("row_ids", Switch)?;
    let layout = layout.or(has_row_ids.map(|_| RatingsLayout::Matrix));
    Ok(RatingsFiles { path, test, options, layout, has_row_ids, keys })
}
