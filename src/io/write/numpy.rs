//! `.npy` and `.npz`, in little-endian order.

use std::io::{self, Seek, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::io::numpy::{Array, Values, header_bytes};
use crate::linalg::Matrix;

/// Writes one member of an archive.
pub(super) type Member<'a> = (&'a str, &'a dyn Fn(&mut dyn Write) -> io::Result<()>);

/// Elements are gathered before writing, since `out` is behind a pointer and may keep a checksum.
fn elements<const N: usize>(
    out: &mut dyn Write,
    elements: impl Iterator<Item = [u8; N]>,
) -> io::Result<()> {
    let mut buffer = Vec::new();
    for element in elements {
        buffer.extend_from_slice(&element);
        if buffer.len() >= 1 << 16 {
            out.write_all(&buffer)?;
            buffer.clear();
        }
    }
    out.write_all(&buffer)
}

pub(super) fn reals(
    out: &mut dyn Write,
    shape: &[usize],
    fortran_order: bool,
    values: impl Iterator<Item = f64>,
) -> io::Result<()> {
    out.write_all(&header_bytes("<f8", fortran_order, shape))?;
    elements(out, values.map(f64::to_le_bytes))
}

fn integers(
    out: &mut dyn Write,
    shape: &[usize],
    values: impl Iterator<Item = i64>,
) -> io::Result<()> {
    out.write_all(&header_bytes("<i8", false, shape))?;
    elements(out, values.map(i64::to_le_bytes))
}

pub(super) fn array(out: &mut dyn Write, array: &Array) -> io::Result<()> {
    let shape = &array.shape;
    match &array.values {
        Values::Real(values) => reals(out, shape, false, values.iter().copied()),
        Values::Integer(values) => integers(out, shape, values.iter().copied()),
        Values::Complex(values) => {
            out.write_all(&header_bytes("<c16", false, shape))?;
            elements(out, values.iter().flat_map(|z| [z.re, z.im]).map(f64::to_le_bytes))
        }
        Values::Text(texts) => {
            let width = texts.iter().map(|text| text.chars().count()).max().unwrap_or(0).max(1);
            out.write_all(&header_bytes(&format!("<U{width}"), false, shape))?;
            let padded =
                texts.iter().flat_map(|t| t.chars().chain(std::iter::repeat('\0')).take(width));
            elements(out, padded.map(|letter| u32::from(letter).to_le_bytes()))
        }
    }
}

pub(super) fn archive(out: impl Write + Seek, members: &[Member<'_>]) -> io::Result<()> {
    let options =
        SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(true);
    let mut zip = ZipWriter::new(out);
    for (name, write) in members {
        zip.start_file(format!("{name}.npy"), options)?;
        write(&mut zip)?;
    }
    zip.finish()?;
    Ok(())
}

/// The nonzeros in CSC form, as `scipy.sparse.save_npz` stores them.
pub(super) fn sparse(out: impl Write + Seek, matrix: &Matrix) -> io::Result<()> {
    let column = |j| matrix.column(j).entries().filter(|&(_, value)| value != 0.0);
    let entries = || (0..matrix.columns()).flat_map(column);
    let mut starts = vec![0];
    for j in 0..matrix.columns() {
        starts.push(starts[j] + column(j).count() as i64);
    }
    let count = [starts[matrix.columns()] as usize];
    let shape = [matrix.rows() as i64, matrix.columns() as i64];
    archive(
        out,
        &[
            ("indices", &|out| integers(out, &count, entries().map(|(row, _)| row as i64))),
            ("indptr", &|out| integers(out, &[starts.len()], starts.iter().copied())),
            ("format", &|out| {
                out.write_all(&[&header_bytes("|S3", false, &[])[..], b"csc"].concat())
            }),
            ("shape", &|out| integers(out, &[2], shape.into_iter())),
            ("data", &|out| reals(out, &count, false, entries().map(|(_, value)| value))),
        ],
    )
}
