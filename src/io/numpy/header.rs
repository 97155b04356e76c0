//! The header of a `.npy` file: a Python dictionary of `descr`, `fortran_order` and `shape`.

use std::io::Read;

use npyz::{DType, NpyHeader, Order};

use super::element::Element;
use crate::error::{Error, Result};
use crate::io::limits;
use crate::io::source::{truncated, unreadable};

pub(in crate::io) const MAGIC: &[u8] = b"\x93NUMPY";

const MAX_HEADER_BYTES: u32 = 1 << 20;

#[derive(Debug)]
pub(super) struct Header {
    pub(super) element: Element,
    pub(super) fortran_order: bool,
    pub(super) shape: Vec<usize>,
    /// The number of elements.
    pub(super) count: usize,
    /// Where they start.
    pub(super) data_offset: u64,
}

impl Header {
    /// Reads the header of an array that takes `file_len` bytes in all.
    pub(super) fn read(stream: &mut dyn Read, file_len: u64) -> Result<Self> {
        let bytes = header_bytes(stream)?;
        let header = NpyHeader::from_reader(&bytes[..]).map_err(|_| damaged())?;
        let DType::Plain(descr) = header.dtype() else { return Err(damaged()) };
        let element = Element::parse(&descr.to_string())?;
        let fortran_order = header.order() == Order::Fortran;
        let shape: Vec<usize> = header.shape().iter().map(|&size| size as usize).collect();
        let count = shape.iter().fold(1u128, |count, &size| count.saturating_mul(size as u128));
        let data_offset = bytes.len() as u64;
        let (needed, held) =
            (count.saturating_mul(element.size as u128), file_len.saturating_sub(data_offset));
        if needed > held.into() {
            return Err(truncated(&format!(
                "the shape {shape:?} takes {} of memory, and the file holds {}",
                limits::size(needed),
                limits::size(held.into())
            )));
        }
        Ok(Self { element, fortran_order, shape, count: count as usize, data_offset })
    }
}

/// The header's bytes, within the bounds that the parser does not set itself.
fn header_bytes(stream: &mut dyn Read) -> Result<Vec<u8>> {
    let mut bytes = vec![0; 12];
    stream.read_exact(&mut bytes).map_err(unreadable)?;
    let (start, len) = match bytes[6..] {
        [1, _, a, b, ..] => (10, u32::from_le_bytes([a, b, 0, 0])),
        [_, _, a, b, c, d] => (12, u32::from_le_bytes([a, b, c, d])),
        _ => unreachable!("twelve bytes were read"),
    };
    if !(2..=MAX_HEADER_BYTES).contains(&len) {
        return Err(damaged());
    }
    bytes.resize(start + len as usize, 0);
    stream.read_exact(&mut bytes[12..]).map_err(unreadable)?;
    let text = &mut bytes[start..];
    if text.contains(&b'[') {
        return Err(Error::input("this is a structured array, with named fields")
            .remedy("save a plain array, or a CSV file"));
    }
    // Python 2 wrote sizes as `3L`.
    text.iter_mut().filter(|byte| **byte == b'L').for_each(|byte| *byte = b' ');
    // The parser's time is exponential in the depth of brackets, of which a plain array has two.
    let brackets = text.iter().filter(|byte| b"({".contains(byte)).count();
    if brackets == 2 { Ok(bytes) } else { Err(damaged()) }
}

fn damaged() -> Error {
    Error::input("the .npy header is damaged").remedy("save the array again with numpy.save")
}
