//! A first look at a file, from which `asyopt fit` writes its config.

use super::features::non_features;
use super::identifiers::{TIME_STAMPS, useless_numbers, useless_text};
use super::missing_rows::MissingRows;
use super::roles::{RoleReader, Target};
use super::{categorical, features};
use crate::error::Result;
use crate::io::options::{ColumnRef, DataOptions, Origin};
use crate::io::read::InputFile;
use crate::io::request::{Request, Selection};
use crate::io::source::ByteSource;
use crate::io::table::Table;

#[derive(Debug)]
pub(crate) struct Survey {
    /// The last column without a role, unless the file has labels of its own.
    pub(crate) last_column: Option<ColumnRef>,
    /// The columns that no model can learn from, each with what it holds.
    pub(crate) left_out: Vec<(ColumnRef, String)>,
    /// That of the options, or else the file's own labels, or else `last_column`.
    pub(crate) target: Option<Target>,
    /// The rows that have a target.
    pub(crate) rows: usize,
}

/// A stream that this reads is kept, so that the data can still be loaded from it afterwards.
pub(crate) fn survey(options: &DataOptions) -> Result<Survey> {
    let path = &options.path;
    let source = ByteSource::open_twice(path).map_err(|error| error.in_file(path))?;
    survey_file(&InputFile::from_source(path, source, options.read.format)?, options)
}

pub(in crate::io) fn survey_file(file: &InputFile<'_>, options: &DataOptions) -> Result<Survey> {
    // Only tables have columns to judge.
    let part = if file.format.is_table() { Selection::Whole } else { Selection::Column(0) };
    let request = Request { part, names: &options.names(), ..Request::whole(&options.read) };
    let table = file.table(&request)?;
    examine(file, &request, &table, options).map_err(|error| error.in_file(&table.path))
}

fn examine(
    file: &InputFile<'_>,
    request: &Request<'_>,
    table: &Table,
    options: &DataOptions,
) -> Result<Survey> {
    let taken = non_features(table, options)?;
    let is_free = |j: &usize| !taken.contains(j) && !table.non_data_columns.contains(j);
    let last = (0..table.window.width).rfind(is_free).filter(|_| table.embedded_target.is_none());
    let last_column = last.map(|j| table.reference(j));
    let mut options = options.clone();
    options.target = options.target.or(last_column.clone().map(Origin::Column));

    let mut missing = MissingRows::new(table.rows());
    let mut roles = RoleReader { file, request, table }.roles(&options, &mut missing)?;
    let keep = missing.drop_rows("fill it in", &mut Vec::new())?;
    keep.iter().for_each(|keep| roles.retain(keep));
    let rows = keep.map_or(table.rows(), |keep| keep.iter().filter(|&&kept| kept).count());
    let left_out = if file.format.is_table() { useless(table, &options)? } else { Vec::new() };
    Ok(Survey { last_column, left_out, target: roles.target, rows })
}

/// A column that the user lists in `data.text` is wanted, and is not judged.
fn useless(table: &Table, options: &DataOptions) -> Result<Vec<(ColumnRef, String)>> {
    let (taken, wanted) =
        (non_features(table, options)?, features::listed_as_text(table, options)?);
    let mut columns = table.fields();
    columns.retain(|j| !taken.contains(j) && !wanted.contains(j));
    let textual: Vec<usize> = columns.iter().copied().filter(|&j| table.has_words(j)).collect();
    let mut texts = table.labels_or_missing(&textual)?.into_iter();
    let mut found = Vec::new();
    for j in columns {
        let reason = match table.has_words(j).then(|| texts.next()).flatten() {
            Some(labels) => {
                let reason = useless_text(&labels);
                // Amounts such as `$1.50` differ in every row too, and must not be left out.
                if reason.is_none_or(|it| it != TIME_STAMPS && !categorical::is_compound(&labels)) {
                    categorical::require_feature(table, j, &labels)?;
                }
                reason
            }
            None if table.is_empty(j) => Some("no values"),
            None => useless_numbers(table.name(j), j, table.matrix.column(j).values()),
        };
        found.extend(reason.map(|reason| (table.reference(j), reason.to_owned())));
    }
    Ok(found)
}
