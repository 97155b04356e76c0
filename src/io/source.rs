//! Bytes that can be read at any offset, by any thread, more than once.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::limits::{self, available_memory, size};
use crate::error::{Error, Result};

/// A stream's buffer grows by half its length at a time, within these bounds.
const MIN_GROWTH: usize = 64 << 10;
const MAX_GROWTH: usize = 64 << 20;

/// From this many bytes on, the final size is extrapolated from the compression ratio so far.
const EXTRAPOLATE_FROM: usize = 32 << 20;

/// A plain file stays on disk and is read piece by piece. Pipes, and whatever had to be expanded
/// or transcoded, are held in memory.
#[derive(Debug, Clone)]
pub(super) struct ByteSource {
    store: Arc<Store>,
    range: Range<u64>,
}

#[derive(Debug)]
enum Store {
    File(File),
    Memory(Vec<u8>),
}

impl ByteSource {
    /// The bytes at `path`, or of standard input for `-`.
    pub(super) fn open(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            return collect(&mut io::stdin().lock(), "standard input");
        }
        let mut file = File::open(path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => Error::input("there is no such file").remedy(
                "paths in a config are relative to the config, others to the working directory",
            ),
            _ => unreadable(error),
        })?;
        let metadata = file.metadata().map_err(unreadable)?;
        if metadata.is_dir() {
            Err(Error::input("this is a folder").remedy("name a file in it"))
        } else if metadata.is_file() && metadata.len() > 0 {
            Ok(Self { store: Arc::new(Store::File(file)), range: 0..metadata.len() })
        } else {
            collect(&mut file, "the stream")
        }
    }

    pub(super) fn from_bytes(bytes: Vec<u8>) -> Self {
        Self { range: 0..bytes.len() as u64, store: Arc::new(Store::Memory(bytes)) }
    }

    pub(super) fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// The bytes in `range`, as far as there are any.
    pub(super) fn slice(&self, range: Range<u64>) -> Self {
        let at = |offset: u64| self.range.start + offset.min(self.len());
        Self { store: self.store.clone(), range: at(range.start)..at(range.end.max(range.start)) }
    }

    pub(super) fn after(&self, offset: u64) -> Self {
        self.slice(offset..self.len())
    }

    /// Fills `buffer` from `offset` on.
    pub(super) fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        if offset.saturating_add(buffer.len() as u64) > self.len() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let start = self.range.start + offset;
        match &*self.store {
            Store::File(file) => read_exact_at(file, buffer, start)?,
            Store::Memory(bytes) => {
                buffer.copy_from_slice(&bytes[start as usize..][..buffer.len()]);
            }
        }
        Ok(())
    }

    /// The bytes in `range`, as far as there are any, copied to `scratch` if they are on disk.
    pub(super) fn view<'a>(
        &'a self,
        range: Range<u64>,
        scratch: &'a mut Vec<u8>,
    ) -> Result<&'a [u8]> {
        let part = self.slice(range);
        let len = part.len() as usize;
        if let Store::Memory(bytes) = &*self.store {
            return Ok(&bytes[part.range.start as usize..][..len]);
        }
        if scratch.len() < len {
            *scratch = limits::allocate(len as u128, "a piece of the file")?;
        }
        part.read_at(0, &mut scratch[..len]).map_err(unreadable)?;
        Ok(&scratch[..len])
    }

    /// The first `len` bytes, or all if there are fewer.
    pub(super) fn head(&self, len: u64) -> Result<Vec<u8>> {
        let mut head = limits::allocate(len.min(self.len()).into(), "the start of the file")?;
        self.read_at(0, &mut head).map_err(unreadable)?;
        Ok(head)
    }

    pub(super) fn reader(&self) -> ByteReader {
        ByteReader { source: self.clone(), position: 0 }
    }

    pub(super) fn buffered(&self) -> BufReader<ByteReader> {
        BufReader::with_capacity(self.len().clamp(1, 64 << 10) as usize, self.reader())
    }
}

/// A [`ByteSource`] as a stream.
#[derive(Debug, Clone)]
pub(super) struct ByteReader {
    source: ByteSource,
    position: u64,
}

impl Read for ByteReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.source.len().saturating_sub(self.position).min(buffer.len() as u64);
        if len > 0 {
            self.source.read_at(self.position, &mut buffer[..len as usize])?;
        }
        self.position += len;
        Ok(len as usize)
    }
}

impl Seek for ByteReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.source.len().checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// All of a stream of unknown length.
pub(super) fn collect(stream: &mut dyn Read, what: &str) -> Result<ByteSource> {
    read_all(stream, what, &|| 1.0)
}

/// All of `stream`, of which the fraction `done()` has been read at any time.
///
/// The bytes may take half of the memory, since what is parsed from them needs room as well.
pub(super) fn read_all(
    stream: &mut dyn Read,
    what: &str,
    done: &dyn Fn() -> f64,
) -> Result<ByteSource> {
    let mut bytes = Vec::new();
    let mut budget = None;
    loop {
        let step = (bytes.len() / 2).clamp(MIN_GROWTH, MAX_GROWTH);
        let len = bytes.len() + step;
        if len as u128 > limits::MIN_CHECKED_BYTES {
            let budget = *budget.get_or_insert_with(|| available_memory() / 2);
            // The factor 2 allows for a start that compresses better than the rest.
            let too_large =
                len > EXTRAPOLATE_FROM && bytes.len() as f64 > done() * 2.0 * budget as f64;
            if too_large || len as u64 > budget {
                return Err(Error::input(format!(
                    "{what} expands past {}, half of the available memory",
                    size(budget.into())
                ))
                .remedy("save it as a plain file, which is read piece by piece"));
            }
            // No format starts with so many zeros, and there is no need to see the rest.
            if len > EXTRAPOLATE_FROM && bytes[..4096] == [0; 4096] {
                return Err(Error::input(format!(
                    "{what} expands to a flood of zero bytes, which no format starts with"
                )));
            }
        }
        limits::reserve(&mut bytes, len, what)?;
        match stream.take(step as u64).read_to_end(&mut bytes) {
            Ok(read) if read < step => return Ok(ByteSource::from_bytes(bytes)),
            Ok(_) => {}
            Err(error) => return Err(damaged(what, &error)),
        }
    }
}

pub(super) fn damaged(what: &str, error: &io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => truncated(&format!("{what} ends too early")),
        _ => corrupt(what, error),
    }
}

pub(super) fn corrupt(what: &str, evidence: impl std::fmt::Display) -> Error {
    Error::input(format!("{what} is damaged or truncated ({evidence})"))
        .remedy("save or copy it again")
}

/// A failure to read is bad input, not a fault of the system.
pub(super) fn unreadable(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => truncated("it ends too early"),
        _ => Error::input(format!("cannot be read: {error}")),
    }
}

pub(super) fn truncated(evidence: &str) -> Error {
    Error::input(format!("the file is truncated: {evidence}")).remedy("save or copy it again")
}

pub(super) fn unsupported(what: &str) -> Error {
    Error::input(format!("this is {what}"))
        .remedy("save the data as CSV, Parquet, .xlsx, LIBSVM, Matrix Market, .npy, .npz or .mat")
}

/// For a second pass over a file that does not find what the first found.
pub(super) fn changed() -> Error {
    Error::input("the file changed while it was read").remedy("wait until it is fully written")
}

#[cfg(unix)]
fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(not(unix))]
fn read_exact_at(mut file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    static CURSOR: parking_lot::Mutex<()> = parking_lot::Mutex::new(());
    let _sole_user = CURSOR.lock();
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(buffer)
}
