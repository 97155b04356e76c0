//! LIBSVM and SVMlight text: `label index:value index:value ...`, one sample a line.

mod line;
mod weights;

use memchr::memchr_iter;

use self::line::{SNIFFED_LINES, content};
use super::encoding::excerpt;
use super::limits;
use super::lines::{Line, LineMap, Lines, has_content};
use super::number::{Notation, integer, leading_integer, next_number, next_token, read_either};
use super::options::Decimal;
use super::request::{Request, Window};
use super::source::{ByteSource, changed};
use super::sparse::{ColumnCounts, Entry};
use super::table::Table;
use super::text::{self, Block, Text};
use crate::error::{Error, Result};
use crate::linalg::Matrix;

/// Whether at least half of the lines with more than a label go on with `index:value` pairs.
pub(super) fn recognises(sample: &[u8]) -> bool {
    let (mut with_pairs, mut others) = (0, 0);
    for line in
        Lines::new(sample, 1, None).filter(|line| has_content(line.text)).take(SNIFFED_LINES)
    {
        let mut rest = content(line.text);
        let first = next_token(&mut rest);
        // A weighted label that is no index, such as `-1:0.5`, counts as a label.
        let label = weights::split(first)
            .map(|(label, _)| label)
            .filter(|it| it.starts_with(b"-") || it.starts_with(b"+") || it.contains(&b'.'));
        let is_label = read_either(label.unwrap_or(first)).is_some();
        let is_pair = |token: &[u8]| {
            let (_, digits) = leading_integer(token);
            let value = token[digits..].strip_prefix(b":").filter(|_| digits > 0);
            // After a label, a bad value is an error to report later. With no label, the token may
            // be a time of day.
            let is_value = |value: &[u8]| is_label || fast_float2::parse::<f64, _>(value).is_ok();
            token.starts_with(b"qid:") || value.is_some_and(|v| is_value(v) && !v.contains(&b':'))
        };
        let pairs = match (next_token(&mut rest), next_token(&mut rest)) {
            ([], _) if is_label => continue,
            ([], _) => is_pair(first),
            (second, []) => is_pair(second) && (is_label || is_pair(first)),
            (second, third) => is_pair(second) && (is_label || is_pair(third)),
        };
        *(if pairs { &mut with_pairs } else { &mut others }) += 1;
    }
    with_pairs > 0 && with_pairs >= others
}

pub(super) fn read(source: ByteSource, request: &Request<'_>) -> Result<Table> {
    let (weighted, note) = weights::detect(&text::sample(&source)?, request)?;
    let (mut lines, mut labelled) = (LineMap::default(), weighted.then_some(true));
    let text = Text::index(source, 1, None, |line| {
        let is_record = has_content(line.text);
        if is_record {
            lines.push(line.number);
            labelled.get_or_insert_with(|| !next_token(&mut content(line.text)).contains(&b':'));
        }
        is_record
    })?;
    let (rows, _) = limits::require_shape(text.records() as u64, 0)?;
    let (mut column_counts, has_zero) = count(&text, weighted)?;
    let base = request.options.index_base.unwrap_or(u8::from(!has_zero));
    let window = request.part.window(rows, column_counts.counts.len().saturating_sub(base.into()));
    column_counts.counts.truncate(window.columns.end + usize::from(base));
    column_counts.counts.drain(..column_counts.counts.len() - window.columns.len());

    let parser = Parser {
        window: &window,
        base: base.into(),
        labelled: labelled == Some(true),
        weighted,
        notation: request.options.decimal.map_or(Notation::POINT, Notation::stated),
    };
    let mut builder = column_counts.into_builder(rows)?;
    let (mut labels, mut weights) = (Vec::new(), Vec::new());
    limits::reserve(&mut labels, rows, "the labels")?;
    text.scan(
        |lines, block| parser.block(lines, block),
        |blocks| {
            let (entries, more): (Vec<_>, Vec<Vec<Label>>) = blocks.into_iter().unzip();
            builder.place(&entries);
            labels.extend(more.iter().flatten().map(|(label, _)| label));
            weights.extend(more.iter().flatten().filter(|_| weighted).map(|(_, weight)| weight));
            Ok(())
        },
    )?;
    let (matrix, arrange_seconds) = builder.finish()?;
    let labelled = parser.labelled;
    let mut table = Table::new(Matrix::Sparse(matrix), window, arrange_seconds);
    table.embedded_target = labelled.then_some(labels);
    table.embedded_weights = weighted.then_some(weights);
    table.notes.extend(note);
    table.lines = lines;
    table.index_base = Some(base);
    if request.options.index_base.is_none() {
        table.guesses.insert("index_base".into(), base.into());
    }
    Ok(table)
}

/// The lines of a block that are samples, each with its row.
fn samples<'a>(lines: Lines<'a>, block: &Block) -> impl Iterator<Item = (usize, Line<'a>)> {
    (block.records.start..).zip(lines.filter(|line| has_content(line.text)))
}

/// Counts the entries under each index, and finds whether any index is 0.
/// This pass reads only the digits before each colon, and leaves errors to the second.
fn count(text: &Text, weighted: bool) -> Result<(ColumnCounts, bool)> {
    let (mut column_counts, mut has_zero) = (ColumnCounts::default(), false);
    let indices_of = |lines: Lines<'_>, block: &Block| {
        let (mut indices, mut zero, mut largest) = (Vec::new(), false, (0, 0));
        for (_, line) in samples(lines, block) {
            let mut text = content(line.text);
            if weighted {
                next_token(&mut text);
            }
            for colon in memchr_iter(b':', text) {
                let digits = text[..colon].iter().rev().take_while(|b| b.is_ascii_digit()).count();
                let before = text[..colon - digits].last();
                if digits == 0 || !before.is_none_or(u8::is_ascii_whitespace) {
                    continue;
                }
                let (index, _) = leading_integer(&text[colon - digits..]);
                if index >= largest.0 {
                    largest = (index.saturating_add(1), line.number);
                }
                zero |= index == 0;
                indices.push(index as u32);
            }
        }
        Ok((indices, zero, largest))
    };
    text.scan(indices_of, |blocks| {
        for (indices, zero, (width, line)) in blocks {
            if width > column_counts.counts.len() as u64 {
                let index = width - 1;
                let fits = limits::require_shape(text.records() as u64, index);
                fits.and_then(|_| column_counts.widen(width as usize)).map_err(|error| {
                    error.at_line(line).remedy(format!(
                        "correct the index {index}, or number the features consecutively"
                    ))
                })?;
            }
            has_zero |= zero;
            column_counts.count(indices.into_iter());
        }
        Ok(())
    })?;
    Ok((column_counts, has_zero))
}

/// A label and its weight.
type Label = (f64, f64);

struct Parser<'a> {
    window: &'a Window,
    base: u64,
    /// Whether lines start with a label, as the first does.
    labelled: bool,
    /// Whether a label may be followed by `:weight`.
    weighted: bool,
    notation: Notation,
}

impl Parser<'_> {
    fn block(&self, lines: Lines<'_>, block: &Block) -> Result<(Vec<Entry>, Vec<Label>)> {
        let (mut entries, mut labels, mut indices) = (Vec::new(), Vec::new(), Vec::new());
        let mut end = block.records.start;
        for (row, line) in samples(lines, block) {
            end = row + 1;
            let mut rest = content(line.text);
            let at_line = |error: Error| error.at_line(line.number);
            labels.extend(self.label(&mut rest).map_err(at_line)?);
            self.pairs(rest, row, &mut entries, &mut indices).map_err(at_line)?;
        }
        if end == block.records.end { Ok((entries, labels)) } else { Err(changed()) }
    }

    fn label(&self, rest: &mut &[u8]) -> Result<Option<Label>> {
        if !self.labelled {
            return Ok(None);
        }
        match next_number(rest, self.notation) {
            Ok(label) => Ok(Some((label, 1.0))),
            Err(token) if self.weighted => {
                let number = |text| self.notation.read(text);
                match weights::split(token).map(|(label, weight)| (number(label), number(weight))) {
                    Some((Some(label), Some(weight @ 0.0..f64::INFINITY))) => {
                        Ok(Some((label, weight)))
                    }
                    _ => Err(Error::input(format!("{} is not label:weight", excerpt(token)))
                        .remedy("give two numbers, of which the weight is zero or more")),
                }
            }
            Err(token) if token.contains(&b':') => Err(Error::input("the line has no label")
                .remedy(
                    "start every line with one, or set data.label_weights = true for label:weight",
                )),
            Err(token) if token.split(|&b| b == b',').all(|part| integer(part).is_some()) => {
                Err(Error::input(format!("{} is several labels", excerpt(token))).remedy(
                    "keep one a line, or set data.decimal = \",\" if that is a decimal comma",
                ))
            }
            Err(token) => Err(self.not_a_number("label", token)),
        }
    }

    fn pairs(
        &self,
        mut rest: &[u8],
        row: usize,
        entries: &mut Vec<Entry>,
        indices: &mut Vec<u64>,
    ) -> Result<()> {
        indices.clear();
        while !rest.is_empty() {
            let (index, digits) = leading_integer(rest);
            if digits == 0 || rest.get(digits) != Some(&b':') {
                match next_token(&mut rest) {
                    [b'q', b'i', b'd', b':', ..] => continue,
                    token => {
                        return Err(Error::input(format!("{} is not index:value", excerpt(token)))
                            .remedy("correct it, or set data.format if this is not LIBSVM"));
                    }
                }
            }
            rest = &rest[digits + 1..];
            let value = next_number(&mut rest, self.notation)
                .map_err(|token| self.not_a_number(&format!("value at index {index}"), token))?;
            let Some(column) = index.checked_sub(self.base) else {
                return Err(Error::input("there is an index 0, but indices are counted from 1")
                    .remedy("number the features from 1, or fit with data.index_base = 0"));
            };
            indices.push(index);
            entries.extend(Entry::within(self.window, false, (row, column as usize), value));
        }
        if !indices.is_sorted_by(|a, b| a < b) {
            indices.sort_unstable();
            if let Some(pair) = indices.windows(2).find(|pair| pair[0] == pair[1]) {
                return Err(Error::input(format!("index {} is repeated", pair[0]))
                    .remedy("give each feature one value a line"));
            }
        }
        Ok(())
    }

    fn not_a_number(&self, what: &str, token: &[u8]) -> Error {
        let error = Error::input(format!("the {what} is {}, not a number", excerpt(token)));
        if self.notation.decimal == Decimal::Point && token.contains(&b',') {
            error.remedy("set data.decimal = \",\" if the file has decimal commas")
        } else {
            error.remedy("correct it")
        }
    }
}
