//! Sweeps over the rows of a sparse design in any order, as a dual coordinate method makes them.

use super::lines::{Index, Indices, Lines, Value, Values, with_entries};
use super::transpose::{Compressed, by_rows};
use super::{Design, Workers, kernels};

/// A row's entries are requested this many turns before its own, and their place twice as early.
const AHEAD: usize = 6;

/// The rows of a sparse design: where they lie, or else a copy.
pub(crate) struct SparseRows<'a> {
    lines: Lines<'a>,
    copy: Option<Compressed<f64>>,
}

impl<'a> SparseRows<'a> {
    /// `None` if there is no memory for a copy.
    pub(crate) fn new(design: &Design<'a>, pool: &impl Workers) -> Option<Self> {
        let (lines, shape) = (design.lines, (design.rows(), design.columns(), design.stored()));
        if lines.are_rows {
            return Some(Self { lines, copy: None });
        }
        let packed = design.pack_all(pool)?;
        let column = |j: usize| {
            let column = packed.column(j);
            (column.rows(), move |entry: usize| column.values()[entry])
        };
        Some(Self { lines, copy: Some(by_rows(shape, column, pool)) })
    }

    /// For each row `a` in turn, adds to `x` the multiple of it that `step(row, a'x, a'a)` gives.
    pub(crate) fn sweep(
        &self,
        rows: &[u32],
        x: &mut [f64],
        mut step: impl FnMut(usize, f64, f64) -> f64,
    ) {
        let lines = self.copy.as_ref().map_or(self.lines, |copy| Lines {
            values: Values::Double(&copy.values),
            pattern: Some((&copy.starts, Indices::Narrow(&copy.indices))),
            ..self.lines
        });
        let (starts, indices) = lines.pattern.expect("the design is sparse");
        with_entries!(lines, indices, (indices, values) => {
            for (turn, &row) in rows.iter().enumerate() {
                if let Some(&[soon, .., later]) = rows.get(turn + AHEAD..turn + 2 * AHEAD) {
                    kernels::prefetch_at(starts, later as usize);
                    kernels::prefetch(&indices[lines.span(soon as usize)]);
                    kernels::prefetch(&values[lines.span(soon as usize)]);
                }
                let span = lines.span(row as usize);
                let entries = || indices[span.clone()].iter().zip(&values[span.clone()]);
                let (mut product, mut squares) = (0.0, 0.0);
                for (j, a) in entries() {
                    (product, squares) = (product + a.wide() * x[j.at()], squares + a.wide() * a.wide());
                }
                let factor = step(row as usize, product, squares);
                if factor != 0.0 {
                    entries().for_each(|(j, a)| x[j.at()] += factor * a.wide());
                }
            }
        });
    }
}
