//! Checks of the sizes that a file declares against the available memory.

use bytemuck::Zeroable;

use crate::error::{Error, ErrorKind, Result};
use crate::linalg::memory::try_zeroed;
pub(super) use crate::memory::{MIN_CHECKED_BYTES, available_memory, require_memory, size};

/// The most rows or columns: sparse indices are 32 bits wide.
pub(super) const MAX_DIMENSION: u64 = u32::MAX as u64 - 1;

/// What a row or column costs even when empty: its offset here, and a solver's vectors.
const BYTES_PER_INDEX: u128 = 64;

/// Refuses dimensions that cannot be indexed, or whose vectors alone would not fit.
pub(super) fn require_shape(rows: u64, columns: u64) -> Result<(usize, usize)> {
    let what = format!("a matrix of {rows} rows and {columns} columns");
    if rows.max(columns) > MAX_DIMENSION {
        return Err(Error::input(format!(
            "{what} is past the limit of {MAX_DIMENSION} for each, and would not fit in memory"
        )));
    }
    require_memory(u128::from(rows + columns) * BYTES_PER_INDEX, &what)?;
    Ok((rows as usize, columns as usize))
}

/// A zeroed vector whose length a file dictates.
pub(super) fn allocate<T: Zeroable>(len: u128, what: &str) -> Result<Vec<T>> {
    let bytes = len.saturating_mul(size_of::<T>() as u128);
    require_memory(bytes, what)?;
    usize::try_from(len).ok().and_then(try_zeroed).ok_or_else(|| refused(bytes, what))
}

/// Room for the entries of a dense matrix.
pub(super) fn allocate_dense(rows: usize, columns: usize) -> Result<Vec<f64>> {
    allocate(rows as u128 * columns as u128, &format!("a dense {rows} x {columns} matrix"))
}

/// Makes room for `len` values in all, and no more.
pub(super) fn reserve<T>(values: &mut Vec<T>, len: usize, what: &str) -> Result<()> {
    let bytes = len.saturating_sub(values.capacity()) as u128 * size_of::<T>() as u128;
    require_memory(bytes, what)?;
    values.try_reserve_exact(len.saturating_sub(values.len())).map_err(|_| refused(bytes, what))
}

fn refused(bytes: u128, what: &str) -> Error {
    Error::of(
        ErrorKind::Memory,
        format!("{what} would take {} of memory, which the system refused", size(bytes)),
    )
}
