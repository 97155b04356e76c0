//! What a Newton-CG method needs of a design, in either precision: products with `A'H A`, its
//! diagonal, and a block of it from some of the rows.
//!
//! Vectors are in lanes, one for each output. Only dense columns are centred.

use std::ops::Range;

use super::passes::{Pass, added};
use super::transpose::by_rows;
use super::{Centered, Design, GramPanel, Real, Workers, kernels, lanes};

impl Centered<'_> {
    /// `B'H B v`, where `B` is the design with a column of ones after it, and `weigh` multiplies the
    /// lanes of some rows by `H`. That is zero but on the `curved` rows. Rows are read once.
    pub(crate) fn normal_product<T: Real>(
        &self,
        v: &[T],
        curved: &[u32],
        weigh: impl Fn(&[u32], &mut [T]) + Sync,
        pool: &impl Workers,
    ) -> Vec<T> {
        let (lines, lanes, centers) = (&self.design.lines, self.outputs, self.feature_centers());
        let (v, shifts) = v.split_at(v.len() - lanes);
        let respond = |rows: &[u32], z: &mut [T], totals: &mut [T]| {
            lanes::add_to_lanes(shifts, z);
            weigh(rows, z);
            kernels::axpy(T::narrow(1.0), &lanes::lane_sums(z, lanes), totals);
        };
        if !lines.are_rows {
            let (mut z, mut totals) = (self.pass(v, false, pool), vec![T::default(); lanes]);
            respond(&(0..lines.length as u32).collect::<Vec<_>>(), &mut z, &mut totals);
            let mut product = self.pass(&z, true, pool);
            product.extend(totals);
            return product;
        }
        let work = lines.stored() / lines.count * curved.len();
        let workers = pool.count_for(lanes * (2 * work).saturating_sub(lines.length));
        let share = |worker: usize| curved.len() * worker / workers;
        let parts = pool.share(workers, 0..workers, |worker| {
            let (mut product, mut z) = (vec![T::default(); v.len() + lanes], vec![]);
            let (sums, totals) = product.split_at_mut(v.len());
            let own = curved[share(worker)..share(worker + 1)].iter().copied();
            Pass::new(lines, lanes, &centers).over(own, |pass| {
                z.resize(pass.tile.len() * lanes, T::default());
                pass.gather(v, &mut z);
                respond(&pass.tile, &mut z, totals);
                pass.scatter(&z, sums);
            });
            product
        });
        added(parts, pool)
    }

    /// For one output, `A'u`, where `respond` turns each tile of `A x` into that of `u`. It also gets
    /// the tile's rows, and the state that `start` made for a run of rows. `None` unless reading the
    /// data only once is worth this.
    pub(crate) fn there_and_back<S: Send>(
        &self,
        x: &[f64],
        start: impl FnMut(Range<usize>) -> S,
        respond: impl Fn(&mut S, Range<usize>, &mut [f64]) + Sync,
        pool: &impl Workers,
    ) -> Option<Vec<f64>> {
        /// Shorter rows take less time to read than their loss takes.
        const LEAST_LENGTH: usize = 32;
        let lines = &self.design.lines;
        if !lines.are_rows
            || self.design.is_sparse()
            || self.outputs > 1
            || lines.length < LEAST_LENGTH
        {
            return None;
        }
        let workers = pool.count_for(lines.stored());
        let parts = pool.share(
            workers,
            lines.runs(workers).zip(lines.runs(workers).map(start)),
            |(run, mut state)| {
                let (mut sums, mut z) = (vec![0.0; lines.length], vec![]);
                Pass::new(lines, 1, self.centers).over(run.start as u32..run.end as u32, |pass| {
                    z.resize(pass.tile.len(), 0.0);
                    pass.gather(x, &mut z);
                    respond(&mut state, pass.span(), &mut z);
                    pass.scatter(&z, &mut sums);
                });
                sums
            },
        );
        Some(added(parts, pool))
    }

    /// For each column and lane, the sums of its entries and of their squares under `weights`.
    pub(crate) fn weighted_sums<T: Real>(
        &self,
        weights: &[T],
        pool: &impl Workers,
    ) -> (Vec<T>, Vec<T>) {
        let (lines, lanes, centers) = (&self.design.lines, self.outputs, self.feature_centers());
        let count = self.design.columns() * lanes;
        let workers = pool.count_for(lanes * lines.stored().saturating_sub(self.design.columns()));
        let parts = pool.share(workers, lines.runs(workers), |run| {
            let (mut both, mut factors) = (vec![T::default(); 2 * count], vec![]);
            let own = |line: u32| line as usize * lanes..(line as usize + 1) * lanes;
            let counts = |&line: &u32| {
                !lines.are_rows || weights[own(line)].iter().any(|&it| it > T::default())
            };
            Pass::new(lines, lanes, &centers).over(
                (run.start as u32..run.end as u32).filter(counts),
                |pass| {
                    factors.clear();
                    pass.tile
                        .iter()
                        .filter(|_| lines.are_rows)
                        .for_each(|&i| factors.extend(&weights[own(i)]));
                    for sums in both.chunks_mut(count) {
                        match lines.are_rows {
                            true => pass.scatter(&factors, sums),
                            false => {
                                let own = pass.span();
                                pass.gather(weights, &mut sums[own]);
                            }
                        }
                        pass.square();
                    }
                },
            );
            both
        });
        let mut sums = added(parts, pool);
        let squares = sums.split_off(count);
        (sums, squares)
    }
}

impl Design<'_> {
    /// `Z'Z`, where row `k` of `Z` is `roots[k]` times these `columns` of row `rows[k]`, less
    /// `anchors`. Both lists increase, and a dense design must have all its columns chosen. `None`
    /// if there is no memory.
    pub(crate) fn weighted_gram<T: Real>(
        &self,
        (rows, roots): (&[usize], &[f64]),
        columns: &[usize],
        anchors: &[f64],
        pool: &impl Workers,
    ) -> Option<Vec<f64>> {
        // The upper triangle, with a last column for the ones.
        let (order, stride) = (columns.len(), columns.len() + 1);
        if !self.is_sparse() {
            let workers = pool.count_for(rows.len() * order * order / 32);
            let share = rows.len().div_ceil(workers).max(1);
            let parts = (0..workers)
                .map(|k| (k * share).min(rows.len())..(k * share + share).min(rows.len()));
            let parts = pool.share(workers, parts, |own| {
                let (mut panel, mut sums) =
                    (GramPanel::<T>::new(self, 0), vec![T::default(); stride * stride]);
                let height = GramPanel::<T>::HEIGHT;
                for part in rows[own.clone()].chunks(height).zip(roots[own].chunks(height)) {
                    self.add_weighted_gram(part, &[], anchors, &mut panel, &mut sums);
                }
                sums
            });
            let sums = added(parts, pool);
            return Some(symmetric(order, |k, l| sums[k * stride + l].widen()));
        }
        let copy = self.copy(Some(rows), columns, pool)?;
        let column = |k: usize| {
            let column = copy.column(k);
            (column.rows(), move |entry: usize| column.values()[entry])
        };
        let turned = by_rows((rows.len(), order, copy.stored()), column, pool);
        let (mut sums, mut totals) = (vec![0.0; order * order], vec![0.0; order]);
        for (row, root) in roots.iter().enumerate() {
            let (places, values) = turned.line(row);
            for (count, (&k, a)) in (1..).zip(places.iter().zip(values)) {
                let (sums, weighted) = (&mut sums[k as usize * order..], root * root * a);
                totals[k as usize] += weighted;
                places[..count]
                    .iter()
                    .zip(values)
                    .for_each(|(&l, b)| sums[l as usize] += weighted * b);
            }
        }
        let weight = kernels::dot(roots, roots);
        Some(symmetric(order, |k, l| {
            sums[k * order + l]
                - anchors[k] * totals[l]
                - anchors[l] * (totals[k] - anchors[k] * weight)
        }))
    }
}

/// The matrix with these entries `(k, l)` for `l <= k`.
fn symmetric(order: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let mut matrix = Vec::with_capacity(order * order);
    (0..order).for_each(|k| matrix.extend((0..order).map(|l| entry(k.max(l), k.min(l)))));
    matrix
}
