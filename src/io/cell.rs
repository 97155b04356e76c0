//! What the text of one cell means, as a number and as a label.

use super::encoding::trim;
use super::gaps::GapSpellings;
use super::labels::Labels;
use super::names::strip_formula_escape;
use super::number::Notation;
use super::spelling::canonical;

/// Every whole number below this is exact in an `f64`.
pub(super) const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;

/// NaN for a gap, and `None` for a word.
#[inline]
pub(super) fn value(cell: &[u8], notation: Notation, gaps: Option<&GapSpellings>) -> Option<f64> {
    let value = notation.read(cell);
    gaps.map_or(value, |gaps| gaps.correct(cell, value))
}

/// `None` for a gap. A whole number loses its fraction, so that `7` and `7.0` are one label.
pub(super) fn label(cell: &str, notation: Notation, gaps: Option<&GapSpellings>) -> Option<String> {
    let bytes = cell.as_bytes();
    // A code such as 12E3 stays as written; only a cell with one of these marks is reformatted.
    let is_marked = || memchr::memchr3(b'.', b',', b'+', bytes).is_some();
    match value(bytes, notation, gaps) {
        Some(value) if value.is_nan() => None,
        Some(value) if value.fract() == 0.0 && value.abs() < EXACT_INTEGERS && is_marked() => {
            Some((value as i64).to_string())
        }
        _ => Some(strip_formula_escape(&canonical(trim(cell))).into_owned()),
    }
}

/// What each of the `stored` levels means as a label.
pub(super) fn labels(stored: Labels, notation: Notation, gaps: Option<&GapSpellings>) -> Labels {
    let names: Vec<_> = stored.levels.iter().map(|level| label(level, notation, gaps)).collect();
    stored.renamed(names)
}
