//! Each column's weighted mean and spread, and its product with a vector, in one pass.

use super::lines::{Index, Lines, Value, with_entries, with_values};
use super::quantized::QuantizedMatrix;
use super::{Column, Design, Weights, Workers, kernels};

/// A sum of squares below this may have lost digits to underflow.
const TINY: f64 = 1e-280;
/// A spread that is found by subtraction is trusted down to this share of the sum of squares.
const LEAST_SHARE: f64 = 1e-2;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Statistics {
    pub(crate) mean: f64,
    /// Weighted, about the mean. Exactly zero only if the column is constant on the rows that count.
    pub(crate) squares: f64,
    pub(crate) product: f64,
}

/// Which point of a column its statistics refer to.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum About {
    /// Zero, which stands in for the mean. The weights must be equal.
    Zero,
    /// The mean, but the product is with the column as it is.
    Mean,
    /// The mean, in the product too.
    Center,
}

/// What [`Design::statistics`] is asked for.
#[derive(Clone, Copy)]
pub(crate) struct Survey<'s> {
    pub(crate) weights: Weights<'s>,
    pub(crate) about: About,
    /// The other side of the product, which is zero on rows of no weight, and its sum.
    pub(crate) vector: (&'s [f64], f64),
}

impl Column<'_> {
    pub(crate) fn statistics(self, survey: &Survey<'_>) -> Statistics {
        let Survey { weights, about, vector: (v, total) } = *survey;
        let (mean, squares, product) = if about == About::Zero {
            let (product, squares) = self.dot_and_squares(v);
            (0.0, weights.values[0] * squares, product)
        } else {
            let (mean, squares) = self.mean_and_squares(&weights);
            (
                mean,
                squares,
                self.centered_dot(if about == About::Center { mean } else { 0.0 }, v, total),
            )
        };
        let varies = || self.entries().any(|(i, a)| a != mean && weights.values[i] > 0.0);
        let squares = if squares == 0.0 && varies() { f64::MIN_POSITIVE } else { squares };
        Statistics { mean, squares, product }
    }
}

impl Design<'_> {
    /// Those of every column. `quantized` is filled meanwhile, and needs every column packed.
    pub(crate) fn statistics(
        &self,
        survey: &Survey<'_>,
        quantized: Option<&mut QuantizedMatrix>,
        pool: &impl Workers,
    ) -> Vec<Statistics> {
        let (lines, packed) = (&self.lines, self.packed());
        if packed.is_none() && lines.are_rows {
            return self.statistics_by_rows(survey, pool);
        }
        let mut all = vec![Statistics::default(); self.columns()];
        let (workers, chunk) = pool.deal(self.stored(), all.len());
        let mut copies = quantized.into_iter().flat_map(|quantized| quantized.parts(chunk));
        let parts = all.chunks_mut(chunk).zip((0..).step_by(chunk)).map(|it| (it, copies.next()));
        pool.share(workers, parts, |((all, first), mut copy)| {
            let mut scratch = (vec![], vec![]);
            for (k, out) in all.iter_mut().enumerate() {
                let column = match packed {
                    Some(view) => view.column(first + k),
                    None => lines.widened(first + k, &mut scratch),
                };
                copy.iter_mut().for_each(|copy| copy.record(k, column.values()));
                *out = column.statistics(survey);
            }
        });
        all
    }

    /// Sums about an anchor, which is the heaviest row of dense data and otherwise zero. Columns
    /// that this leaves in doubt are read again.
    fn statistics_by_rows(&self, survey: &Survey<'_>, pool: &impl Workers) -> Vec<Statistics> {
        let (lines, Survey { weights, about, vector: (_, total) }) = (&self.lines, *survey);
        let mut anchors = vec![0.0; lines.length];
        if lines.pattern.is_none() && about != About::Zero {
            anchors = lines.widened(weights.heaviest, &mut (vec![], vec![])).values().to_vec();
        }
        let workers = pool.count_for(self.stored().saturating_sub(4 * lines.length));
        let parts = pool.share(workers, lines.runs(workers), |run| {
            let rows = run.map(|i| (lines.span(i), weights.values[i], survey.vector.0[i]));
            match lines.pattern {
                Some((_, indices)) => with_entries!(lines, indices, (indices, values) => {
                    sparse_sums(rows, indices, values, lines.length)
                }),
                None => with_values!(lines, values => dense_sums(rows, values, &anchors)),
            }
        });
        let mut doubtful = vec![];
        let of_column = |(j, anchor): (usize, &f64)| {
            let [sum, raw, product, size] =
                std::array::from_fn(|k| parts.iter().map(|part| part[j][k]).sum::<f64>());
            let shift = if about == About::Zero { 0.0 } else { sum / weights.total };
            let squares = raw - shift * sum;
            // An anchor is itself a row, so little cancels about one.
            let least = if lines.pattern.is_some() { LEAST_SHARE * raw } else { 0.0 };
            if size != 0.0 && !(squares > least.max(TINY) && squares.is_finite()) || sum.is_nan() {
                doubtful.push(j);
            }
            let offset = if about == About::Center { -shift } else { *anchor };
            Statistics { mean: anchor + shift, squares, product: product + offset * total }
        };
        let mut all: Vec<Statistics> = anchors.iter().enumerate().map(of_column).collect();
        self.pack(doubtful.iter().copied(), pool);
        doubtful.into_iter().for_each(|j| all[j] = self.column(j).statistics(survey));
        all
    }
}

/// Of a column less its anchor: the weighted sum and squares, the product, and the weighted sum of
/// magnitudes, which does not underflow.
type Sums = [f64; 4];
/// A row's place among the values, its weight, and its entry of the vector.
type Row = (std::ops::Range<usize>, f64, f64);

fn sparse_sums(
    rows: impl Iterator<Item = Row>,
    indices: &[impl Index],
    values: &[impl Value],
    columns: usize,
) -> Vec<Sums> {
    let mut sums = vec![[0.0; 4]; columns];
    kernels::simd(
        #[inline(always)]
        || {
            for (span, weight, v) in rows {
                for (j, &a) in indices[span.clone()].iter().zip(&values[span]) {
                    let (a, sums): (f64, _) = (a.into(), &mut sums[j.at()]);
                    let terms = [weight, weight * a, v, weight.copysign(a)];
                    (0..4).for_each(|k| sums[k] += terms[k] * a);
                }
            }
        },
    );
    sums
}

fn dense_sums(
    rows: impl Iterator<Item = Row>,
    values: &[impl Value],
    anchors: &[f64],
) -> Vec<Sums> {
    let count = anchors.len();
    let [mut sum, mut squares, mut product, mut size] = [(); 4].map(|()| vec![0.0; count]);
    kernels::simd(
        #[inline(always)]
        || {
            let (sum, squares) = (&mut sum[..count], &mut squares[..count]);
            let (product, size) = (&mut product[..count], &mut size[..count]);
            for (span, weight, v) in rows {
                let row = &values[span][..count];
                for j in 0..count {
                    let a = row[j].into() - anchors[j];
                    sum[j] += weight * a;
                    squares[j] += weight * a * a;
                    product[j] += v * a;
                    size[j] += weight * a.abs();
                }
            }
        },
    );
    (0..count).map(|j| [sum[j], squares[j], product[j], size[j]]).collect()
}

impl Lines<'_> {
    /// A line as a packed column, in `scratch`.
    fn widened<'s>(&self, line: usize, scratch: &'s mut (Vec<u32>, Vec<f64>)) -> Column<'s> {
        let (rows, values) = scratch;
        rows.clear();
        values.clear();
        with_values!(self, own => values.extend(own[self.span(line)].iter().map(|&a| Value::wide(a))));
        let Some((_, indices)) = self.pattern else { return Column::of(values) };
        with_entries!(self, indices, (indices, _values) => {
            rows.extend(indices[self.span(line)].iter().map(|i| i.at() as u32))
        });
        Column::sparse(rows, values)
    }
}
