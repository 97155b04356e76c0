//! Tables of delimited text: CSV, TSV and their relatives.

mod cells;
mod comments;
mod header;
mod numbered;
mod sample;
mod short_header;
mod split;
mod transpose;

use super::encoding::excerpt;
use super::gaps::GapSpellings;
use super::limits;
use super::lines::{LineMap, Lines};
use super::names::fold_name;
use super::number::Notation;
use super::options::ReadOptions;
use super::request::Request;
use super::source::ByteSource;
use super::table::Table;
use super::text::{self, Text};
use crate::error::{Error, Result};
use crate::linalg::Matrix;
use cells::{Cells, Content};
use comments::LineCounts;
use header::{HeaderDetector, Preamble};
use numbered::FirstRow;
use sample::Sample;
use split::{Splitter, is_comment};

pub(super) fn read(source: ByteSource, request: &Request<'_>) -> Result<Table> {
    read_in(source, request, request.options.decimal.map(Notation::stated))
}

/// As [`read`], where the `known` notation, if any, is not detected.
pub(super) fn read_in(
    source: ByteSource,
    request: &Request<'_>,
    known: Option<Notation>,
) -> Result<Table> {
    let options = request.options;
    let head = text::sample(&source)?;
    let sample = Sample::detect(&head, options);
    let detector = HeaderDetector::new(
        &sample,
        if options.transpose { &[] } else { request.names },
        request.for_model,
    );
    // The header of a transposed table is its first column, and is detected after transposing.
    let preamble = match options.transpose {
        true => detector.find(&head, None).or_else(|_| detector.find(&head, Some(false)))?,
        false => detector.find(&head, options.header)?,
    };
    let (notation, doubt) = match known {
        Some(notation) => (notation, None),
        None => sample.notation(preamble.first_row, request.usual_decimal),
    };
    let mut counts = LineCounts::default();
    let layout =
        Layout { source: &source, head: &head, sample: &sample, preamble: &preamble, notation };
    let read = if options.transpose { read_transposed } else { read_body };
    let mut table = read(layout, request, &mut counts)?;
    if let Some(doubt) = doubt.filter(|_| table.certain_decimal.is_none()) {
        return Err(doubt);
    }
    table.notes.extend(counts.notes(&sample.shape));
    if let Some(title) = sample.rows[..preamble.titles].first() {
        let (line, more) = (title.line, preamble.titles - 1);
        let more = if more > 0 { format!(", and {more} more after it") } else { String::new() };
        let note =
            format!("line {} is taken as a title: {}{more}", line.number, excerpt(line.text));
        table.notes.insert(0, note);
    }
    let guesses = [
        ("delimiter", options.delimiter.is_none(), sample.delimiter.to_string().into()),
        ("decimal", known.is_none(), notation.decimal.mark().to_string().into()),
        ("header", options.header.is_none(), table.names.is_some().into()),
    ];
    let guesses = guesses.into_iter().filter(|(_, guessed, _)| *guessed);
    table.guesses.extend(guesses.map(|(key, _, value)| (key.to_owned(), value)));
    Ok(table)
}

/// A text, and what its first lines, `head`, have shown.
struct Layout<'a> {
    source: &'a ByteSource,
    head: &'a [u8],
    sample: &'a Sample<'a>,
    preamble: &'a Preamble,
    notation: Notation,
}

fn no_rows() -> Error {
    Error::input("there are no rows of data")
        .remedy("set data.header = false if the first line is data")
}

/// Counts the comments in `above`, the text above the body. The last line may be the header.
fn count_comments(above: &[u8], ends_in_header: bool, counts: &mut LineCounts) {
    let mut lines = Lines::new(above, 1, None).peekable();
    while let Some(line) = lines.next() {
        if is_comment(line.text) && !(ends_in_header && lines.peek().is_none()) {
            counts.record(line, false);
        }
    }
}

fn read_transposed(
    layout: Layout<'_>,
    request: &Request<'_>,
    counts: &mut LineCounts,
) -> Result<Table> {
    let Layout { source, head, sample, preamble, notation } = layout;
    let first = sample.rows.get(preamble.titles).ok_or_else(no_rows)?;
    let (body, width) = (source.after(first.line.offset as u64), sample.width());
    let short_header = preamble.first_row > preamble.titles && first.cells.len() < width;
    let first_row = numbered::judge(first, &sample.rows[preamble.titles + 1..], width);
    count_comments(&head[..first.line.offset], false, counts);
    let (text, lines) =
        transpose::transpose(&body, first.line.number, sample, short_header, counts)?;
    let head = text::sample(&text)?;
    let options = ReadOptions { delimiter: Some(transpose::DELIMITER), ..request.options.clone() };
    let sample = Sample::detect(&head, &options);
    let preamble = HeaderDetector::new(&sample, request.names, request.for_model)
        .find(&head, options.header)?;
    let layout =
        Layout { source: &text, head: &head, sample: &sample, preamble: &preamble, notation };
    let mut table = read_body(layout, request, &mut LineCounts::default())?;
    table.lines_of_columns = Some(lines);

    let name = table.name_at(0).map(fold_name);
    let is_wanted = request.for_model || request.names.iter().any(|it| Some(fold_name(it)) == name);
    let line = first.line.number;
    match first_row {
        _ if is_wanted || table.non_data_columns.first() == Some(&0) => {}
        FirstRow::Names => {
            table.notes.push(format!("line {line} numbers the samples and is left out"));
            table.non_data_columns.insert(0, 0);
        }
        FirstRow::Unclear => table.notes.push(format!(
            "line {line} is read as data; if it numbers the samples, set data.ignore = [1]"
        )),
        FirstRow::Data => {}
    }
    Ok(table)
}

fn read_body(layout: Layout<'_>, request: &Request<'_>, counts: &mut LineCounts) -> Result<Table> {
    let Layout { source, head, sample, preamble, notation } = layout;
    let (delimiter, width) = (sample.delimiter, sample.width());
    // The body starts at its first sampled row, or else right after the titles and the header.
    let (offset, first_line) = match (preamble.first_row.checked_sub(1), sample.rows.first()) {
        (Some(last), _) => {
            let last = sample.rows[last].line;
            let mut lines = Lines::new(&head[last.offset..], last.number, Some(delimiter));
            lines.next();
            (last.offset + lines.upcoming().0, lines.upcoming().1)
        }
        (None, Some(first)) => (first.line.offset, first.line.number),
        (None, None) => (0, 1),
    };
    count_comments(&head[..offset], preamble.names.is_some(), counts);
    let (mut splitter, mut lines) = (Splitter::new(delimiter), LineMap::default());
    let text = Text::index(source.after(offset as u64), first_line, Some(delimiter), |line| {
        let is_row = sample.shape.is_row(&mut splitter, line.text);
        counts.record(line, is_row);
        if is_row {
            lines.push(line.number);
        }
        is_row
    })?;
    let (rows, _) = limits::require_shape(text.records() as u64, width as u64)?;
    if rows == 0 {
        return Err(no_rows());
    }
    let (window, contents) = (request.part.window(rows, width), vec![Content::default(); width]);
    let gaps = request.options.missing_values.as_deref().map(GapSpellings::new);
    let mut cells =
        Cells { text, delimiter, notation, shape: sample.shape.clone(), gaps, contents };
    let (matrix, finite) = cells.numbers(&window.columns)?;
    let mut table = Table::checked(Matrix::Dense(matrix), window, 0.0, finite);
    (table.names, table.lines) = (preamble.names.clone(), lines);
    table.notes.extend(preamble.note.clone());
    mark_non_data(&mut table, &cells.contents, sample, preamble);
    let words = cells.contents.iter().map(|content| content.words).collect();
    let certain_decimal = cells.notation.stated.then_some(notation.decimal);
    Ok(Table { cells: Some(Box::new(cells)), words, certain_decimal, ..table })
}

/// Finds R's and pandas' row names, and columns that have neither a name nor any cell.
fn mark_non_data(
    table: &mut Table,
    contents: &[Content],
    sample: &Sample<'_>,
    preamble: &Preamble,
) {
    for (j, &content) in contents.iter().enumerate().filter(|_| contents.len() > 1) {
        let mut sampled =
            sample.rows[preamble.first_row..].iter().filter_map(|row| row.cells.get(j));
        let is_spacer = table.name_at(j).is_none()
            && content == Content::default()
            && sampled.all(|cell| cell.text.is_empty());
        let is_row_names = j == table.non_data_columns.len()
            && table.names.is_some()
            && match table.name_at(j) {
                Some(name) => name.starts_with("Unnamed: 0") || name == "rownames",
                None => j == 0,
            };
        if is_spacer || is_row_names {
            let reason = if is_spacer { "is empty" } else { "holds row names" };
            table.notes.push(format!("{} {reason} and is left out", table.column_name_at(j)));
            table.non_data_columns.push(j);
        }
    }
}
