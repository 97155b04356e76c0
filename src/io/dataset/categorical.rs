//! Distinguishes a categorical column from a numeric one with malformed cells.

use crate::error::Result;
use crate::io::labels::Labels;
use crate::io::number::{Notation, integer, read_either};
use crate::io::options::Decimal;
use crate::io::table::{ColumnType, Table};

/// More distinct amounts of one unit than this are measurements, not categories.
const MAX_UNIT_LEVELS: usize = 12;

/// A scale such as `0, 1, 2, 3+` has at most this many levels, and each of its words is in at
/// least so many rows and one row in a hundred: rarer words are slips.
const MAX_SCALE_LEVELS: usize = 12;
const MIN_SCALE_ROWS: usize = 3;

/// Whole numbers are codes if one level in this many mixes letters and digits. There must be two
/// such levels that start with a letter, or `MIN_CODES` of any form.
const LEVELS_PER_CODE: usize = 20;
const MIN_CODES: usize = 5;

const CHOICES: &str = "list the column in data.text if it holds categories, or in data.ignore";

/// Accepts a column that has words as text, unless it looks as if it were meant to be numbers.
pub(super) fn require_text(table: &Table, j: usize, labels: &Labels) -> Result<()> {
    let column = Mixture::new(table, j, labels);
    if !table.column_type(j).is_text() && column.is_mostly_numbers() || column.has_amounts(table, j)
    {
        return Err(table.not_a_number(j, labels, Some(CHOICES)));
    }
    Ok(())
}

/// As [`require_text`], but also accepts codes such as ticket numbers, and scales with a word in
/// them. Returns whether the column is text only on those grounds.
pub(super) fn require_feature(table: &Table, j: usize, labels: &Labels) -> Result<bool> {
    let column = Mixture::new(table, j, labels);
    let is_mixed = !table.column_type(j).is_text() && column.is_mostly_numbers();
    if column.has_amounts(table, j) || is_mixed && !column.is_codes_or_scale(table.name(j)) {
        return Err(table.not_a_number(j, labels, Some(CHOICES)));
    }
    Ok(is_mixed)
}

/// Whether most levels are several numbers, as telephone numbers and coordinates are.
pub(super) fn is_compound(labels: &Labels) -> bool {
    let reads =
        |word: &str, decimal| Notation::stated(decimal).read(bare(word).as_bytes()).is_some();
    let is_single = |word: &str| reads(word, Decimal::Point) || reads(word, Decimal::Comma);
    let compound = labels.levels.iter().filter(|it| is_formatted_number(it) && !is_single(it));
    2 * compound.count() > labels.levels.len()
}

/// The levels of a column that are numbers and those that are words, each with its count of rows.
struct Mixture<'a> {
    numbers: Vec<(&'a str, usize)>,
    words: Vec<(&'a str, usize)>,
}

fn rows<'a>(levels: impl IntoIterator<Item = &'a (&'a str, usize)>) -> usize {
    levels.into_iter().map(|(_, rows)| rows).sum()
}

impl<'a> Mixture<'a> {
    fn new(table: &Table, j: usize, labels: &'a Labels) -> Self {
        let mut mixture = Self { numbers: Vec::new(), words: Vec::new() };
        let levels = labels.levels.iter().map(String::as_str).zip(labels.counts());
        for (level, is_number) in levels.zip(table.number_levels(j, labels)) {
            if is_number { &mut mixture.numbers } else { &mut mixture.words }.push(level);
        }
        mixture
    }

    fn is_mostly_numbers(&self) -> bool {
        rows(&self.numbers) >= rows(&self.words) || self.numbers.len() > self.words.len()
    }

    /// Whether most words are the likes of `3 kg`, or amounts in several currencies.
    fn has_amounts(&self, table: &Table, j: usize) -> bool {
        let is_declared = match table.column_type(j) {
            ColumnType::Categories => true,
            ColumnType::Text => self.numbers.len() > self.words.len(),
            _ => false,
        };
        if is_declared {
            return false;
        }
        let formatted = rows(self.words.iter().filter(|(word, _)| is_formatted_number(word)));
        let first_unit = self.words.iter().find_map(|(word, _)| unit(word));
        let amounts =
            self.words.iter().filter(|(it, _)| first_unit.is_some() && unit(it) == first_unit);
        let (levels, amount_rows) = (amounts.clone().count(), rows(amounts));
        let is_measured = levels > MAX_UNIT_LEVELS || (levels == amount_rows && levels > 2);
        2 * formatted > rows(&self.words) || (is_measured && 2 * amount_rows > rows(&self.words))
    }

    fn is_codes_or_scale(&self, name: Option<&str>) -> bool {
        let levels = self.numbers.len() + self.words.len();
        let least_rows = MIN_SCALE_ROWS.max((rows(&self.numbers) + rows(&self.words)) / 100);
        // A word that is the column's name comes from a repeated header.
        let is_scale = levels <= MAX_SCALE_LEVELS
            && self.words.iter().all(|&(word, rows)| rows >= least_rows && Some(word) != name);
        let is_code = |word: &&str| {
            word.contains(char::is_alphabetic) && word.contains(|c: char| c.is_ascii_digit())
                || word.strip_prefix('#').is_some_and(|rest| integer(rest.as_bytes()).is_some())
        };
        let codes = self.words.iter().map(|(word, _)| *word).filter(is_code);
        let prefixed = codes.clone().filter(|code| !code.starts_with(|c: char| c.is_ascii_digit()));
        let (codes, prefixed) = (codes.count(), prefixed.count());
        let is_codes = codes * LEVELS_PER_CODE >= levels && (codes >= MIN_CODES || prefixed >= 2);
        (is_scale || is_codes)
            && self.numbers.iter().all(|(it, _)| integer(it.as_bytes()).is_some())
    }
}

/// Without the currency, percent or bracket signs around it.
fn bare(word: &str) -> &str {
    let is_symbol = |c: char| "$€£¥₹%‰()[]'=\"".contains(c) || c.is_whitespace();
    word.strip_prefix('-').unwrap_or(word).trim_matches(is_symbol)
}

/// Whether a word is one or more numbers with only such signs around.
fn is_formatted_number(word: &str) -> bool {
    let bare = bare(word);
    let is_number = |text: &str| read_either(text.as_bytes()).is_some_and(f64::is_finite);
    let mut parts = bare.split([',', ';', '|', ' ', '\t']).filter(|part| !part.is_empty());
    is_number(bare) || (parts.next().is_some_and(is_number) && parts.all(is_number))
}

/// What follows the number in a word such as `3.5 kg`.
fn unit(word: &str) -> Option<&str> {
    let start = word.find(|c: char| c.is_alphabetic() || c == '°')?;
    let (amount, unit) = word.split_at(start);
    read_either(amount.as_bytes()).is_some_and(f64::is_finite).then_some(unit)
}
