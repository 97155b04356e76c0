//! Compressed files and pipes, expanded into memory.

use std::cell::Cell;
use std::io::{self, BufRead, Read};

use ruzstd::decoding::StreamingDecoder;

use super::limits::{self, available_memory, size};
use super::source::{Source, truncated};
use crate::error::{Error, Result};

/// Layers of compression, one inside another, that are undone.
const MAX_LAYERS: usize = 4;

/// The largest dictionary or window that a stream may ask its decoder for.
const MAX_WINDOW: u64 = 2 << 30;

/// From this size on, the part expanded so far is taken to tell the size of the whole.
const FAIR_SAMPLE: usize = 32 << 20;

/// Undoes gzip, bzip2, xz and zstd. Also returns the name of the outermost one.
pub(super) fn decompress(mut source: Source) -> Result<(Source, Option<&'static str>)> {
    let mut outermost = None;
    for _ in 0..=MAX_LAYERS {
        let consumed = Cell::new(0);
        let packed = io::BufReader::new(Metered { inner: source.reader(), consumed: &consumed });
        let window = || MAX_WINDOW.min(available_memory() / 2);
        let (name, mut stream): (_, Box<dyn Read>) = match source.head(10)?[..] {
            [0x1f, 0x8b, ..] => ("gzip", Box::new(flate2::bufread::MultiGzDecoder::new(packed))),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, 0x45, ..] => {
                ("bzip2", Box::new(bzip2::bufread::MultiBzDecoder::new(packed)))
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
                let kilobytes = (window() >> 10) as u32;
                ("xz", Box::new(lzma_rust2::XzReader::new_mem_limit(packed, true, kilobytes)))
            }
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                ("zstd", Box::new(Zstd { between: Some(packed), frame: None, window: window() }))
            }
            _ => return Ok((source, outermost)),
        };
        let done = || consumed.get() as f64 / source.len() as f64;
        source = gather(&mut stream, &format!("the {name} stream"), &done)?;
        outermost.get_or_insert(name);
    }
    Err(Error::input(format!("it is compressed more than {MAX_LAYERS} times over"))
        .remedy("expand it first"))
}

/// All of a stream of unknown length.
pub(super) fn collect(stream: &mut dyn Read, what: &str) -> Result<Source> {
    gather(stream, what, &|| 1.0)
}

/// All of `stream`, of which the fraction `done()` has been read at any time.
///
/// The bytes may take half of the memory, since what is parsed from them needs room as well.
fn gather(stream: &mut dyn Read, what: &str, done: &dyn Fn() -> f64) -> Result<Source> {
    let mut bytes = Vec::new();
    let mut budget = None;
    loop {
        let step = (bytes.len() / 2).clamp(64 << 10, 64 << 20);
        let len = bytes.len() + step;
        if len > 4 << 20 {
            let budget = *budget.get_or_insert_with(|| available_memory() / 2);
            // Twice the budget, so that a start that packs unusually well is not held against it.
            let hopeless = len > FAIR_SAMPLE && bytes.len() as f64 > done() * 2.0 * budget as f64;
            if hopeless || len as u64 > budget {
                return Err(Error::input(format!(
                    "{what} expands past {}, half of the available memory",
                    size(budget.into())
                ))
                .remedy("save it as a plain file, which is read piece by piece"));
            }
            // No format starts with so many zeros, and there is no need to see the rest.
            if len > FAIR_SAMPLE && bytes[..4096] == [0; 4096] {
                return Err(Error::input(format!(
                    "{what} expands to a flood of zero bytes, which no format starts with"
                )));
            }
        }
        limits::reserve(&mut bytes, len, what)?;
        match stream.take(step as u64).read_to_end(&mut bytes) {
            Ok(read) if read < step => return Ok(Source::from_bytes(bytes)),
            Ok(_) => {}
            Err(error) => return Err(damaged(what, &error)),
        }
    }
}

pub(super) fn damaged(what: &str, error: &io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => truncated(&format!("{what} ends too early")),
        _ => Error::input(format!("{what} is damaged or truncated ({error})"))
            .remedy("save or copy the file again"),
    }
}

/// Counts the bytes that pass.
struct Metered<'a, R> {
    inner: R,
    consumed: &'a Cell<u64>,
}

impl<R: Read> Read for Metered<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.inner.read(buffer)?;
        self.consumed.set(self.consumed.get() + read as u64);
        Ok(read)
    }
}

/// Every frame of a zstd file in turn, each held to its checksum.
struct Zstd<R: Read> {
    between: Option<R>,
    frame: Option<StreamingDecoder<R, ruzstd::decoding::FrameDecoder>>,
    window: u64,
}

impl<R: BufRead> Read for Zstd<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(frame) = &mut self.frame {
                let read = frame.read(buffer)?;
                if read > 0 || buffer.is_empty() {
                    return Ok(read);
                }
                let stored = frame.decoder.get_checksum_from_data();
                if stored.is_some() && stored != frame.decoder.get_calculated_checksum() {
                    return Err(io::Error::other("wrong checksum"));
                }
                self.between = self.frame.take().map(StreamingDecoder::into_inner);
            }
            let Some(mut packed) = self.between.take() else { return Ok(0) };
            match packed.fill_buf()? {
                [] => return Ok(0),
                // A skippable frame: four bytes of magic, its length, and that many bytes.
                [0x50..=0x5f, ..] => {
                    let mut header = [0; 8];
                    packed.read_exact(&mut header)?;
                    let len = u64::from_le_bytes(header) >> 32;
                    io::copy(&mut packed.by_ref().take(len), &mut io::sink())?;
                    self.between = Some(packed);
                }
                _ => {
                    let frame = StreamingDecoder::new_with_max_window_size(packed, self.window);
                    self.frame = Some(frame.map_err(io::Error::other)?);
                }
            }
        }
    }
}
