//! One line into its cells.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder, Terminator};

use crate::error::{Error, Result};
use crate::io::encoding::{decode, trim};
use crate::io::lines::quoted_len;
use crate::io::options::Delimiter;

const CLOSE_QUOTE: &str = "close it; a quote inside quoted text is written twice";

/// What is left of a line; `None` after its last cell.
pub(super) type Rest<'a> = Option<&'a [u8]>;

#[derive(Debug, Clone, Copy)]
pub(super) struct Field<'a> {
    /// Without quotes and surrounding spaces.
    pub(super) text: &'a [u8],
    pub(super) quoted: bool,
}

pub(super) struct Splitter {
    pub(super) delimiter: Delimiter,
    /// Built at the first quote, which most files never have.
    unquoter: Option<Box<Reader>>,
    unquoted: Vec<u8>,
}

impl Splitter {
    pub(super) fn new(delimiter: Delimiter) -> Self {
        Self { delimiter, unquoter: None, unquoted: Vec::new() }
    }

    /// The next cell, if it is a bare number with a decimal point: the common case, in one pass.
    #[inline]
    pub(super) fn plain_number(&self, rest: &mut Rest<'_>) -> Option<f64> {
        let text = (*rest)?;
        let (value, len) = fast_float2::parse_partial(text).ok()?;
        *rest = match (text.get(len), self.delimiter) {
            (None, _) => None,
            (Some(&byte), Delimiter::Byte(delimiter)) if byte == delimiter => {
                Some(&text[len + 1..])
            }
            (Some(b' ' | b'\t'), Delimiter::Spaces) => after_spaces(&text[len..]),
            _ => return None,
        };
        Some(value)
    }

    #[inline]
    pub(super) fn next<'a, 'l: 'a>(&'a mut self, rest: &mut Rest<'l>) -> Result<Option<Field<'a>>> {
        match (*rest, self.delimiter) {
            (None, _) => Ok(None),
            // The usual cell starts with neither a space nor a quote.
            (Some(text @ [b'#'..=u8::MAX, ..]), Delimiter::Byte(delimiter)) => {
                let len = text.iter().position(|&byte| byte == delimiter).unwrap_or(text.len());
                *rest = text.get(len + 1..);
                Ok(Some(Field { text: text[..len].trim_ascii_end(), quoted: false }))
            }
            (Some(text), _) => self.next_unusual(text, rest),
        }
    }

    fn next_unusual<'a, 'l: 'a>(
        &'a mut self,
        text: &'l [u8],
        rest: &mut Rest<'l>,
    ) -> Result<Option<Field<'a>>> {
        let delimiter = self.delimiter;
        let ends_cell = |byte: &u8| match delimiter {
            Delimiter::Byte(delimiter) => *byte == delimiter,
            Delimiter::Spaces => byte.is_ascii_whitespace(),
            Delimiter::DoubleColon | Delimiter::None => false,
        };
        let is_padding = |byte: &&u8| {
            byte.is_ascii_whitespace() && (delimiter == Delimiter::Spaces || !ends_cell(byte))
        };
        let text = &text[text.iter().take_while(is_padding).count()..];
        let unclosed = || Error::input("a quote is opened and never closed").remedy(CLOSE_QUOTE);
        let quoted = quoted_len(text).ok_or_else(unclosed)?;
        let len = match delimiter {
            Delimiter::DoubleColon => text[quoted..].windows(2).position(|pair| pair == b"::"),
            _ => text[quoted..].iter().position(ends_cell),
        };
        let len = len.map_or(text.len(), |len| quoted + len);
        *rest = match delimiter {
            Delimiter::Spaces => after_spaces(&text[len..]),
            Delimiter::DoubleColon => text.get(len + 2..),
            _ => text.get(len + 1..),
        };
        let cell = text[..len].trim_ascii_end();
        if quoted == 0 {
            return Ok(Some(Field { text: cell, quoted: false }));
        }
        if quoted < cell.len() && memchr::memchr2(b'\n', b'\r', cell).is_some() {
            let cause = "a quote is opened, and closed in the middle of a later cell";
            return Err(Error::input(cause).remedy(CLOSE_QUOTE));
        }
        Ok(Some(Field { text: self.unquote(cell).trim_ascii(), quoted: true }))
    }

    fn unquote(&mut self, cell: &[u8]) -> &[u8] {
        let reader = self.unquoter.get_or_insert_with(|| {
            // The cell is already cut out, so nothing in it may end it.
            let mut builder = ReaderBuilder::new();
            Box::new(builder.delimiter(b'\n').terminator(Terminator::Any(b'\r')).build())
        });
        reader.reset();
        self.unquoted.resize(cell.len() + 1, 0);
        let (result, _, written) = reader.read_field(cell, &mut self.unquoted);
        debug_assert_eq!(result, ReadFieldResult::InputEmpty);
        &self.unquoted[..written]
    }

    /// In a single column, `""` is how pandas writes a missing value.
    pub(super) fn is_blank(&self, line: &[u8], width: usize) -> bool {
        let is_filler = |byte: u8| {
            byte.is_ascii_whitespace()
                || Delimiter::Byte(byte) == self.delimiter
                || (byte == b'"' && width > 1)
        };
        match line.iter().find(|&&byte| !is_filler(byte)) {
            None => true,
            Some(first) => !first.is_ascii() && trim(&decode(line)).is_empty(),
        }
    }
}

pub(super) fn is_comment(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start(), [b'#' | b'%', ..])
}

/// What follows a run of spaces, unless that is nothing or a comment.
#[inline]
fn after_spaces(text: &[u8]) -> Rest<'_> {
    match text.trim_ascii_start() {
        [] | [b'#'] | [b'#', b' ', ..] => None,
        rest => Some(rest),
    }
}
