//! The user's own spellings of a missing value.

use super::encoding::{decode, trim};
use super::number::read_either;

/// Words match as they are written. Numbers match by value, so `-200` also matches `-200.0`.
#[derive(Debug, Clone)]
pub(super) struct GapSpellings {
    words: Vec<String>,
    numbers: Vec<f64>,
}

impl GapSpellings {
    pub(super) fn new(spellings: &[String]) -> Self {
        let values = spellings.iter().filter_map(|text| read_either(text.as_bytes()));
        Self {
            words: spellings.iter().map(|text| trim(text).to_owned()).collect(),
            numbers: values.filter(|value| !value.is_nan()).collect(),
        }
    }

    pub(super) fn has_number(&self, value: f64) -> bool {
        self.numbers.contains(&value)
    }

    /// For a column stored in single precision, where -999.9 is -999.9000244.
    pub(super) fn has_single(&self, value: f64) -> bool {
        self.numbers.iter().any(|&number| f64::from(number as f32) == value)
    }

    pub(super) fn has_word(&self, cell: &[u8]) -> bool {
        let text = decode(cell);
        self.words.iter().any(|word| word == trim(&text))
    }

    /// Corrects the `value` that a cell has under the built-in spellings: NaN for a gap, and
    /// `None` for a word.
    pub(super) fn correct(&self, cell: &[u8], value: Option<f64>) -> Option<f64> {
        match value.filter(|value| !value.is_nan()) {
            Some(number) => Some(if self.has_number(number) { f64::NAN } else { number }),
            None => self.has_word(cell).then_some(f64::NAN),
        }
    }
}
