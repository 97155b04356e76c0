//! Random streams per column, and matrices filled in place from a rule for one column.

use std::ops::Range;

use bytemuck::Zeroable;
use rand::RngExt;
use rayon::prelude::*;

use crate::applications::random::{Random, seeded};
use crate::error::{Error, Result};
use crate::linalg::{DenseMatrix, Matrix, SparseMatrix, kernels, memory};
use crate::memory::require_memory;

#[derive(Clone, Copy)]
pub(super) struct Streams {
    pub(super) seed: u64,
}

impl Streams {
    /// The stream of everything that belongs to no one column.
    pub(super) fn common(self) -> Random {
        seeded(self.seed)
    }

    pub(super) fn column(self, j: usize) -> Random {
        // The seed is scrambled first, so that neighbouring seeds share no columns.
        seeded(self.common().random::<u64>().wrapping_add(j as u64))
    }
}

pub(super) fn scale(values: &mut [f64], factor: f64) {
    values.iter_mut().for_each(|value| *value *= factor);
}

pub(super) fn normalise(values: &mut [f64]) {
    scale(values, kernels::norm(values).recip());
}

/// Room for the entries of a matrix.
pub(super) fn allocate<T: Zeroable>(entries: usize) -> Result<Vec<T>> {
    let refused = || Error::input("there is no memory for the generated matrix");
    require_memory(entries as u128 * size_of::<T>() as u128, "the generated matrix")
        .and_then(|()| memory::try_zeroed(entries).ok_or_else(refused))
        .map_err(|error| error.remedy("lower data.rows or data.columns"))
}

/// Fills `values` with the columns in `range`, each written by `column(j, values)`.
pub(super) fn dense(
    mut values: Vec<f64>,
    rows: usize,
    range: Range<usize>,
    column: impl Fn(usize, &mut [f64]) + Sync,
) -> Matrix {
    values.par_chunks_mut(rows).zip(range.clone()).for_each(|(values, j)| column(j, values));
    Matrix::Dense(DenseMatrix::from_columns(rows, range.len(), values))
}

/// The columns in `range`, of `stored(j)` entries each, written by `column(j, rows, values)`.
pub(super) fn sparse(
    rows: usize,
    range: Range<usize>,
    stored: impl Fn(usize) -> usize,
    column: impl Fn(usize, &mut [u32], &mut [f64]) + Sync,
) -> Result<Matrix> {
    let mut starts = allocate::<usize>(range.len() + 1)?;
    for (k, j) in range.clone().enumerate() {
        starts[k + 1] = starts[k].saturating_add(stored(j));
    }
    let entries = starts[range.len()];
    let (mut values, mut indices) = (allocate(entries)?, allocate(entries)?);
    let (mut indices_left, mut values_left) = (&mut indices[..], &mut values[..]);
    let pieces: Vec<_> = (range.clone())
        .filter_map(|j| {
            let length = ..stored(j);
            Some((j, indices_left.split_off_mut(length)?, values_left.split_off_mut(length)?))
        })
        .collect();
    pieces.into_par_iter().for_each(|(j, indices, values)| column(j, indices, values));
    Ok(Matrix::Sparse(SparseMatrix::new_csc((rows, range.len()), starts, indices, values)))
}

/// `y += A x`, making only the columns on which `x` is not zero.
pub(super) fn add_product(y: &mut [f64], x: &[f64], column: impl Fn(usize, &mut [f64])) {
    let mut values = vec![0.0; y.len()];
    for (j, &x) in x.iter().enumerate().filter(|(_, x)| **x != 0.0) {
        column(j, &mut values);
        kernels::axpy(x, &values, y);
    }
}
