//! Products of a design's centred columns with several vectors at once, and of their transpose.
//!
//! With `K` outputs, coefficient `j K + k` is that of column `j` for output `k`, and a vector over
//! the rows holds all of output 0, then all of output 1, and so on.
//!
//! A dense column is centred entry by entry, which keeps a large mean from swamping its variation.
//! A sparse one is centred implicitly, as `a'u - mean sum(u)`.

use std::borrow::Cow;

use super::lanes::{from_lanes, in_lanes, lane_axpy, lane_dots};
use super::passes::{Pass, added};
use super::{Column, Design, Real, Workers, kernels};

/// With several outputs, dense columns are read in tiles of this many rows, so that a tile of
/// every output stays in the cache.
const TILE: usize = 1024;

/// For each sparse column whose mean dwarfs its variation, such as a date, its dense form: the two
/// terms of implicit centring would cancel. Empty if there is none.
#[derive(Clone, Default)]
pub(crate) struct DenseColumns<'a>(Vec<Option<Cow<'a, [f64]>>>);

impl<'a> DenseColumns<'a> {
    /// `deviations(j)` is the mean of column `j` over its standard deviation.
    pub(crate) fn new(design: Design<'a>, deviations: impl Fn(usize) -> f64) -> Self {
        /// A mean of this many deviations costs a digit. It takes 99% of the weight on stored entries.
        const MOST_DEVIATIONS: f64 = 10.0;
        let is_offset = |j: usize| deviations(j).abs() > MOST_DEVIATIONS;
        if !design.is_sparse() || !(0..design.columns()).any(is_offset) {
            return Self::default();
        }
        let dense = |j: usize| is_offset(j).then(|| design.column(j).spread(design.rows()));
        Self((0..design.columns()).map(dense).collect())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Column `j` of `design`, in its dense form if it has one.
    #[inline(always)]
    pub(crate) fn column<'s>(&'s self, design: &Design<'s>, j: usize) -> Column<'s> {
        match self.0.get(j) {
            Some(Some(values)) => Column::of(values),
            _ => design.column(j),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Centered<'c> {
    pub(crate) design: &'c Design<'c>,
    pub(crate) dense: &'c DenseColumns<'c>,
    /// One for each coefficient, or none.
    pub(crate) centers: &'c [f64],
    pub(crate) outputs: usize,
}

impl Design<'_> {
    /// `A x` for each output.
    pub(crate) fn times(&self, x: &[f64], outputs: usize, pool: &impl Workers) -> Vec<f64> {
        Centered { design: self, dense: &DenseColumns::default(), centers: &[], outputs }
            .times(x, pool)
            .0
    }
}

impl<'c> Centered<'c> {
    /// The column and the output of coefficient `j`.
    #[inline(always)]
    fn place(&self, j: usize) -> (usize, usize) {
        if self.outputs == 1 { (j, 0) } else { (j / self.outputs, j % self.outputs) }
    }

    #[inline(always)]
    fn column(&self, j: usize) -> Column<'_> {
        self.dense.column(self.design, self.place(j).0)
    }

    #[inline(always)]
    fn center(&self, j: usize) -> f64 {
        self.centers.get(j).copied().unwrap_or(0.0)
    }

    /// Whether these coefficients' columns can be read one by one.
    fn are_packed(&self, coefficients: impl Iterator<Item = usize>, pool: &impl Workers) -> bool {
        if !self.dense.is_empty() {
            self.design.pack_all(pool);
        }
        self.design.has_packed(coefficients.map(|j| self.place(j).0))
    }

    /// The products `A x` less a constant for each output, and those constants, which are what
    /// centring took from the dense columns.
    pub(crate) fn times(&self, x: &[f64], pool: &impl Workers) -> (Vec<f64>, Vec<f64>) {
        let used = (0..x.len()).filter(|&j| x[j] != 0.0);
        if !self.are_packed(used.clone(), pool) {
            let products = from_lanes(self.pass(x, self.design.lines.are_rows, pool), self.outputs);
            // A column that is not finite must count only if it is used.
            if kernels::sum(&products).is_finite() {
                let centers = self.explicit_centers();
                return (products, lane_dots(centers, &x[..centers.len()], self.outputs));
            }
            self.design.pack(used.map(|j| self.place(j).0), pool);
        }
        let (support, mut taken) = (kernels::nonzero_positions(x), vec![0.0; self.outputs]);
        for &j in support.iter().filter(|_| !self.centers.is_empty()) {
            let center = self.center(j);
            taken[self.place(j).1] += (center - self.column(j).implicit_center(center)) * x[j];
        }
        (self.combine(&support, x, pool), taken)
    }

    /// The product of each `chosen` coefficient's column (or of all) with its output's part of `v`.
    pub(crate) fn transposed_times(
        &self,
        v: &[f64],
        chosen: Option<&[usize]>,
        pool: &impl Workers,
    ) -> Vec<f64> {
        let (design, count) = (self.design, self.design.columns() * self.outputs);
        let Some(chosen) = chosen else {
            if self.are_packed(0..count, pool) {
                return self.products(count, |j| j, v, pool);
            }
            let lanes =
                if self.outputs > 1 { in_lanes(v, self.outputs).into() } else { Cow::from(v) };
            let mut products = self.pass(&lanes, !design.lines.are_rows, pool);
            let totals: Vec<f64> = v.chunks(design.rows()).map(|it| -kernels::sum(it)).collect();
            let centers = self.implicit_centers();
            lane_axpy(&totals, centers, &mut products[..centers.len()]);
            return products;
        };
        if self.are_packed(chosen.iter().copied(), pool)
            || design.has_paid_for_a_copy() && design.pack_all(pool).is_some()
        {
            return self.products(chosen.len(), |k| chosen[k], v, pool);
        }
        let all = self.transposed_times(v, None, pool);
        chosen.iter().map(|&j| all[j]).collect()
    }

    /// One pass over the lines, which `gathers` their products with the lanes of `v`, or else adds
    /// them up with those as factors.
    pub(super) fn pass<T: Real>(&self, v: &[T], gathers: bool, pool: &impl Workers) -> Vec<T> {
        self.pass_in(self.outputs, v, gathers, pool)
    }

    /// The products of every dense column with each of these vectors, in lanes.
    pub(crate) fn lane_products(&self, vectors: &[&[f64]], pool: &impl Workers) -> Vec<f64> {
        if vectors.is_empty() {
            return vec![];
        }
        let lanes: Vec<f64> = in_lanes(&vectors.concat(), vectors.len());
        self.pass_in(vectors.len(), &lanes, !self.design.lines.are_rows, pool)
    }

    fn pass_in<T: Real>(
        &self,
        lanes: usize,
        v: &[T],
        gathers: bool,
        pool: &impl Workers,
    ) -> Vec<T> {
        let (lines, centers) = (&self.design.lines, self.feature_centers());
        let pass = || Pass::new(lines, lanes, &centers);
        if gathers {
            let mut products = vec![T::default(); lines.count * lanes];
            let (workers, chunk) = pool.deal(lines.stored() * lanes, lines.count);
            let parts = products.chunks_mut(chunk * lanes).zip((0..).step_by(chunk));
            pool.share(workers, parts, |(mut out, first): (_, u32)| {
                pass().over(first..first + (out.len() / lanes) as u32, |pass| {
                    let own = out.split_off_mut(..pass.span().len()).expect("the lines are these");
                    pass.gather(v, own);
                });
            });
            return products;
        }
        let workers = pool.count_for(lanes * lines.stored().saturating_sub(lines.length));
        let parts = pool.share(workers, lines.runs(workers), |run| {
            let mut sums = vec![T::default(); lines.length * lanes];
            pass().over(run.start as u32..run.end as u32, |pass| {
                pass.scatter(&v[pass.span()], &mut sums)
            });
            sums
        });
        added(parts, pool)
    }

    /// The centres that are taken from the entries themselves: all, or none.
    pub(crate) fn explicit_centers(&self) -> &'c [f64] {
        if self.design.is_sparse() { &[] } else { self.centers }
    }

    /// The others.
    pub(crate) fn implicit_centers(&self) -> &'c [f64] {
        if self.design.is_sparse() { self.centers } else { &[] }
    }

    /// The explicit centres, one for each column of the design.
    pub(super) fn feature_centers(&self) -> Vec<f64> {
        self.explicit_centers().iter().copied().step_by(self.outputs).collect()
    }

    /// The sum of these packed columns, times their coefficients in `x`.
    fn combine(&self, chosen: &[usize], x: &[f64], pool: &impl Workers) -> Vec<f64> {
        let (height, length) = (self.design.rows(), self.design.rows() * self.outputs);
        let mut ends = vec![0];
        chosen
            .iter()
            .for_each(|&j| ends.push(ends[ends.len() - 1] + self.column(j).values().len()));
        let work = ends[chosen.len()];
        // Each worker has a sum of its own to clear and add up.
        let workers =
            pool.count_for(work.saturating_sub(length)).min((work / length.max(1)).isqrt().max(2));
        let boundary = |w: usize| ends.partition_point(|end| end * workers < work * w);
        let parts = pool.share(workers, 0..workers, |worker| {
            let (mut sum, part) =
                (vec![0.0; length], &chosen[boundary(worker)..boundary(worker + 1)]);
            if self.design.is_sparse() {
                for (k, &j) in part.iter().enumerate() {
                    part.get(k + 1).inspect(|&&next| self.column(next).prefetch());
                    let sum = &mut sum[self.place(j).1 * height..][..height];
                    self.column(j).centered_axpy(x[j], self.center(j), sum);
                }
                return sum;
            }
            // Four columns at a time, so that the sum is read and written a quarter as often.
            self.each_dense_tile(part, |members, rows, entries| {
                let term = |k: usize| {
                    (x[part[k]], self.center(part[k]), &self.column(part[k]).values()[rows.clone()])
                };
                let (sum, (fours, rest)) = (&mut sum[entries], members.as_chunks::<4>());
                fours.iter().for_each(|four| kernels::centered_axpy_four(&four.map(term), sum));
                for (x, center, a) in rest.iter().copied().map(term) {
                    Column::of(a).centered_axpy(x, center, sum);
                }
            });
            sum
        });
        added(parts, pool)
    }

    /// The products of `v` with the packed columns of the `count` coefficients `chosen(k)`.
    fn products(
        &self,
        count: usize,
        chosen: impl Fn(usize) -> usize + Sync,
        v: &[f64],
        pool: &impl Workers,
    ) -> Vec<f64> {
        let (design, height) = (self.design, self.design.rows());
        let is_scattered = design.is_sparse() && count < design.columns() * self.outputs;
        let work = match is_scattered {
            true => (0..count).map(|k| self.column(chosen(k)).values().len()).sum(),
            false => count * design.stored().div_ceil(design.columns()),
        };
        let (mut products, (workers, chunk)) = (vec![0.0; count], pool.deal(work, count));
        let chunk = chunk.next_multiple_of(4 * self.outputs);
        let totals: Vec<f64> =
            v.chunks(height).filter(|_| design.is_sparse()).map(kernels::sum).collect();
        pool.share(
            workers,
            products.chunks_mut(chunk).zip((0..).step_by(chunk)),
            |(part, start)| {
                if !design.is_sparse() {
                    let own: Vec<usize> = (start..start + part.len()).map(&chosen).collect();
                    return self.add_dense_products(&own, v, part);
                }
                for (k, product) in (start..).zip(part) {
                    if is_scattered && k + 1 < count {
                        self.column(chosen(k + 1)).prefetch();
                    }
                    let (j, output) = (chosen(k), self.place(chosen(k)).1);
                    let own = &v[output * height..][..height];
                    *product = self.column(j).centered_dot(self.center(j), own, totals[output]);
                }
            },
        );
        products
    }

    /// Four columns of one output at a time, whose streams from memory then overlap.
    fn add_dense_products(&self, chosen: &[usize], v: &[f64], products: &mut [f64]) {
        self.each_dense_tile(chosen, |members, rows, entries| {
            let term =
                |k: usize| (self.center(chosen[k]), &self.column(chosen[k]).values()[rows.clone()]);
            for (four, next) in members.chunks(4).zip((4..).step_by(4)) {
                members.iter().skip(next).take(4).for_each(|&k| kernels::prefetch(term(k).1));
                // A short run repeats its last column, so that a sum rounds alike in any run.
                let terms = std::array::from_fn(|k| term(four[k.min(four.len() - 1)]));
                let dots = kernels::centered_dot_four(&terms, &v[entries.clone()]);
                four.iter().zip(dots).for_each(|(&k, dot)| products[k] += dot);
            }
        });
    }

    /// For each tile of rows and each output, `visit` gets the places in `chosen` of that output's
    /// coefficients, the rows, and their place in a vector over all outputs.
    fn each_dense_tile(&self, chosen: &[usize], mut visit: impl FnMut(&[usize], Span, Span)) {
        let (height, mut by_output) = (self.design.rows(), vec![vec![]; self.outputs]);
        chosen.iter().enumerate().for_each(|(k, &j)| by_output[self.place(j).1].push(k));
        let tile = if self.outputs > 1 { TILE } else { height.max(1) };
        for first in (0..height).step_by(tile) {
            let end = height.min(first + tile);
            for (members, offset) in by_output.iter().zip((0..).step_by(height)) {
                visit(members, first..end, offset + first..offset + end);
            }
        }
    }
}

type Span = std::ops::Range<usize>;
