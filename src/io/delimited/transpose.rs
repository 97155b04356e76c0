//! Tables with one sample a column.

use super::cells::ragged;
use super::comments::LineCounts;
use super::sample::Sample;
use super::split::Splitter;
use crate::error::{Error, Result};
use crate::io::limits;
use crate::io::lines::Lines;
use crate::io::options::Delimiter;
use crate::io::source::ByteSource;

/// The delimiter of the transposed text.
pub(super) const DELIMITER: Delimiter = Delimiter::Byte(b',');

/// The text of `body` with its rows as columns, and the line that each column came from.
/// With `short_header`, the first row lacks its first cell, as R writes it.
pub(super) fn transpose(
    body: &ByteSource,
    first_line: u64,
    sample: &Sample<'_>,
    short_header: bool,
    counts: &mut LineCounts,
) -> Result<(ByteSource, Vec<u64>)> {
    let (delimiter, width) = (sample.delimiter, sample.width());
    limits::require_memory(u128::from(body.len()) * 8, "turning the table")?;
    let (mut transposed_text, mut lines) = (vec![Vec::new(); width], Vec::new());
    let (mut splitter, mut scratch) = (Splitter::new(delimiter), Vec::new());
    for line in Lines::new(body.view(0..body.len(), &mut scratch)?, first_line, Some(delimiter)) {
        let is_row = sample.shape.is_row(&mut splitter, line.text);
        counts.record(line, is_row);
        if !is_row {
            continue;
        }
        let at_line = |error: Error| error.at_line(line.number);
        let mut rest = Some(line.text);
        let mut cells = usize::from(short_header && lines.is_empty());
        while let Some(field) = splitter.next(&mut rest).map_err(at_line)? {
            match transposed_text.get_mut(cells) {
                Some(row) => append(row, field.text, field.quoted),
                None if field.text.is_empty() => continue,
                None => {}
            }
            cells += 1;
        }
        if cells != width {
            return Err(at_line(ragged(cells, width)));
        }
        transposed_text.iter_mut().for_each(|row| row.push(b','));
        lines.push(line.number);
    }
    for last in transposed_text.iter_mut().filter_map(|row| row.last_mut()) {
        *last = b'\n';
    }
    Ok((ByteSource::from_bytes(transposed_text.concat()), lines))
}

fn append(row: &mut Vec<u8>, text: &[u8], quoted: bool) {
    if !quoted && !text.iter().any(|byte| b",\"#%".contains(byte)) {
        return row.extend_from_slice(text);
    }
    row.push(b'"');
    for &byte in text {
        match byte {
            b'"' => row.extend(b"\"\""),
            // Line numbers in the transposed text must stay equal to cell numbers in the file.
            b'\n' | b'\r' => row.push(b' '),
            _ => row.push(byte),
        }
    }
    row.push(b'"');
}
