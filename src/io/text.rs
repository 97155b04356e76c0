//! Text cut into blocks of whole lines, which are parsed in parallel.
//!
//! Only a few blocks are in memory at a time, so a reader can afford to pass over a file twice:
//! once to learn its sizes, and once to fill buffers of exactly those sizes.

use std::ops::Range;

use super::lines::{Line, Lines, has_content};
use super::options::Delimiter;
use super::source::ByteSource;
use super::{limits, parallel};
use crate::error::Result;

/// A sample starts at this size, and doubles until it has over `SAMPLE_LINES` lines.
const SAMPLE_BYTES: u64 = 32 << 10;
const SAMPLE_LINES: usize = 50;
/// From this size on the lines are long, and fewer will do.
const LARGE_SAMPLE_BYTES: u64 = 1 << 20;
const LARGE_SAMPLE_LINES: usize = 4;
/// Several blocks for each thread balance the load; the cap on a batch bounds the memory.
const BLOCKS_PER_THREAD: usize = 4;
const MAX_BATCH_BLOCKS: usize = 64;

/// Tests use tiny blocks, so that small files have many.
const BLOCK_BYTES: u64 = if cfg!(test) { 192 } else { 256 << 10 };

/// Memory that parsing may need for each byte of a line.
const BYTES_PER_LINE_BYTE: u128 = 24;

/// The first whole lines of a text: enough of them to tell how it is written.
pub(super) fn sample(source: &ByteSource) -> Result<Vec<u8>> {
    let mut len = SAMPLE_BYTES;
    loop {
        limits::require_memory(u128::from(len.min(source.len())) * 64, "the first lines")?;
        let mut head = source.head(len)?;
        if len >= source.len() {
            return Ok(head);
        }
        head.truncate(memchr::memrchr2(b'\n', b'\r', &head).map_or(0, |end| end + 1));
        let wanted = if len < LARGE_SAMPLE_BYTES { SAMPLE_LINES } else { LARGE_SAMPLE_LINES };
        let mut content = Lines::new(&head, 1, None).filter(|line| has_content(line.text));
        // Every row may start like a comment, as colours and order numbers do.
        let is_all_marked =
            len >= LARGE_SAMPLE_BYTES && Lines::new(&head, 1, None).nth(SAMPLE_LINES).is_some();
        if content.nth(wanted).is_some() || is_all_marked {
            return Ok(head);
        }
        len *= 2;
    }
}

#[derive(Debug)]
pub(super) struct Block {
    range: Range<u64>,
    first_line: u64,
    /// The positions of its records among all records.
    pub(super) records: Range<usize>,
}

#[derive(Debug)]
pub(super) struct Text {
    source: ByteSource,
    quoting: Option<Delimiter>,
    blocks: Vec<Block>,
}

impl Text {
    /// Finds the blocks, and counts the lines that are records.
    pub(super) fn index(
        source: ByteSource,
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
            while let Some(line) =
                lines.next().filter(|_| is_last || lines.upcoming().0 < bytes.len())
            {
                records += usize::from(is_record(line));
                end = lines.upcoming();
            }
            if end.0 == 0 {
                len *= 2;
                continue;
            }
            let range = start..start + end.0 as u64;
            (start, len) = (range.end, BLOCK_BYTES.max(end.0 as u64 / 4 * 3));
            blocks.push(Block { range, first_line, records: first_record..records });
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
                let bytes = self.source.view(block.range.clone(), scratch)?;
                parse(Lines::new(bytes, block.first_line, self.quoting), block)
            });
            parsed.into_iter().collect()
        };
        parallel::inside(threads, || {
            let mut ready = Vec::new();
            for batch in self.blocks.chunks((BLOCKS_PER_THREAD * threads).min(MAX_BATCH_BLOCKS)) {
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
