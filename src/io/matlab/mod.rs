//! MATLAB's level 5 MAT-files, which `save -v6` and `save -v7` write.
//!
//! Variables are streamed, so that only the one that is wanted is held in memory, and every size
//! that the file declares is checked before it is allocated.

mod elements;
mod values;

use std::io::Read;

use super::numpy::Array;
use super::request::Request;
use super::source::{ByteSource, changed, truncated};
use super::table::Table;
use super::variables::{self, Variable};
use crate::error::{Error, Result};
use elements::{COMPRESSED, Elements, MATRIX, Visit, malformed};
use values::Stored;

pub(super) const MAGIC: &[u8] = b"MATLAB 5.0 MAT";

const HEADER_BYTES: u64 = 128;
const TAG_BYTES: u64 = 8;

/// Version 4 has no mark. It starts with a type code, the shape, a flag and the length of a name.
pub(super) fn is_version_4(head: &[u8]) -> bool {
    [u32::from_le_bytes, u32::from_be_bytes].into_iter().any(|word| {
        let words: Vec<u32> = head.as_chunks().0.iter().take(5).map(|&it| word(it)).collect();
        let [code @ 0..5000, _, _, 0 | 1, name @ 2..=64] = words[..] else { return false };
        let name = head.get(20..20 + name as usize).unwrap_or_default();
        code % 1000 < 60
            && code % 10 < 3
            && matches!(name, [first, .., 0] if first.is_ascii_alphabetic())
    })
}

pub(super) fn read(source: ByteSource, request: &Request<'_>) -> Result<Table> {
    let file = MatFile::open(&source)?;
    variables::read_table(
        &file.variables,
        request,
        |k| file.load(k)?.into_table(request),
        |k| file.load(k)?.into_array()?.into_reals(),
    )
}

/// The array that [`variables::choose`] picks.
pub(super) fn read_array(
    source: &ByteSource,
    wanted: Option<&str>,
    usual: &[&str],
) -> Result<Array> {
    let file = MatFile::open(source)?;
    file.load(variables::choose(&file.variables, wanted, usual)?)?.into_array()
}

struct MatFile {
    big_endian: bool,
    /// The numeric arrays, and the top-level element that each is in.
    variables: Vec<Variable>,
    places: Vec<ByteSource>,
}

impl MatFile {
    fn open(source: &ByteSource) -> Result<Self> {
        let big_endian = match source.head(HEADER_BYTES)?.get(126..) {
            Some(b"IM") => false,
            Some(b"MI") => true,
            _ => return Err(malformed("the header has no byte-order mark")),
        };
        let (mut variables, mut places) = (Vec::new(), Vec::new());
        let mut rest = source.after(HEADER_BYTES);
        while rest.len() > 0 {
            let len =
                TAG_BYTES + Elements { input: &mut rest.reader(), big_endian }.tag()?.len as u64;
            if len > rest.len() {
                return Err(truncated("a variable ends too early"));
            }
            let place = rest.slice(0..len);
            walk(&place, big_endian, &mut |head, _| {
                variables.push(Variable { name: head.name, shape: head.shape });
                places.push(place.clone());
                Ok(false)
            })?;
            rest = rest.after(len);
        }
        if variables.is_empty() {
            return Err(Error::input("it holds no numeric array")
                .remedy("turn a table or a cell array into one with table2array or cell2mat"));
        }
        Ok(Self { big_endian, variables, places })
    }

    fn load(&self, k: usize) -> Result<Stored> {
        let mut stored = None;
        walk(&self.places[k], self.big_endian, &mut |head, elements| {
            if head.name == self.variables[k].name {
                stored = Some(Stored::read(head, elements)?);
            }
            Ok(stored.is_some())
        })?;
        stored.ok_or_else(changed)
    }
}

/// Visits the numeric arrays in one top-level element.
fn walk(place: &ByteSource, big_endian: bool, visit: &mut Visit<'_>) -> Result<()> {
    let mut plain = place.buffered();
    let mut tag = Elements { input: &mut plain, big_endian }.tag()?;
    let is_compressed = tag.kind == COMPRESSED;
    let mut input: Box<dyn Read> = if is_compressed {
        Box::new(flate2::bufread::ZlibDecoder::new(plain))
    } else {
        Box::new(plain)
    };
    let mut elements = Elements { input: &mut input, big_endian };
    if is_compressed {
        tag = elements.tag()?;
    }
    if tag.kind == MATRIX && tag.len > 0 && elements.walk(&[], visit)? {
        // The checksum is at the end.
        elements.skip(u64::MAX)?;
    }
    Ok(())
}
