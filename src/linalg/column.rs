//! One packed column, dense or sparse, and its products with vectors over the rows.

use std::borrow::Cow;

use self::Entries::{Dense, Sparse};
use super::kernels;

/// A borrowed column of a matrix.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Column<'a>(Entries<'a>);

#[derive(Debug, Clone, Copy)]
enum Entries<'a> {
    Dense(&'a [f64]),
    Sparse { rows: &'a [u32], values: &'a [f64] },
}

impl<'a> Column<'a> {
    /// The column with these entries, one for each row.
    #[inline(always)]
    pub(crate) fn of(values: &'a [f64]) -> Self {
        Self(Dense(values))
    }

    #[inline(always)]
    pub(super) fn sparse(rows: &'a [u32], values: &'a [f64]) -> Self {
        Self(Sparse { rows, values })
    }

    /// The row of each stored value, unless every row has one.
    #[inline(always)]
    pub(crate) fn rows(self) -> Option<&'a [u32]> {
        match self.0 {
            Dense(_) => None,
            Sparse { rows, .. } => Some(rows),
        }
    }

    /// The entry in this row.
    pub(crate) fn get(self, row: usize) -> f64 {
        self.within(row..row + 1).values().first().copied().unwrap_or(0.0)
    }

    /// The entries of all `height` rows.
    pub(crate) fn spread(self, height: usize) -> Cow<'a, [f64]> {
        if self.values().len() == height {
            return self.values().into();
        }
        let mut values = vec![0.0; height];
        self.axpy(1.0, &mut values);
        values.into()
    }

    /// The part of `center` that is not taken from the entries one by one, since that would fill in
    /// a sparse column. Whoever centres the column accounts for it through a sum over all rows.
    #[inline(always)]
    pub(crate) fn implicit_center(self, center: f64) -> f64 {
        if self.rows().is_some() { center } else { 0.0 }
    }

    /// Visits each stored entry as (row, value), in a loop that is compiled for each storage. The
    /// value is less `center`, but for the [`Self::implicit_center`].
    #[inline(always)]
    pub(crate) fn for_each_centered(self, center: f64, mut visit: impl FnMut(usize, f64)) {
        match self.0 {
            Dense(values) => values.iter().enumerate().for_each(|(i, a)| visit(i, a - center)),
            Sparse { rows, values } => {
                rows.iter().zip(values).for_each(|(&i, &a)| visit(i as usize, a));
            }
        }
    }

    /// Sets `out` to `term(a_i - center, v_i)` for the stored entries from number `first` on, but for
    /// the [`Self::implicit_center`].
    #[inline(always)]
    pub(crate) fn map_centered<T: Copy>(
        self,
        first: usize,
        center: f64,
        v: &[f64],
        out: &mut [T],
        term: impl Fn(f64, f64) -> T,
    ) {
        let range = first..first + out.len();
        match self.0 {
            Dense(a) => kernels::update_triples(out, &a[range.clone()], &v[range], |_, a, v| {
                term(a - center, v)
            }),
            Sparse { rows, values } => {
                let entries = rows[range.clone()].iter().zip(&values[range]);
                out.iter_mut()
                    .zip(entries)
                    .for_each(|(out, (&i, &a))| *out = term(a, v[i as usize]));
            }
        }
    }

    /// Sets `out` to `term(a_i, v_k)` for the `k`th of these `rows`, stored or not.
    #[inline(always)]
    pub(crate) fn map_rows<T: Copy>(
        self,
        rows: std::ops::Range<usize>,
        v: &[f64],
        out: &mut [T],
        term: impl Fn(f64, f64) -> T,
    ) {
        let part = self.within(rows.clone());
        match part.0 {
            Dense(a) => kernels::update_triples(out, a, v, |_, a, v| term(a, v)),
            Sparse { .. } => {
                kernels::update_pairs(out, v, |_, v| term(0.0, v));
                part.entries().for_each(|(i, a)| out[i - rows.start] = term(a, v[i - rows.start]));
            }
        }
    }

    /// `y += alpha (self - center)`, but for the [`Self::implicit_center`].
    #[inline(always)]
    pub(crate) fn centered_axpy(self, alpha: f64, center: f64, y: &mut [f64]) {
        match self.0 {
            Dense(a) => kernels::update_pairs(y, a, move |y, a| y + alpha * (a - center)),
            Sparse { .. } => self.axpy(alpha, y),
        }
    }

    /// As [`Self::centered_axpy`], with each row's term times its weight.
    #[inline(always)]
    pub(crate) fn weighted_axpy(self, alpha: f64, center: f64, weights: &[f64], y: &mut [f64]) {
        match self.0 {
            Dense(a) => kernels::update_triples(y, a, weights, move |y, a, weight| {
                y + alpha * weight * (a - center)
            }),
            Sparse { .. } => self.for_each_centered(0.0, |i, a| y[i] += alpha * weights[i] * a),
        }
    }

    /// `sum_i term(a_i - center, v_i)` over the stored entries, but for the [`Self::implicit_center`].
    #[inline(always)]
    pub(crate) fn sum_with(self, center: f64, v: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
        match self.0 {
            Dense(a) => kernels::sum_pairs(a, v, move |a, v| term(a - center, v)),
            Sparse { rows, values } => {
                rows.iter().zip(values).map(|(&i, &a)| term(a, v[i as usize])).sum()
            }
        }
    }

    /// The stored values.
    #[inline]
    pub(crate) fn values(self) -> &'a [f64] {
        match self.0 {
            Dense(values) | Sparse { values, .. } => values,
        }
    }

    /// The entries in these rows. A dense column then counts its rows from the first of them, and a
    /// sparse one as before.
    #[inline]
    pub(crate) fn within(self, wanted: std::ops::Range<usize>) -> Self {
        match self.0 {
            Dense(values) => Self::of(&values[wanted]),
            Sparse { rows, values } => {
                let before = |row: usize| rows.partition_point(|&i| (i as usize) < row);
                let range = before(wanted.start)..before(wanted.end);
                Self::sparse(&rows[range.clone()], &values[range])
            }
        }
    }

    /// Says that the column is about to be read.
    #[inline(always)]
    pub(crate) fn prefetch(self) {
        kernels::prefetch(self.values());
        if let Sparse { rows, .. } = self.0 {
            kernels::prefetch(rows);
        }
    }

    /// The stored entries as (row, value).
    pub(crate) fn entries(self) -> impl Iterator<Item = (usize, f64)> + 'a {
        self.values().iter().enumerate().map(move |(k, &value)| match self.0 {
            Dense(_) => (k, value),
            Sparse { rows, .. } => (rows[k] as usize, value),
        })
    }

    #[inline]
    pub(crate) fn dot(self, v: &[f64]) -> f64 {
        match self.0 {
            Dense(values) => kernels::dot(values, v),
            Sparse { rows, values } => kernels::sparse_dot(rows, values, |a| a, v),
        }
    }

    /// The product of `v`, whose entries add up to `total`, with this column less `center`.
    #[inline(always)]
    pub(crate) fn centered_dot(self, center: f64, v: &[f64], total: f64) -> f64 {
        match self.0 {
            Dense(values) => kernels::sum_pairs(values, v, move |a, v| (a - center) * v),
            Sparse { rows, values } => kernels::sparse_dot(rows, values, |a| a, v) - center * total,
        }
    }

    /// The products with `v` and with itself.
    #[inline]
    pub(crate) fn dot_and_squares(self, v: &[f64]) -> (f64, f64) {
        match self.0 {
            Dense(values) => kernels::dot_and_squares(values, v),
            Sparse { rows, values } => {
                let add = |(product, squares), (&i, a): (&u32, &f64)| {
                    (product + a * v[i as usize], squares + a * a)
                };
                rows.iter().zip(values).fold((0.0, 0.0), add)
            }
        }
    }

    /// `y += alpha * self`.
    #[inline]
    pub(crate) fn axpy(self, alpha: f64, y: &mut [f64]) {
        match self.0 {
            Dense(values) => kernels::axpy(alpha, values, y),
            Sparse { rows, values } => kernels::sparse_axpy(rows, values, |a| alpha * a, y),
        }
    }

    /// The weighted mean, and the weighted sum of squares about that mean. A column that is
    /// constant on the rows of positive weight gives exactly that constant and zero.
    pub(crate) fn mean_and_squares(self, weights: &Weights<'_>) -> (f64, f64) {
        let Weights { values: w, total, heaviest, .. } = *weights;
        match self.0 {
            Dense(a) => {
                let anchor = a[heaviest];
                let mean = anchor + kernels::sum_pairs(a, w, |a, w| w * (a - anchor)) / total;
                (mean, kernels::sum_pairs(a, w, |a, w| w * (a - mean) * (a - mean)))
            }
            Sparse { rows, values } => {
                let entries = || rows.iter().zip(values).map(|(&i, &a)| (a, w[i as usize]));
                let (mut count, mut stored, mut sum) = (0, 0.0, 0.0);
                for (a, w) in entries() {
                    (count, stored, sum) = (count + usize::from(w > 0.0), stored + w, sum + w * a);
                }
                let (mean, absent) = match entries().find(|&(_, w)| w > 0.0) {
                    Some((anchor, _)) if count == weights.positive => (
                        anchor + entries().map(|(a, w)| w * (a - anchor)).sum::<f64>() / total,
                        0.0,
                    ),
                    _ => (sum / total, (total - stored).max(0.0)),
                };
                let squares: f64 = entries().map(|(a, w)| w * (a - mean) * (a - mean)).sum();
                (mean, squares + absent * mean * mean)
            }
        }
    }
}

/// Row weights, with what [`Column::mean_and_squares`] needs to know of them.
#[derive(Clone, Copy)]
pub(crate) struct Weights<'a> {
    pub(crate) values: &'a [f64],
    pub(crate) total: f64,
    pub(super) heaviest: usize,
    positive: usize,
}

impl<'a> Weights<'a> {
    pub(crate) fn new(values: &'a [f64]) -> Self {
        let largest = kernels::peak_of_pairs(values, values, |weight, _| weight);
        Self {
            values,
            total: kernels::sum(values).max(f64::MIN_POSITIVE),
            heaviest: values.iter().position(|&weight| weight == largest).unwrap_or(0),
            positive: kernels::sum_pairs(values, values, |w, _| if w > 0.0 { 1.0 } else { 0.0 })
                as usize,
        }
    }
}
