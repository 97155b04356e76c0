//! Arrays of any shape and type, read from a stream.

use std::io::Read;

use num_complex::Complex64;

use super::element::{Kind, complex_array, text_array};
use super::header::Header;
use crate::error::{Error, Result};
use crate::io::limits::{self, allocate};
use crate::io::source::damaged;

/// Roughly what a `String` and its allocation cost, beside the text.
const STRING_OVERHEAD: u128 = 56;

/// An array in C order: the last index runs fastest.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Array {
    pub(crate) shape: Vec<usize>,
    pub(crate) values: Values,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Values {
    Real(Vec<f64>),
    /// Also bools, as 0 and 1.
    Integer(Vec<i64>),
    Complex(Vec<Complex64>),
    Text(Vec<String>),
}

impl Array {
    pub(crate) fn real(shape: Vec<usize>, values: Vec<f64>) -> Self {
        Self { shape, values: Values::Real(values) }
    }

    pub(crate) fn integer(shape: Vec<usize>, values: Vec<i64>) -> Self {
        Self { shape, values: Values::Integer(values) }
    }

    pub(crate) fn complex(shape: Vec<usize>, values: Vec<Complex64>) -> Self {
        Self { shape, values: Values::Complex(values) }
    }

    pub(crate) fn text(values: Vec<String>) -> Self {
        Self { shape: vec![values.len()], values: Values::Text(values) }
    }

    pub(crate) fn into_reals(self) -> Result<Vec<f64>> {
        match self.values {
            Values::Real(values) => Ok(values),
            Values::Integer(values) => Ok(values.into_iter().map(|value| value as f64).collect()),
            Values::Complex(_) => Err(complex_array()),
            Values::Text(_) => Err(text_array()),
        }
    }

    pub(crate) fn into_complex(self) -> Result<Vec<Complex64>> {
        match self.values {
            Values::Complex(values) => Ok(values),
            _ => Ok(self.into_reals()?.into_iter().map(Complex64::from).collect()),
        }
    }

    /// From values whose first index runs fastest.
    pub(in crate::io) fn from_column_order(mut shape: Vec<usize>, values: Values) -> Result<Self> {
        shape.reverse();
        let axes: Vec<usize> = (0..shape.len()).rev().collect();
        let bytes = shape.iter().fold(16_u128, |bytes, &len| bytes.saturating_mul(len as u128));
        limits::require_memory(
            if matches!(values, Values::Complex(_)) { bytes } else { bytes / 2 },
            "the array",
        )?;
        Ok(Self { shape, values }.permuted(&axes))
    }

    /// Axis `k` of the result is axis `axes[k]` of this array, as in `numpy.transpose`.
    pub(crate) fn permuted(self, axes: &[usize]) -> Self {
        fn reorder<T: Clone>(values: Vec<T>, shape: &[usize], axes: &[usize]) -> Vec<T> {
            // Axes of length 1 change nothing, and slow the copy.
            let long: Vec<usize> = (0..shape.len()).filter(|&axis| shape[axis] != 1).collect();
            let order: Vec<usize> =
                axes.iter().filter_map(|axis| long.binary_search(axis).ok()).collect();
            if values.is_empty() || order.is_sorted() {
                return values;
            }
            let lengths: Vec<usize> = long.iter().map(|&axis| shape[axis]).collect();
            let array =
                ndarray::ArrayD::from_shape_vec(lengths, values).expect("one value per element");
            array.permuted_axes(order).iter().cloned().collect()
        }
        let values = match self.values {
            Values::Real(values) => Values::Real(reorder(values, &self.shape, axes)),
            Values::Integer(values) => Values::Integer(reorder(values, &self.shape, axes)),
            Values::Complex(values) => Values::Complex(reorder(values, &self.shape, axes)),
            Values::Text(values) => Values::Text(reorder(values, &self.shape, axes)),
        };
        Self { shape: axes.iter().map(|&axis| self.shape[axis]).collect(), values }
    }

    /// Reads a `.npy` stream of `len` bytes.
    pub(in crate::io) fn read(stream: impl Read, len: u64) -> Result<Self> {
        Self::from_stream(Stream::open(stream, len)?)
    }

    pub(super) fn from_stream(mut stream: Stream<impl Read>) -> Result<Self> {
        let Header { element, count, .. } = stream.header;
        let values = match element.kind {
            Kind::Real => {
                let mut values = allocate(count as u128, "the array")?;
                stream.reals(&mut values)?;
                Values::Real(values)
            }
            Kind::Complex => {
                let mut parts: Vec<[f64; 2]> = allocate(count as u128, "the array")?;
                stream.reals(parts.as_flattened_mut())?;
                Values::Complex(parts.into_iter().map(|[re, im]| Complex64::new(re, im)).collect())
            }
            Kind::Bytes | Kind::Unicode => {
                limits::require_memory(
                    count as u128 * (element.size as u128 + STRING_OVERHEAD),
                    "the array",
                )?;
                let texts = (0..count).map(|_| Ok(element.text(stream.bytes(element.size)?)));
                Values::Text(texts.collect::<Result<_>>()?)
            }
            Kind::Bool | Kind::Signed | Kind::Unsigned => {
                let mut values = allocate(count as u128, "the array")?;
                stream.integers(&mut values)?;
                Values::Integer(values)
            }
        };
        let Header { shape, fortran_order, .. } = stream.finish()?;
        if fortran_order {
            Self::from_column_order(shape, values)
        } else {
            Ok(Self { shape, values })
        }
    }

    pub(in crate::io) fn require_finite(self) -> Result<Self> {
        let first_bad = match &self.values {
            Values::Real(values) => values.iter().position(|value| !value.is_finite()),
            Values::Complex(values) => values.iter().position(|value| !value.is_finite()),
            Values::Integer(_) | Values::Text(_) => None,
        };
        let Some(k) = first_bad else { return Ok(self) };
        Err(Error::input(format!("value {} is NaN or infinite", k + 1)).remedy("correct it"))
    }
}

/// The elements of a `.npy` stream, in the order in which they are stored.
pub(super) struct Stream<R> {
    pub(super) header: Header,
    inner: R,
    buffer: Vec<u8>,
}

impl<R: Read> Stream<R> {
    const PIECE: usize = 1 << 15;

    pub(super) fn open(mut inner: R, len: u64) -> Result<Self> {
        Ok(Self { header: Header::read(&mut inner, len)?, inner, buffer: Vec::new() })
    }

    /// Fills `out` with the next reals, of which a complex element is two.
    pub(super) fn reals(&mut self, out: &mut [f64]) -> Result<()> {
        let element = self.header.element;
        let size = if element.kind == Kind::Complex { element.size / 2 } else { element.size };
        for piece in out.chunks_mut(Self::PIECE) {
            element.reals(self.bytes(piece.len() * size)?, piece);
        }
        Ok(())
    }

    pub(super) fn integers(&mut self, out: &mut [i64]) -> Result<()> {
        let element = self.header.element;
        if !element.is_integer() {
            return Err(Error::input("an array of indices does not hold integers"));
        }
        for piece in out.chunks_mut(Self::PIECE) {
            element.integers(self.bytes(piece.len() * element.size)?, piece);
        }
        Ok(())
    }

    fn bytes(&mut self, len: usize) -> Result<&[u8]> {
        self.buffer.resize(len, 0);
        self.inner.read_exact(&mut self.buffer).map_err(|error| damaged("the array", &error))?;
        Ok(&self.buffer)
    }

    /// Reads to the end, which is where an archive compares its checksum.
    pub(super) fn finish(mut self) -> Result<Header> {
        let rest = std::io::copy(&mut self.inner, &mut std::io::sink());
        rest.map_err(|error| damaged("the array", &error))?;
        Ok(self.header)
    }
}
