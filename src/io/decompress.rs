//! Decompression of gzip, bzip2, xz and zstd into memory.

use std::cell::Cell;
use std::io::{self, BufRead, Read};
use std::sync::LazyLock;

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use ruzstd::decoding::StreamingDecoder;

use super::limits::available_memory;
use super::source::{ByteSource, read_all};
use crate::error::{Error, Result};

/// The most nested layers of compression that are undone.
const MAX_LAYERS: usize = 4;

/// The largest dictionary or window that a stream may ask its decoder for.
const MAX_WINDOW: u64 = 2 << 30;

/// Undoes gzip, bzip2, xz and zstd. Also returns the name of the outermost one.
pub(super) fn decompress(mut source: ByteSource) -> Result<(ByteSource, Option<&'static str>)> {
    let mut outermost = None;
    for _ in 0..=MAX_LAYERS {
        let Some((expanded, name)) = expand(&source)? else { return Ok((source, outermost)) };
        source = expanded;
        outermost.get_or_insert(name);
    }
    Err(Error::input(format!("it is compressed more than {MAX_LAYERS} times over"))
        .remedy("expand it first"))
}

/// Undoes one layer of compression and names it, if there is one.
pub(super) fn expand(source: &ByteSource) -> Result<Option<(ByteSource, &'static str)>> {
    let consumed = Cell::new(0);
    let packed = io::BufReader::new(Counted { inner: source.reader(), consumed: &consumed });
    // Asked once, since every page of a Parquet file comes here.
    static WINDOW: LazyLock<u64> = LazyLock::new(|| MAX_WINDOW.min(available_memory() / 2));
    let (name, mut stream): (_, Box<dyn Read>) = match source.head(10)?[..] {
        [0x1f, 0x8b, ..] => {
            ("gzip", Box::new(Members::new(packed, GzDecoder::new, GzDecoder::into_inner)))
        }
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, ..]
        | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, 0x45, ..] => {
            ("bzip2", Box::new(Members::new(packed, BzDecoder::new, BzDecoder::into_inner)))
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            let kilobytes = (*WINDOW >> 10) as u32;
            ("xz", Box::new(lzma_rust2::XzReader::new_mem_limit(packed, true, kilobytes)))
        }
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            ("zstd", Box::new(Zstd { between: Some(packed), frame: None, window: *WINDOW }))
        }
        _ => return Ok(None),
    };
    let done = || consumed.get() as f64 / source.len() as f64;
    let expanded = read_all(&mut stream, &format!("the {name} stream"), &done)?;
    Ok(Some((expanded, name)))
}

/// Counts the bytes that pass.
struct Counted<'a, R> {
    inner: R,
    consumed: &'a Cell<u64>,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.inner.read(buffer)?;
        self.consumed.set(self.consumed.get() + read as u64);
        Ok(read)
    }
}

/// Skips the zeros with which tapes and block devices pad a stream. Tells whether more follows.
fn skip_padding(packed: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = packed.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => packed.consume(zeros),
        }
    }
}

/// Decodes the members of a gzip or bzip2 file one after another.
struct Members<R, D> {
    member: Option<D>,
    open: fn(R) -> D,
    close: fn(D) -> R,
}

impl<R, D> Members<R, D> {
    fn new(packed: R, open: fn(R) -> D, close: fn(D) -> R) -> Self {
        Self { member: Some(open(packed)), open, close }
    }
}

impl<R: BufRead, D: Read> Read for Members<R, D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let read = member.read(buffer)?;
            if read > 0 || buffer.is_empty() {
                return Ok(read);
            }
            if let Some(mut packed) = self.member.take().map(self.close)
                && skip_padding(&mut packed)?
            {
                self.member = Some((self.open)(packed));
            }
        }
        Ok(0)
    }
}

/// Decodes every frame of a zstd file, and verifies its checksum.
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
            if !skip_padding(&mut packed)? {
                return Ok(0);
            }
            match packed.fill_buf()? {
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
