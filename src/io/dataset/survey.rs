//! A first look at a file, from which `asyopt fit` writes its config.

use super::features::non_features;
use super::identifiers::{self, TIME_STAMPS, useless_numbers, useless_text};
use super::missing_rows::MissingRows;
use super::roles::{RoleReader, Target, convert_roles};
use super::{categorical, features};
use crate::error::{Error, Result};
use crate::io::input::InputFile;
use crate::io::options::{ColumnRef, DataOptions, Origin};
use crate::io::request::{Request, Selection};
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

/// What this reads is kept with the options, so that loading the data does not read it again.
pub(crate) fn survey(options: &DataOptions) -> Result<Survey> {
    let file = InputFile::open(&options.path, &options.read)?;
    options.read.in_memory.keep(file.clone());
    survey_file(&file, options)
}

pub(in crate::io) fn survey_file(file: &InputFile, options: &DataOptions) -> Result<Survey> {
    // Only tables have columns to judge.
    let part = if file.format.is_table() { Selection::Whole } else { Selection::Column(0) };
    let request = Request { part, names: &options.names(), ..Request::whole(&options.read) };
    let mut table = file.table(&request)?;
    let survey =
        examine(file, &request, &mut table, options).map_err(|it| it.in_file(&table.path))?;
    if file.format.is_table() {
        file.keep(&options.read, table);
    }
    Ok(survey)
}

fn examine(
    file: &InputFile,
    request: &Request<'_>,
    table: &mut Table,
    options: &DataOptions,
) -> Result<Survey> {
    let taken = non_features(table, options)?;
    let is_free =
        |j: &usize| [&taken, &table.non_data_columns].iter().all(|it| it.binary_search(j).is_err());
    let last = (0..table.window.width).rfind(is_free).filter(|_| table.embedded_target.is_none());
    let last_column = last.map(|j| table.reference(j));
    let mut options = options.clone();
    options.target = options.target.or(last_column.clone().map(Origin::Column));

    if file.format.is_table() {
        // One pass over a text file then serves every column of words.
        let ignored = features::listed(table, &options.ignore)?;
        let textual: Vec<_> = table
            .fields()
            .into_iter()
            .filter(|&j| table.has_words(j) && !ignored.contains(&j))
            .collect();
        table.labels_or_missing(&textual)?;
        features::convert_features(table, &options)?;
        convert_roles(table, &options, request)?;
    }
    let table = &*table;
    let mut missing = MissingRows::new(table.rows());
    let mut roles = RoleReader { file, request, table }.roles(&options, &mut missing)?;
    let keep = missing.drop_rows("fill it in", &mut Vec::new())?;
    keep.iter().for_each(|keep| roles.retain(keep));
    let rows = keep.map_or(table.rows(), |keep| keep.iter().filter(|&&kept| kept).count());
    let left_out = if file.format.is_table() {
        useless(table, &options, roles.target.as_ref())?
    } else {
        Vec::new()
    };
    Ok(Survey { last_column, left_out, target: roles.target, rows })
}

/// A column that the user lists in `data.text` or `data.numbers` is wanted, and is not judged.
fn useless(
    table: &Table,
    options: &DataOptions,
    target: Option<&Target>,
) -> Result<Vec<(ColumnRef, String)>> {
    let taken = non_features(table, options)?;
    let wanted = features::listed(table, &[&options.text[..], &options.numbers].concat())?;
    let mut columns = table.fields();
    columns.retain(|j| taken.binary_search(j).is_err());
    // A lone feature is what the user wants to fit, and an `X` beside a `Y` is a coordinate.
    let has_others = columns.len() > 1;
    let has_y =
        columns.iter().any(|&j| table.name(j).is_some_and(|it| it.eq_ignore_ascii_case("y")));
    columns.retain(|j| !wanted.contains(j));
    let textual: Vec<usize> = columns.iter().copied().filter(|&j| table.is_text(j)).collect();
    let mut texts = table.labels_or_missing(&textual)?.into_iter();
    let mut found = Vec::new();
    for j in columns {
        let reason = match table.is_text(j).then(|| texts.next()).flatten() {
            Some(labels) => {
                let reason = useless_text(&labels);
                // Amounts such as `$1.50` differ in every row too, and must not be left out.
                if reason.is_none_or(|it| it != TIME_STAMPS && !categorical::is_compound(&labels)) {
                    categorical::require_feature(table, j, &labels)?;
                }
                reason
            }
            None if table.is_empty(j) => Some("no values"),
            None if table.has_times(j) => None,
            None => {
                let (name, values) = (table.name(j), table.matrix.column(j).values());
                let is_row_names =
                    j == 0 && has_others && !has_y && identifiers::is_r_row_names(name, values);
                let reason = useless_numbers(name, j, values).or(is_row_names.then_some("ids"));
                if reason.is_none()
                    && has_others
                    && identifiers::may_only_count(name, values)
                    && target.is_some_and(is_sorted)
                {
                    let cause = format!(
                        "{} counts the rows, which are sorted by the target",
                        table.column_name(j)
                    );
                    return Err(Error::input(cause).remedy(
                        "list it in data.ignore, or in data.numbers if it is a measurement",
                    ));
                }
                reason
            }
        };
        found.extend(reason.map(|reason| (table.reference(j), reason.to_owned())));
    }
    Ok(found)
}

/// Whether the rows are in the order of the target, or grouped by its classes.
fn is_sorted(target: &Target) -> bool {
    match target {
        Target::Words(classes) => {
            classes.codes.chunk_by(PartialEq::eq).count() == classes.levels.len()
        }
        Target::Numbers(numbers) => numbers.is_sorted() || numbers.iter().rev().is_sorted(),
    }
}
