//! BART's arrays: the dimensions as text in `.hdr`, and pairs of `f32` in column order in `.cfl`.

use std::path::{Path, PathBuf};

use num_complex::Complex64;

use super::encoding::decode;
use super::limits;
use super::numpy::{Array, Values};
use super::source::{ByteSource, unreadable};
use crate::error::{Error, Result};

pub(super) const DIMENSIONS_LINE: &str = "# Dimensions";

const BYTES_PER_VALUE: usize = 8;

/// The dimensions come first; the command line and the files that follow are of no use here.
const HEADER_BYTES: u64 = 1 << 16;

/// Values converted at a time.
const PIECE: usize = 1 << 14;

/// The `.hdr` and the `.cfl` of an array that is named by either, or without an extension.
pub(super) fn files(path: &Path) -> [PathBuf; 2] {
    ["hdr", "cfl"].map(|own| match has_extension(path) {
        true => path.with_extension(own),
        false => path.with_added_extension(own),
    })
}

fn has_extension(path: &Path) -> bool {
    path.extension().is_some_and(|it| it == "cfl" || it == "hdr")
}

/// A `.cfl` has no header to be told by, so here alone the name decides.
pub(super) fn recognises(path: &Path) -> bool {
    has_extension(path) || !path.exists() && files(path)[1].is_file()
}

/// The shape is the header's, without its trailing ones.
pub(super) fn read(path: &Path) -> Result<Array> {
    let [header, data] = files(path);
    let shape = read_shape(&header).map_err(|error| error.in_file(&header))?;
    read_values(&data, shape).map_err(|error| error.in_file(&data))
}

fn read_shape(path: &Path) -> Result<Vec<usize>> {
    let head = ByteSource::open(path)?.head(HEADER_BYTES)?;
    let text = decode(&head);
    let line = text.lines().skip_while(|line| line.trim() != DIMENSIONS_LINE).nth(1);
    let sizes = line.and_then(|it| it.split_whitespace().map(|size| size.parse().ok()).collect());
    let mut shape: Vec<usize> = sizes.filter(|it: &Vec<_>| !it.is_empty()).ok_or_else(|| {
        Error::input("this is no BART header")
            .remedy(format!("it must have a line {DIMENSIONS_LINE:?}, and the sizes below it"))
    })?;
    shape.truncate(shape.iter().rposition(|&len| len != 1).unwrap_or(0) + 1);
    Ok(shape)
}

fn read_values(path: &Path, shape: Vec<usize>) -> Result<Array> {
    let source = ByteSource::open(path)?;
    let bytes = shape.iter().try_fold(BYTES_PER_VALUE, |bytes, &len| bytes.checked_mul(len));
    if bytes.map(|bytes| bytes as u64) != Some(source.len()) {
        let cause = format!("its {} bytes do not fit the header's shape {shape:?}", source.len());
        return Err(Error::input(cause).remedy("save or copy both files again"));
    }
    let (count, mut values) = (source.len() as usize / BYTES_PER_VALUE, Vec::new());
    limits::reserve(&mut values, count, "the array")?;
    let mut buffer = Vec::new();
    while values.len() < count {
        buffer.resize(PIECE.min(count - values.len()), [[0; 4]; 2]);
        let offset = (values.len() * BYTES_PER_VALUE) as u64;
        source.read_at(offset, buffer.as_flattened_mut().as_flattened_mut()).map_err(unreadable)?;
        let part = |bytes| f64::from(f32::from_le_bytes(bytes));
        values.extend(buffer.iter().map(|&[re, im]| Complex64::new(part(re), part(im))));
    }
    Array::from_column_order(shape, Values::Complex(values))
}
