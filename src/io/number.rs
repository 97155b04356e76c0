//! Parsing of numbers: decimal marks, thousands separators and missing values.

use super::encoding::{decode, trim};
use super::options::Decimal;

/// Spellings of a missing value, in any letter case.
const MISSING: [&str; 8] = ["", "na", "n/a", "nan", "?", "null", "#n/a", "<na>"];

/// Marks that can only group thousands.
const GROUP_MARKS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '\u{2019}'];

/// How a file writes its numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Notation {
    pub(super) decimal: Decimal,
    /// The user named the decimal mark, so the other mark groups thousands even in `1,234`.
    pub(super) stated: bool,
}

impl Notation {
    pub(super) const POINT: Self = Self { decimal: Decimal::Point, stated: false };
    pub(super) const COMMA: Self = Self { decimal: Decimal::Comma, stated: false };

    pub(super) fn stated(decimal: Decimal) -> Self {
        Self { decimal, stated: true }
    }

    /// The value of a cell: NaN if it is missing, `None` if it is a word.
    #[inline]
    pub(super) fn read(self, cell: &[u8]) -> Option<f64> {
        let plain = match self.decimal {
            Decimal::Point => fast_float2::parse(cell).ok(),
            Decimal::Comma => with_comma(cell),
        };
        plain.or_else(|| self.read_unusual(cell))
    }

    /// Missing values, stray spaces, single quotes, the minus sign, Fortran's exponent and grouped thousands.
    fn read_unusual(self, cell: &[u8]) -> Option<f64> {
        // Most words and dates show at once that they are none of these.
        let is_word = matches!(cell.first(), Some(first) if first.is_ascii_alphabetic() && first | 0x20 != b'n');
        if is_word || cell.windows(2).any(|it| it[0].is_ascii_digit() && b"-/:".contains(&it[1])) {
            return None;
        }
        let text = decode(cell);
        let text = trim(&text);
        let text = text.strip_prefix('\'').and_then(|it| it.strip_suffix('\'')).unwrap_or(text);
        if MISSING.iter().any(|missing| missing.eq_ignore_ascii_case(text)) {
            return Some(f64::NAN);
        }
        let unsigned = text.strip_prefix(['-', '\u{2212}', '+']).unwrap_or(text);
        let sign = if text.starts_with(['-', '\u{2212}']) { "-" } else { "" };
        let mark = self.decimal.mark();
        if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == mark) {
            return None;
        }
        let other = if mark == '.' { ',' } else { '.' };
        let (whole, fraction) = match unsigned.split_once(mark) {
            Some((whole, fraction)) => (whole, Some(fraction)),
            None => (unsigned, None),
        };
        let certain = self.stated || fraction.is_some() || whole.matches(other).count() > 1;
        let whole = match whole.chars().find(|c| *c == other || GROUP_MARKS.contains(c)) {
            Some(group) if (group != other || certain) && is_grouped(whole, group) => {
                whole.replace(group, "")
            }
            Some(_) => return None,
            None => whole.to_owned(),
        };
        let plain = match fraction {
            Some(fraction) => format!("{sign}{whole}.{}", fraction.replace(['D', 'd'], "e")),
            None => format!("{sign}{whole}"),
        };
        fast_float2::parse(plain.replace('\u{2212}', "-")).ok()
    }
}

fn with_comma(cell: &[u8]) -> Option<f64> {
    let mut buffer = [0; 48];
    let plain = buffer.get_mut(..cell.len())?;
    for (to, &from) in plain.iter_mut().zip(cell) {
        *to = match from {
            b',' => b'.',
            b'.' => return None,
            _ => from,
        };
    }
    fast_float2::parse(plain).ok()
}

/// Whether `digits` is one to three digits and then groups of three.
fn is_grouped(digits: &str, mark: char) -> bool {
    let mut groups = digits.split(mark);
    !digits.starts_with('0')
        && digits.chars().all(|c| c == mark || c.is_ascii_digit())
        && groups.next().is_some_and(|first| (1..=3).contains(&first.len()))
        && groups.all(|group| group.len() == 3)
}

/// The value under either decimal mark, where the file's is not known yet.
pub(super) fn read_either(cell: &[u8]) -> Option<f64> {
    Notation::POINT.read(cell).or_else(|| Notation::COMMA.read(cell))
}

/// The unsigned integer that `bytes` starts with, saturating, and the count of its digits.
#[inline]
pub(super) fn leading_integer(bytes: &[u8]) -> (u64, usize) {
    let (mut value, mut digits) = (0u64, 0);
    while let Some(digit @ 0..=9) = bytes.get(digits).map(|byte| byte.wrapping_sub(b'0')) {
        value = value.wrapping_mul(10).wrapping_add(digit.into());
        digits += 1;
    }
    // Nineteen digits always fit.
    if digits > 19 {
        value = String::from_utf8_lossy(&bytes[..digits]).parse().unwrap_or(u64::MAX);
    }
    (value, digits)
}

/// The unsigned integer that is all of `bytes`.
pub(super) fn integer(bytes: &[u8]) -> Option<u64> {
    let (value, digits) = leading_integer(bytes);
    (digits > 0 && digits == bytes.len()).then_some(value)
}

/// Splits the token that `rest` starts with from the tokens after it.
#[inline]
pub(super) fn next_token<'a>(rest: &mut &'a [u8]) -> &'a [u8] {
    let end = rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len());
    let (token, after) = rest.split_at(end);
    *rest = after.trim_ascii_start();
    token
}

/// As [`next_token`], for a number. The error is the token that is not one.
#[inline]
pub(super) fn next_number<'a>(rest: &mut &'a [u8], notation: Notation) -> Result<f64, &'a [u8]> {
    if notation.decimal == Decimal::Point
        && let Ok((value, len)) = fast_float2::parse_partial(*rest)
        && rest.get(len).is_none_or(u8::is_ascii_whitespace)
    {
        *rest = rest[len..].trim_ascii_start();
        return Ok(value);
    }
    let token = next_token(rest);
    notation.read(token).filter(|_| !token.is_empty()).ok_or(token)
}

/// Without branches, so that it vectorises.
pub(super) fn all_finite(values: &[f64]) -> bool {
    const EXPONENT: u64 = 0x7ff << 52;
    // Adding one to an exponent of all ones carries into the sign bit.
    values.iter().fold(0, |any, value| any | ((value.to_bits() & EXPONENT) + (1 << 52))) >> 63 == 0
}
