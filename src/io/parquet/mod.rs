//! Parquet tables, in one file or in a folder of parts, read column by column.

mod declared;
mod pages;
mod part;
mod values;

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use pages::damaged;
use part::Part;

use super::encoding::excerpt;
use super::labels::LabelBuilder;
use super::names::fold_name;
use super::request::Request;
use super::source::ByteSource;
use super::table::{ColumnType, Table};
use super::typed::{self, Nulls, TypedColumn};
use super::{folder, limits};
use crate::error::{Error, Result, panic_text};

/// The file's mark, and the first byte of a page header or of the footer.
pub(super) const MAGIC: &[u8] = b"PAR1\x15";

/// Triplets with a time stamp or two have no more columns than this beside their index.
const MAX_TRIPLET_COLUMNS: usize = 4;

pub(super) fn read(source: ByteSource, request: &Request<'_>) -> Result<Table> {
    guarded(|| table(&[Part::of(source)?], request))
}

pub(super) fn read_folder(path: &Path, request: &Request<'_>) -> Result<Table> {
    guarded(|| {
        let parts = folder::parts(path)?.into_iter().map(|file| Part::in_folder(path, file));
        table(&parts.collect::<Result<Vec<_>>>()?, request)
    })
}

/// The crate asserts some of what a sound file guarantees.
fn guarded(read: impl FnOnce() -> Result<Table>) -> Result<Table> {
    catch_unwind(AssertUnwindSafe(read))
        .unwrap_or_else(|panic| Err(damaged(panic_text(panic.as_ref()))))
}

fn table(parts: &[Part], request: &Request<'_>) -> Result<Table> {
    let (first, stored) = (&parts[0], &parts[0].names);
    let rows = parts.iter().try_fold(0_u64, |sum, part| sum.checked_add(part.rows()?));
    let rows = rows.ok_or_else(|| damaged("a count of rows is negative"))?;
    let (rows, width) = limits::require_shape(rows, stored.len() as u64)?;
    let places = parts.iter().map(|part| part.places_of(first)).collect::<Result<Vec<_>>>()?;
    let column = |k: usize| {
        let pieces =
            parts.iter().zip(&places).map(|(part, places)| part.column(places[k], request));
        join(pieces.collect::<Result<_>>()?, &stored[k])
    };

    let is_index = |k: usize| first.declared.is_index(&stored[k]);
    let mut order: Vec<usize> = (0..width).collect();
    if request.index_first {
        order.sort_by_key(|&k| !is_index(k));
    }
    let names = order.iter().map(|&k| stored[k].trim().to_owned()).collect();
    let mut table =
        typed::table(Some(names), (rows, width), Nulls::Stored, request, |j| column(order[j]))?;
    let wanted: HashSet<_> = request.names.iter().map(|name| fold_name(name)).collect();
    let levels = (0..width).filter(|&k| is_index(k)).count();
    for (j, &k) in order.iter().enumerate() {
        if !table.window.columns.contains(&j) {
            table.words[j] = first.may_be_text(k);
        }
        let names_rows = match declared::is_unnamed_index(&stored[k]) {
            true => true,
            // The index of a narrow table, or of several levels, may be the ids of triplets.
            false if request.index_first => {
                is_index(k) && levels == 1 && width > MAX_TRIPLET_COLUMNS + 1
            }
            false => is_index(k) && !wanted.contains(&fold_name(&stored[k])),
        };
        if names_rows || first.is_list(k) {
            let what = if names_rows { "row names" } else { "lists" };
            table.notes.push(format!("{} holds {what} and is left out", table.column_name_at(j)));
            table.non_data_columns.push(j);
        }
    }
    Ok(table)
}

/// One column from its piece in each part. A piece of gaps alone goes with any type.
fn join(mut pieces: Vec<TypedColumn>, name: &str) -> Result<TypedColumn> {
    if pieces.len() == 1 {
        return Ok(pieces.remove(0));
    }
    let declared = |piece: &TypedColumn| match piece {
        TypedColumn::Numbers(declared, values) => {
            values.iter().any(|it| !it.is_nan()).then_some(*declared)
        }
        TypedColumn::Text(declared, labels) => {
            (labels.gaps().count() < piece.len()).then_some(*declared)
        }
    };
    let mut types = pieces.iter().filter_map(declared);
    let shared = types.next().unwrap_or(ColumnType::Plain);
    if types.any(|other| other != shared && !(other.is_text() && shared.is_text())) {
        return Err(Error::input(format!(
            "the parts give column {} different types",
            excerpt(name)
        ))
        .remedy("write them again with one schema"));
    }
    if pieces
        .iter()
        .all(|piece| matches!(piece, TypedColumn::Numbers(..)) || declared(piece).is_none())
    {
        let numbers = |piece: TypedColumn| match piece {
            TypedColumn::Numbers(_, values) => values,
            gaps => vec![f64::NAN; gaps.len()],
        };
        return Ok(TypedColumn::Numbers(shared, pieces.into_iter().flat_map(numbers).collect()));
    }
    let mut labels = LabelBuilder::default();
    pieces.into_iter().for_each(|piece| labels.extend(piece.into_labels()));
    Ok(TypedColumn::Text(shared, labels.finish()))
}
