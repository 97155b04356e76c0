//! A file that holds the matrix itself, such as a pivot table, and how it is told from triplets.

use std::collections::{BTreeSet, HashSet};

use super::data::ListedRatings;
use super::header::{Role, holds_times, is_headed_as_id, role_of};
use crate::applications::completion::Triplets;
use crate::error::{Error, Result};
use crate::io::{ReadOptions, Table};
use crate::linalg::Column;

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum RatingsLayout {
    Triplets,
    Matrix,
}

/// The layout that the format, the header or the contents leave. Refuses a table that has both.
pub(super) fn detect(table: &Table) -> Result<RatingsLayout> {
    /// Triplets rarely come with more columns, unless a header names them.
    const WIDE: usize = 6;
    let (fields, rows) = (table.fields(), table.rows());
    let has = |role: Role| fields.iter().any(|&j| role_of(table, j) == Some(role));
    if table.is_sparse() || !table.format.is_table() && fields.len() > WIDE {
        return Ok(RatingsLayout::Matrix);
    } else if has(Role::Rating) || has(Role::User) && has(Role::Item) || fields.len() < 3 {
        return Ok(if table.format.is_table() {
            RatingsLayout::Triplets
        } else {
            RatingsLayout::Matrix
        });
    }
    let numbers = |j: usize| table.numbers_or_missing(j).ok();
    let is_whole =
        |j: usize| !numbers(j).unwrap_or_default().iter().any(|id| id.fract().abs() > 0.0);
    let is_id = |j: usize| {
        let gaps = |ids: &[f64]| ids.iter().filter(|id| id.is_nan()).count();
        is_whole(j) && numbers(j).is_none_or(|ids| 20 * gaps(&ids) <= rows)
    };
    let (first, second) = (table.labels_with_gaps(fields[0])?, table.labels_with_gaps(fields[1])?);
    let names_rows = first.levels.len() == rows;
    let is_headed_as_ids = is_named_as_ids(table, fields[0]) || numbers(fields[0]).is_none();
    if fields[1..].iter().any(|&j| numbers(j).is_none()) || is_headed_as_ids && !names_rows {
        return Ok(RatingsLayout::Triplets);
    } else if !is_id(fields[0])
        || !is_id(fields[1])
        || fields.len() > 3 && (is_headed_as_ids || fields[0] > 0 && fields.len() > WIDE)
    {
        return Ok(RatingsLayout::Matrix);
    }
    // A list names each pair about once, and its values span another range than its ids.
    let pairs: HashSet<_> = first.codes.iter().zip(&second.codes).collect();
    let largest =
        |&j: &usize| numbers(j).unwrap_or_default().into_iter().fold(0.0, |a, b| b.abs().max(a));
    let data: Vec<usize> = (0..fields.len())
        .filter(|&k| k < 2 || !holds_times(table, fields[k]))
        .map(|k| fields[k])
        .collect();
    let sizes: Vec<f64> = data.iter().map(largest).collect();
    let are_alike = data.len() > 2
        && is_whole(data[2])
        && sizes.iter().all(|a| sizes.iter().all(|b| *a <= 1.5 * b));
    if has(Role::Value) && fields.len() <= WIDE
        || data.len() <= 3 && 10 * pairs.len() >= 9 * rows && !are_alike && !is_headed_as_ids
    {
        return Ok(RatingsLayout::Triplets);
    }
    Err(Error::input("it may be a matrix, or a list of two ids and a value").remedy(
        "set data.layout to \"matrix\" or \"triplets\", or name the value of a list as data.target",
    ))
}

/// The layout of a file to test or predict for a matrix of this many `columns`. Where the file
/// leaves it open, it is a matrix if it has as many, with or without one of ids.
pub(super) fn detect_beside(table: &Table, columns: usize) -> RatingsLayout {
    let is_alike = (columns..=columns + 1).contains(&table.fields().len());
    detect(table).unwrap_or(if is_alike { RatingsLayout::Matrix } else { RatingsLayout::Triplets })
}

fn is_named_as_ids(table: &Table, j: usize) -> bool {
    matches!(role_of(table, j), Some(Role::User | Role::Item)) || is_headed_as_id(table, j)
}

/// What a sparse file stores, or a dense one does not leave empty. Ids are 1-based numbers, or
/// the names in the header and in a first column of row ids. If that is headed as items are, the
/// file's columns are the users, and so the rows.
pub(super) fn matrix_entries(
    table: Table,
    options: &ReadOptions,
    has_row_ids: Option<bool>,
) -> Result<ListedRatings> {
    let mut entries = Triplets::default();
    let mut add = |column: usize, values: Column<'_>| {
        let known = values.entries().filter(|(_, value)| !value.is_nan());
        known.for_each(|(row, value)| entries.push(row, column, value));
    };
    let (rows, mut row_names, mut column_names) = (table.rows(), None, None);
    let items_are_rows = role_of(&table, 0) == Some(Role::Item) && !table.is_sparse();
    let columns = if table.is_sparse() {
        table.warn();
        let matrix = table.into_matrix_with_gaps()?;
        (0..matrix.columns()).for_each(|column| add(column, matrix.column(column)));
        matrix.columns()
    } else {
        row_names = row_ids(&table, has_row_ids)?;
        let mut fields = table.fields();
        // The reader's note that it left the first column out is untrue if that gives the ids.
        if row_names.is_none() || fields.first() == Some(&0) {
            table.warn();
        }
        fields.retain(|&j| j > 0 || row_names.is_none());
        for (column, &j) in fields.iter().enumerate() {
            add(column, Column::of(&table.numbers_or_missing(j)?));
        }
        let names: Option<Vec<_>> = fields.iter().map(|&j| table.name(j).map(From::from)).collect();
        column_names = names.filter(|names| are_distinct(names));
        let is_in_doubt =
            table.format.is_table() && !table.has_header() && options.header.is_none();
        if is_in_doubt && look_like_ids(&entries, |(row, _)| row == 0) {
            return Err(table
                .fault(0, "this row may hold entries, or the ids of the columns")
                .remedy("set data.header to true or false"));
        } else if row_names.is_none()
            && has_row_ids.is_none()
            && table.format.is_table()
            && look_like_ids(&entries, |(_, column)| column == 0)
        {
            return Err(Error::input("the first column may hold entries, or the ids of the rows")
                .remedy("set data.row_ids to true or false"));
        }
        fields.len()
    };
    let items_are_rows = items_are_rows && row_names.is_some();
    let row_ids = row_names.unwrap_or_else(|| number(&mut entries.rows, rows));
    let column_ids = column_names.unwrap_or_else(|| number(&mut entries.columns, columns));
    if items_are_rows {
        std::mem::swap(&mut entries.rows, &mut entries.columns);
        return Ok(ListedRatings { row_ids: column_ids, column_ids: row_ids, entries });
    }
    Ok(ListedRatings { row_ids, column_ids, entries })
}

/// The first column, if it names the rows: it is `given` so, or has words, no heading or that of an
/// id, or it counts upwards in a table with a header and gaps, as in a pivot table.
fn row_ids(table: &Table, given: Option<bool>) -> Result<Option<Vec<String>>> {
    let fields = table.fields();
    let has_gaps = |&j: &usize| table.numbers(j).is_err();
    let counts_upwards = |ids: Vec<f64>| {
        ids.len() > 2 && ids.is_sorted_by(|a, b| a < b) && ids.iter().all(|id| id.fract() == 0.0)
    };
    let is_shown = || {
        fields.first() != Some(&0)
            || is_named_as_ids(table, 0)
            || table.numbers_or_missing(0).map_or(true, |ids| {
                table.name(0).is_some() && counts_upwards(ids) && fields.iter().any(has_gaps)
            })
    };
    if !given.unwrap_or_else(|| table.format.is_table() && is_shown()) {
        return Ok(None);
    }
    // An empty first column is a margin.
    let labels = table.labels_with_gaps(0)?;
    let (mut ids, mut seen) = (vec![], HashSet::new());
    for row in (0..table.rows()).filter(|_| !labels.levels.is_empty()) {
        let id = labels.try_get(row).filter(|&id| seen.insert(id)).ok_or_else(|| {
            table
                .fault(row, "this row's id is missing, or an earlier row's")
                .remedy("give each row its own, or set data.row_ids = false")
        })?;
        ids.push(id.to_owned());
    }
    Ok(Some(ids).filter(|ids| !ids.is_empty()))
}

/// Whether the entries in a `line` are distinct whole numbers, most of them above every other.
fn look_like_ids(entries: &Triplets, line: fn((u32, u32)) -> bool) -> bool {
    let part = |is: bool| entries.iter().filter(move |it| line((it.0, it.1)) == is).map(|it| it.2);
    let first: Vec<f64> = part(true).collect();
    let Some(largest) = part(false).reduce(f64::max) else { return false };
    let distinct: HashSet<u64> = first.iter().map(|id| id.to_bits()).collect();
    distinct.len() == first.len()
        && first.iter().all(|id| id.fract() == 0.0)
        && 2 * first.iter().filter(|&&id| id > largest).count() > first.len().max(4)
}

fn are_distinct(ids: &[String]) -> bool {
    ids.iter().collect::<HashSet<_>>().len() == ids.len()
}

/// The ids `1..=count`. If nearly all would have no entry, only those that have, and `codes` are
/// renumbered to match: memory must follow the entries, whatever size the file declares.
fn number(codes: &mut [u32], count: usize) -> Vec<String> {
    if count <= 2 * codes.len() + 100_000 {
        return (1..=count).map(|id| id.to_string()).collect();
    }
    let used: Vec<u32> = codes.iter().copied().collect::<BTreeSet<_>>().into_iter().collect();
    codes.iter_mut().for_each(|code| *code = used.partition_point(|other| other < code) as u32);
    used.iter().map(|&code| (u64::from(code) + 1).to_string()).collect()
}
