//! Samples for a linear model: features, a target, weights and folds.

mod assemble;
mod categorical;
mod features;
mod fill;
mod identifiers;
mod indicators;
mod missing_rows;
mod placement;
mod roles;
mod samples;
mod schema;
mod survey;

pub(super) use assemble::Trained;
use features::non_features;
pub(crate) use roles::Target;
pub(crate) use samples::Dataset;
pub(crate) use schema::Schema;
#[cfg(test)]
pub(super) use survey::survey_file;
pub(crate) use survey::{Survey, survey};

use super::input::InputFile;
use super::options::{ColumnRef, DataOptions, Format, Missing};
use super::request::{Request, Selection, Shard};
use super::select::select;
use crate::error::Result;

pub(crate) fn read_dataset(options: &DataOptions) -> Result<Dataset> {
    load(&*InputFile::open(&options.path, &options.read)?, options, Selection::Whole, None)
}

/// Reads a file into the same features as the file that `schema` describes. The target is that
/// of `options`, or else the earlier file's if this one has it.
pub(crate) fn read_dataset_as(options: &DataOptions, schema: &Schema) -> Result<Dataset> {
    load_for(
        &*InputFile::open(&options.path, &options.read)?,
        options,
        Trained { schema, used: None },
    )
}

/// Reads a file into the features of the training file that `schema` describes, of which those
/// marked in `used` matter. A role that `options` leave open goes to the column that had it then.
/// A row with no target stays in the matrix: see [`Dataset::scored`].
pub(crate) fn read_for_model(
    options: &DataOptions,
    schema: &Schema,
    used: &[bool],
) -> Result<Dataset> {
    let file = InputFile::open(&options.path, &options.read)?;
    load_for(&file, options, Trained { schema, used: Some(used) })
}

/// Reads a file as the training file was read, wherever `options` do not say otherwise.
fn load_for(file: &InputFile, options: &DataOptions, trained: Trained<'_>) -> Result<Dataset> {
    let (schema, mut options) = (trained.schema, options.clone());
    let read = &mut options.read;
    read.missing_values = read.missing_values.take().or_else(|| schema.missing_values.clone());
    if file.format == Format::Libsvm {
        read.index_base = read.index_base.or(schema.index_base);
        read.label_weights = read.label_weights.or(schema.label_weights.then_some(true));
    }
    let may_transpose = !read.transpose_is_given && file.format.may_be_transposed();
    let load = |options: &DataOptions| load(file, options, Selection::Whole, Some(trained));
    if !(schema.transpose && may_transpose) {
        return load(&options);
    }
    let mut transposed = options.clone();
    transposed.read.transpose = true;
    // A file that fits the model only with one sample a row is read so.
    load(&transposed).or_else(|error| load(&options).map_err(|_| error))
}

/// Reads one process's shard of the features. The others are not held in memory, unless the shard
/// depends on them: with text columns, or where rows may be dropped.
pub(crate) fn read_dataset_shard(options: &DataOptions, shard: Shard) -> Result<Dataset> {
    load_shard(&*InputFile::open(&options.path, &options.read)?, options, shard)
}

pub(super) fn load_shard(file: &InputFile, options: &DataOptions, shard: Shard) -> Result<Dataset> {
    if options.missing == Missing::Error
        && options.text.is_empty()
        && let Some(mut skipped) = skippable_columns(file, options)?
    {
        skipped.sort_unstable();
        skipped.dedup();
        return load(file, options, Selection::Shard(shard, &skipped), None);
    }
    let data = load(file, options, Selection::Whole, None)?;
    let own: Vec<usize> = shard.range(data.matrix.columns()).collect();
    Ok(Dataset { matrix: select(data.matrix, None, &own)?, ..data })
}

/// The columns that give no feature, if each of the others gives exactly one.
fn skippable_columns(file: &InputFile, options: &DataOptions) -> Result<Option<Vec<usize>>> {
    if !file.format.is_table() {
        let position = |column: &ColumnRef| match column {
            ColumnRef::Number(number) => number.checked_sub(1),
            ColumnRef::Name(_) => None,
        };
        return Ok(options.non_features().map(position).collect());
    }
    // A pass that keeps one column still learns the names, and what every column holds.
    let names = &options.names();
    let table = file.table(&Request {
        part: Selection::Column(0),
        names,
        ..Request::whole(&options.read)
    })?;
    let mut skipped = non_features(&table, options).map_err(|error| error.in_file(&table.path))?;
    skipped.extend(&table.non_data_columns);
    let has_text = (0..table.window.width)
        .any(|j| (table.has_words_at(j) || j == 0 && table.is_text(0)) && !skipped.contains(&j));
    Ok((!has_text).then_some(skipped))
}

pub(super) fn load(
    file: &InputFile,
    options: &DataOptions,
    part: Selection<'_>,
    trained: Option<Trained<'_>>,
) -> Result<Dataset> {
    let schema = trained.map(|trained| trained.schema);
    schema.map(Schema::validate).transpose()?;
    let mut names = options.names();
    names.extend(schema.iter().flat_map(|schema| schema.names.iter().flatten().cloned()));
    let request = Request {
        options: &options.read,
        part,
        names: &names,
        for_model: trained.is_some(),
        usual_decimal: schema.and_then(|schema| schema.decimal),
        usual_day_first: schema.and_then(|schema| schema.day_first),
        raw_durations: schema.is_some_and(|schema| schema.times.is_none()),
        index_first: false,
    };
    let table = file.table(&request)?;
    let path = table.path.clone();
    assemble::assemble(file, &request, table, options, trained).map_err(|error| error.in_file(path))
}
