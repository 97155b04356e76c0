//! `.npy` and `.npz`, in little-endian order.

use std::borrow::Borrow;
use std::io::{self, BufWriter, Seek, Write};

use npyz::{DType, Order, Serialize, WriteOptions, WriterBuilder};
use num_complex::Complex64;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::io::numpy::{Array, Values};
use crate::linalg::Matrix;

/// Writes one member of an archive.
pub(super) type Member<'a> = (&'a str, &'a dyn Fn(&mut dyn Write) -> io::Result<()>);

/// An array of the NumPy type `descr`, such as `<f8`.
pub(super) fn elements<T: Serialize + ?Sized>(
    out: &mut dyn Write,
    descr: &str,
    (shape, order): (&[usize], Order),
    values: impl IntoIterator<Item = impl Borrow<T>>,
) -> io::Result<()> {
    let dtype = DType::Plain(descr.parse().map_err(io::Error::other)?);
    let shape: Vec<u64> = shape.iter().map(|&size| size as u64).collect();
    let options = WriteOptions::<T>::new().dtype(dtype).order(order).shape(&shape);
    // Buffered, since a member of an archive updates its checksum at every write.
    let mut writer = options.writer(BufWriter::new(out)).begin_nd()?;
    values.into_iter().try_for_each(|value| writer.push(value.borrow()))?;
    writer.finish()
}

pub(super) fn array(out: &mut dyn Write, array: &Array) -> io::Result<()> {
    let layout = (&array.shape[..], Order::C);
    match &array.values {
        Values::Real(values) => elements::<f64>(out, "<f8", layout, values),
        Values::Integer(values) => elements::<i64>(out, "<i8", layout, values),
        Values::Complex(values) => elements::<Complex64>(out, "<c16", layout, values),
        Values::Text(texts) => {
            let width = texts.iter().map(|text| text.chars().count()).max().unwrap_or(0).max(1);
            elements::<str>(out, &format!("<U{width}"), layout, texts.iter().map(String::as_str))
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
    let (count, offsets) = ([starts[matrix.columns()] as usize], [starts.len()]);
    let shape = [matrix.rows() as i64, matrix.columns() as i64];
    let (rows, values) = (|| entries().map(|it| it.0 as i64), || entries().map(|it| it.1));
    archive(
        out,
        &[
            ("indices", &|out| elements::<i64>(out, "<i8", (&count, Order::C), rows())),
            ("indptr", &|out| elements::<i64>(out, "<i8", (&offsets, Order::C), &starts)),
            ("format", &|out| elements::<[u8]>(out, "|S3", (&[], Order::C), [&b"csc"[..]])),
            ("shape", &|out| elements::<i64>(out, "<i8", (&[2], Order::C), shape)),
            ("data", &|out| elements::<f64>(out, "<f8", (&count, Order::C), values())),
        ],
    )
}
