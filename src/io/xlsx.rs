//! Excel workbooks. A sheet becomes delimited text with the same line numbers, so that titles,
//! headers and gaps are found as they are in a CSV file.

use std::io::Write;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use super::encoding::excerpt;
use super::number::Notation;
use super::numpy::Archive;
use super::options::{Delimiter, ReadOptions};
use super::request::Request;
use super::source::{ByteReader, ByteSource, corrupt};
use super::table::Table;
use super::{delimited, limits};
use crate::error::{Error, Result};

/// The member by which a workbook is told from other zip archives.
pub(super) const WORKBOOK: &str = "xl/workbook.xml";

/// The members that are held in memory, and roughly what each of their bytes then costs.
const LOADED_MEMBERS: [&str; 3] = [WORKBOOK, "xl/sharedStrings.xml", "xl/styles.xml"];
const BYTES_PER_LOADED_BYTE: u128 = 3;

/// Excel's own limits.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

type Workbook = Xlsx<std::io::BufReader<ByteReader>>;

fn damaged(evidence: impl std::fmt::Display) -> Error {
    corrupt("the workbook", evidence)
}

pub(super) fn read(source: ByteSource, request: &Request<'_>) -> Result<Table> {
    let mut archive = Archive::open(&source)?;
    let loaded: u128 = LOADED_MEMBERS.iter().map(|name| u128::from(archive.size_of(name))).sum();
    limits::require_memory(loaded * BYTES_PER_LOADED_BYTE, "the workbook's text")?;
    let mut workbook: Workbook = Xlsx::new(source.buffered()).map_err(damaged)?;
    let sheets = workbook.sheets_metadata().to_vec();
    let names: Vec<&str> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
    let candidates: Vec<&str> = match &request.options.sheet {
        Some(wanted) => vec![find_sheet(&names, wanted)?],
        None => (sheets.iter())
            .filter(|it| it.typ == SheetType::WorkSheet && it.visible == SheetVisible::Visible)
            .map(|sheet| sheet.name.as_str())
            .collect(),
    };
    for (k, name) in candidates.iter().enumerate() {
        let Some(text) = sheet_text(&mut workbook, name)? else { continue };
        let delimiter = Some(Delimiter::Byte(b','));
        let options = &ReadOptions { delimiter, ..request.options.clone() };
        let mut table =
            delimited::read_in(text, &Request { options, ..*request }, Some(Notation::POINT))
                .map_err(|error| match candidates.len() {
                    1 => error,
                    _ => Error::input(format!("in the sheet {}: {error}", excerpt(name))),
                })?;
        if request.options.sheet.is_none() {
            table.guesses.insert("sheet".into(), (*name).into());
        }
        if let later @ [_, ..] = &candidates[k + 1..] {
            let (name, later) = (excerpt(name), listing(later));
            table.notes.push(format!("the sheet {name} is read; data.sheet may name {later}"));
        }
        return Ok(table);
    }
    Err(Error::input("the sheet is empty")
        .remedy(format!("data.sheet may name {}", listing(&names))))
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

/// A row that has cells: its number from 0, where its text ends, and its last cell's column.
struct FilledRow {
    number: u32,
    end: usize,
    last_column: u32,
}

/// `None` if the sheet has no values. Every row that has any is padded to the same width.
fn sheet_text(workbook: &mut Workbook, name: &str) -> Result<Option<ByteSource>> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let (mut text, mut rows, mut piece) = (Vec::new(), Vec::<FilledRow>::new(), Vec::new());
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        piece.clear();
        write_cell(&mut piece, cell.get_value())?;
        if piece.is_empty() {
            continue;
        }
        let (number, column) = cell.get_position();
        let is_in_order =
            rows.last().is_none_or(|row| (row.number, row.last_column) < (number, column));
        if !is_in_order || number >= MAX_ROWS || column >= MAX_COLUMNS {
            return Err(damaged("a cell is out of place"));
        }
        let before = rows.pop_if(|row| row.number == number).map_or(0, |row| row.last_column);
        let commas = (column - before) as usize;
        let len = text.len() + commas + piece.len();
        if len > text.capacity() {
            limits::reserve(&mut text, len + len / 2, "the sheet")?;
        }
        text.resize(text.len() + commas, b',');
        text.extend_from_slice(&piece);
        rows.push(FilledRow { number, end: text.len(), last_column: column });
    }
    let Some(last_column) = rows.iter().map(|row| row.last_column).max() else { return Ok(None) };
    let padding = |row: &FilledRow| (last_column - row.last_column) as usize;
    let len =
        text.len() + rows.iter().map(padding).sum::<usize>() + rows[rows.len() - 1].number as usize;
    let (mut padded, mut start, mut line) = (Vec::new(), 0, 0);
    limits::reserve(&mut padded, len, "the sheet")?;
    for row in &rows {
        padded.resize(padded.len() + (row.number - line) as usize, b'\n');
        padded.extend_from_slice(&text[start..row.end]);
        padded.resize(padded.len() + padding(row), b',');
        (start, line) = (row.end, row.number);
    }
    Ok(Some(ByteSource::from_bytes(padded)))
}

/// Text is quoted, so that none is taken for a comment, and stays on one line.
fn write_cell(out: &mut Vec<u8>, value: &DataRef<'_>) -> std::io::Result<()> {
    let mut quoted = |text: &str| match text.trim() {
        "" => Ok(()),
        text => write!(out, "\"{}\"", text.replace('"', "\"\"").replace(['\n', '\r'], " ")),
    };
    match value {
        DataRef::Empty => Ok(()),
        DataRef::SharedString(text) => quoted(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            quoted(text)
        }
        DataRef::Error(error) => quoted(&error.to_string()),
        DataRef::Bool(value) => quoted(if *value { "TRUE" } else { "FALSE" }),
        DataRef::DateTime(moment) if !moment.is_duration() => quoted(&moment_text(moment)),
        DataRef::DateTime(days) => write!(out, "{}", days.as_f64()),
        DataRef::Int(number) => write!(out, "{number}"),
        DataRef::Float(number) => write!(out, "{number}"),
    }
}

/// The date, the time of day, or both.
fn moment_text(moment: &ExcelDateTime) -> String {
    /// 31 December 9999, Excel's last day.
    const LAST_DAY: f64 = 2_958_466.0;
    let days = moment.as_f64();
    if !(0.0..LAST_DAY).contains(&days) {
        return days.to_string();
    }
    let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
    let (date, time) =
        (format!("{year}-{month:02}-{day:02}"), format!("{hour:02}:{minute:02}:{second:02}"));
    match days {
        ..1.0 => time,
        _ if days.fract() == 0.0 => date,
        _ => format!("{date} {time}"),
    }
}
