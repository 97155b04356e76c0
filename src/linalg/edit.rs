//! What the command's readers and writers do to a matrix that they own.

use super::{DenseMatrix, Matrix};

impl DenseMatrix {
    /// Every entry, row after row.
    pub(crate) fn by_rows(&self) -> Vec<f64> {
        self.0.iter().copied().collect()
    }

    pub(crate) fn into_values(self) -> Vec<f64> {
        self.0.into_raw_vec_and_offset().0
    }
}

impl Matrix {
    pub(crate) fn rows(&self) -> usize {
        match self {
            Self::Dense(a) => a.rows(),
            Self::Sparse(a) => a.rows(),
        }
    }

    pub(crate) fn is_sparse(&self) -> bool {
        matches!(self, Self::Sparse(_))
    }

    /// The stored values, column after column.
    pub(crate) fn values(&self) -> &[f64] {
        self.view().values
    }

    /// The matrix as it is if it is dense; otherwise what `zeros` gives, filled in.
    pub(crate) fn into_dense<E>(
        self,
        zeros: impl FnOnce(usize, usize) -> Result<Vec<f64>, E>,
    ) -> Result<DenseMatrix, E> {
        if let Self::Dense(matrix) = self {
            return Ok(matrix);
        }
        let mut values = zeros(self.rows(), self.columns())?;
        for (j, out) in values.chunks_mut(self.rows().max(1)).enumerate() {
            self.column(j).axpy(1.0, out);
        }
        Ok(DenseMatrix::from_columns(self.rows(), self.columns(), values))
    }

    /// Replaces each stored value of `columns` by `new(column, value)`.
    pub(crate) fn map_values(
        &mut self,
        columns: impl Iterator<Item = usize>,
        new: impl Fn(usize, f64) -> f64,
    ) {
        for j in columns {
            match self {
                Self::Dense(a) => a.0.column_mut(j).mapv_inplace(|value| new(j, value)),
                Self::Sparse(a) => {
                    let range = a.indptr().outer_inds_sz(j);
                    a.data_mut()[range].iter_mut().for_each(|value| *value = new(j, *value));
                }
            }
        }
    }

    /// The rows marked in `keep` (all, without it) of these increasing `columns`, in the memory that
    /// the matrix already has.
    pub(crate) fn retain(self, keep: Option<&[bool]>, columns: &[usize]) -> Self {
        debug_assert!(columns.is_sorted_by(|a, b| a < b));
        let (rows, mut height) = (self.rows(), 0);
        let mut renumber = |row: usize| {
            keep.is_none_or(|keep| keep[row]).then(|| {
                height += 1;
                height as u32 - 1
            })
        };
        let new_rows: Vec<Option<u32>> = (0..rows).map(&mut renumber).collect();
        let (old_starts, mut indices, mut values) = match self {
            Self::Dense(a) => {
                ((0..=a.columns()).map(|j| j * rows).collect(), None, a.into_values())
            }
            Self::Sparse(a) => {
                let (starts, indices, values) = a.into_raw_storage();
                (starts, Some(indices), values)
            }
        };
        let (mut starts, mut kept) = (vec![0], 0);
        for &j in columns {
            let range = old_starts[j]..old_starts[j + 1];
            if keep.is_none() && indices.is_none() {
                values.copy_within(range, kept);
                kept += rows;
                continue;
            }
            for k in range {
                let old = indices.as_ref().map_or(k - old_starts[j], |it| it[k] as usize);
                let Some(row) = new_rows[old] else { continue };
                indices.iter_mut().for_each(|indices| indices[kept] = row);
                (values[kept], kept) = (values[k], kept + 1);
            }
            starts.push(kept);
        }
        values.truncate(kept);
        values.shrink_to_fit();
        indices.iter_mut().for_each(|indices| indices.truncate(kept));
        Self::of((height, columns.len()), indices.map(|indices| (starts, indices)), values)
    }
}
