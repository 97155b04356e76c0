//! The zip archive of a workbook, and what it declares about its sheets.

use std::io::{BufRead, BufReader, Read};

use calamine::{DataRef, Dimensions, Reader, Xlsx};
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::sheet::{Sheet, Value};
use crate::error::{Error, Result};
use crate::io::labels::LabelBuilder;
use crate::io::limits;
use crate::io::source::{ByteReader, ByteSource, corrupt, unreadable};
use crate::io::time::SECONDS_PER_DAY;

/// The members that are held in memory, and roughly what each of their bytes then costs.
const LOADED_MEMBERS: [&str; 3] = ["workbook.xml", "sharedstrings.xml", "styles.xml"];
const BYTES_PER_LOADED_BYTE: u128 = 3;

/// No more of a member is read to learn what it declares.
const DECLARATION_BYTES: u64 = 1 << 24;

type Zip = ZipArchive<ByteReader>;

fn damaged(evidence: impl std::fmt::Display) -> Error {
    corrupt("the workbook", evidence)
}

/// Whether a zip archive with these members is a workbook, wherever its parts lie.
pub(in crate::io) fn is_workbook(members: impl Iterator<Item = String>) -> bool {
    let members: Vec<String> = members.map(|it| it.to_lowercase().replace('\\', "/")).collect();
    let is_part =
        |it: &String| it.ends_with(".xml") && (it.contains("workbook") || it.contains("sheet"));
    members.iter().any(|it| it == "_rels/.rels" || it == "xl/workbook.xml")
        && members.iter().any(is_part)
}

pub(super) struct Package {
    pub(super) workbook: Xlsx<BufReader<ByteReader>>,
    zip: Zip,
    /// The writer asks for every formula to be calculated, so its zeros may be placeholders.
    is_uncalculated: bool,
    /// The name of each table that has rows of totals, and their cells.
    totals: Vec<(String, Dimensions)>,
}

impl Package {
    pub(super) fn open(source: ByteSource) -> Result<Self> {
        let source = with_equal_time_stamps(source)?;
        let mut zip = Zip::new(source.reader()).map_err(damaged)?;
        let (mut loaded, mut is_uncalculated, mut totals) = (0, false, Vec::new());
        for k in 0..zip.len() {
            let name =
                zip.name_for_index(k).and_then(Result::ok).unwrap_or_default().to_lowercase();
            let Ok(member) = zip.by_index(k) else { continue };
            if LOADED_MEMBERS.iter().any(|known| name.ends_with(known)) {
                loaded += u128::from(member.size());
            }
            each_declaration(member.take(DECLARATION_BYTES), |element| {
                is_uncalculated |=
                    matches!(attribute(element, "fullCalcOnLoad").as_deref(), Some("1" | "true"));
                totals.extend(totals_of(element));
            });
        }
        limits::require_memory(loaded * BYTES_PER_LOADED_BYTE, "the workbook's text")?;
        let mut workbook = Xlsx::new(source.buffered()).map_err(damaged)?;
        if !totals.is_empty() {
            workbook.load_tables().map_err(damaged)?;
        }
        Ok(Self { workbook, zip, is_uncalculated, totals })
    }

    /// Without its declared totals. `None` if it has no values.
    pub(super) fn sheet(&mut self, name: &str) -> Result<Option<Sheet>> {
        let mut sheet = self.cells(name)?;
        for (table, cells) in &self.totals {
            if self.workbook.table_names_in_sheet(name).contains(&table) {
                sheet.remove_totals(cells);
            }
        }
        // Merged cells are listed after all others, so finding them costs a second reading.
        if sheet.has_gaps() && self.may_have_merged_cells() {
            sheet.merged = self.workbook.merge_cells_by_sheet_name(name).map_err(damaged)?;
        }
        Ok((!sheet.rows().is_empty()).then_some(sheet))
    }

    fn cells(&mut self, name: &str) -> Result<Sheet> {
        let is_1904 = self.workbook.has_1904_epoch();
        let mut cells = self.workbook.worksheet_cells_reader(name).map_err(damaged)?;
        let (mut sheet, mut strings) = (Sheet::default(), LabelBuilder::default());
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
            let mut text = |text: &str| match text.trim() {
                "" => None,
                text => Some(Value::Text(strings.code(text.as_bytes()))),
            };
            let value = match (&cell.value, cell.formula.is_some()) {
                (DataRef::Empty, is_formula) => is_formula.then_some(Value::NoResult),
                (DataRef::Float(0.0), true) if self.is_uncalculated => Some(Value::PerhapsZero),
                (DataRef::DateTime(it), true) if self.is_uncalculated && it.as_f64() == 0.0 => {
                    Some(Value::PerhapsZero)
                }
                (DataRef::SharedString(it), _) => text(it),
                (DataRef::String(it) | DataRef::DateTimeIso(it) | DataRef::DurationIso(it), _) => {
                    text(it)
                }
                (DataRef::Error(error), _) => text(&error.to_string()),
                (&DataRef::Bool(truth), _) => Some(Value::Boolean(truth)),
                (&DataRef::Int(number), _) => Some(Value::Number(number as f64)),
                (&DataRef::Float(number), _) => Some(Value::Number(number)),
                (DataRef::DateTime(it), _) if it.is_duration() => {
                    Some(Value::Duration(it.as_f64()))
                }
                (DataRef::DateTime(it), _) => Some(moment(it.as_f64(), is_1904)),
            };
            let Some(value) = value else { continue };
            if cell.formula.is_some() && !matches!(value, Value::NoResult | Value::PerhapsZero) {
                sheet.calculated.insert(cell.pos.1);
            }
            if !sheet.push(cell.pos, value)? {
                return Err(damaged("a cell is out of place"));
            }
        }
        sheet.strings = strings.into_unsorted().levels;
        Ok(sheet)
    }

    /// Searching the bytes is several times faster than parsing them.
    fn may_have_merged_cells(&mut self) -> bool {
        const TAG: &[u8] = b"mergeCell";
        (0..self.zip.len()).any(|k| {
            let Ok(member) = self.zip.by_index(k) else { return false };
            let mut pieces = BufReader::with_capacity(1 << 18, member);
            // A list has the tag three times or more, so one lies whole in some piece.
            while let Ok(piece @ [_, ..]) = pieces.fill_buf() {
                if memchr::memmem::find(piece, TAG).is_some() {
                    return true;
                }
                let len = piece.len();
                pieces.consume(len);
            }
            false
        })
    }
}

/// A serial number in a format of dates or times.
fn moment(serial: f64, is_1904: bool) -> Value {
    /// 31 December 9999, Excel's last day.
    const LAST_DAY: f64 = 2_958_466.0;
    let epoch = match serial {
        0.0..1.0 => return Value::Time(serial),
        1.0..LAST_DAY if is_1904 => 24_107.0,
        // Excel counts a 29 February 1900.
        1.0..60.0 => 25_568.0,
        60.0..LAST_DAY => 25_569.0,
        _ => return Value::Number(serial),
    };
    // A serial number is good to the millisecond.
    let ticks = 1e3 * SECONDS_PER_DAY;
    Value::Date(((serial - epoch) * ticks).round() / ticks)
}

/// Visits a table's own element, or those of the workbook. Any other member is left at its root.
fn each_declaration(member: impl Read, mut visit: impl FnMut(&BytesStart<'_>)) {
    let (mut xml, mut buffer) =
        (quick_xml::Reader::from_reader(BufReader::new(member)), Vec::new());
    let mut is_workbook = false;
    loop {
        match xml.read_event_into(&mut buffer) {
            Ok(Event::Start(element) | Event::Empty(element)) => {
                is_workbook |= element.local_name().as_ref() == "workbook";
                visit(&element);
                if !is_workbook {
                    return;
                }
            }
            Ok(Event::Eof) | Err(_) => return,
            Ok(_) => {}
        }
        buffer.clear();
    }
}

fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    Some(element.try_get_attribute(name).ok()??.value.into_owned())
}

/// A table's last `totalsRowCount` rows are totals (ECMA-376 part 1, 18.5.1.2).
fn totals_of(table: &BytesStart<'_>) -> Option<(String, Dimensions)> {
    let position = |cell: &str| {
        let (letters, digits) = cell.split_at(cell.find(|c: char| c.is_ascii_digit())?);
        let letters = letters.chars().filter(char::is_ascii_uppercase).take(3);
        let column = letters.fold(0, |sum, letter| 26 * sum + (letter as u32 - 'A' as u32 + 1));
        Some((digits.parse::<u32>().ok()?.checked_sub(1)?, column.checked_sub(1)?))
    };
    let more = attribute(table, "totalsRowCount")?.parse::<u32>().ok()?.checked_sub(1)?;
    let range = attribute(table, "ref")?;
    let (start, end) = range.split_once(':')?;
    let (start, end) = (position(start)?, position(end)?);
    let cells = Dimensions { start: (end.0.checked_sub(more)?, start.1), end };
    Some((attribute(table, "displayName")?, cells))
}

/// A zip archive has each member's time twice. Some writers read the clock twice, and calamine
/// refuses the difference.
fn with_equal_time_stamps(source: ByteSource) -> Result<ByteSource> {
    let (mut zip, mut repairs) = (Zip::new(source.reader()).map_err(damaged)?, Vec::new());
    for k in 0..zip.len() {
        let Ok(member) = zip.by_index_raw(k) else { continue };
        let (local, mut stamps) = (member.header_start() + 10, [[0; 4]; 2]);
        source.read_at(local, &mut stamps[0]).map_err(unreadable)?;
        source.read_at(member.central_header_start() + 12, &mut stamps[1]).map_err(unreadable)?;
        repairs.extend((stamps[0] != stamps[1]).then_some((local as usize, stamps[1])));
    }
    if repairs.is_empty() {
        return Ok(source);
    }
    let mut bytes = source.head(source.len())?;
    repairs.iter().for_each(|(at, stamp)| bytes[*at..][..4].copy_from_slice(stamp));
    Ok(ByteSource::from_bytes(bytes))
}
