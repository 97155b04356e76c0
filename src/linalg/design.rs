//! The design matrix: the caller's data, borrowed in whatever layout it has.
//!
//! Its bulk operations read the data where it lies: [products](super::Centered),
//! [statistics](Design::statistics), a [Gram product](Design::add_weighted_gram) and
//! [copies](Design::copy). A method that works column by column [packs](Design::pack) those it uses.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use ndarray::ArrayView2;
use parking_lot::Mutex;
use sprs::{CsMatViewI, SpIndex};

use super::lines::{Index, Indices, Lines, Values, with_entries};
use super::memory::reinterpret;
use super::{Alone, Column, Matrix, MatrixView, Workers};

/// Packing every column costs about as much as this many passes. So all are packed once so many
/// have been made for the sake of only some.
const PASSES_PER_COPY: usize = 6;
/// They are also packed once more than one in this many is wanted at a time.
const LEAST_SHARE: usize = 4;

/// What a [`Design`] borrows from: the caller's arrays, and the columns packed so far.
pub(crate) struct Storage<'a> {
    shape: (usize, usize),
    are_rows: bool,
    single: Option<&'a [f32]>,
    double: Cow<'a, [f64]>,
    starts: Option<Vec<usize>>,
    wide: Option<&'a [u64]>,
    narrow: Cow<'a, [u32]>,
    packed: Packed,
}

/// Once a column is packed, a copy that holds it, and its number there.
type Slot = OnceLock<(Arc<Matrix>, usize)>;

#[derive(Default)]
struct Packed {
    all: OnceLock<Matrix>,
    some: OnceLock<Vec<Slot>>,
    passes: Mutex<usize>,
}

impl<'a> Storage<'a> {
    fn new<T: Copy + Into<f64> + 'static>(
        shape: (usize, usize),
        are_rows: bool,
        values: &'a [T],
    ) -> Self {
        let (single, double) = (reinterpret(values), reinterpret(values));
        let other = || values.iter().take_while(|_| single.is_none()).map(|&a| a.into()).collect();
        let double = double.map_or_else(other, Cow::Borrowed);
        let (starts, wide, narrow, packed) = Default::default();
        Self { shape, are_rows, single, double, starts, wide, narrow, packed }
    }

    /// Only an array that is not contiguous, or is neither `f32` nor `f64`, is copied.
    pub(crate) fn dense<T: Copy + Into<f64> + 'static>(array: ArrayView2<'a, T>) -> Self {
        match (array.reversed_axes().to_slice(), array.to_slice()) {
            (Some(values), _) => Self::new(array.dim(), false, values),
            (_, Some(values)) => Self::new(array.dim(), true, values),
            _ => {
                let are_rows = array.strides()[0].abs() > array.strides()[1].abs();
                let lines = if are_rows { array } else { array.reversed_axes() };
                let mut double = Vec::with_capacity(array.len());
                lines.rows().into_iter().for_each(|it| double.extend(it.iter().map(|&a| a.into())));
                Self { double: double.into(), ..Self::new::<f64>(array.dim(), are_rows, &[]) }
            }
        }
    }

    pub(crate) fn sparse<T, I, P>(matrix: CsMatViewI<'a, T, I, P>) -> Self
    where
        T: Copy + Into<f64> + 'static,
        I: SpIndex + 'static,
        P: SpIndex,
    {
        Self::compressed(matrix.shape(), matrix.is_csr(), matrix.into_raw_storage())
    }

    /// CSR whose rows need not be sorted. `None` if it is malformed, or a row has a column twice.
    pub(crate) fn unsorted_rows<T, I>(
        shape: (usize, usize),
        parts: (&'a [I], &'a [I], &'a [T]),
    ) -> Option<Self>
    where
        T: Copy + Into<f64> + 'static,
        I: SpIndex + 'static,
    {
        let (starts, indices, values) = parts;
        let mut last_rows = super::memory::try_zeroed::<u32>(shape.1)?;
        let ends = [starts.first()?.try_index()?, starts.last()?.try_index()?];
        u32::try_from(starts.len()).ok().filter(|_| {
            starts.len() == shape.0 + 1
                && ends == [0, values.len()]
                && indices.len() == values.len()
        })?;
        for (row, ends) in (1..).zip(starts.windows(2)) {
            for j in indices.get(ends[0].try_index()?..ends[1].try_index()?)? {
                (std::mem::replace(last_rows.get_mut(j.try_index()?)?, row) != row).then_some(())?;
            }
        }
        Some(Self::compressed(shape, true, parts))
    }

    fn compressed<T, I, P>(
        shape: (usize, usize),
        are_rows: bool,
        (starts, indices, values): (&[P], &'a [I], &'a [T]),
    ) -> Self
    where
        T: Copy + Into<f64> + 'static,
        I: SpIndex + 'static,
        P: SpIndex,
    {
        /// Indices are not negative, so any integer of the right size will do.
        fn cast<I: 'static, A: bytemuck::Pod, B: bytemuck::Pod>(indices: &[I]) -> Option<&[B]> {
            reinterpret::<I, A>(indices)
                .filter(|_| size_of::<A>() == size_of::<B>())
                .map(bytemuck::cast_slice)
        }
        let wide =
            (cast::<I, i64, _>(indices).or(cast::<I, u64, _>(indices)))
                .or(cast::<I, usize, _>(indices));
        let other =
            || indices.iter().take_while(|_| wide.is_none()).map(|i| i.index() as u32).collect();
        let narrow = cast::<I, i32, _>(indices).or(cast::<I, u32, _>(indices));
        Self {
            starts: Some(starts.iter().map(|start| start.index()).collect()),
            wide,
            narrow: narrow.map_or_else(other, Cow::Borrowed),
            ..Self::new(shape, are_rows, values)
        }
    }

    pub(crate) fn design(&self) -> Design<'_> {
        let (rows, columns) = self.shape;
        let (count, length) = if self.are_rows { (rows, columns) } else { (columns, rows) };
        let indices = self.wide.map_or(Indices::Narrow(&self.narrow), Indices::Wide);
        let lines = Lines {
            count,
            length,
            are_rows: self.are_rows,
            values: self.single.map_or(Values::Double(&self.double), Values::Single),
            pattern: self.starts.as_deref().map(|starts| (starts, indices)),
        };
        Design { lines, columns: lines.as_columns(), packed: Some(&self.packed) }.refreshed()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Design<'a> {
    pub(super) lines: Lines<'a>,
    /// All the columns, if they were packed when this was made.
    columns: Option<MatrixView<'a>>,
    packed: Option<&'a Packed>,
}

impl<'a> From<MatrixView<'a>> for Design<'a> {
    fn from(view: MatrixView<'a>) -> Self {
        Self { lines: Lines::of(view), columns: Some(view), packed: None }
    }
}

impl<'a> Design<'a> {
    /// For passes and copies alone, since it has nowhere to keep packed columns.
    pub(super) fn of_lines(lines: Lines<'a>) -> Self {
        Self { lines, columns: lines.as_columns(), packed: None }
    }

    pub(crate) fn rows(&self) -> usize {
        self.lines.shape().0
    }

    pub(crate) fn columns(&self) -> usize {
        self.lines.shape().1
    }

    pub(crate) fn is_sparse(&self) -> bool {
        self.lines.pattern.is_some()
    }

    /// Whether a pass that leaves out some rows costs that much less.
    pub(crate) fn skips_rows(&self) -> bool {
        self.lines.are_rows
    }

    /// The entries held in memory, zero or not.
    pub(crate) fn stored(&self) -> usize {
        self.lines.stored()
    }

    /// The columns that have a stored entry, in increasing order.
    pub(crate) fn occupied_columns(&self) -> Vec<usize> {
        let lines = &self.lines;
        let Some((_, indices)) = lines.pattern.filter(|_| lines.are_rows) else {
            return (0..self.columns())
                .filter(|&j| lines.are_rows || !lines.span(j).is_empty())
                .collect();
        };
        let mut is_occupied = vec![false; lines.length];
        with_entries!(lines, indices, (indices, _values) => indices.iter().for_each(|j| is_occupied[j.at()] = true));
        (0..lines.length).filter(|&j| is_occupied[j]).collect()
    }

    /// Every column, if all are packed. Reading one then costs no more than its entries.
    #[inline(always)]
    pub(crate) fn packed(&self) -> Option<MatrixView<'a>> {
        self.columns.or_else(|| self.packed?.all.get().map(Matrix::view))
    }

    /// The same, with a shorter way to its columns if all have been packed since it was made.
    pub(crate) fn refreshed(self) -> Self {
        Self { columns: self.packed(), ..self }
    }

    /// A column that is not packed yet costs up to a pass, so [`Self::pack`] those wanted together.
    #[inline(always)]
    pub(crate) fn column(&self, j: usize) -> Column<'a> {
        match &self.columns {
            Some(view) => view.column(j),
            None => self.packed_column(j),
        }
    }

    fn packed_column(&self, j: usize) -> Column<'a> {
        if let Some(view) = self.packed() {
            return view.column(j);
        }
        let alone = || (Arc::new(self.copy(None, &[j], &Alone).expect("one column fits")), 0);
        let (copy, number) = self.slots()[j].get_or_init(alone);
        copy.column(*number)
    }

    fn slots(&self) -> &'a [Slot] {
        let packed = self.packed.expect("only a view has no storage, and it is packed");
        packed.some.get_or_init(|| (0..self.columns()).map(|_| OnceLock::new()).collect())
    }

    pub(super) fn has_packed(&self, mut columns: impl Iterator<Item = usize>) -> bool {
        let slots = self.packed.and_then(|packed| packed.some.get());
        self.packed().is_some()
            || columns.all(|j| slots.is_some_and(|slots| slots[j].get().is_some()))
    }

    /// Packs every column. `None` if there is no memory for that.
    pub(crate) fn pack_all(&self, pool: &impl Workers) -> Option<MatrixView<'a>> {
        self.packed().or_else(|| {
            let copy = self.copy(None, &(0..self.columns()).collect::<Vec<_>>(), pool)?;
            Some(self.packed?.all.get_or_init(|| copy).view())
        })
    }

    /// Packs these columns, in one pass.
    pub(crate) fn pack(&self, columns: impl Iterator<Item = usize>, pool: &impl Workers) {
        if self.packed().is_some() {
            return;
        }
        let mut wanted: Vec<usize> = columns.filter(|&j| self.slots()[j].get().is_none()).collect();
        wanted.sort_unstable();
        wanted.dedup();
        let is_most = LEAST_SHARE * wanted.len() > self.columns();
        if wanted.is_empty()
            || (is_most || self.has_paid_for_a_copy()) && self.pack_all(pool).is_some()
        {
            return;
        }
        let Some(copy) = self.copy(None, &wanted, pool).map(Arc::new) else { return };
        for (number, j) in wanted.into_iter().enumerate() {
            self.slots()[j].get_or_init(|| (copy.clone(), number));
        }
    }

    /// Counts one more pass for the sake of only some columns.
    pub(super) fn has_paid_for_a_copy(&self) -> bool {
        self.packed.is_some_and(|packed| {
            let mut passes = packed.passes.lock();
            *passes += 1;
            *passes > PASSES_PER_COPY
        })
    }
}
