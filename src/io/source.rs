//! Bytes that can be read at any offset, by any thread, more than once.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::{expand, limits};
use crate::error::{Error, Result};

/// A plain file stays on disk and is read piece by piece. Pipes, and whatever had to be expanded
/// or transcoded, are held in memory.
#[derive(Debug, Clone)]
pub(super) struct Source {
    store: Arc<Store>,
    span: Range<u64>,
}

#[derive(Debug)]
enum Store {
    File(File),
    Memory(Vec<u8>),
}

impl Source {
    /// The bytes at `path`, or of standard input for `-`.
    pub(super) fn open(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            return expand::collect(&mut io::stdin().lock(), "standard input");
        }
        let mut file = File::open(path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => Error::input("there is no such file").remedy(
                "paths in a config are relative to the config, others to the working directory",
            ),
            _ => unreadable(error),
        })?;
        let about = file.metadata().map_err(unreadable)?;
        if about.is_dir() {
            Err(Error::input("this is a folder").remedy("name a file in it"))
        } else if about.is_file() && about.len() > 0 {
            Ok(Self { store: Arc::new(Store::File(file)), span: 0..about.len() })
        } else {
            expand::collect(&mut file, "the stream")
        }
    }

    pub(super) fn from_bytes(bytes: Vec<u8>) -> Self {
        Self { span: 0..bytes.len() as u64, store: Arc::new(Store::Memory(bytes)) }
    }

    pub(super) fn len(&self) -> u64 {
        self.span.end - self.span.start
    }

    /// The bytes in `span`, as far as there are any.
    pub(super) fn slice(&self, span: Range<u64>) -> Self {
        let at = |offset: u64| self.span.start + offset.min(self.len());
        Self { store: self.store.clone(), span: at(span.start)..at(span.end.max(span.start)) }
    }

    pub(super) fn after(&self, offset: u64) -> Self {
        self.slice(offset..self.len())
    }

    /// Fills `buffer` from `offset` on.
    pub(super) fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        if offset.saturating_add(buffer.len() as u64) > self.len() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let start = self.span.start + offset;
        match &*self.store {
            Store::File(file) => read_exact_at(file, buffer, start)?,
            Store::Memory(bytes) => {
                buffer.copy_from_slice(&bytes[start as usize..][..buffer.len()]);
            }
        }
        Ok(())
    }

    /// The bytes in `span`, as far as there are any, copied to `scratch` if they are on disk.
    pub(super) fn view<'a>(
        &'a self,
        span: Range<u64>,
        scratch: &'a mut Vec<u8>,
    ) -> Result<&'a [u8]> {
        let part = self.slice(span);
        let len = part.len() as usize;
        if let Store::Memory(bytes) = &*self.store {
            return Ok(&bytes[part.span.start as usize..][..len]);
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

    pub(super) fn reader(&self) -> Reader {
        Reader { source: self.clone(), position: 0 }
    }

    pub(super) fn buffered(&self) -> BufReader<Reader> {
        BufReader::with_capacity(self.len().clamp(1, 64 << 10) as usize, self.reader())
    }
}

/// A [`Source`] as a stream.
#[derive(Debug, Clone)]
pub(super) struct Reader {
    source: Source,
    position: u64,
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.source.len().saturating_sub(self.position).min(buffer.len() as u64);
        if len > 0 {
            self.source.read_at(self.position, &mut buffer[..len as usize])?;
        }
        self.position += len;
        Ok(len as usize)
    }
}

impl Seek for Reader {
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
