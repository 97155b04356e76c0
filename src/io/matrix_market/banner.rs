//! The banner and the size line.

use crate::error::{Error, Result};
use crate::io::encoding::{decode, excerpt};
use crate::io::limits;
use crate::io::lines::{Lines, has_content};
use crate::io::number::integer;
use crate::io::source::truncated;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
}

impl Symmetry {
    /// The value across the diagonal from one that is stored.
    pub(super) fn mirror(self, value: f64) -> Option<f64> {
        match self {
            Self::General => None,
            Self::Symmetric => Some(value),
            Self::Skew => Some(-value),
        }
    }
}

#[derive(Debug)]
pub(super) struct Banner {
    pub(super) shape: (usize, usize),
    /// How many entries a coordinate file promises; `None` for an array.
    pub(super) entries: Option<u64>,
    /// One index to an entry, not two.
    pub(super) vector: bool,
    pub(super) pattern: bool,
    pub(super) symmetry: Symmetry,
    /// The offset and the number of the line after the size line.
    pub(super) body: (usize, u64),
}

/// The words after `%%MatrixMarket` in lower case, and their line. Comments may come first.
fn find(lines: &mut Lines<'_>) -> Option<(String, u64)> {
    for line in lines {
        let text = decode(line.text).to_lowercase().replace("matrix market", "matrixmarket");
        let is_banner = |words: &str| ["coordinate", "array"].iter().any(|it| words.contains(it));
        match text.split_once("matrixmarket") {
            Some((before, words)) if before.ends_with("%%") || is_banner(words) => {
                return Some((words.to_owned(), line.number));
            }
            _ if has_content(line.text) => break,
            _ => {}
        }
    }
    None
}

pub(in crate::io) fn recognises(sample: &[u8]) -> bool {
    find(&mut Lines::new(sample, 1, None)).is_some()
}

impl Banner {
    pub(super) fn read(sample: &[u8]) -> Result<Self> {
        const EXAMPLE: &str = "a banner reads %%MatrixMarket matrix coordinate real general";
        let mut lines = Lines::new(sample, 1, None);
        let (words, line) =
            find(&mut lines).ok_or_else(|| Error::input("there is no banner").remedy(EXAMPLE))?;
        let fault = |cause: String| Error::input(cause).at_line(line);
        let (mut coordinate, mut vector, mut pattern) = (None, false, false);
        let mut symmetry = Symmetry::General;
        for word in words.split_whitespace() {
            match word {
                "matrix" | "real" | "double" | "integer" | "unsigned-integer" | "general" => {}
                "vector" => vector = true,
                "coordinate" => coordinate = Some(true),
                "array" => coordinate = Some(false),
                "pattern" => pattern = true,
                "symmetric" | "hermitian" => symmetry = Symmetry::Symmetric,
                "skew-symmetric" | "skew" => symmetry = Symmetry::Skew,
                "complex" => {
                    return Err(fault("the matrix is complex, and only real ones are read".into())
                        .remedy("save its real and imaginary parts as real columns"));
                }
                _ => {
                    let cause = format!("the banner has the unknown word {}", excerpt(word));
                    return Err(fault(cause).remedy(EXAMPLE));
                }
            }
        }
        let Some(coordinate) = coordinate.filter(|&coordinate| coordinate || !pattern) else {
            let cause = "the banner must say coordinate, or array with a type other than pattern";
            return Err(fault(cause.into()).remedy(EXAMPLE));
        };

        let line = lines.find(|line| has_content(line.text));
        let line = line.ok_or_else(|| truncated("there is no size line"))?;
        let tokens = line.text.split(u8::is_ascii_whitespace).filter(|token| !token.is_empty());
        let sizes: Option<Vec<u64>> = tokens.map(integer).collect();
        let (rows, columns, entries) = match (sizes.as_deref(), vector, coordinate) {
            (Some(&[rows, columns, entries]), false, true) => (rows, columns, Some(entries)),
            (Some(&[rows, columns]), false, false) => (rows, columns, None),
            (Some(&[rows, entries]), true, true) => (rows, 1, Some(entries)),
            (Some(&[rows]), true, false) => (rows, 1, None),
            _ => {
                return Err(Error::input(format!("{} is not a size line", excerpt(line.text)))
                    .at_line(line.number)
                    .remedy("give rows and columns, and in a coordinate file the entry count"));
            }
        };
        if symmetry != Symmetry::General && rows != columns {
            let cause = format!("a symmetric or skew matrix is square, not {rows} x {columns}");
            return Err(Error::input(cause).at_line(line.number).remedy("correct the banner"));
        }
        let shape = limits::require_shape(rows, columns).map_err(|e| e.at_line(line.number))?;
        Ok(Self { shape, entries, vector, pattern, symmetry, body: lines.upcoming() })
    }
}
