//! The header of a `.npy` file: a Python dictionary of `descr`, `fortran_order` and `shape`.

use std::io::Read;

use super::element::Element;
use crate::error::{Error, Result};
use crate::io::encoding::{decode, excerpt};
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
        let (mut start, mut len) = ([0; 8], [0; 4]);
        stream.read_exact(&mut start).map_err(unreadable)?;
        let len_bytes = match start.strip_prefix(MAGIC) {
            Some([1, _]) => 2,
            Some([2 | 3, _]) => 4,
            _ => return Err(damaged("it is not of version 1, 2 or 3")),
        };
        stream.read_exact(&mut len[..len_bytes]).map_err(unreadable)?;
        let len = u32::from_le_bytes(len);
        if len > MAX_HEADER_BYTES {
            return Err(damaged(&format!("it claims to be {len} bytes long")));
        }
        let mut text = vec![0; len as usize];
        stream.read_exact(&mut text).map_err(unreadable)?;
        let text = decode(&text).replace('"', "'");

        let descr = value(&text, "descr")?;
        if descr.starts_with('[') {
            return Err(Error::input("this is a structured array, with named fields")
                .remedy("save a plain array, or a CSV file"));
        }
        let element = Element::parse(between(descr, '\'', '\'')?)?;
        let fortran_order = match value(&text, "fortran_order")? {
            order if order.starts_with("True") => true,
            order if order.starts_with("False") => false,
            _ => return Err(damaged("fortran_order is neither True nor False")),
        };
        let sizes = between(value(&text, "shape")?, '(', ')')?;
        let shape = sizes.split(',').map(str::trim).filter(|size| !size.is_empty());
        let shape = shape.map(|size| size.trim_end_matches('L').parse());
        let shape: Vec<usize> = (shape.collect::<Result<_, _>>())
            .map_err(|_| damaged(&format!("the shape is {}", excerpt(sizes))))?;

        let count = shape.iter().fold(1u128, |count, &size| count.saturating_mul(size as u128));
        let data_offset = 8 + len_bytes as u64 + u64::from(len);
        let (needed, held) =
            (count.saturating_mul(element.size as u128), file_len.saturating_sub(data_offset));
        if needed > held.into() {
            return Err(truncated(&format!(
                "the shape ({sizes}) takes {} of memory, and the file holds {}",
                limits::size(needed),
                limits::size(held.into())
            )));
        }
        Ok(Self { element, fortran_order, shape, count: count as usize, data_offset })
    }
}

/// The text from the value of `key` on.
fn value<'a>(dictionary: &'a str, key: &str) -> Result<&'a str> {
    let after = dictionary.split_once(&format!("'{key}'")).map(|(_, after)| after.trim_start());
    let value = after.and_then(|after| after.strip_prefix(':'));
    value.map(str::trim_start).ok_or_else(|| damaged(&format!("it has no {key}")))
}

fn between(text: &str, open: char, close: char) -> Result<&str> {
    let inside = text.strip_prefix(open).and_then(|text| text.split_once(close));
    inside.map(|(inside, _)| inside).ok_or_else(|| damaged(&format!("it has {}", excerpt(text))))
}

fn damaged(evidence: &str) -> Error {
    Error::input(format!("the .npy header is damaged: {evidence}"))
        .remedy("save the array again with numpy.save")
}

/// A version 1 header, padded so that the data starts at a multiple of 64 bytes.
pub(in crate::io) fn header_bytes(descr: &str, fortran_order: bool, shape: &[usize]) -> Vec<u8> {
    let sizes: Vec<String> = shape.iter().map(usize::to_string).collect();
    let sizes = sizes.join(", ") + if shape.len() == 1 { "," } else { "" };
    let order = if fortran_order { "True" } else { "False" };
    let text = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({sizes}), }}");
    let len = (10 + text.len() + 1).next_multiple_of(64) - 10;
    let text = format!("{text:<width$}\n", width = len - 1);
    [MAGIC, &[1, 0], &(len as u16).to_le_bytes(), text.as_bytes()].concat()
}
