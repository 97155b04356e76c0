//! Four ways to multiply chosen columns with each other.
//!
//! Each adds to `out`, whose columns are `stride` apart, the products of every column in `run`
//! with the columns up to itself.

use std::ops::Range;

use super::Columns;
use crate::linalg::integer_product::{IntegerProducts, LARGEST, RUN, TILE};
use crate::linalg::memory::Buffer;
use crate::linalg::product::{Panel, add_inner_products};
use crate::linalg::transpose::by_rows;
use crate::linalg::{Real, kernels};
use crate::sync::ThreadPool;

/// One dot product at a time, less the mean components of centred sparse columns.
pub(super) fn by_dots<T: Real>(
    columns: &Columns<'_, T>,
    run: Range<usize>,
    stride: usize,
    out: &mut [T],
) {
    let (mut spread, mut scratch) = (Buffer::zeroed(columns.height()), vec![]);
    for (k, out) in run.zip(out.chunks_mut(stride)) {
        columns.view(k, &mut scratch).axpy(1.0, &mut spread);
        let mean_component = if columns.is_centered() { columns.mean_component(k) } else { 0.0 };
        for (l, out) in out[..=k]
            .iter_mut()
            .enumerate()
            .filter(|(l, _)| columns.output(*l) == columns.output(k))
        {
            *out += T::narrow(
                columns.view(l, &mut scratch).dot(&spread)
                    - mean_component * columns.mean_component(l),
            );
        }
        columns.view(k, &mut scratch).clear(&mut spread);
    }
}

/// The nanoseconds that sparse columns' products from number `known` on take, and whether that is
/// by rows rather than by dot products.
pub(crate) fn row_products_cost<T: Real>(columns: &Columns<'_, T>, known: usize) -> (f64, bool) {
    /// Of moving an entry into row order, of a product there, and of one in a dot product.
    const COSTS: (f64, f64, f64) = (6.0, 1.5, 0.6);
    let (order, stored) = (columns.len() as f64, columns.stored() as f64);
    let share = 0.5 * (1.0 - (known as f64 / order).powi(2));
    let by_dots = share * order * (COSTS.2 * stored + 8.0 * order);
    let row_length = stored / columns.problem().rows.len() as f64 + 4.0;
    let by_rows = stored * (COSTS.0 + COSTS.1 * share * row_length) + share * order * order;
    let is_possible = columns.is_sparse() && columns.packed() == columns.len();
    if is_possible && by_rows < by_dots { (by_rows, true) } else { (by_dots, false) }
}

/// Sparse columns, all packed: each entry of a column meets the entries of its row.
pub(super) fn by_sparse_rows<T: Real>(
    columns: &Columns<'_, T>,
    (new, stride, out): (Range<usize>, usize, &mut [T]),
    pool: &ThreadPool,
) {
    tracing::trace!("products by rows");
    let view = |k: usize| columns.packed_view(k).expect("all are packed");
    let line = |k: usize| {
        let view = view(k);
        (view.rows, move |entry: usize| T::narrow(view.unit) * T::decode(view.codes[entry]))
    };
    let rows = by_rows((columns.problem().rows.len(), new.end, columns.stored()), line, pool);
    let (workers, chunk) = pool.chunks_for(4 * columns.stored(), new.len());
    pool.par_map(
        workers,
        out.chunks_mut(chunk * stride).zip(new.step_by(chunk)),
        |(out, first)| {
            let mut sums = vec![];
            for (k, out) in (first..).zip(out.chunks_mut(stride)) {
                sums.clear();
                sums.resize(k + 1, 0.0);
                let (own, value) = line(k);
                for entry in 0..view(k).codes.len() {
                    let (indices, values) = rows.line(own.map_or(entry, |own| own[entry] as usize));
                    let factor = value(entry).widen();
                    for (&l, other) in indices.iter().zip(values) {
                        let Some(sum) = sums.get_mut(l as usize) else { break };
                        *sum += factor * other.widen();
                    }
                }
                let component = if columns.is_centered() { columns.mean_component(k) } else { 0.0 };
                for (l, (out, sum)) in out.iter_mut().zip(&sums).enumerate() {
                    let entry = sum - component * columns.mean_component(l);
                    *out =
                        T::narrow(if columns.output(l) == columns.output(k) { entry } else { 0.0 });
                }
            }
        },
    );
}

/// The integer kernel, if these dense columns are stored as integers and the processor has it.
pub(crate) fn integer_kernel<T: Real>() -> Option<IntegerProducts> {
    IntegerProducts::detect().filter(|_| T::integers(&[]).is_some())
}

/// Over some rows of dense columns, a panel of them at a time.
pub(super) fn by_panels<T: Real>(
    columns: &Columns<'_, T>,
    rows: Range<usize>,
    run: Range<usize>,
    stride: usize,
    out: &mut [T],
) {
    if run.is_empty() {
        return;
    }
    if let Some(kernel) = integer_kernel::<T>() {
        return by_integer_panels(kernel, columns, rows, run, stride, out);
    }
    tracing::trace!(bits = 8 * size_of::<T>(), "floating-point panels");
    const HEIGHT: usize = 512;
    // The padding keeps a row's entries out of one cache set.
    const PITCH: usize = HEIGHT + 16;
    let (mut values, mut scratch) = (Buffer::zeroed(PITCH * run.end), vec![]);
    for first in rows.clone().step_by(HEIGHT) {
        let panel = first..rows.end.min(first + HEIGHT);
        for (k, values) in values.chunks_mut(PITCH).enumerate() {
            let (codes, unit) =
                (columns.codes(k, panel.clone(), &mut scratch), T::narrow(columns.unit(k)));
            kernels::update_pairs(&mut values[..codes.len()], codes, move |_, code| {
                unit * T::decode(code)
            });
        }
        add_inner_products(
            Panel { values: &values, rows: panel.len(), stride: PITCH },
            run.clone(),
            out,
            stride,
        );
    }
}

fn by_integer_panels<T: Real>(
    kernel: IntegerProducts,
    columns: &Columns<'_, T>,
    rows: Range<usize>,
    run: Range<usize>,
    stride: usize,
    out: &mut [T],
) {
    tracing::trace!("integer panels");
    let height = rows.len().next_multiple_of(RUN).min(4 * RUN);
    let pitch = height + 32;
    let (mut values, mut scratch) =
        (Buffer::<i16>::zeroed(pitch * run.end.next_multiple_of(TILE)), vec![]);
    // The kernel takes codes of two bits fewer.
    let units: Vec<f64> = (0..run.end).map(|k| 4.0 * columns.unit(k)).collect();
    for first in rows.clone().step_by(height) {
        let panel = first..rows.end.min(first + height);
        let padded = panel.len().next_multiple_of(RUN);
        for (k, values) in values.chunks_mut(pitch).take(run.end).enumerate() {
            let codes = T::integers(columns.codes(k, panel.clone(), &mut scratch))
                .expect("the kernel was found");
            let (values, padding) = values[..padded].split_at_mut(codes.len());
            // Ties go to even, since a bias would add up over the rows.
            kernels::update_pairs(values, codes, |_, code| {
                (code.saturating_add(1 + (code >> 2 & 1)) >> 2).max(-LARGEST)
            });
            padding.fill(0);
        }
        kernel.each(&values, padded, pitch, run.clone(), |k, l, product| {
            out[(k - run.start) * stride + l] +=
                T::narrow(f64::from(product) * units[k] * units[l]);
        });
    }
}

#[cfg(test)]
mod tests {
    use crate::linalg::{DenseMatrix, Matrix, Real, kernels};
    use crate::linear::{Columns, Gram, LinearModel, LinearProblem};
    use crate::sync::{StopSignal, ThreadPool};

    /// The largest error of a Gram matrix that has grown in steps and lost some columns.
    fn worst_error<T: Real>(rows: usize, threads: usize) -> f64 {
        // Entries of one size are the hardest case for the integer kernel's sums.
        let entry =
            |i: usize, j: usize| if j < 2 { 1.0 } else { ((i * i + 7) as f64 * j as f64).sin() };
        let matrix = Matrix::Dense(DenseMatrix::from_fn(rows, 230, entry));
        let (target, pool) =
            (vec![1.0; rows], ThreadPool::new(threads, StopSignal::default()).unwrap());
        let problem =
            LinearProblem::new(matrix.view(), &target, None, &LinearModel::default(), &pool)
                .unwrap();
        let (mut columns, mut gram, mut chosen) =
            (Columns::<T>::new(&problem), Gram::default(), vec![]);
        for added in [0..5, 5..130, 130..133, 133..230] {
            let kept: Vec<usize> = (0..chosen.len()).filter(|k| k % 7 != 3).collect();
            columns.retain(&kept);
            gram.retain(&kept, &pool);
            chosen = kept.iter().map(|&k| chosen[k]).chain(added).collect();
            columns.extend(&chosen[kept.len()..], &pool);
            gram.extend(&columns, &pool);
        }
        let error = |(k, l): (usize, usize)| {
            let (a, b) = (matrix.column(chosen[k]).values(), matrix.column(chosen[l]).values());
            (gram.column(k)[l].widen() - kernels::dot(a, b) / (kernels::norm(a) * kernels::norm(b)))
                .abs()
        };
        (0..chosen.len())
            .flat_map(|k| (0..chosen.len()).map(move |l| (k, l)))
            .map(error)
            .fold(0.0, f64::max)
    }

    #[test]
    fn the_gram_matrix_holds_the_columns_cosines() {
        for (rows, threads) in [(37, 1), (700, 2), (4500, 2)] {
            assert!(worst_error::<f64>(rows, threads) < 1e-13);
            assert!(worst_error::<f32>(rows, threads) < 3e-4);
        }
    }
}
