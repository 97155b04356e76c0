//! The pages of a column chunk, read from a [`ByteSource`] and expanded.

use std::io::{BufReader, Read};
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::Compression;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length, SerializedPageReader};
use ruzstd::decoding::{FrameDecoder, StreamingDecoder};

use crate::error::{Error, Result};
use crate::io::decompress::expand;
use crate::io::source::{ByteReader, ByteSource, corrupt};

/// Enough for a page's header, which is all that is read as a stream.
const HEADER_BUFFER_BYTES: usize = 1 << 10;

/// Writers aim for pages of 1 MiB.
const USUAL_PAGE_BYTES: u64 = 16 << 20;

pub(super) struct Chunks(pub(super) ByteSource);

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.0.len()
    }
}

impl ChunkReader for Chunks {
    type T = BufReader<ByteReader>;

    fn get_read(&self, start: u64) -> ParquetResult<Self::T> {
        Ok(BufReader::with_capacity(HEADER_BUFFER_BYTES, self.0.after(start).reader()))
    }

    fn get_bytes(&self, start: u64, length: usize) -> ParquetResult<Bytes> {
        let rest = self.0.after(start);
        if rest.len() < length as u64 {
            return Err(ParquetError::EOF("a page lies outside the file".into()));
        }
        Ok(rest.head(length as u64).map_err(external)?.into())
    }
}

fn external(error: Error) -> ParquetError {
    ParquetError::General(error.to_string())
}

pub(super) fn damaged(evidence: impl std::fmt::Display) -> Error {
    corrupt("the Parquet file", evidence)
}

/// Expands gzip and zstd with the decoders that whole files use, which spares the build the
/// crate's own zstd, a C library.
pub(super) struct Pages {
    stored: SerializedPageReader<Chunks>,
    expands: bool,
    /// Its tables and its window serve one page after another.
    zstd: FrameDecoder,
}

impl Pages {
    pub(super) fn open(
        file: &Arc<Chunks>,
        chunk: &ColumnChunkMetaData,
        rows: usize,
    ) -> Result<Self> {
        let expands = match chunk.compression() {
            Compression::GZIP(_) | Compression::ZSTD(_) => true,
            Compression::LZO => {
                return Err(Error::input("Parquet compressed with LZO is not read")
                    .remedy("save it with snappy, gzip, zstd, LZ4 or Brotli"));
            }
            _ => false,
        };
        let compression = if expands { Compression::UNCOMPRESSED } else { chunk.compression() };
        let chunk =
            chunk.clone().into_builder().set_compression(compression).build().map_err(damaged)?;
        let stored =
            SerializedPageReader::new(file.clone(), &chunk, rows, None).map_err(damaged)?;
        Ok(Self { stored, expands, zstd: FrameDecoder::new() })
    }
}

/// The first `plain` bytes of a page are never compressed.
fn expand_page(page: &mut Bytes, plain: usize, zstd: &mut FrameDecoder) -> Result<()> {
    let (levels, packed) =
        page.split_at_checked(plain).ok_or_else(|| Error::input("a page is too short"))?;
    // The usual page is one small frame of zstd. Any other takes the way that whole files do.
    let (mut rest, mut whole) = (packed, levels.to_vec());
    if let Ok(frame) = StreamingDecoder::new_with_decoder(&mut rest, &mut *zstd)
        && frame
            .take(USUAL_PAGE_BYTES)
            .read_to_end(&mut whole)
            .is_ok_and(|len| (len as u64) < USUAL_PAGE_BYTES)
        && rest.is_empty()
        && zstd.get_checksum_from_data().is_none()
    {
        *page = whole.into();
        return Ok(());
    }
    if !packed.is_empty() {
        let expanded = expand(&ByteSource::from_bytes(packed.to_vec()))?;
        let (values, _) =
            expanded.ok_or_else(|| Error::input("a page is not compressed as declared"))?;
        *page = [levels, values.view(0..values.len(), &mut Vec::new())?].concat().into();
    }
    Ok(())
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> ParquetResult<Option<Page>> {
        let Some(mut page) = self.stored.get_next_page()? else { return Ok(None) };
        let zstd = &mut self.zstd;
        match &mut page {
            _ if !self.expands => Ok(()),
            Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => {
                expand_page(buf, 0, zstd)
            }
            Page::DataPageV2 { is_compressed: false, .. } => Ok(()),
            Page::DataPageV2 { buf, def_levels_byte_len, rep_levels_byte_len, .. } => expand_page(
                buf,
                *def_levels_byte_len as usize + *rep_levels_byte_len as usize,
                zstd,
            ),
        }
        .map_err(external)?;
        // The decoder allocates for as many values as a dictionary claims; each takes a bit or more.
        if page.is_dictionary_page() && page.num_values() as usize / 8 > page.buffer().len() {
            return Err(ParquetError::General("a dictionary claims too many values".into()));
        }
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> ParquetResult<Option<PageMetadata>> {
        self.stored.peek_next_page()
    }

    fn skip_next_page(&mut self) -> ParquetResult<()> {
        self.stored.skip_next_page()
    }
}

impl Iterator for Pages {
    type Item = ParquetResult<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
