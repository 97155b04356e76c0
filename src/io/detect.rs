//! Detection of a file's format from its content.

use super::decompress::decompress;
use super::encoding::to_ascii_superset;
use super::lines::{Lines, has_content};
use super::numpy::{self, Archive};
use super::options::Format;
use super::source::{ByteSource, unsupported};
use super::table::Guesses;
use super::text::sample;
use super::{libsvm, matlab, matrix_market, parquet, xlsx};
use crate::error::{Error, Result};

/// Common formats that are not read: their magic bytes and descriptions.
const UNSUPPORTED_FORMATS: [(&[u8], &str); 8] = [
    (b"\x80\x02", "a Python pickle, which can run code when loaded"),
    (b"\x80\x03", "a Python pickle, which can run code when loaded"),
    (b"\x80\x04", "a Python pickle, which can run code when loaded"),
    (b"\x80\x05", "a Python pickle, which can run code when loaded"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook that is encrypted or in the old .xls format"),
    (b"\x89HDF", "an HDF5 file"),
    (b"ARROW1\0", "an Arrow file"),
    (b"version https://git-lfs", "a Git LFS pointer, not the data that it points to"),
];

/// Expands and decodes `source`, and finds its format unless one is `given`.
pub(super) fn identify(
    source: ByteSource,
    given: Option<Format>,
    guesses: &mut Guesses,
) -> Result<(ByteSource, Format)> {
    let (mut source, mut compression) = decompress(source)?;
    let is_workbook =
        |source: &ByteSource| Ok::<_, Error>(xlsx::is_workbook(Archive::open(source)?.files()));
    if Archive::recognises(&source.head(4)?)
        && !is_workbook(&source)?
        && let Some(only_file) = Archive::open(&source)?.only_plain_file()?
    {
        (source, compression) = (only_file, Some("zip"));
    }
    if let Some(compression) = compression {
        guesses.insert("compression".into(), compression.into());
    }
    let head = source.head(512)?;
    if let Some((_, what)) = UNSUPPORTED_FORMATS.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(unsupported(what));
    }
    if head.starts_with(b"MATLAB 7.3 MAT") {
        return Err(Error::input("this is a MATLAB 7.3 file, which is HDF5")
            .remedy("save it again with save(..., '-v7')"));
    }
    if matlab::is_version_4(&head) {
        return Err(Error::input("this is a MAT-file of version 4")
            .remedy("save it again with save(..., '-v7'), or with format=\"5\" in SciPy"));
    }
    if head.get(257..).is_some_and(|rest| rest.starts_with(b"ustar")) && head.contains(&0) {
        return Err(Error::input("this is a tar archive").remedy("unpack it first"));
    }
    let found = if head.starts_with(numpy::MAGIC) {
        Format::Npy
    } else if head.starts_with(matlab::MAGIC) {
        Format::Matlab
    } else if head.starts_with(parquet::MAGIC) {
        Format::Parquet
    } else if Archive::recognises(&head) {
        if is_workbook(&source)? { Format::Xlsx } else { Format::Npz }
    } else {
        let (text, encoding) = to_ascii_superset(source)?;
        guesses.insert("encoding".into(), encoding.into());
        source = text;
        text_format(&sample(&source)?, given)?
    };
    match given {
        Some(given) if given != found => {
            Err(Error::input(format!("data.format is \"{given}\", but the content is {found}"))
                .remedy("remove data.format"))
        }
        Some(_) => Ok((source, found)),
        None => {
            guesses.insert("format".into(), found.to_string().into());
            Ok((source, found))
        }
    }
}

fn text_format(sample: &[u8], given: Option<Format>) -> Result<Format> {
    let mut lines = Lines::new(sample, 1, None).map(|line| line.text.trim_ascii());
    let Some(first) = lines.find(|line| !line.is_empty()) else {
        return Err(Error::input("the file is empty"));
    };
    let opens = |text: &str| first.to_ascii_lowercase().starts_with(text.as_bytes());
    let content = Lines::new(sample, 1, None).find(|line| has_content(line.text));
    let is_arff =
        content.is_some_and(|line| line.text.to_ascii_lowercase().starts_with(b"@relation "));
    match given {
        Some(format @ (Format::Csv | Format::Libsvm | Format::MatrixMarket)) => Ok(format),
        _ if matrix_market::recognises(sample) => Ok(Format::MatrixMarket),
        _ if opens("<!doctype") || opens("<html") || opens("<?xml") => {
            Err(unsupported("HTML or XML"))
        }
        _ if opens("{\"") || opens("[{") || opens("[[") || first == b"{" || first == b"[" => {
            Err(unsupported("JSON"))
        }
        _ if is_arff => Err(unsupported("an ARFF file")),
        _ if libsvm::recognises(sample) => Ok(Format::Libsvm),
        _ => Ok(Format::Csv),
    }
}
