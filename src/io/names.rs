//! Column names, which match whatever their letter case and spacing.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::OnceLock;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::encoding::excerpt;
use crate::error::{Error, Result};

/// The Jaro-Winkler similarity above which a name is suggested: about one slip in five letters.
const MIN_SIMILARITY: f64 = 0.85;

/// The first characters that make a spreadsheet take text for a formula.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// Where a spreadsheet that does not expect commas starts a new cell, in spite of CSV's quotes.
const CELL_BREAKS: [char; 4] = [';', '\t', '\n', '\r'];

/// Whether a spreadsheet would run a cell that starts with `text`.
fn is_formula(text: &str) -> bool {
    text.trim_start_matches(|c: char| c.is_whitespace() || c == '"').starts_with(FORMULA_STARTS)
}

/// Whether a whole cell of ours needs an apostrophe. Some spreadsheets skip a leading tab or CR.
fn needs_escape(text: &str) -> bool {
    is_formula(text) || text.starts_with(['\t', '\r'])
}

/// With an apostrophe wherever a spreadsheet could start a formula.
pub(super) fn escape_formula(text: &str) -> String {
    let mut escaped = String::from(if needs_escape(text) { "'" } else { "" });
    for (k, piece) in text.split_inclusive(CELL_BREAKS).enumerate() {
        if k > 0 && is_formula(piece) {
            escaped.push('\'');
        }
        escaped.push_str(piece);
    }
    escaped
}

/// The inverse of [`escape_formula`].
pub(super) fn strip_formula_escape(text: &str) -> Cow<'_, str> {
    if !text.contains('\'') {
        return text.into();
    }
    let text = text.strip_prefix('\'').filter(|bare| needs_escape(bare)).unwrap_or(text);
    let pieces = text.split_inclusive(CELL_BREAKS);
    pieces.map(|it| it.strip_prefix('\'').filter(|bare| is_formula(bare)).unwrap_or(it)).collect()
}

/// In Unicode's composed form, NFC. macOS writes `é` as two characters.
pub(super) fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(text) { text.into() } else { text.nfc().collect() }
}

/// The name in lower case with single spaces, for comparing names.
pub(super) fn fold_name(name: &str) -> String {
    let name = strip_formula_escape(name);
    composed(&name).split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

/// Something worked out from its owner's other fields, on first use. It is no part of its value.
#[derive(Debug, Clone)]
pub(super) struct Cached<T>(pub(super) OnceLock<T>);

impl<T> Default for Cached<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T> PartialEq for Cached<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[derive(Debug, Clone)]
pub(super) struct NameIndex {
    names: Vec<String>,
    columns: HashMap<String, Vec<usize>>,
}

impl NameIndex {
    pub(super) fn new(names: &[String]) -> Self {
        let mut columns = HashMap::<_, Vec<_>>::new();
        for (j, name) in names.iter().enumerate() {
            columns.entry(fold_name(name)).or_default().push(j);
        }
        Self { names: names.to_vec(), columns }
    }

    /// The columns spelt exactly so or, if there are none, loosely so.
    pub(super) fn matches(&self, name: &str) -> Vec<usize> {
        let similar = self.columns.get(&fold_name(name)).cloned().unwrap_or_default();
        let exact: Vec<usize> =
            similar.iter().copied().filter(|&j| self.names[j] == name).collect();
        if exact.is_empty() { similar } else { exact }
    }

    pub(super) fn find(&self, name: &str) -> Result<usize> {
        match self.matches(name)[..] {
            [only] => Ok(only),
            [] => Err(self.unknown(name)),
            [first, second, ..] => Err(Error::input(format!(
                "columns {} and {} are both named {}",
                first + 1,
                second + 1,
                excerpt(name)
            ))
            .remedy("give the column's number instead")),
        }
    }

    pub(super) fn unknown(&self, name: &str) -> Error {
        const LISTED: usize = 12;
        let wanted = fold_name(name);
        let likeness = |known: &String| strsim::jaro_winkler(&wanted, &fold_name(known));
        let nearest = self.names.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        let error = Error::input(format!("there is no column named {}", excerpt(name)));
        if let Some(nearest) = nearest.filter(|nearest| likeness(nearest) > MIN_SIMILARITY) {
            return error.remedy(format!("did you mean {}?", excerpt(nearest)));
        }
        let listed: Vec<String> = self.names.iter().take(LISTED).map(excerpt).collect();
        let more = if self.names.len() > LISTED { ", ..." } else { "" };
        error.remedy(format!("the columns are {}{more}", listed.join(", ")))
    }
}
