//! Files written without the writers under test.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

pub(super) const COMPRESSIONS: [&str; 5] = ["gzip", "bzip2", "xz", "zstd", "zip"];

pub(super) fn compress(name: &str, bytes: &[u8]) -> Vec<u8> {
    fn filled<W: Write>(mut writer: W, bytes: &[u8]) -> W {
        writer.write_all(bytes).unwrap();
        writer
    }
    match name {
        "gzip" => {
            let writer = flate2::write::GzEncoder::new(vec![], flate2::Compression::fast());
            filled(writer, bytes).finish().unwrap()
        }
        "bzip2" => {
            let writer = bzip2::write::BzEncoder::new(vec![], bzip2::Compression::fast());
            filled(writer, bytes).finish().unwrap()
        }
        "xz" => {
            let writer = lzma_rust2::XzWriter::new(vec![], lzma_rust2::XzOptions::with_preset(0));
            filled(writer.unwrap(), bytes).finish().unwrap()
        }
        "zstd" => {
            ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)
        }
        _ => zip(&[("data.txt".into(), bytes.to_vec())], true),
    }
}

pub(super) fn utf16(text: &str, big_endian: bool) -> Vec<u8> {
    let bytes = if big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
    text.encode_utf16().flat_map(bytes).collect()
}

pub(super) type Members = Vec<(String, Vec<u8>)>;

pub(super) fn zip(members: &[(String, Vec<u8>)], compressed: bool) -> Vec<u8> {
    let method = if compressed { CompressionMethod::Deflated } else { CompressionMethod::Stored };
    let mut zip = ZipWriter::new(Cursor::new(vec![]));
    for (name, bytes) in members {
        zip.start_file(name, SimpleFileOptions::default().compression_method(method)).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub(super) fn npy(descr: &str, fortran_order: bool, shape: &[usize], data: &[u8]) -> Vec<u8> {
    let order = if fortran_order { "True" } else { "False" };
    let sizes: String = shape.iter().map(|size| format!("{size}, ")).collect();
    let text = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({sizes}), }}\n");
    [b"\x93NUMPY\x01\x00", &(text.len() as u16).to_le_bytes()[..], text.as_bytes(), data].concat()
}

/// `values` as elements of a type such as `>i2`.
pub(super) fn elements(descr: &str, values: impl IntoIterator<Item = f64>) -> Vec<u8> {
    let element = |value: f64| {
        let mut bytes = match &descr[1..] {
            "f2" => half::f16::from_f64(value).to_le_bytes().to_vec(),
            "f4" => (value as f32).to_le_bytes().to_vec(),
            "f8" => value.to_le_bytes().to_vec(),
            integer => (value as i64).to_le_bytes()[..integer[1..].parse().unwrap()].to_vec(),
        };
        if descr.starts_with('>') {
            bytes.reverse();
        }
        bytes
    };
    values.into_iter().flat_map(element).collect()
}

pub(super) fn dense_npy(rows: &[Vec<f64>], descr: &str, fortran_order: bool) -> Vec<u8> {
    let ordered = if fortran_order { transposed(rows).concat() } else { rows.concat() };
    npy(descr, fortran_order, &[rows.len(), rows[0].len()], &elements(descr, ordered))
}

pub(super) fn transposed<T: Clone>(rows: &[Vec<T>]) -> Vec<Vec<T>> {
    (0..rows[0].len()).map(|j| rows.iter().map(|row| row[j].clone()).collect()).collect()
}

pub(super) const LAYOUTS: [&str; 5] = ["csr", "csc", "coo", "bsr", "dia"];

/// The members that `scipy.sparse.save_npz` writes. CSR is unsorted, and COO has every entry
/// twice, as two halves.
pub(super) fn sparse_members(rows: &[Vec<f64>], layout: &str) -> Members {
    let (m, n) = (rows.len(), rows[0].len());
    let indices = |values: Vec<i64>| {
        npy("<i4", false, &[values.len()], &elements("<i4", values.iter().map(|&v| v as f64)))
    };
    let reals =
        |shape: &[usize], values: Vec<f64>| npy("<f8", false, shape, &elements("<f8", values));
    let mut members = vec![
        ("format", npy("|S3", false, &[], layout.as_bytes())),
        ("shape", indices(vec![m as i64, n as i64])),
    ];
    let (mut major, mut minor, mut data) = (vec![], vec![], vec![]);
    match layout {
        "coo" => {
            for k in (0..2 * m * n).filter(|k| rows[k / n % m][k % n] != 0.0) {
                major.push((k / n % m) as i64);
                minor.push((k % n) as i64);
                data.push(rows[k / n % m][k % n] / 2.0);
            }
            let data = reals(&[data.len()], data);
            members.extend([("row", indices(major)), ("col", indices(minor)), ("data", data)]);
        }
        "dia" => {
            let offsets: Vec<i64> = (1 - m as i64..n as i64).collect();
            for (offset, j) in offsets.iter().flat_map(|offset| (0..n).map(move |j| (offset, j))) {
                data.push(rows.get((j as i64 - offset) as usize).map_or(9.0, |row| row[j]));
            }
            members.extend([
                ("data", reals(&[offsets.len(), n], data)),
                ("offsets", indices(offsets)),
            ]);
        }
        _ => {
            let lines = if layout == "csc" { transposed(rows) } else { rows.to_vec() };
            let side = |len: usize, side| {
                if layout == "bsr" && len.is_multiple_of(side) { side } else { 1 }
            };
            let (height, width) = (side(m, 2), side(n, 3));
            major.push(0);
            for band in lines.chunks(height) {
                for j in (0..band[0].len() / width).rev() {
                    let block: Vec<f64> =
                        band.iter().flat_map(|line| &line[j * width..][..width]).copied().collect();
                    if block.iter().any(|&value| value != 0.0) {
                        minor.push(j as i64);
                        data.extend(block);
                    }
                }
                major.push(minor.len() as i64);
            }
            let shape = [minor.len(), height, width];
            let data = reals(&shape[..if layout == "bsr" { 3 } else { 1 }], data);
            members.extend([
                ("indptr", indices(major)),
                ("indices", indices(minor)),
                ("data", data),
            ]);
        }
    }
    members.into_iter().map(|(name, bytes)| (format!("{name}.npy"), bytes)).collect()
}
