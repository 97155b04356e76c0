//! Kernels over many short vectors that lie scattered in memory, with explicit SIMD.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::Wide;
use super::kernels::prefetch;

/// `products_k = a' b`, where `(a, b) = pair(k)` have equal lengths.
#[inline(always)]
pub(crate) fn dots<'a>(products: &mut [f64], pair: impl Fn(usize) -> (&'a [f64], &'a [f64])) {
    struct Dots<'p, F>(&'p mut [f64], F);

    impl<'a, F: Fn(usize) -> (&'a [f64], &'a [f64])> WithSimd for Dots<'_, F> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            for (k, product) in self.0.iter_mut().enumerate() {
                let (a, b) = self.1(k);
                let ((a, a_tail), (b, b_tail)) = (S::as_simd_f64s(a), S::as_simd_f64s(b));
                let tail: f64 = a_tail.iter().zip(b_tail).map(|(a, b)| a * b).sum();
                *product = f64::dot(simd, a, b) + tail;
            }
        }
    }

    super::tuning().instructions.dispatch(Dots(products, pair));
}

/// The matrix `A` whose row `k` is row `picks[k]` of a table. Only as many of its rows and columns
/// are read as the operands have entries.
#[derive(Clone, Copy)]
pub(crate) struct PickedRows<'a, T> {
    pub(crate) table: &'a [T],
    pub(crate) stride: usize,
    pub(crate) picks: &'a [u32],
    /// Whether to prefetch the rows of later picks, including those beyond the operands.
    pub(crate) is_cold: bool,
}

impl<'a, T: Wide> PickedRows<'a, T> {
    /// `r += A x`.
    pub(crate) fn add_product(self, x: &[T], r: &mut [T]) {
        let pass = Pass::<T, true, false, false> { rows: self, x, r, sum: &mut [] };
        super::tuning().instructions.dispatch(pass);
    }

    /// `sum += A' r`. `r` does not change.
    pub(crate) fn add_transposed_product(self, r: &mut [T], sum: &mut [T]) {
        let pass = Pass::<T, false, true, false> { rows: self, x: &[], r, sum };
        super::tuning().instructions.dispatch(pass);
    }

    /// `r += A x` and then `sum += A' r`, reading each row once.
    pub(crate) fn add_normal_product(self, x: &[T], r: &mut [T], sum: &mut [T]) {
        super::tuning().instructions.dispatch(Pass::<T, true, true, false> {
            rows: self,
            x,
            r,
            sum,
        });
    }

    /// As [`Self::add_normal_product`]. Returns the sum of the squares of `A`.
    pub(crate) fn add_normal_product_and_trace(self, x: &[T], r: &mut [T], sum: &mut [T]) -> T {
        super::tuning().instructions.dispatch(Pass::<T, true, true, true> { rows: self, x, r, sum })
    }

    #[inline(always)]
    pub(crate) fn row(&self, pick: u32, len: usize) -> &'a [T] {
        let start = pick as usize * self.stride;
        &self.table[start..start + len]
    }
}

struct Pass<'a, T, const PRODUCT: bool, const SUM: bool, const TRACE: bool> {
    rows: PickedRows<'a, T>,
    x: &'a [T],
    r: &'a mut [T],
    sum: &'a mut [T],
}

impl<T: Wide, const PRODUCT: bool, const SUM: bool, const TRACE: bool> WithSimd
    for Pass<'_, T, PRODUCT, SUM, TRACE>
{
    type Output = T;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> T {
        /// Rows taken together: their sums are independent, and share the loads of `x` and `sum`.
        const GROUP: usize = 4;
        /// In rows: enough of them to cover one load from memory.
        const PREFETCH_DISTANCE: usize = 12;
        let (rows, len) = (self.rows, self.columns());
        let (groups, rest) = std::mem::take(&mut self.r).as_chunks_mut::<GROUP>();
        let (mut trace, mut first) = (T::default(), 0);
        for r in groups {
            let later = first + PREFETCH_DISTANCE;
            if let Some(later) = rows.picks.get(later..later + GROUP).filter(|_| rows.is_cold) {
                for &pick in later {
                    prefetch(rows.row(pick, len));
                }
            }
            trace += self.group(simd, first, r);
            first += GROUP;
        }
        for r in rest {
            trace += self.group(simd, first, std::array::from_mut(r));
            first += 1;
        }
        trace
    }
}

impl<T: Wide, const PRODUCT: bool, const SUM: bool, const TRACE: bool>
    Pass<'_, T, PRODUCT, SUM, TRACE>
{
    #[inline(always)]
    fn columns(&self) -> usize {
        if PRODUCT { self.x.len() } else { self.sum.len() }
    }

    /// The pass over `N` rows, from the `first`.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "one index serves several arrays")]
    fn group<S: Simd, const N: usize>(&mut self, simd: S, first: usize, r: &mut [T; N]) -> T {
        let (len, lanes) = (self.columns(), size_of::<T::Vector<S>>() / size_of::<T>());
        let (count, whole) = (len / lanes, len / lanes * lanes);
        let picks = &self.rows.picks[first..first + N];
        let mut rows: [&[T]; N] = [&[]; N];
        let mut vectors: [&[T::Vector<S>]; N] = [&[]; N];
        for k in 0..N {
            rows[k] = self.rows.row(picks[k], len);
            vectors[k] = &cast_slice(&rows[k][..whole])[..count];
        }
        let (mut weights, mut trace) = (*r, T::default());
        if PRODUCT {
            let x: &[T::Vector<S>] = &cast_slice(&self.x[..whole])[..count];
            let [mut products, mut squares] = [[T::Vector::<S>::zeroed(); N]; 2];
            for part in 0..count {
                for k in 0..N {
                    let terms = vectors[k][part];
                    products[k] = T::mul_add(simd, terms, x[part], products[k]);
                    if TRACE {
                        squares[k % 2] = T::mul_add(simd, terms, terms, squares[k % 2]);
                    }
                }
            }
            for k in 0..N {
                weights[k] += T::total(simd, products[k]);
                if TRACE && k < 2 {
                    trace += T::total(simd, squares[k]);
                }
            }
            for j in whole..len {
                for k in 0..N {
                    weights[k] += rows[k][j] * self.x[j];
                    if TRACE {
                        trace += rows[k][j] * rows[k][j];
                    }
                }
            }
            *r = weights;
        }
        if SUM {
            let (sum, tail) = self.sum[..len].split_at_mut(whole);
            let sum: &mut [T::Vector<S>] = &mut cast_slice_mut(sum)[..count];
            for part in 0..count {
                let mut held = sum[part];
                for k in 0..N {
                    held = T::plus(simd, held, weights[k], vectors[k][part]);
                }
                sum[part] = held;
            }
            for (j, sum) in (whole..len).zip(tail) {
                for k in 0..N {
                    *sum += weights[k] * rows[k][j];
                }
            }
        }
        trace
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Small whole numbers, so that every order of summation gives the same.
    fn check<T: Wide>(len: usize, count: usize) {
        let entry = |i: usize, j: usize| ((i * 7 + j * 3 + i * j) % 5) as f64 - 2.0;
        let stride = len + 1;
        let table: Vec<T> =
            (0..9 * stride).map(|k| T::narrow(entry(k / stride, k % stride))).collect();
        let picks: Vec<u32> = (0..count + 20).map(|k| (k * k % 9) as u32).collect();
        let a = |k: usize, j: usize| entry(picks[k] as usize, j);
        let x: Vec<T> = (0..len).map(|j| T::narrow(entry(1, j))).collect();
        let rows = PickedRows { table: &table, stride, picks: &picks, is_cold: true };
        let [mut r, mut alone, mut sum] = [count, count, len].map(|n| vec![T::narrow(1.0); n]);
        let trace = rows.add_normal_product_and_trace(&x, &mut r, &mut sum);
        rows.add_product(&x, &mut alone);
        let residual = |k: usize| 1.0 + (0..len).map(|j| a(k, j) * x[j].widen()).sum::<f64>();
        for k in 0..count {
            assert_eq!([r[k].widen(), alone[k].widen()], [residual(k); 2]);
        }
        for (j, sum) in sum.iter().enumerate() {
            assert_eq!(sum.widen(), 1.0 + (0..count).map(|k| a(k, j) * residual(k)).sum::<f64>());
        }
        let squares = (0..count * len).map(|k| a(k / len, k % len).powi(2));
        assert_eq!(trace.widen(), squares.sum::<f64>());
    }

    #[test]
    fn products_with_picked_rows_match_the_sums_at_every_length() {
        for (len, count) in (1..36).flat_map(|len| [0, 3, 4, 18].map(|count| (len, count))) {
            check::<f32>(len, count);
            check::<f64>(len, count);
        }
    }
}
