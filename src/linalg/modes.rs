//! Dense columns that mostly hold one value each, as indicators do, in sparse form.

use super::lines::{Indices, Lines, Value, Values, with_values};
use super::transpose::Compressed;
use super::{Design, Matrix, Workers, kernels};

/// The rows that decide each column's mode, and the columns that first say whether to look at all.
const SAMPLE: (usize, usize) = (32, 128);
/// A sparse entry costs a solver about as much as this many dense ones.
const SPARSE_COST: usize = 8;
/// Entries are compared this many at a time.
const RUN: usize = 32;

impl Design<'_> {
    /// The sparse matrix that is left once each dense column has lost its mode, and those modes,
    /// which are all zero unless columns `may_shift`. `None` if too much is left.
    pub(crate) fn without_modes(
        &self,
        may_shift: bool,
        pool: &impl Workers,
    ) -> Option<(Matrix, Vec<f64>)> {
        let (lines, (height, width)) = (&self.lines, self.lines.shape());
        if self.is_sparse() || height < SAMPLE.0 || u32::try_from(height.max(width)).is_err() {
            return None;
        }
        let mode =
            |j: usize| with_values!(lines, values => sampled_mode(lines, values, j, may_shift));
        let tried = width.min(SAMPLE.1);
        let others: usize = (0..tried).map(|k| mode(k * width / tried).1).sum();
        if SPARSE_COST * others > tried * SAMPLE.0 {
            return None;
        }
        let modes: Vec<f64> = (0..width).map(|j| mode(j).0).collect();
        let workers = pool.count_for(lines.stored());
        let parts = pool.share(workers, lines.runs(workers), |run| {
            let (mut part, mut own) = (Compressed::empty(), vec![0.0; lines.length]);
            // The sample may have been wrong, but not by much.
            let most = 2 * run.len() * lines.length / SPARSE_COST + lines.length * SAMPLE.0;
            for line in run {
                if !lines.are_rows {
                    own.fill(modes[line]);
                }
                let modes = if lines.are_rows { &modes } else { &own };
                with_values!(lines, values => push_line(&mut part, &values[lines.span(line)], modes));
                (part.values.len() <= most).then_some(())?;
            }
            Some(part)
        });
        let mut all = Compressed::empty();
        for part in parts {
            let (Compressed { starts, indices, values }, before) = (part?, all.values.len());
            all.starts.extend(starts[1..].iter().map(|start| before + start));
            all.indices.extend(indices);
            all.values.extend(values);
        }
        if !lines.are_rows {
            return Some((
                Matrix::of((height, width), Some((all.starts, all.indices)), all.values),
                modes,
            ));
        }
        let pattern = Some((&all.starts[..], Indices::Narrow(&all.indices)));
        let rows =
            Design::of_lines(Lines { values: Values::Double(&all.values), pattern, ..*lines });
        Some((rows.copy(None, &(0..width).collect::<Vec<_>>(), pool)?, modes))
    }
}

/// The value that most of the sampled rows hold in column `j`, or else zero; and how many do not.
fn sampled_mode(
    lines: &Lines<'_>,
    values: &[impl Value],
    j: usize,
    may_shift: bool,
) -> (f64, usize) {
    let (across, down) = if lines.are_rows { (1, lines.length) } else { (lines.length, 1) };
    let mut sample: [f64; SAMPLE.0] =
        std::array::from_fn(|k| values[j * across + k * lines.shape().0 / SAMPLE.0 * down].wide());
    let others = |sample: &[f64], mode: f64| sample.iter().filter(|&&a| a != mode).count();
    // A value that most rows hold is their median.
    let median = *sample.select_nth_unstable_by(SAMPLE.0 / 2, f64::total_cmp).1;
    let is_mode = may_shift && median.is_finite() && 2 * others(&sample, median) < SAMPLE.0;
    let mode = if is_mode { median } else { 0.0 };
    (mode, others(&sample, mode))
}

/// Appends the entries of `line` that are not its `modes`, less those.
fn push_line(out: &mut Compressed<f64>, line: &[impl Value], modes: &[f64]) {
    kernels::simd(
        #[inline(always)]
        || {
            let ((runs, tail), (mode_runs, mode_tail)) =
                (line.as_chunks::<RUN>(), modes.as_chunks::<RUN>());
            let mut push = |at: usize| {
                out.indices.push(at as u32);
                out.values.push(line[at].wide() - modes[at]);
            };
            for ((run, modes), first) in runs.iter().zip(mode_runs).zip((0..).step_by(RUN)) {
                kernels::for_each_where::<RUN>(|k| run[k].wide() != modes[k], |k| push(first + k));
            }
            (0..tail.len())
                .filter(|&k| tail[k].wide() != mode_tail[k])
                .for_each(|k| push(RUN * runs.len() + k));
        },
    );
    out.starts.push(out.values.len());
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, ShapeBuilder};

    use crate::linalg::{Alone, Storage};

    #[test]
    fn scaled_indicators_lose_their_modes_in_either_order() {
        let entry = |(i, j): (usize, usize)| match j {
            0 => (i as f32).sin(),
            _ => f32::from(i % 37 == j) * 3.0 - j as f32 / 8.0,
        };
        for is_column_major in [false, true] {
            let array = Array2::from_shape_fn((203, 37).set_f(is_column_major), entry);
            let storage = Storage::dense(array.view());
            assert!(storage.design().without_modes(false, &Alone).is_none());
            let (matrix, modes) = storage.design().without_modes(true, &Alone).unwrap();
            assert!(matrix.stored() < 2 * 203);
            for ((i, j), &a) in array.indexed_iter() {
                assert_eq!(matrix.column(j).get(i) + modes[j], f64::from(a));
            }
        }
    }
}
