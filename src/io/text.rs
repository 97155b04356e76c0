//! Text cut into blocks of whole lines, which are parsed in parallel.
//!
//! Only a few blocks are in memory at a time, so a reader can afford to pass over a file twice:
//! once to learn its sizes, and once to fill buffers of exactly those sizes.

use std::ops::Range;

use memchr::{memchr, memchr2, memchr3};

use super::limits;
use super::options::Delimiter;
use super::parallel;
use super::source::Source;
use crate::error::Result;

/// Tests use tiny blocks, so that small files have many.
const BLOCK_BYTES: u64 = if cfg!(test) { 192 } else { 256 << 10 };

/// Memory that parsing may need for each byte of a line.
const BYTES_PER_LINE_BYTE: u128 = 24;

#[derive(Debug, Clone, Copy)]
pub(super) struct Line<'a> {
    pub(super) number: u64,
    /// Where the line starts in the bytes that were split.
    pub(super) offset: usize,
    pub(super) text: &'a [u8],
}

/// Lines that end in LF, CRLF or CR.
pub(super) struct Lines<'a> {
    bytes: &'a [u8],
    offset: usize,
    number: u64,
    /// Where cells may be quoted, and so hold line ends, what separates them.
    quoting: Option<Delimiter>,
}

impl<'a> Lines<'a> {
    pub(super) fn new(bytes: &'a [u8], first_number: u64, quoting: Option<Delimiter>) -> Self {
        Self { bytes, offset: 0, number: first_number, quoting }
    }

    /// The offset and the number of the next line.
    pub(super) fn upcoming(&self) -> (usize, u64) {
        (self.offset, self.number)
    }

    /// The length of the line that starts `rest`, counting the line ends inside its quotes.
    fn quoted_line(&mut self, rest: &[u8], delimiter: Delimiter) -> usize {
        let mut at = 0;
        while let Some(found) = memchr3(b'\n', b'\r', b'"', &rest[at..]) {
            at += found;
            if rest[at] != b'"' {
                return at;
            }
            if opens_cell(&rest[..at], delimiter) {
                let Some(len) = quoted_len(&rest[at..]) else { break };
                self.number += Lines::new(&rest[at..at + len], 0, None).count() as u64 - 1;
                at += len;
            } else {
                at += 1;
            }
        }
        rest.len()
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    #[inline]
    fn next(&mut self) -> Option<Line<'a>> {
        let (offset, number) = self.upcoming();
        let rest = &self.bytes[offset..];
        let len = match (rest.first()?, self.quoting) {
            (b'#' | b'%', _) | (_, None) => memchr2(b'\n', b'\r', rest).unwrap_or(rest.len()),
            (_, Some(delimiter)) => self.quoted_line(rest, delimiter),
        };
        self.offset += match rest[len..] {
            [] => len,
            [b'\r', b'\n', ..] => len + 2,
            _ => len + 1,
        };
        self.number += 1;
        Some(Line { number, offset, text: &rest[..len] })
    }
}

/// Whether a quote that follows `before` is the first thing in its cell.
fn opens_cell(before: &[u8], delimiter: Delimiter) -> bool {
    match delimiter {
        Delimiter::Spaces => before.last().is_none_or(u8::is_ascii_whitespace),
        _ => {
            let ends_cell = |byte: u8| delimiter == Delimiter::Byte(byte);
            let last = before.iter().rfind(|&&byte| ends_cell(byte) || !byte.is_ascii_whitespace());
            last.is_none_or(|&byte| ends_cell(byte))
        }
    }
}

/// The length, both quotes included, of the quoted text that starts `bytes`.
pub(super) fn quoted_len(bytes: &[u8]) -> Option<usize> {
    let mut len = 0;
    while bytes.get(len) == Some(&b'"') {
        len += memchr(b'"', &bytes[len + 1..])? + 2;
    }
    Some(len)
}

/// Whether a line holds more than spaces or a comment.
#[inline]
pub(super) fn has_content(line: &[u8]) -> bool {
    !matches!(line.trim_ascii_start().first(), None | Some(b'#' | b'%'))
}

/// The first whole lines of a text: enough of them to tell how it is written.
pub(super) fn sample(source: &Source) -> Result<Vec<u8>> {
    let mut len = 32 << 10;
    loop {
        limits::require_memory(u128::from(len.min(source.len())) * 64, "the first lines")?;
        let mut head = source.head(len)?;
        if len >= source.len() {
            return Ok(head);
        }
        head.truncate(memchr::memrchr2(b'\n', b'\r', &head).map_or(0, |end| end + 1));
        let wanted = if len < 1 << 20 { 50 } else { 4 };
        let mut content = Lines::new(&head, 1, None).filter(|line| has_content(line.text));
        if content.nth(wanted).is_some() {
            return Ok(head);
        }
        len *= 2;
    }
}

#[derive(Debug)]
pub(super) struct Block {
    span: Range<u64>,
    first_line: u64,
    /// The positions of its records among all records.
    pub(super) records: Range<usize>,
}

#[derive(Debug)]
pub(super) struct Text {
    source: Source,
    quoting: Option<Delimiter>,
    blocks: Vec<Block>,
}

impl Text {
    /// Finds the blocks, and counts the lines that are records.
    pub(super) fn index(
        source: Source,
        mut first_line: u64,
        quoting: Option<Delimiter>,
        mut is_record: impl FnMut(Line<'_>) -> bool,
    ) -> Result<Self> {
        let (mut blocks, mut scratch) = (Vec::new(), Vec::new());
        let (mut start, mut len, mut records) = (0, BLOCK_BYTES, 0);
        while start < source.len() {
            limits::require_memory(u128::from(len - BLOCK_BYTES) * BYTES_PER_LINE_BYTE, "a line")
                .map_err(|error| error.at_line(first_line))?;
            let bytes = source.view(start..start + len, &mut scratch)?;
            let is_last = start + len >= source.len();
            let mut lines = Lines::new(bytes, first_line, quoting);
            let (mut end, first_record) = (lines.upcoming(), records);
            // A line that touches the end of the view may go on, if only with the LF of a CRLF.
            while let Some(line) = lines.next().filter(|_| is_last || lines.offset < bytes.len()) {
                records += usize::from(is_record(line));
                end = lines.upcoming();
            }
            if end.0 == 0 {
                len *= 2;
                continue;
            }
            let span = start..start + end.0 as u64;
            (start, len) = (span.end, BLOCK_BYTES.max(end.0 as u64 / 4 * 3));
            blocks.push(Block { span, first_line, records: first_record..records });
            first_line = end.1;
        }
        Ok(Self { source, quoting, blocks })
    }

    pub(super) fn records(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.records.end)
    }

    pub(super) fn threads(&self) -> usize {
        parallel::threads_for(self.source.len())
    }

    /// Parses every block, and hands the results to `consume` in order, a few at a time.
    /// The error returned is the first in the file.
    pub(super) fn scan<T: Send>(
        &self,
        parse: impl Fn(Lines<'_>, &Block) -> Result<T> + Sync,
        mut consume: impl FnMut(Vec<T>) -> Result<()> + Send,
    ) -> Result<()> {
        let threads = self.threads();
        let parse_all = |batch: &[Block]| -> Result<Vec<T>> {
            let parsed = parallel::map(threads, batch.iter().collect(), |scratch, block| {
                let bytes = self.source.view(block.span.clone(), scratch)?;
                parse(Lines::new(bytes, block.first_line, self.quoting), block)
            });
            parsed.into_iter().collect()
        };
        parallel::inside(threads, || {
            let mut ready = Vec::new();
            for batch in self.blocks.chunks((4 * threads).min(64)) {
                let (consumed, parsed) = parallel::join(
                    threads,
                    || consume(std::mem::take(&mut ready)),
                    || parse_all(batch),
                );
                ready = consumed.and(parsed)?;
            }
            consume(ready)
        })
    }
}

/// The line on which each row starts, stored only where it is not the line after the last.
#[derive(Debug, Default)]
pub(super) struct LineMap {
    jumps: Vec<(usize, u64)>,
    rows: usize,
}

impl LineMap {
    pub(super) fn push(&mut self, line: u64) {
        if self.jumps.last().is_none_or(|&(row, at)| at + (self.rows - row) as u64 != line) {
            self.jumps.push((self.rows, line));
        }
        self.rows += 1;
    }

    pub(super) fn line(&self, row: usize) -> Option<u64> {
        let jump = self.jumps.partition_point(|&(first, _)| first <= row).checked_sub(1)?;
        let (first, line) = self.jumps[jump];
        Some(line + (row - first) as u64)
    }
}
