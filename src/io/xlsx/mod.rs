//! Excel workbooks. Cells keep their types; only titles and the header are guessed, from the first
//! rows, as they are in a CSV file.

mod body;
mod package;
mod sheet;

use calamine::{Reader, SheetType, SheetVisible};
use package::Package;
pub(super) use package::is_workbook;

use super::encoding::excerpt;
use super::options::ColumnRef;
use super::request::Request;
use super::source::ByteSource;
use super::table::Table;
use crate::error::{Error, Result};

/// The sheet that is named, or else the first visible one with the data: a cover is passed over.
pub(super) fn read(source: ByteSource, request: &Request<'_>) -> Result<Table> {
    let mut package = Package::open(source)?;
    let sheets = package.workbook.sheets_metadata().to_vec();
    let names: Vec<&str> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
    let candidates: Vec<&str> = match &request.options.sheet {
        Some(wanted) => vec![find_sheet(&names, wanted)?],
        None => (sheets.iter())
            .filter(|it| it.typ == SheetType::WorkSheet && it.visible == SheetVisible::Visible)
            .map(|sheet| sheet.name.as_str())
            .collect(),
    };
    let mut chosen = None;
    for &name in &candidates {
        let Some(sheet) = package.sheet(name)? else { continue };
        let has_numbers = sheet.has_column_of_numbers();
        let read = body::table(sheet, request);
        let has = |table: &Table, name: &String| table.find(&ColumnRef::Name(name.clone())).is_ok();
        let has_data = match (&read, request.names) {
            (Ok(table), wanted @ [_, ..]) => wanted.iter().all(|name| has(table, name)),
            _ => has_numbers,
        };
        // If no sheet has what is wanted, the first with numbers shows why.
        let rank = (has_data, has_numbers);
        if chosen.as_ref().is_none_or(|(best, _, _)| rank > *best) {
            chosen = Some((rank, name, read));
        }
        if has_data {
            break;
        }
    }
    let Some((_, name, read)) = chosen else {
        let remedy = format!("data.sheet may name {}", listing(&names));
        return Err(Error::input("the sheet is empty").remedy(remedy));
    };
    let others: Vec<&str> = candidates.iter().copied().filter(|&other| other != name).collect();
    let mut table = read.map_err(|error| match others.len() {
        0 => error,
        _ => Error::input(format!("in the sheet {}: {error}", excerpt(name))),
    })?;
    if request.options.sheet.is_none() {
        table.guesses.insert("sheet".into(), name.into());
    }
    if !others.is_empty() {
        let (name, others) = (excerpt(name), listing(&others));
        table.notes.push(format!("the sheet {name} is read; data.sheet may name {others}"));
    }
    Ok(table)
}

fn listing(names: &[&str]) -> String {
    names.iter().map(excerpt).collect::<Vec<_>>().join(" or ")
}

/// By name in any letter case, or else by number from 1.
fn find_sheet<'a>(names: &[&'a str], wanted: &str) -> Result<&'a str> {
    let named = names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase());
    let numbered = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
    named.or_else(numbered).copied().ok_or_else(|| {
        Error::input(format!("there is no sheet {}", excerpt(wanted)))
            .remedy(format!("data.sheet may name {}", listing(names)))
    })
}
