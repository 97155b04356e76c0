//! The caller's matrix, borrowed.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use ndarray::{ArrayBase, ArrayView2, Ix2};
use sprs::{CsMatBase, CsMatViewI, SpIndex};

use crate::error::{Error, ErrorKind, Result};
use crate::linalg::{Design, MatrixView, Storage};
use crate::sync::ThreadPool;

/// A matrix with one row for each sample, from `ndarray` or `sprs`.
///
/// It is borrowed: dense in either order, CSC or CSR, of `f64` or `f32`, with indices of 32 or 64
/// bits. Only a strided array, or another type of number, is copied. A method that works column by
/// column packs the columns that it uses, and later fits on the same [`Data`](super::Data) share them.
#[derive(Clone)]
pub struct Features<'a>(Held<'a>);

#[derive(Clone)]
enum Held<'a> {
    Packed(MatrixView<'a>),
    Any(Arc<Storage<'a>>),
}

impl<'a> Features<'a> {
    /// CSR of this shape, from where each row starts, each value's column, and the values. Unlike
    /// those of `sprs`, its rows need not be sorted, as SciPy's often are not.
    ///
    /// # Errors
    /// If the parts do not fit together, or a row has a column twice.
    pub fn unsorted_rows<T, I>(
        shape: (usize, usize),
        starts: &'a [I],
        indices: &'a [I],
        values: &'a [T],
    ) -> Result<Self>
    where
        T: Copy + Into<f64> + 'static,
        I: SpIndex + 'static,
    {
        let refuse =
            || Error::of(ErrorKind::Shape, "the sparse matrix is malformed, or repeats an entry");
        let storage =
            Storage::unsorted_rows(shape, (starts, indices, values)).ok_or_else(refuse)?;
        Ok(Self(Held::Any(Arc::new(storage))))
    }

    pub(crate) fn borrowed(matrix: MatrixView<'a>) -> Self {
        Self(Held::Packed(matrix))
    }

    pub(crate) fn rows(&self) -> usize {
        self.design().rows()
    }

    pub(crate) fn columns(&self) -> usize {
        self.design().columns()
    }

    pub(crate) fn design(&self) -> Design<'_> {
        match &self.0 {
            Held::Packed(matrix) => (*matrix).into(),
            Held::Any(storage) => storage.design(),
        }
    }

    /// As [`Self::design`], for a solver, which numbers the rows of a sparse column in 32 bits.
    pub(crate) fn checked_design(&self) -> Result<Design<'_>> {
        let design = self.design();
        let fits =
            !design.is_sparse() || u32::try_from(design.rows().max(design.columns())).is_ok();
        let refuse =
            || Error::of(ErrorKind::Shape, "a sparse matrix has over 2^32 rows or columns");
        fits.then_some(design).ok_or_else(refuse)
    }

    /// Every column, packed.
    pub(crate) fn matrix(&self, pool: &ThreadPool) -> Result<MatrixView<'_>> {
        let packed = self.checked_design()?.pack_all(pool);
        packed.ok_or_else(|| Error::system("there is no memory for a column-major copy"))
    }
}

impl fmt::Debug for Features<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Features({} x {})", self.rows(), self.columns())
    }
}

impl<'a, T: Copy + Into<f64> + Sync + 'static> From<ArrayView2<'a, T>> for Features<'a> {
    fn from(array: ArrayView2<'a, T>) -> Self {
        Self(Held::Any(Arc::new(Storage::dense(array))))
    }
}

impl<'a, T, S> From<&'a ArrayBase<S, Ix2>> for Features<'a>
where
    T: Copy + Into<f64> + Sync + 'static,
    S: ndarray::Data<Elem = T>,
{
    fn from(array: &'a ArrayBase<S, Ix2>) -> Self {
        array.view().into()
    }
}

impl<'a, T, I, P> From<CsMatViewI<'a, T, I, P>> for Features<'a>
where
    T: Copy + Into<f64> + Sync + 'static,
    I: SpIndex + 'static,
    P: SpIndex,
{
    fn from(matrix: CsMatViewI<'a, T, I, P>) -> Self {
        Self(Held::Any(Arc::new(Storage::sparse(matrix))))
    }
}

impl<'a, T, I, P, PS, IS, TS> From<&'a CsMatBase<T, I, PS, IS, TS, P>> for Features<'a>
where
    T: Copy + Into<f64> + Sync + 'static,
    I: SpIndex + 'static,
    P: SpIndex,
    PS: Deref<Target = [P]>,
    IS: Deref<Target = [I]>,
    TS: Deref<Target = [T]>,
{
    fn from(matrix: &'a CsMatBase<T, I, PS, IS, TS, P>) -> Self {
        matrix.view().into()
    }
}
