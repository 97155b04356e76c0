//! Zip archives: named arrays, a sparse matrix, or one zipped file of any format.

use std::io::Read;

use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use super::array::{Array, Stream};
use crate::error::{Error, Result};
use crate::io::encoding::excerpt;
use crate::io::limits;
use crate::io::source::{ByteReader, ByteSource, collect, corrupt, unsupported};
use crate::io::variables::Variable;

/// Each clone reads on its own, so several members can be streamed side by side.
#[derive(Clone)]
pub(in crate::io) struct Archive {
    zip: ZipArchive<ByteReader>,
    source: ByteSource,
}

impl Archive {
    pub(in crate::io) fn recognises(head: &[u8]) -> bool {
        head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
    }

    pub(in crate::io) fn open(source: &ByteSource) -> Result<Self> {
        Ok(Self { zip: ZipArchive::new(source.reader()).map_err(damaged)?, source: source.clone() })
    }

    pub(in crate::io) fn files(&self) -> impl Iterator<Item = String> {
        let names = self.zip.file_names().flatten().map(String::from);
        names.filter(|name| !name.ends_with('/') && !name.starts_with("__MACOSX/"))
    }

    /// The names of the arrays.
    pub(in crate::io) fn names(&self) -> Vec<String> {
        self.files().filter_map(|name| Some(name.strip_suffix(".npy")?.to_owned())).collect()
    }

    /// The arrays with their shapes, in the order of [`Self::names`]. One whose header is not
    /// understood has no shape, and is refused only if it is read.
    pub(in crate::io) fn variables(&mut self) -> Vec<Variable> {
        let names = self.names().into_iter();
        let variable = |name: String| Variable {
            shape: self.stream(&name).map(|it| it.header.shape).unwrap_or_default(),
            name,
        };
        names.map(variable).collect()
    }

    /// The content of an archive that holds no arrays, and must then hold one file.
    pub(in crate::io) fn only_plain_file(mut self) -> Result<Option<ByteSource>> {
        let files: Vec<String> = self.files().collect();
        match &files[..] {
            _ if !self.names().is_empty() => Ok(None),
            [only] => self.content(only).map(Some),
            _ if files.iter().any(|name| name.starts_with("xl/") || name == "mimetype") => {
                Err(unsupported("a spreadsheet workbook other than .xlsx"))
            }
            _ => Err(Error::input(format!("this zip archive holds {} files", files.len()))
                .remedy("unpack the one that has the data")),
        }
    }

    /// An uncompressed member has its checksum verified, and is then read in place.
    pub(super) fn content(&mut self, name: &str) -> Result<ByteSource> {
        let mut member = self.zip.by_name(name).map_err(unopened)?;
        let (what, len) = (format!("the member {}", excerpt(name)), member.size());
        if let (CompressionMethod::Stored, Some(start)) =
            (member.compression(), member.data_start())
        {
            let mut pieces = std::io::BufReader::with_capacity(1 << 18, &mut member);
            let len = std::io::copy(&mut pieces, &mut std::io::sink()).map_err(damaged)?;
            return Ok(self.source.after(start).slice(0..len));
        }
        limits::require_memory(2 * u128::from(len), &what)?;
        collect(&mut member.by_ref().take(len.saturating_add(1)), &what)
    }

    pub(super) fn stream(&mut self, name: &str) -> Result<Stream<impl Read + use<'_>>> {
        let member = self.zip.by_name(&format!("{name}.npy")).map_err(|error| match error {
            ZipError::FileNotFound => damaged(format!("it has no array {name:?}")),
            _ => unopened(error),
        })?;
        let len = member.size();
        Stream::open(member, len)
    }

    pub(in crate::io) fn array(&mut self, name: &str) -> Result<Array> {
        Array::from_stream(self.stream(name)?)
    }
}

/// A member that is encrypted, or compressed in a way that is not read, is not damaged.
fn unopened(error: ZipError) -> Error {
    match error {
        ZipError::Io(_) | ZipError::InvalidArchive(_) | ZipError::FileNotFound => damaged(error),
        _ => Error::input(format!("this zip archive cannot be expanded here ({error})"))
            .remedy("unpack it first"),
    }
}

pub(super) fn damaged(evidence: impl std::fmt::Display) -> Error {
    corrupt("the archive", evidence)
}
