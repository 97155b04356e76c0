//! A copy of a dense matrix at one byte an entry, which bounds products with its columns at an
//! eighth of the memory traffic.

use super::kernels::{self, LANES};
use super::memory::Buffer;
use super::real::rounded;
use super::{Design, Workers, tuning};

/// The largest code of a matrix entry, and of a vector entry.
const ENTRY_CODES: f64 = 127.0;
const VECTOR_CODES: f64 = 2047.0;
/// This many products of codes cannot overflow an `i32`.
const RUN: usize = 8192;

pub(crate) struct QuantizedMatrix {
    rows: usize,
    codes: Buffer<i8>,
    grids: Vec<Grid>,
}

/// Every entry of a column is within half a step of `middle + step * code`.
#[derive(Debug, Clone, Copy, Default)]
struct Grid {
    middle: f64,
    step: f64,
}

/// A run of columns for one worker to fill.
pub(crate) struct QuantizedColumns<'a> {
    codes: &'a mut [i8],
    grids: &'a mut [Grid],
}

impl QuantizedMatrix {
    /// An empty copy, if the matrix is dense, too large for the cache, and wide enough for most
    /// of its columns to be ruled out. The rest are read one by one, so all are packed.
    pub(crate) fn blank_for(matrix: &Design<'_>, pool: &impl Workers) -> Option<Self> {
        let (rows, columns) = (matrix.rows(), matrix.columns());
        let pays = !matrix.is_sparse()
            && rows >= 64
            && columns >= tuning().quantized_columns.max(rows / 4)
            && rows * columns >= 4 * tuning().cache_entries;
        (pays && matrix.pack_all(pool).is_some()).then(|| Self::blank(rows, columns))
    }

    fn blank(rows: usize, columns: usize) -> Self {
        Self { rows, codes: Buffer::zeroed(rows * columns), grids: vec![Grid::default(); columns] }
    }

    pub(crate) fn parts(&mut self, run: usize) -> impl Iterator<Item = QuantizedColumns<'_>> {
        let parts = self.codes.chunks_mut(run * self.rows).zip(self.grids.chunks_mut(run));
        parts.map(|(codes, grids)| QuantizedColumns { codes, grids })
    }

    /// Prepares products with `v`.
    pub(crate) fn probe(&self, v: &[f64]) -> QuantizedVector<'_> {
        let (least, most) = extremes(v);
        let step = (most.max(-least) / VECTOR_CODES).max(f64::MIN_POSITIVE);
        let codes: Vec<i16> = v.iter().map(|v| rounded(v / step) as i16).collect();
        let rounding = kernels::sum_pairs(v, &codes, |v, code| (v - step * f64::from(code)).abs());
        let magnitude = kernels::sum_pairs(v, v, |v, _| v.abs());
        // The margin covers the rounding errors of the bound itself.
        let error = 1.001 * (0.5 * magnitude + ENTRY_CODES * rounding);
        QuantizedVector {
            quantized: self,
            codes,
            step,
            total: kernels::sum(v),
            error,
            noise: 1e-14 * magnitude,
        }
    }
}

impl QuantizedColumns<'_> {
    /// Encodes the run's column number `k`.
    pub(crate) fn record(&mut self, k: usize, column: &[f64]) {
        let (least, most) = extremes(column);
        let middle = 0.5 * (least + most);
        let step = ((most - middle).max(middle - least) / ENTRY_CODES).max(f64::MIN_POSITIVE);
        self.grids[k] = Grid { middle, step };
        let (codes, density) = (&mut self.codes[k * column.len()..][..column.len()], 1.0 / step);
        kernels::update_pairs(codes, column, move |_, a| rounded((a - middle) * density) as i8);
    }
}

fn extremes(values: &[f64]) -> (f64, f64) {
    let (lesser, greater) =
        (|a: f64, b: f64| if a < b { a } else { b }, |a: f64, b: f64| if a > b { a } else { b });
    kernels::simd(
        #[inline(always)]
        || {
            let (runs, tail) = values.as_chunks::<LANES>();
            let (mut least, mut most) = ([f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES]);
            for run in runs {
                for lane in 0..LANES {
                    least[lane] = lesser(least[lane], run[lane]);
                    most[lane] = greater(most[lane], run[lane]);
                }
            }
            let (least, most) = (kernels::reduce(least, lesser), kernels::reduce(most, greater));
            tail.iter()
                .fold((least, most), |(least, most), &a| (lesser(least, a), greater(most, a)))
        },
    )
}

/// A vector, ready to be multiplied with the quantized columns.
pub(crate) struct QuantizedVector<'a> {
    quantized: &'a QuantizedMatrix,
    codes: Vec<i16>,
    step: f64,
    total: f64,
    /// The error of a product, per unit of the column's step.
    error: f64,
    /// The same, per unit of the column's offset.
    noise: f64,
}

impl QuantizedVector<'_> {
    /// Says that column `j` is about to be read.
    #[inline(always)]
    pub(crate) fn prefetch(&self, j: usize) {
        kernels::prefetch(&self.quantized.codes[j * self.quantized.rows..][..self.quantized.rows]);
    }

    /// An estimate of the product with column `j` less `center`, and a bound on its error.
    #[inline]
    pub(crate) fn centered_dot(&self, j: usize, center: f64) -> (f64, f64) {
        let (Grid { middle, step }, rows) = (self.quantized.grids[j], self.quantized.rows);
        let runs = self.quantized.codes[j * rows..][..rows].chunks(RUN).zip(self.codes.chunks(RUN));
        let product = kernels::simd(
            #[inline(always)]
            || {
                let mut product = 0.0;
                for (column, vector) in runs {
                    let mut sum = 0_i32;
                    for (&a, &v) in column.iter().zip(vector) {
                        sum = sum.wrapping_add(i32::from(a).wrapping_mul(i32::from(v)));
                    }
                    product += f64::from(sum);
                }
                product
            },
        );
        let offset = middle - center;
        (
            offset * self.total + step * self.step * product,
            step * self.error + offset.abs() * self.noise,
        )
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn the_bound_holds_even_for_a_vector_aimed_at_the_rounding_errors() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
        for (rows, offset, unit) in
            [(70, 0.0, 1.0), (9000, 1e6, 1.0), (333, -2.0, 1e-90), (40, 5.0, 0.0)]
        {
            let column: Vec<f64> =
                (0..rows).map(|_| unit * (offset + rng.random_range(-1.0..1.0))).collect();
            let mut quantized = QuantizedMatrix::blank(rows, 1);
            quantized.parts(1).next().unwrap().record(0, &column);
            let Grid { middle, step } = quantized.grids[0];
            let errors = column.iter().zip(quantized.codes.iter());
            let aimed = errors.map(|(a, &code)| (a - middle - step * f64::from(code)).signum());
            for v in [aimed.collect::<Vec<_>>(), column.iter().map(|a| a - middle).collect()] {
                let exact: f64 = column.iter().zip(&v).map(|(a, v)| (a - unit * offset) * v).sum();
                let (estimate, error) = quantized.probe(&v).centered_dot(0, unit * offset);
                assert!((estimate - exact).abs() <= error);
                assert!(error <= 0.02 * (unit + 1e-300) * kernels::norm(&v) * (rows as f64).sqrt());
            }
        }
    }
}
