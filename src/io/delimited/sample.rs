//! The first rows of a table, and the delimiter and decimal mark that they show.

use super::comments::RowShape;
use super::split::{Splitter, is_comment};
use crate::error::Error;
use crate::io::encoding::excerpt;
use crate::io::gaps::GapSpellings;
use crate::io::lines::{Line, Lines};
use crate::io::number::{Notation, integer, read_either};
use crate::io::options::{Decimal, Delimiter, ReadOptions};

pub(in crate::io) const SAMPLED_ROWS: usize = 200;

const COMMA: Delimiter = Delimiter::Byte(b',');
const SEMICOLON: Delimiter = Delimiter::Byte(b';');

/// In order of preference, where several fit equally well.
const CANDIDATES: [Delimiter; 6] = [
    Delimiter::Byte(b'\t'),
    SEMICOLON,
    COMMA,
    Delimiter::Byte(b'|'),
    Delimiter::DoubleColon,
    Delimiter::Spaces,
];

#[derive(Debug)]
pub(super) struct Cell {
    pub(super) text: Vec<u8>,
    pub(super) quoted: bool,
    /// Under either decimal mark: NaN if missing, `None` for a word.
    pub(super) value: Option<f64>,
}

impl Cell {
    pub(super) fn is_word(&self) -> bool {
        self.value.is_none()
    }

    pub(super) fn is_number(&self) -> bool {
        self.value.is_some_and(|value| !value.is_nan())
    }
}

#[derive(Debug)]
pub(super) struct Row<'a> {
    pub(super) line: Line<'a>,
    pub(super) cells: Vec<Cell>,
    /// Why the cells stop early, if they do.
    pub(super) error: Option<Error>,
}

impl<'a> Row<'a> {
    pub(super) fn split(line: Line<'a>, splitter: &mut Splitter) -> Self {
        let (mut rest, mut cells) = (Some(line.text), Vec::new());
        let error = loop {
            let field = match splitter.next(&mut rest) {
                Ok(Some(field)) => field,
                other => break other.err().map(|error| error.at_line(line.number)),
            };
            let value = read_either(field.text);
            cells.push(Cell { text: field.text.to_vec(), quoted: field.quoted, value });
        };
        Self { line, cells, error }
    }

    pub(super) fn fits(&self, width: usize) -> bool {
        self.cells.len() >= width && self.filled() <= width
    }

    /// The number of cells up to the last that is not empty.
    pub(super) fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1)
    }
}

/// The first rows under one delimiter, without comments and empty rows.
#[derive(Debug)]
pub(super) struct Sample<'a> {
    pub(super) delimiter: Delimiter,
    pub(super) rows: Vec<Row<'a>>,
    pub(super) shape: RowShape,
    /// The most common number of cells, and how many rows have it.
    usual: (usize, usize),
}

impl<'a> Sample<'a> {
    /// The rows that do not start like a comment. If nearly all do, also those like `#12,5`.
    fn new(text: &'a [u8], delimiter: Delimiter) -> Self {
        let plain = Self::with(text, delimiter, |_, _| false);
        if plain.rows.len() > 1 {
            return plain;
        }
        Self::with(text, delimiter, |splitter, line| {
            line.text.get(1).is_some_and(u8::is_ascii_alphanumeric)
                && Row::split(line, splitter).cells.iter().any(Cell::is_number)
        })
    }

    /// `admits` tells which lines are rows although they start like a comment.
    fn with(
        text: &'a [u8],
        delimiter: Delimiter,
        admits: impl Fn(&mut Splitter, Line<'a>) -> bool,
    ) -> Self {
        let mut splitter = Splitter::new(delimiter);
        let mut rows = Vec::new();
        for line in Lines::new(text, 1, Some(delimiter)) {
            let is_row = match is_comment(line.text) {
                true => admits(&mut splitter, line),
                false => !splitter.is_blank(line.text, 2),
            };
            if is_row {
                rows.push(Row::split(line, &mut splitter));
            }
            if rows.len() == SAMPLED_ROWS {
                break;
            }
        }
        let agreeing = |len| rows.iter().filter(|row| row.cells.len() == len).count();
        let lens = rows.iter().map(|row| (row.cells.len(), agreeing(row.cells.len())));
        let usual = lens.max_by_key(|&(len, rows)| (rows, len)).unwrap_or((1, 0));
        Self { delimiter, rows, shape: RowShape::default(), usual }
    }

    pub(super) fn detect(text: &'a [u8], options: &ReadOptions) -> Self {
        let plain = Self::best_delimited(text, options).with_gaps(options);
        let shape = RowShape { numeric: plain.numeric_columns() };
        if !Lines::new(text, 1, None).any(|line| is_comment(line.text)) {
            return Self { shape, ..plain };
        }
        // Nothing above a header is a row.
        let first = plain.rows.iter().find(|row| !is_comment(row.line.text));
        let has_header = first.is_some_and(|row| {
            let mut cells =
                row.cells.iter().zip(&shape.numeric).filter(|(_, numeric)| **numeric).peekable();
            !row.fits(plain.width())
                || cells.peek().is_some() && cells.all(|(cell, _)| cell.is_word())
        });
        let first = first.map_or(usize::MAX, |row| row.line.offset);
        let whole = Self::with(text, plain.delimiter, |splitter, line| {
            let above = line.offset < first;
            !(above && has_header) && shape.is_marked_row(splitter, line.text, above)
        });
        let mut whole = Self { shape, ..whole.with_gaps(options) };
        whole.shape.numeric.resize(whole.width(), false);
        whole
    }

    /// Marks the cells that the user lists as gaps.
    fn with_gaps(mut self, options: &ReadOptions) -> Self {
        if let Some(gaps) = options.missing_values.as_deref().map(GapSpellings::new) {
            let cells = self.rows.iter_mut().flat_map(|row| &mut row.cells);
            for cell in cells.filter(|cell| cell.is_word() && gaps.has_word(&cell.text)) {
                cell.value = Some(f64::NAN);
            }
        }
        self
    }

    /// For each column, whether the later rows have more numbers than words in it.
    pub(super) fn numeric_columns(&self) -> Vec<bool> {
        let width = self.width();
        let fitting: Vec<_> = self.rows.iter().filter(|row| row.fits(width)).collect();
        let later = &fitting[fitting.len() / 2..];
        let count =
            |j: usize, is: fn(&Cell) -> bool| later.iter().filter(|row| is(&row.cells[j])).count();
        (0..width).map(|j| count(j, Cell::is_number) >= count(j, Cell::is_word).max(1)).collect()
    }

    /// The delimiter that cuts the most rows into the same number of cells, and leaves no other
    /// delimiter between numbers.
    fn best_delimited(text: &'a [u8], options: &ReadOptions) -> Self {
        if let Some(delimiter) = options.delimiter {
            return Self::new(text, delimiter);
        }
        let occurs = |delimiter: &Delimiter| match *delimiter {
            COMMA if options.decimal == Some(Decimal::Comma) && !text.contains(&b'"') => false,
            Delimiter::Byte(byte) => memchr::memchr(byte, text).is_some(),
            Delimiter::DoubleColon => memchr::memmem::find(text, b"::").is_some(),
            _ => memchr::memchr2(b' ', b'\t', text).is_some(),
        };
        let samples = CANDIDATES.into_iter().rev().filter(occurs).map(|d| Self::new(text, d));
        samples
            .filter(|sample| sample.usual.0 > 1)
            .max_by_key(|sample| (sample.is_clean(), sample.usual.1))
            .filter(|sample| options.decimal.is_some() || !sample.cuts_decimal_commas())
            .unwrap_or_else(|| Self::new(text, Delimiter::None))
    }

    fn is_clean(&self) -> bool {
        let is_unsplit = |cell: &Cell| {
            !cell.quoted
                && (cell.is_word() || self.delimiter == COMMA)
                && cell.text.iter().all(|byte| b"0123456789.eE+-,;| \t".contains(byte))
                && cell.text.iter().any(|byte| b",;| \t".contains(byte))
        };
        2 * self.rows.iter().filter(|row| row.cells.iter().any(is_unsplit)).count()
            < self.rows.len()
    }

    /// Whether two columns of integers are rather one column with decimal commas: there is one
    /// name above them, or they hold the likes of `-0,5` or `1,05`.
    fn cuts_decimal_commas(&self) -> bool {
        let named = self.rows[0].cells.len() == 1 && self.rows[0].cells[0].is_word();
        let body = &self.rows[usize::from(named)..];
        let is_split_decimal = |row: &Row<'_>| match &row.cells[..] {
            [whole, fraction] => {
                whole.text == b"-0" || matches!(fraction.text[..], [b'0', b'0'..=b'9', ..])
            }
            _ => false,
        };
        (self.delimiter, self.usual.0) == (COMMA, 2)
            && body.iter().all(|row| Notation::COMMA.read(row.line.text).is_some())
            && body.iter().all(|row| row.cells.get(1).is_none_or(|c| integer(&c.text).is_some()))
            && (named || body.iter().any(is_split_decimal))
    }

    /// The usual number of cells, less those that are empty at the end of every such row.
    pub(super) fn width(&self) -> usize {
        let usual = self.rows.iter().filter(|row| row.cells.len() == self.usual.0);
        usual.map(Row::filled).max().unwrap_or(1).max(1)
    }

    /// The decimal mark of the rows from `first` on. A number such as `1,234` is no evidence,
    /// since its mark may group thousands. If there are only such numbers, the `usual` mark
    /// decides; without one, the error stands unless a later row shows the notation.
    pub(super) fn notation(
        &self,
        first: usize,
        usual: Option<Decimal>,
    ) -> (Notation, Option<Error>) {
        let (mut evidence, mut ambiguous) = ([0, 0], [None, None]);
        for row in &self.rows[first..] {
            let is_marked = |cell: &&Cell| memchr::memchr2(b'.', b',', &cell.text).is_some();
            for cell in row.cells.iter().filter(|cell| cell.is_number()).filter(is_marked) {
                let point = Notation::POINT.read(&cell.text).is_some();
                let other = Notation::stated(if point { Decimal::Comma } else { Decimal::Point });
                match other.read(&cell.text) {
                    None => evidence[usize::from(!point)] += 1,
                    Some(_) => _ = ambiguous[usize::from(!point)].get_or_insert((row, cell)),
                }
            }
        }
        if let Some(usual) = usual.filter(|&it| evidence[usize::from(it == Decimal::Point)] == 0) {
            return (Notation::stated(usual), None);
        }
        // Semicolons are what programs write where the comma is the decimal mark.
        let expects_comma = self.delimiter == SEMICOLON;
        match (evidence, ambiguous[usize::from(!expects_comma)]) {
            ([points, commas], _) if commas > points => (Notation::COMMA, None),
            ([0, 0], Some((row, cell))) => {
                let error = Error::input(format!(
                    "{} may be a fraction or thousands, and no other number tells which",
                    excerpt(&cell.text)
                ))
                .at_line(row.line.number)
                .remedy("set data.decimal to the file's decimal mark, \".\" or \",\"");
                (if expects_comma { Notation::COMMA } else { Notation::POINT }, Some(error))
            }
            ([0, 0], None) if expects_comma && ambiguous[1].is_some() => (Notation::COMMA, None),
            _ => (Notation::POINT, None),
        }
    }
}
