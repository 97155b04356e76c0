//! Rough prices of the solver's options, in nanoseconds of one core.
//!
//! Only their ratios matter. They come from sizes and never from a clock, so a run repeats. To
//! measure them again, profile a path with `perf record`, and divide each function's time by the
//! sizes that `-vvv` logs for its calls; `cargo bench --bench kernels` times the dense kernels.

use super::context::Start;
use super::hessian::{Form, Hessian, Kind};
use super::selection::{Coverage, WorkingSet};
use crate::linalg::{Real, tuning};
use crate::linear::hessian::row_products_cost;
use crate::linear::{Gram, LinearProblem, integer_kernel};

/// An entry of a pass: sparse, dense, and dense through the quantized copy.
const SPARSE_ENTRY: f64 = 1.5;
const DENSE_ENTRY: f64 = 0.8;
const QUANTIZED_ENTRY: f64 = 0.1;
/// The bookkeeping of a pass for each row and column, and of any call.
const LINE: f64 = 10.0;
const CALL: f64 = 5e3;
/// Reading a byte from the cache. Beyond `CACHE_BYTES` it takes twice as long.
const BYTE: f64 = 0.03;
const CACHE_BYTES: f64 = 16e6;
/// A scattered read or write of a sparse column's entry.
const SCATTER: f64 = 0.7;
/// Converting an entry that is not in the packed copy, and putting one there.
const CONVERSION: f64 = 0.6;
const PACKING: f64 = 2.0;
/// Visiting a coordinate in a sweep, apart from its column: in Gram form, and in residual form.
const GRAM_VISIT: f64 = 25.0;
const RESIDUAL_VISIT: f64 = 50.0;
/// A multiply-add of a panel product: for each byte of a float, and in 16-bit integers.
const PANEL_BYTE: f64 = 0.008;
const INTEGER_PRODUCT: f64 = 0.015;
/// Writing a changed dense column's entry to the residual, and an entry of a Gram matrix.
const RESIDUAL_WRITE: f64 = 0.05;
const GRAM_WRITE: f64 = 4.0;
/// An entry of a residual at an exchange.
const MERGING: f64 = 0.45;
/// A Cholesky factor of order `n`, for each `n^3` and `n^2`; updating it, for each `n^2` and `n`.
const FACTORISATION: [f64; 2] = [1.0 / 60.0, 6.0];
const FACTOR_UPDATE: [f64; 2] = [0.15, 20.0];
/// The Newton steps that a dual solve usually takes.
const DUAL_STEPS: f64 = 10.0;
/// The stored entries that visiting a column is worth, whatever its length.
pub(super) const VISIT_ENTRIES: usize = 24;
/// A cache line that another worker wrote.
const SHARED_LINE: f64 = 150.0;
/// A Gram matrix must also be built, and is of an old Hessian. That repays only while its sweeps
/// cost less than this part of the columns' own. Needed by `definitions` (over 2).
const OUTGROWN: f64 = 0.3;
/// The exact Hessian of a coupled loss saves about this many passes before it must be rebuilt.
const COUPLED_PASSES: f64 = 400.0;

/// A pass over the data, with the products and bookkeeping around it.
pub(super) fn pass(problem: &LinearProblem<'_>) -> f64 {
    let (matrix, outputs) = (problem.matrix, problem.rows.outputs());
    let entry = match matrix.is_sparse() {
        true => SPARSE_ENTRY,
        false if problem.is_quantized() => QUANTIZED_ENTRY,
        false => DENSE_ENTRY,
    };
    entry * matrix.stored() as f64
        + LINE * (outputs * (matrix.rows() + matrix.columns())) as f64
        + CALL
}

/// What the solver spends between two models: on the set's columns alone if it is complete.
pub(super) fn evaluation<T: Real>(hessian: &Hessian<'_, T>, start: Start<'_>) -> f64 {
    let (problem, columns) = (start.objective.problem, &hessian.columns);
    if start.objective.uses_moments() {
        return hessian.gram_sweep_cost(1.0) + LINE * problem.columns() as f64;
    } else if start.revision.coverage != Coverage::Complete {
        return pass(problem);
    }
    let entry = if columns.is_sparse() { SPARSE_ENTRY } else { DENSE_ENTRY };
    entry * columns.stored() as f64 + LINE * columns.height() as f64 + CALL
}

/// A Cholesky factorisation, with gathering its matrix.
pub(super) fn factorisation(order: usize) -> f64 {
    let order = order as f64;
    (FACTORISATION[0] * order + FACTORISATION[1]) * order * order + CALL
}

/// Adding or removing `changes` rows of a factor; a solve costs about as much as one.
pub(super) fn factor_updates(order: usize, changes: usize) -> f64 {
    let order = order as f64;
    changes as f64 * (FACTOR_UPDATE[0] * order + FACTOR_UPDATE[1]) * order
}

/// The steps of one dual Newton solve, on columns of this `height`, of which `free` are nonzero.
pub(super) fn dual_newton(height: usize, order: usize, free: usize) -> f64 {
    let jacobian = 0.5 * PANEL_BYTE * (size_of::<f64>() * height * height * free) as f64;
    DUAL_STEPS * (jacobian + factorisation(height) + 2.0 * reading::<f64>((height * order) as f64))
}

/// Whether a coupled loss's own Hessian on `set` fits and pays, rather than a diagonal bound.
pub(super) fn affords_coupled<T: Real>(
    set: &WorkingSet,
    problem: &LinearProblem<'_>,
    bytes: usize,
) -> bool {
    let stored: usize = set.columns.iter().map(|&j| problem.column(j).values().len()).sum();
    let pays = coupled_gram::<T>(problem, (0, set.columns.len()), stored)
        <= COUPLED_PASSES * pass(problem);
    Gram::<T>::bytes(set.columns.len()) <= bytes && tuning().gram_form.unwrap_or(pays)
}

/// Growing that Hessian from one order to another, on columns of `stored` entries in all.
fn coupled_gram<T: Real>(
    problem: &LinearProblem<'_>,
    (known, order): (usize, usize),
    stored: usize,
) -> f64 {
    let (products, rows) =
        (0.5 * (order * order - known * known) as f64, problem.rows.len() as f64);
    let product = match problem.rows.outputs() {
        1 if problem.matrix.is_sparse() => SCATTER * stored as f64 / order as f64,
        _ => PANEL_BYTE * size_of::<T>() as f64 * rows,
    };
    products * product + LINE * rows * (order - known) as f64
}

fn reading<Entry>(entries: f64) -> f64 {
    let bytes = entries * size_of::<Entry>() as f64;
    bytes * if bytes > CACHE_BYTES { 2.0 * BYTE } else { BYTE }
}

impl<T: Real> Hessian<'_, T> {
    /// A sweep that changes this fraction of the coordinates.
    pub(super) fn sweep_cost(&self, moving: f64) -> f64 {
        if self.is_residual() {
            self.residual_sweep_cost(moving)
        } else {
            self.gram_sweep_cost(moving)
        }
    }

    pub(super) fn gram_sweep_cost(&self, moving: f64) -> f64 {
        let order = self.columns.len() as f64;
        let entries = match &self.form {
            Form::SparseGram(sparse) => SCATTER * sparse.stored() as f64,
            _ => reading::<T>(order * order),
        };
        moving * entries + GRAM_VISIT * order
    }

    fn residual_sweep_cost(&self, moving: f64) -> f64 {
        let (order, stored) = (self.columns.len() as f64, self.columns.stored() as f64);
        let unpacked = 1.0 - self.columns.packed() as f64 / order;
        let entries = match self.columns.is_sparse() {
            true => SCATTER * (1.0 + moving) * stored,
            false => {
                reading::<T::Code>(stored)
                    + (RESIDUAL_WRITE * moving + CONVERSION * unpacked) * stored
            }
        };
        entries + RESIDUAL_VISIT * order
    }

    /// Whether the Gram matrix has grown so much that sparse columns are better swept themselves.
    pub(super) fn has_outgrown_gram(&self) -> bool {
        self.has_entries()
            && self.columns.is_sparse()
            && self.gram_sweep_cost(1.0) > OUTGROWN * self.residual_sweep_cost(1.0)
    }

    /// One worker's look at the others' changes.
    pub(super) fn exchange_cost(&self, workers: usize) -> f64 {
        let (others, height) = ((workers - 1) as f64, self.columns.height() as f64);
        let residual = SHARED_LINE + MERGING * height;
        SHARED_LINE * others + if self.is_residual() { residual } else { 0.0 }
    }

    /// Bringing the Gram matrix up to date.
    pub(super) fn gram_cost(&self) -> f64 {
        if self.has_gram() { 0.0 } else { self.gram_cost_from(self.gram.order()) }
    }

    fn gram_cost_from(&self, known: usize) -> f64 {
        let (order, stored) = (self.columns.len(), self.columns.stored());
        if let Kind::Coupled { .. } = self.kind {
            return coupled_gram::<T>(self.columns.problem(), (known, order), stored);
        } else if self.columns.is_sparse() {
            return row_products_cost(&self.columns, known).0 + self.residual_sweep_cost(0.0);
        }
        let entry = if integer_kernel::<T>().is_some() {
            INTEGER_PRODUCT
        } else {
            PANEL_BYTE * size_of::<T>() as f64
        };
        let products = 0.5 * (order * order - known * known) as f64;
        products * (entry * stored as f64 / order as f64 + GRAM_WRITE)
            + self.residual_sweep_cost(0.0)
    }

    /// Weighing the columns anew, with their Gram matrix and its factor.
    pub(super) fn rebuilding_cost(&self) -> f64 {
        PACKING * self.columns.stored() as f64
            + self.gram_cost_from(0)
            + 0.5 * factorisation(self.columns.len())
    }
}
