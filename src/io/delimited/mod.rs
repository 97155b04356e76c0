//! Tables of delimited text: CSV, TSV and their relatives.

mod cells;
mod comments;
mod header;
mod heading;
mod numbered;
mod sample;
mod short_header;
mod split;
mod transpose;

use super::gaps::GapSpellings;
use super::limits;
use super::lines::{LineMap, Lines};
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
use header::Preamble;
pub(super) use heading::{Heading, mark_non_data};
pub(super) use sample::SAMPLED_ROWS;
use sample::Sample;
use split::{Splitter, is_comment};

pub(super) fn read(source: ByteSource, request: &Request<'_>) -> Result<Table> {
    let (options, known) = (request.options, request.options.decimal.map(Notation::stated));
    let head = text::sample(&source)?;
    let sample = Sample::detect(&head, options);
    let preamble = heading::preamble(&head, &sample, request, options.transpose)?;
    let source =
        if options.totals == Some(true) { without_last_row(&source, &sample)? } else { source };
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
    let heading = Heading::new(&head, &sample, &preamble, options.transpose);
    match options.transpose {
        true => heading.mark_transposed(&mut table, request),
        false => drop(table.notes.splice(0..0, heading.notes)),
    }
    table.notes.extend(counts.notes(&sample.shape));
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

fn without_last_row(source: &ByteSource, sample: &Sample<'_>) -> Result<ByteSource> {
    let (mut splitter, mut len) = (Splitter::new(sample.delimiter), 1 << 12);
    loop {
        let start = source.len().saturating_sub(len);
        let tail = source.after(start).head(len)?;
        // The first line of the tail may be the end of a longer one.
        let lines = Lines::new(&tail, 1, None).skip(usize::from(start > 0));
        match lines.filter(|line| sample.shape.is_row(&mut splitter, line.text)).last() {
            Some(last) => return Ok(source.slice(0..start + last.offset as u64)),
            None if start == 0 => return Err(no_rows()),
            None => len *= 4,
        }
    }
}

pub(super) fn no_rows() -> Error {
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
    count_comments(&head[..first.line.offset], false, counts);
    let (text, lines) =
        transpose::transpose(&body, first.line.number, sample, short_header, counts)?;
    let head = text::sample(&text)?;
    let options = ReadOptions { delimiter: Some(transpose::DELIMITER), ..request.options.clone() };
    let sample = Sample::detect(&head, &options);
    let preamble = heading::preamble(&head, &sample, request, false)?;
    let layout =
        Layout { source: &text, head: &head, sample: &sample, preamble: &preamble, notation };
    let mut table = read_body(layout, request, &mut LineCounts::default())?;
    table.lines_of_columns = Some(lines);
    table.notes.splice(0..0, preamble.note);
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
    mark_non_data(&mut table, |j| {
        let mut sampled =
            sample.rows[preamble.first_row..].iter().filter_map(|row| row.cells.get(j));
        cells.contents[j] == Content::default() && sampled.all(|cell| cell.text.is_empty())
    });
    let words = cells.contents.iter().map(|content| content.words).collect();
    let certain_decimal = cells.notation.stated.then_some(notation.decimal);
    Ok(Table { cells: Some(Box::new(cells)), words, certain_decimal, ..table })
}
