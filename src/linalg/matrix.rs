//! Matrices of `f64` by columns: what readers build, and what a solver packs.

use ndarray::{Array2, ShapeBuilder};

use super::Column;

/// Compressed sparse columns, with the rows of each column in increasing order.
pub(crate) type SparseMatrix = sprs::CsMatI<f64, u32, usize>;

/// A dense matrix in column-major order.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct DenseMatrix(pub(super) Array2<f64>);

impl DenseMatrix {
    pub(crate) fn from_columns(rows: usize, columns: usize, values: Vec<f64>) -> Self {
        Self(Array2::from_shape_vec((rows, columns).f(), values).expect("one value per entry"))
    }

    #[cfg(test)]
    pub(crate) fn from_fn(
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> f64,
    ) -> Self {
        let values = (0..rows * columns).map(|k| entry(k % rows, k / rows)).collect();
        Self::from_columns(rows, columns, values)
    }

    pub(crate) fn rows(&self) -> usize {
        self.0.nrows()
    }

    pub(crate) fn columns(&self) -> usize {
        self.0.ncols()
    }

    /// Every entry, column after column.
    pub(crate) fn values(&self) -> &[f64] {
        self.0.as_slice_memory_order().expect("contiguous by construction")
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Matrix {
    Dense(DenseMatrix),
    /// Always in CSC storage.
    Sparse(SparseMatrix),
}

impl Matrix {
    pub(crate) fn columns(&self) -> usize {
        match self {
            Self::Dense(a) => a.columns(),
            Self::Sparse(a) => a.cols(),
        }
    }

    /// The entries held in memory, zero or not.
    pub(crate) fn stored(&self) -> usize {
        match self {
            Self::Dense(a) => a.values().len(),
            Self::Sparse(a) => a.nnz(),
        }
    }

    #[inline(always)]
    pub(crate) fn view(&self) -> MatrixView<'_> {
        match self {
            Self::Dense(a) => MatrixView::dense(a.rows(), a.columns(), a.values()),
            Self::Sparse(a) => {
                debug_assert!(a.is_csc());
                MatrixView::sparse(a.rows(), a.indptr().into_raw_storage(), a.indices(), a.data())
            }
        }
    }

    #[inline(always)]
    pub(crate) fn column(&self, j: usize) -> Column<'_> {
        self.view().column(j)
    }

    /// Sparse if it has a `pattern`: where each column starts, and the row of each value.
    pub(crate) fn of(
        shape: (usize, usize),
        pattern: Option<(Vec<usize>, Vec<u32>)>,
        values: Vec<f64>,
    ) -> Self {
        match pattern {
            Some((starts, rows)) => {
                Self::Sparse(SparseMatrix::new_csc(shape, starts, rows, values))
            }
            None => Self::Dense(DenseMatrix::from_columns(shape.0, shape.1, values)),
        }
    }

    /// `A x`, on the calling thread.
    pub(crate) fn times(&self, x: &[f64]) -> Vec<f64> {
        self.view().times(x)
    }

    /// `A' v`, on the calling thread.
    #[cfg(test)]
    pub(crate) fn transposed_times(&self, v: &[f64]) -> Vec<f64> {
        (0..self.columns()).map(|j| self.column(j).dot(v)).collect()
    }
}

/// A borrowed matrix, dense in column-major order or in compressed sparse columns.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MatrixView<'a> {
    rows: usize,
    columns: usize,
    pub(super) values: &'a [f64],
    /// Of a sparse matrix: where each column starts, counted from the first's start, and the row
    /// of each value, increasing within a column.
    pub(super) pattern: Option<(&'a [usize], &'a [u32])>,
}

impl<'a> MatrixView<'a> {
    #[inline(always)]
    pub(crate) fn dense(rows: usize, columns: usize, values: &'a [f64]) -> Self {
        debug_assert_eq!(values.len(), rows * columns);
        Self { rows, columns, values, pattern: None }
    }

    #[inline(always)]
    pub(crate) fn sparse(
        rows: usize,
        starts: &'a [usize],
        indices: &'a [u32],
        values: &'a [f64],
    ) -> Self {
        Self { rows, columns: starts.len() - 1, values, pattern: Some((starts, indices)) }
    }

    pub(crate) fn rows(self) -> usize {
        self.rows
    }

    pub(crate) fn columns(self) -> usize {
        self.columns
    }

    #[inline(always)]
    pub(crate) fn column(self, j: usize) -> Column<'a> {
        let Some((starts, indices)) = self.pattern else {
            return Column::of(&self.values[j * self.rows..][..self.rows]);
        };
        let range = starts[j] - starts[0]..starts[j + 1] - starts[0];
        Column::sparse(&indices[range.clone()], &self.values[range])
    }

    /// `A x`, on the calling thread.
    pub(crate) fn times(self, x: &[f64]) -> Vec<f64> {
        assert_eq!(x.len(), self.columns);
        let mut product = vec![0.0; self.rows];
        for (j, &x) in x.iter().enumerate().filter(|(_, x)| **x != 0.0) {
            self.column(j).axpy(x, &mut product);
        }
        product
    }
}
