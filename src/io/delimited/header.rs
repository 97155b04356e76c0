//! Titles, the header, and where the data starts.

use std::collections::HashSet;

use super::numbered::{self, FirstRow, MIN_INCREASING_NAMES};
use super::sample::{Cell, Row, Sample};
use super::short_header::{counts_from, is_short_header, require_no_split_number};
use super::split::{Splitter, is_comment};
use crate::error::{Error, Result};
use crate::io::encoding::{decode, excerpt, trim};
use crate::io::lines::{Line, Lines};
use crate::io::names::fold_name;
use crate::io::options::Delimiter;

const SETTLE_HEADER: &str =
    "set data.header = true if this line names the columns, or false if it is data";

/// What comes before the data.
#[derive(Debug, Default)]
pub(super) struct Preamble {
    /// The number of sampled rows that are titles.
    pub(super) titles: usize,
    /// One for each column.
    pub(super) names: Option<Vec<String>>,
    /// The first sampled row that is data.
    pub(super) first_row: usize,
    pub(super) note: Option<String>,
}

pub(super) struct HeaderDetector<'a> {
    sample: &'a Sample<'a>,
    width: usize,
    /// The columns that hold more numbers than words.
    numeric: Vec<bool>,
    expected: HashSet<String>,
    /// A file for a fitted model has numbers as names only if its training file had them.
    for_model: bool,
}

impl<'a> HeaderDetector<'a> {
    pub(super) fn new(sample: &'a Sample<'a>, expected: &[String], for_model: bool) -> Self {
        let expected = expected.iter().map(|name| fold_name(name)).collect();
        Self {
            sample,
            width: sample.width(),
            numeric: sample.numeric_columns(),
            expected,
            for_model,
        }
    }

    /// `text` is what was sampled, and `header` what the user said.
    pub(super) fn find(&self, text: &[u8], header: Option<bool>) -> Result<Preamble> {
        let rows = &self.sample.rows;
        let titles = self.titles(header);
        if let Some(error) = rows.iter().take(titles + 1).find_map(|row| row.error.clone()) {
            return Err(error);
        }
        let unnamed = Preamble { titles, names: None, first_row: titles, note: None };
        let Some(first) = rows.get(titles).filter(|_| header != Some(false)) else {
            return Ok(unnamed);
        };
        if self.fits(first) && !self.is_names(first) && is_short_header(self.sample, titles) {
            require_no_split_number(self.sample, titles)?;
            // R leaves out the name of its column of row names.
            let mut names = names(&rows[titles - 1], self.width - 1);
            names.insert(0, String::new());
            return Ok(Preamble { titles: titles - 1, names: Some(names), ..unnamed });
        }
        let commented = self.commented_names(text, first.line);
        if self.fits(first) {
            let named = Preamble {
                names: Some(names(first, self.width)),
                first_row: titles + 1,
                titles,
                note: None,
            };
            let is_header = match header.is_some() && commented.is_none() {
                true => Ok(true),
                false => self.is_header(titles),
            };
            let line = first.line.number;
            let had_none = self.for_model && self.expected.is_empty();
            let may_be_numbers = header.is_none() && commented.is_none() && !had_none;
            match may_be_numbers.then(|| numbered::judge(first, &rows[titles + 1..], self.width)) {
                _ if matches!(is_header, Ok(true)) => return Ok(named),
                Some(FirstRow::Names) => {
                    let note = format!(
                        "the numbers in line {line} are taken as the columns' names; set data.header = false if they are data"
                    );
                    return Ok(Preamble { note: Some(note), ..named });
                }
                Some(FirstRow::Unclear) if is_header.is_ok() && !self.for_model => {
                    let error = Error::input(
                        "the first row's numbers are unlike those below, and may be ids",
                    );
                    return Err(error.at_line(line).remedy(SETTLE_HEADER));
                }
                _ => _ = is_header?,
            }
        }
        match titles.checked_sub(1).map(|last| &rows[last]) {
            Some(last) if commented.is_none() && self.is_header_of_wrong_width(last) => {
                let (names, width) = (last.filled(), self.width);
                Err(Error::input(format!("there are {names} names for rows of {width} cells"))
                    .at_line(last.line.number)
                    .remedy("correct the header, or set data.header = false if this is a title"))
            }
            _ => Ok(Preamble { names: commented, ..unnamed }),
        }
    }

    fn fits(&self, row: &Row<'_>) -> bool {
        row.fits(self.width)
    }

    /// The row's cells in the columns of numbers.
    fn numeric_cells<'r>(&'r self, row: &'r Row<'_>) -> impl Iterator<Item = &'r Cell> {
        row.cells.iter().zip(&self.numeric).filter(|(_, numeric)| **numeric).map(|(cell, _)| cell)
    }

    /// Whether a row is clearly a header: mostly words, where other rows have numbers.
    fn is_names(&self, row: &Row<'_>) -> bool {
        let count = |is: fn(&Cell) -> bool| self.numeric_cells(row).filter(|cell| is(cell)).count();
        self.fits(row) && count(Cell::is_word) > count(Cell::is_number)
    }

    /// The number of title rows. Above a header, these are all rows but those of numbers. With no
    /// header, they are the leading rows of mostly words that do not fit the table.
    fn titles(&self, header: Option<bool>) -> usize {
        let rows = &self.sample.rows;
        let is_padded = |row: &Row<'_>| self.width > 1 && 2 * row.filled() <= self.width;
        let has_data = |row: &Row<'_>| {
            self.fits(row) && !is_padded(row) && self.numeric_cells(row).any(Cell::is_number)
                || row.cells.iter().all(|cell| !cell.is_word()) && self.fits(row)
        };
        let precedes_header = |k: usize| {
            rows.get(k + 1).is_some_and(|next| {
                let gap = next.line.number > rows[k].line.number + 1;
                self.is_names(next)
                    && (gap || rows[k].filled() < next.filled() || self.is_likelier(next, &rows[k]))
            })
        };
        let named = (0..rows.len())
            .take_while(|&k| self.is_names(&rows[k]) || !has_data(&rows[k]) || precedes_header(k))
            .find(|&k| self.is_names(&rows[k]) && !is_padded(&rows[k]) && !precedes_header(k));
        let is_title = |row: &&Row<'_>| {
            let words = row.cells.iter().filter(|cell| cell.is_word()).count();
            let is_lone = row.filled() == 1 && self.width > 2;
            let counts = row.cells.len() + 1 == self.width
                && self.width > 3
                && counts_from(0, row.cells.iter());
            (!self.fits(row) || is_lone) && 2 * words >= row.filled()
                || counts && row.line.text.starts_with(b" ")
        };
        let named = named.filter(|_| header != Some(false));
        named.unwrap_or_else(|| rows.iter().take_while(is_title).count())
    }

    /// Whether the row has an expected column name. A word repeated in its column is a value.
    fn has_expected_name(&self, row: &Row<'_>) -> bool {
        let is_repeated = |j: usize, cell: &Cell| {
            let column = self.sample.rows.iter().filter_map(|row| row.cells.get(j));
            column.filter(|other| other.text == cell.text).count() > 1
        };
        let is_expected = |cell: &Cell| self.expected.contains(&fold_name(&decode(&cell.text)));
        row.cells
            .iter()
            .enumerate()
            .any(|(j, cell)| cell.is_word() && is_expected(cell) && !is_repeated(j, cell))
    }

    /// Names that are numbers count only all together.
    fn has_every_expected_name(&self, row: &Row<'_>) -> bool {
        let own: HashSet<_> = row.cells.iter().map(|cell| fold_name(&decode(&cell.text))).collect();
        self.expected.len() > 2 && own.is_superset(&self.expected)
    }

    /// Whether a row of words is the header although the line `above` has as many cells. If not,
    /// its words are stray ones in the data, and will be refused.
    fn is_likelier(&self, row: &Row<'_>, above: &Row<'_>) -> bool {
        let mut seen = HashSet::new();
        let is_distinct =
            self.numeric_cells(row).all(|cell| cell.is_word() && seen.insert(&cell.text));
        let is_prose = above.line.text.trim_ascii().contains(&b' ');
        above.cells.iter().any(Cell::is_word)
            && !self.has_expected_name(above)
            && (self.has_expected_name(row) || is_distinct && seen.len() > 1 && is_prose)
    }

    /// Whether row `k` is the header, where the user did not say.
    fn is_header(&self, k: usize) -> Result<bool> {
        let (row, body) = (&self.sample.rows[k], &self.sample.rows[k + 1..]);
        if self.is_names(row) || self.has_expected_name(row) || self.has_every_expected_name(row) {
            return Ok(true);
        }
        if !self.numeric.contains(&true) {
            // In a table of text, the row is a header if none of its cells occurs again.
            let later: HashSet<_> = body.iter().flat_map(|r| &r.cells).map(|c| &c.text).collect();
            return Ok(row.cells.iter().all(|cell| !later.contains(&cell.text)));
        }
        let numbers = |row| self.numeric_cells(row).filter(|cell| cell.is_number());
        let values: Vec<f64> = numbers(row).filter_map(|cell| cell.value).collect();
        if !values.is_empty()
            && numbers(row).all(|cell| cell.quoted)
            && body.iter().any(|row| numbers(row).any(|cell| !cell.quoted))
        {
            return Ok(true);
        }
        // pandas numbers unnamed columns from 0; years and wavelengths rise in equal steps.
        let counts = !values.is_empty() && counts_from(0, numbers(row));
        let rises = values.is_sorted_by(|a, b| a < b)
            && (values.len() >= MIN_INCREASING_NAMES
                || values.len() >= 3 && values.windows(3).all(|v| v[1] - v[0] == v[2] - v[1]));
        let word = self.numeric_cells(row).find(|cell| cell.is_word());
        let has_corner = row.cells[0].text.is_empty() && self.width > 1;
        let fractional = |j: &usize| {
            let mut column = body.iter().filter_map(|row| row.cells.get(*j));
            column.any(|cell| cell.is_number() && cell.text.iter().any(|b| b".,".contains(b)))
        };
        let unclear =
            |cause: String| Err(Error::input(cause).at_line(row.line.number).remedy(SETTLE_HEADER));
        match word {
            Some(_) if counts || rises => Ok(true),
            Some(word) => unclear(format!("the first row has numbers and {}", excerpt(&word.text))),
            None if has_corner && (counts || rises) => Ok(true),
            None if !counts || values.len() < 2 || body.is_empty() => Ok(false),
            None if (0..self.width).all(|j| fractional(&j) || !self.numeric[j]) => Ok(true),
            // An edge or a triplet may well be 0, 1, 2.
            None if values.len() < 4 => Ok(false),
            None if 2 * (0..self.width).filter(fractional).count() > self.width => Ok(true),
            None => unclear("the first row counts up from 0, as pandas names columns".into()),
        }
    }

    /// A header with a few names too many or too few. Not tested for space-delimited files, where
    /// any sentence would match.
    fn is_header_of_wrong_width(&self, row: &Row<'_>) -> bool {
        matches!(self.sample.delimiter, Delimiter::Byte(_))
            && 2 * row.filled() > self.width.max(2)
            && row.cells.iter().all(|cell| !cell.is_number())
    }

    /// Names in a comment just above the data, as `numpy.savetxt` writes them.
    fn commented_names(&self, text: &[u8], first: Line<'_>) -> Option<Vec<String>> {
        let above = Lines::new(&text[..first.offset], 1, None).last()?;
        let whole = above.text.trim_ascii_start();
        let bare = whole.get(1..).filter(|_| is_comment(whole))?;
        let mut splitter = Splitter::new(self.sample.delimiter);
        // The first name may be "#" itself, or one such as "% fat".
        let mut row = Row::split(Line { text: whole, ..above }, &mut splitter);
        let name = decode(&row.cells.first()?.text);
        let is_expected = |name: &str| self.expected.contains(&fold_name(name));
        let is_own_cell = name.len() == 1 && self.sample.delimiter != Delimiter::Spaces;
        let is_own_name =
            name.starts_with('%') && row.fits(self.width) || name.starts_with("# of ");
        if !(is_own_cell || is_expected(&name) || is_own_name && !is_expected(&name[1..])) {
            row = Row::split(Line { text: bare, ..above }, &mut splitter);
        }
        let is_names = self.width > 1 && self.fits(&row) && row.filled() == self.width;
        (is_names && row.cells.iter().all(|cell| !cell.is_number()))
            .then(|| names(&row, self.width))
    }
}

fn names(row: &Row<'_>, width: usize) -> Vec<String> {
    let name = |cell: &Cell| match &cell.text[..] {
        [b'\'', inside @ .., b'\''] if !cell.quoted => trim(&decode(inside)).to_owned(),
        text => trim(&decode(text)).to_owned(),
    };
    row.cells[..width].iter().map(name).collect()
}
