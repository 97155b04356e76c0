//! The Gram matrix under a loss whose Hessian is not diagonal in the rows or the outputs.
//!
//! Each function fills what [`super::Gram::extend_with`] asks for. The intercepts are minimised out.

use std::ops::Range;

use super::Columns;
use crate::linalg::product::{Panel, add_cross_products};
use crate::linalg::{Real, kernels};
use crate::linear::rows::multinomial::intercept_hessian;
use crate::linear::{LinearProblem, Prediction};
use crate::sync::ThreadPool;

/// The products of this many columns with the Hessian are kept while the others pass.
const BATCH: usize = 8;
/// The most columns on either side of a matrix product, whose panels then fit a core's cache.
const WIDTH: usize = 192;
/// The most entries of the products with the Hessian that a matrix product keeps.
const IMAGE_ENTRIES: usize = 1 << 22;
/// The rows of a panel, and the distance between its columns, which keeps a row's entries out of
/// one cache set.
const HEIGHT: usize = 256;
const PITCH: usize = HEIGHT + 16;

impl LinearProblem<'_> {
    /// The Hessian at `at` times `shift`, to which the best response of the intercepts is added.
    pub(in crate::linear) fn reduced_product(
        &self,
        at: &Prediction,
        shift: &mut [f64],
    ) -> Vec<f64> {
        let (rows, product) = (&self.rows, self.rows.hessian_product(at, shift));
        let factor = self.model.intercept.then(|| intercept_hessian(at, &rows.weights));
        let Some(factor) = factor.flatten() else { return product };
        let mut sums: Vec<f64> = product.chunks(rows.len()).map(kernels::sum).collect();
        factor.solve(&mut sums);
        for (shift, response) in shift.chunks_mut(rows.len()).zip(sums) {
            shift.iter_mut().for_each(|shift| *shift -= response);
        }
        rows.hessian_product(at, shift)
    }
}

pub(in crate::linear) fn fill_coupled<T: Real>(
    columns: &Columns<'_, T>,
    at: &Prediction,
    target: (Range<usize>, usize, &mut [T]),
    pool: &ThreadPool,
) {
    match columns.problem().rows.outputs() {
        1 if columns.is_sparse() => fill_by_operator(columns, at, target, pool),
        1 => fill_by_panels(columns, at, target, pool),
        _ => fill_multinomial(columns, at, target, pool),
    }
}

/// The Hessian at `at` times column `k`, of unit length.
fn image<T: Real>(columns: &Columns<'_, T>, at: &Prediction, k: usize) -> Vec<f64> {
    let mut column = vec![0.0; columns.height()];
    columns.problem().add_column(columns.index(k), 1.0 / columns.length(k), &mut column);
    columns.problem().reduced_product(at, &mut column)
}

/// For dense columns and one output: a matrix product of the columns with the new ones' images. The
/// roots of the rows' curvatures move from one side to the other, which keeps both of order one.
fn fill_by_panels<T: Real>(
    columns: &Columns<'_, T>,
    at: &Prediction,
    (new, stride, out): (Range<usize>, usize, &mut [T]),
    pool: &ThreadPool,
) {
    let height = columns.height();
    let roots: Vec<f64> = at.curvatures.iter().map(|curvature| curvature.sqrt()).collect();
    let inverses: Vec<f64> =
        roots.iter().map(|&it| if it > 0.0 { 1.0 / it } else { 0.0 }).collect();
    let batch = (IMAGE_ENTRIES / height).clamp(BATCH, WIDTH);
    for (out, first) in out.chunks_mut(batch * stride).zip(new.step_by(batch)) {
        let own = first..first + out.len() / stride;
        let images = pool.par_map(pool.workers_for(16 * own.len() * height), own.clone(), |k| {
            let scaled = image(columns, at, k).into_iter().zip(&inverses);
            scaled.map(|(entry, inverse)| T::narrow(entry * inverse)).collect::<Vec<T>>()
        });
        let all: Vec<usize> = (0..own.end).collect();
        let workers = pool.workers_for(own.end * height * (1 + own.len() / 16));
        let parts = all.chunks(part_width(own.end, workers));
        let blocks = pool.par_map(workers, parts.clone(), |left| {
            cross_products(columns, (left, &roots), own.len(), |position, rows, panel| {
                panel.copy_from_slice(&images[position][rows])
            })
        });
        for (left, block) in parts.zip(blocks) {
            for (out, entries) in out.chunks_mut(stride).zip(block.chunks(left.len())) {
                out[left[0]..][..left.len()].copy_from_slice(entries);
            }
        }
    }
}

/// The width of equal parts of `count` columns, whose number is a multiple of `workers`.
fn part_width(count: usize, workers: usize) -> usize {
    count.div_ceil(count.div_ceil(WIDTH).next_multiple_of(workers).max(1)).max(1)
}

/// One product with the Hessian for each new column, and one dot product for each entry.
pub(in crate::linear) fn fill_by_operator<T: Real>(
    columns: &Columns<'_, T>,
    at: &Prediction,
    (new, stride, out): (Range<usize>, usize, &mut [T]),
    pool: &ThreadPool,
) {
    let (problem, height) = (columns.problem(), columns.problem().rows.len());
    let workers = pool.workers_for(new.len() * (columns.stored() + 16 * columns.height()));
    pool.par_map(
        workers,
        out.chunks_mut(BATCH * stride).zip(new.step_by(BATCH)),
        |(out, first)| {
            let product = |k: usize| {
                let product = image(columns, at, k);
                (product.chunks(height).map(kernels::sum).collect::<Vec<f64>>(), product)
            };
            let products: Vec<_> = (first..first + out.len() / stride).map(product).collect();
            for l in 0..first + products.len() {
                let (j, output) = (columns.index(l), problem.output(columns.index(l)));
                for (k, (totals, product)) in (first..).zip(&products).filter(|&(k, _)| l <= k) {
                    let own = &product[output * height..][..height];
                    let entry =
                        problem.column(j).centered_dot(problem.center(j), own, totals[output]);
                    out[(k - first) * stride + l] = T::narrow(entry / columns.length(l));
                }
            }
        },
    );
}

/// Columns `a` of class `c` and `b` of class `d` have the entry `sum_i (sqrt(w) p_c a) (sqrt(w) q b)`,
/// where `q` is `1 - p_c` if the classes are the same, and otherwise `-p_d`. The intercepts count as
/// columns of ones, and are then eliminated.
fn fill_multinomial<T: Real>(
    columns: &Columns<'_, T>,
    at: &Prediction,
    (new, stride, out): (Range<usize>, usize, &mut [T]),
    pool: &ThreadPool,
) {
    let (problem, weights) = (columns.problem(), &columns.problem().rows.weights);
    let (height, classes) = (weights.len(), problem.rows.outputs());
    let roots: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
    let mut shares = at.probabilities.clone();
    shares.chunks_mut(height).for_each(|p| kernels::update_pairs(p, &roots, |p, root| p * root));
    // `-sqrt(w) (1 - p)`, from the curvature, in which nothing has cancelled.
    let mut rests = at.curvatures.clone();
    kernels::update_pairs(&mut rests, &shares, |d, share| if d > 0.0 { -d / share } else { 0.0 });
    let factor = problem.model.intercept.then(|| intercept_hessian(at, weights)).flatten();
    let (intercepts, length) = (factor.as_ref().map_or(0, |_| classes), kernels::norm(&roots));

    for (out, first) in out.chunks_mut(WIDTH * stride).zip(new.step_by(WIDTH)) {
        let own = first..first + out.len() / stride;
        let mut members = vec![vec![]; classes];
        (0..own.end).for_each(|k| members[columns.output(k)].push(k));
        let parts = members.iter().flat_map(|all| all.chunks(part_width(all.len(), 1)));
        let workers = pool.workers_for(own.end * height * (1 + own.len() / 16));
        let blocks = pool.par_map(workers, parts.clone(), |left| {
            let class = columns.output(left[0]);
            let factors = |other: usize, rows: Range<usize>| {
                &(if other == class { &rests } else { &shares })[other * height..][rows]
            };
            let right = |position: usize, rows: Range<usize>, panel: &mut [T]| {
                if let Some(other) = position.checked_sub(own.len()) {
                    let factors = factors(other, rows);
                    return kernels::update_pairs(panel, factors, |_, it| T::narrow(it / length));
                }
                let k = first + position;
                pack(columns, k, rows.clone(), factors(columns.output(k), rows), panel);
            };
            let left = (left, &shares[class * height..][..height]);
            cross_products(columns, left, own.len() + intercepts, right)
        });
        // The entries of every column against the intercepts, with their signs turned.
        let mut borders = vec![0.0; own.end * intercepts];
        for (left, block) in parts.zip(blocks) {
            let (entries, against) = block.split_at(own.len() * left.len());
            for (out, entries) in out.chunks_mut(stride).zip(entries.chunks(left.len())) {
                left.iter().zip(entries).for_each(|(&l, it)| out[l] = T::narrow(-it.widen()));
            }
            for (class, entries) in against.chunks(left.len()).enumerate() {
                let entries = left.iter().zip(entries);
                entries.for_each(|(&l, it)| borders[l * intercepts + class] = length * it.widen());
            }
        }
        let Some(factor) = &factor else { continue };
        let workers = pool.workers_for(own.len() * borders.len());
        pool.par_map(workers, own.zip(out.chunks_mut(stride)), |(k, out)| {
            let mut response = borders[k * classes..][..classes].to_vec();
            factor.solve(&mut response);
            for (entry, border) in out[..=k].iter_mut().zip(borders.chunks(classes)) {
                *entry += T::narrow(-border.iter().zip(&response).map(|(a, b)| a * b).sum::<f64>());
            }
        });
    }
}

/// The products of the columns `left`, under these factors of the rows, with `width` others, for
/// one of those after the other. `right` writes some rows of the one at a position.
fn cross_products<T: Real>(
    columns: &Columns<'_, T>,
    (left, factors): (&[usize], &[f64]),
    width: usize,
    right: impl Fn(usize, Range<usize>, &mut [T]),
) -> Vec<T> {
    let [mut lefts, mut rights] = [left.len(), width].map(|it| vec![T::default(); PITCH * it]);
    let mut products = vec![T::default(); left.len() * width];
    for top in (0..factors.len()).step_by(HEIGHT) {
        let rows = top..factors.len().min(top + HEIGHT);
        for (position, (&k, panel)) in left.iter().zip(lefts.chunks_mut(PITCH)).enumerate() {
            if let Some(&next) = left.get(position + 1).filter(|_| !columns.is_sparse()) {
                kernels::prefetch_all(
                    &columns.problem().column(columns.index(next)).values()[rows.clone()],
                );
            }
            pack(columns, k, rows.clone(), &factors[rows.clone()], &mut panel[..rows.len()]);
        }
        for (position, panel) in rights.chunks_mut(PITCH).enumerate() {
            right(position, rows.clone(), &mut panel[..rows.len()]);
        }
        let panel = |values| Panel { values, rows: rows.len(), stride: PITCH };
        let (lefts, rights) = ((panel(&lefts[..]), left.len()), (panel(&rights[..]), width));
        add_cross_products(lefts, rights, &mut products, left.len());
    }
    products
}

/// Some rows of column `k`, centred, of unit length, and times `factors`.
fn pack<T: Real>(
    columns: &Columns<'_, T>,
    k: usize,
    rows: Range<usize>,
    factors: &[f64],
    out: &mut [T],
) {
    let (problem, scale) = (columns.problem(), 1.0 / columns.length(k));
    let mean = if problem.is_centered() { columns.mean(k) } else { 0.0 };
    let entry = move |a: f64, factor: f64| T::narrow((a - mean) * scale * factor);
    problem.column(columns.index(k)).map_rows(rows, factors, out, entry);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{DenseMatrix, Matrix};
    use crate::linear::rows::Response;
    use crate::linear::{Gram, LinearModel, Loss, Point, Ties};
    use crate::sync::StopSignal;

    /// The operator is itself checked against finite differences.
    #[test]
    fn the_panels_give_the_hessian_of_the_operator() {
        let (rows, pool) = (HEIGHT + 45, ThreadPool::new(2, StopSignal::default()).unwrap());
        let entry = |i: usize, j: usize| 3.0 + ((i * i + 7) as f64 * (j + 1) as f64).sin();
        let target: Vec<f64> = (0..rows).map(|i| (i * i % 7 % 3) as f64).collect();
        let weights: Vec<f64> = (0..rows).map(|i| (i % 5) as f64).collect();
        let cox = Loss::Cox { ties: Ties::Efron };
        for (loss, outputs, intercept) in
            [(cox, 1, false), (Loss::Multinomial, 3, false), (Loss::Multinomial, 3, true)]
        {
            let matrix = Matrix::Dense(DenseMatrix::from_fn(rows, (WIDTH + 30) / outputs, entry));
            let response = Response { outputs, ..Response::from(&target) };
            let model = LinearModel { loss, intercept, ..LinearModel::default() };
            let problem =
                LinearProblem::new(matrix.view(), response, Some(&weights), &model, &pool).unwrap();
            let order = problem.columns();
            let x = (0..order).map(|j| 0.05 * (j as f64).cos()).collect();
            let at = problem.predict(&mut Point::new(x), &pool);
            let mut columns = Columns::<f64>::new(&problem);
            columns.reweigh(at.curvatures.clone(), false);
            columns.extend(&(0..order).rev().collect::<Vec<_>>(), &pool);
            let (mut found, mut expected) = (Gram::default(), Gram::default());
            for order in [1, 9, order] {
                found.extend_with(order, &pool, |it| fill_coupled(&columns, &at, it, &pool));
            }
            expected.extend_with(order, &pool, |it| fill_by_operator(&columns, &at, it, &pool));
            for k in 0..order {
                assert!(kernels::distance(found.column(k), expected.column(k)) < 1e-10, "{loss:?}");
            }
        }
    }
}
