//! R's header, which has no name for the first column, that of the row names.

use std::collections::HashSet;

use super::sample::{Cell, Row, Sample};
use crate::error::{Error, Result};
use crate::io::encoding::{decode, excerpt};
use crate::io::options::Delimiter;

/// Whether the row above row `k` names every column but a first one of row names.
pub(super) fn is_short_header(sample: &Sample<'_>, k: usize) -> bool {
    let Some(above) = k.checked_sub(1).map(|above| &sample.rows[above]) else {
        return false;
    };
    let mut seen = HashSet::new();
    // Between spaces, a title could pass for names, unless they must be valid ones in R.
    let may_be_numbered = sample.delimiter != Delimiter::Spaces || are_r_names(above);
    let is_row_name = |cell: &Cell| {
        cell.quoted || cell.is_word() || may_be_numbered && is_row_number(cell, &sample.rows[k..])
    };
    let firsts = || sample.rows[k..].iter().filter_map(|row| row.cells.first());
    let is_index = counts_from(0, firsts()) || counts_from(1, firsts());
    above.cells.len() + 1 == sample.width()
        && (sample.width() > 2 || above.cells[0].quoted || above.cells[0].text == b"x")
        && (is_index || firsts().all(|cell| is_row_name(cell) && seen.insert(&cell.text)))
}

/// Refuses a header that may be short only because a comma in each row splits a number such as
/// `4,391`. R quotes its names, and gives the column of row names none.
pub(super) fn require_no_split_number(sample: &Sample<'_>, k: usize) -> Result<()> {
    let (header, rows) = (&sample.rows[k - 1], &sample.rows[k..]);
    if sample.delimiter != Delimiter::Byte(b',') || header.cells.iter().all(|cell| cell.quoted) {
        return Ok(());
    }
    let digits = |cell: &Cell| {
        let whole = cell.text.split(|&byte| byte == b'.').next().unwrap_or_default();
        let bare = whole.trim_ascii().iter().skip_while(|byte| !byte.is_ascii_alphanumeric());
        (!cell.quoted && bare.clone().all(u8::is_ascii_digit)).then(|| bare.count())
    };
    // After a column that the header calls an id, a pair of any lengths may be a decimal comma.
    let first_name = decode(&header.cells[0].text).to_lowercase();
    let names_rows =
        ["name", "index", "no", "nr"].contains(&&*first_name) || first_name.ends_with("id");
    let is_split = |row: &Row<'_>, j: usize| match row.cells.get(j..j + 2) {
        Some([left, right]) if !left.text.contains(&b'.') => {
            matches!((digits(left), digits(right)), (Some(1..=3), Some(3)))
                || names_rows && matches!((digits(left), digits(right)), (Some(1..), Some(1..)))
        }
        _ => false,
    };
    let fitting = || rows.iter().filter(|row| row.fits(sample.width()));
    let Some(j) = (1..sample.width()).rev().find(|&j| fitting().all(|row| is_split(row, j))) else {
        return Ok(());
    };
    let Some(row) = fitting().next() else { return Ok(()) };
    let number = excerpt([&row.cells[j].text[..], b",", &row.cells[j + 1].text].concat());
    Err(Error::input(format!("the rows have one cell more than the header, and {number} may be one number"))
        .at_line(row.line.number)
        .remedy("put such numbers in quotes, or start the header with a comma if the first column holds row names"))
}

/// Whether the cells are distinct names as `make.names` leaves them.
fn are_r_names(row: &Row<'_>) -> bool {
    let mut seen = HashSet::new();
    row.cells.iter().all(|cell| {
        let name = decode(&cell.text);
        name.starts_with(|c: char| c.is_alphabetic() || c == '.')
            && name.chars().all(|c| c.is_alphanumeric() || "._".contains(c))
            && seen.insert(&cell.text)
    })
}

/// R numbers a subset's rows as in the whole, and calls the second copy of row 7 `7.1`.
fn is_row_number(cell: &Cell, rows: &[Row<'_>]) -> bool {
    let mut parts = cell.text.splitn(2, |&byte| byte == b'.');
    let is_digits = |part: &[u8]| part.iter().all(u8::is_ascii_digit);
    let (number, copy) = (parts.next().unwrap_or_default(), parts.next());
    let has_original =
        || rows.iter().any(|row| row.cells.first().is_some_and(|it| it.text == number));
    is_digits(number) && copy.is_none_or(|copy| is_digits(copy) && has_original())
}

/// Whether the cells are the whole numbers from `first` on.
pub(super) fn counts_from<'a>(first: usize, cells: impl Iterator<Item = &'a Cell>) -> bool {
    cells.zip(first..).all(|(cell, k)| cell.text == k.to_string().as_bytes())
}
