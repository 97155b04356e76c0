//! Safe screening: a column need not be read while a bound proves that its coefficient stays zero.
//!
//! Block `g` belongs at zero if the norm of its scaled gradient is below its weight `l1_g`. Let the
//! gradient be known to within `e`. Then `|(|gradient| + e) / scale| < l1_g` proves it, and the block
//! adds nothing to the duality gap. The estimates come from two sources.
//!
//! - The last gradient. Write the new slopes as `alpha u + d`, for the old slopes `u`. Entry `j`
//!   becomes `alpha` times the old, to within `|a_j|_W |d|_(1/W)`, by the Cauchy-Schwarz inequality.
//! - A quantized copy of a wide dense matrix, which is read at an eighth of the cost.

use std::borrow::Cow;
use std::ops::Range;

use super::{Evaluation, LinearProblem};
use crate::linalg::kernels;
use crate::sync::ThreadPool;

/// Covers the rounding errors of the bound itself, and those of the product that it stands for.
const ROUNDING: f64 = 1e-12;

/// A column is fetched this many turns before its own.
const AHEAD: usize = 2;
/// Columns are tested this many at a time, without a branch for each.
const LANES: usize = 32;

impl LinearProblem<'_> {
    /// The scalar blocks among `columns` whose gradient, give or take its error bound, may reach
    /// their weight under a penalty of slope `l1`. Both lists start at the first of `columns`, and
    /// no bounds stand for zeros.
    pub(super) fn reaching<'s>(
        &'s self,
        columns: Range<usize>,
        gradient: &[f64],
        bounds: &[f64],
        l1: f64,
    ) -> Vec<usize> {
        let of = |list: &'s [f64]| if list.is_empty() { list } else { &list[columns.clone()] };
        let weights = of(self.model.penalty_weights.as_deref().unwrap_or(&[]));
        let (scales, mut found) = (of(&self.stats.scales), vec![]);
        // A NaN counts as reaching.
        let is_below = |gradient: f64, bound: f64, weight: f64, scale: f64| {
            gradient.abs() + bound < l1 * (weight * scale)
        };
        let (runs, tail) = gradient.as_chunks::<LANES>();
        kernels::simd(
            #[inline(always)]
            || {
                for (run, gradient) in runs.iter().enumerate() {
                    let bounds = bounds.as_chunks().0.get(run).unwrap_or(&[0.0; LANES]);
                    let weights = weights.as_chunks().0.get(run).unwrap_or(&[1.0; LANES]);
                    let scales = scales.as_chunks().0.get(run).unwrap_or(&[1.0; LANES]);
                    let reaches =
                        |k: usize| !is_below(gradient[k], bounds[k], weights[k], scales[k]);
                    kernels::for_each_where::<LANES>(reaches, |k| {
                        found.push(columns.start + run * LANES + k)
                    });
                }
            },
        );
        let at = |list: &[f64], k: usize, or: f64| list.get(k).copied().unwrap_or(or);
        let reaches = |&k: &usize| {
            !is_below(gradient[k], at(bounds, k, 0.0), at(weights, k, 1.0), at(scales, k, 1.0))
        };
        found.extend(
            (gradient.len() - tail.len()..gradient.len())
                .filter(reaches)
                .map(|k| columns.start + k),
        );
        found
    }

    /// Makes the gradient of these columns exact.
    pub(super) fn set_gradient(
        &self,
        evaluation: &mut Evaluation,
        columns: &[usize],
        pool: &ThreadPool,
    ) {
        let Evaluation { prediction, gradient, error_bounds } = evaluation;
        // A feature that several outputs use is then read from memory once.
        let mut columns = Cow::from(columns);
        if self.rows.outputs() > 1 {
            columns.to_mut().sort();
        }
        let exact = self.anchored().transposed_times(&prediction.slopes, Some(&columns), pool);
        for (&j, exact) in columns.iter().zip(exact) {
            gradient[j] = if self.norm(j) > 0.0 { exact } else { 0.0 };
            error_bounds.get_mut(j).into_iter().for_each(|bound| *bound = 0.0);
        }
    }

    /// As [`Self::set_gradient`], for those that are not exact yet. Says whether there was any.
    pub(super) fn recompute_exact(
        &self,
        evaluation: &mut Evaluation,
        columns: impl Iterator<Item = usize>,
        pool: &ThreadPool,
    ) -> bool {
        let is_inexact =
            |&j: &usize| evaluation.error_bounds.get(j).is_some_and(|&bound| bound != 0.0);
        let columns: Vec<usize> = columns.filter(is_inexact).collect();
        if !columns.is_empty() {
            self.set_gradient(evaluation, &columns, pool);
        }
        !columns.is_empty()
    }

    /// Brings the gradient from the `earlier` slopes to the evaluation's own, except for the columns
    /// that are `current`. The old gradient serves where it proves that a block would be zero at
    /// `lambda`. A certificate needs [`Self::safe_screen`] first.
    pub(super) fn update_gradient(
        &self,
        evaluation: &mut Evaluation,
        (earlier, current): (&[f64], &[bool]),
        lambda: f64,
        pool: &ThreadPool,
    ) {
        let Evaluation { prediction, gradient, error_bounds } = evaluation;
        let (slopes, total) = (&prediction.slopes, prediction.sums.slope);
        let (alpha, drift) = self.drift(earlier, slopes);
        let level = self.model.penalty.majorizer(0.0, lambda).l1;
        let probe = self.quantized.as_ref().map(|quantized| quantized.probe(slopes));
        // With packed scalar blocks and one output, a column's test and its product go together. Dense
        // columns with no quantized copy are better read four at a time.
        let is_direct = self.blocks.are_scalar()
            && self.rows.outputs() == 1
            && self.matrix.packed().is_some()
            && (probe.is_some() || self.matrix.is_sparse());
        error_bounds.resize(gradient.len(), 0.0);
        let (workers, chunk) = pool.chunks_for(self.matrix.stored() / 4, gradient.len());
        let parts = gradient
            .chunks_mut(chunk)
            .zip(error_bounds.chunks_mut(chunk))
            .zip((0..).step_by(chunk));
        pool.par_map(workers, parts, |((gradient, bounds), first)| {
            let columns = first..first + gradient.len();
            let facts = self.stats.norms[columns.clone()].iter().zip(&current[columns.clone()]);
            kernels::simd(
                #[inline(always)]
                || {
                    for ((gradient, bound), (norm, &is_current)) in
                        gradient.iter_mut().zip(&mut *bounds).zip(facts)
                    {
                        let (alpha, drift) = if is_current { (1.0, 0.0) } else { (alpha, drift) };
                        (*gradient, *bound) = (alpha * *gradient, alpha * *bound + drift * norm);
                    }
                },
            );
            let mut near =
                if is_direct { self.reaching(columns, gradient, bounds, level) } else { vec![] };
            near.retain(|&j| bounds[j - first] != 0.0 && !current[j]);
            for (position, &j) in near.iter().enumerate() {
                let (k, center) = (j - first, self.center(j));
                let next = near.get(position + AHEAD).copied().unwrap_or(j);
                (gradient[k], bounds[k]) = match &probe {
                    Some(probe) => {
                        probe.prefetch(next);
                        probe.centered_dot(j, center)
                    }
                    None => (self.column(j).centered_dot(center, slopes, total), 0.0),
                };
            }
        });
        if !is_direct {
            self.safe_screen(evaluation, lambda, pool);
        }
    }

    /// `alpha`, and the norm of `d` with a margin for rounding.
    fn drift(&self, earlier: &[f64], slopes: &[f64]) -> (f64, f64) {
        let alpha = kernels::dot(earlier, slopes) / kernels::dot(earlier, earlier);
        let alpha = if (0.0..=2.0).contains(&alpha) { alpha } else { 0.0 };
        let mut terms = slopes.to_vec();
        kernels::update_pairs(&mut terms, earlier, |new, old| {
            (new - alpha * old).abs() + ROUNDING * new.abs()
        });
        let square = |d: f64, weight: f64| if weight > 0.0 { d * (d / weight) } else { 0.0 };
        let squares = terms
            .chunks(self.rows.len())
            .map(|d| kernels::sum_pairs(d, &self.rows.weights, square));
        let drift = (1.0 + ROUNDING) * squares.fold(0.0, crate::runtime::larger).sqrt();
        (
            alpha,
            if drift.is_nan() { f64::MAX } else { drift.clamp(f64::MIN_POSITIVE.sqrt(), f64::MAX) },
        )
    }

    /// Makes the gradient exact wherever its estimate does not prove that the block belongs at
    /// zero. Says whether there was any such column.
    pub(super) fn safe_screen(
        &self,
        evaluation: &mut Evaluation,
        lambda: f64,
        pool: &ThreadPool,
    ) -> bool {
        let Evaluation { gradient, error_bounds, .. } = &*evaluation;
        if error_bounds.is_empty() {
            return false;
        }
        let l1 = self.model.penalty.majorizer(0.0, lambda).l1;
        let mut columns = vec![];
        if self.blocks.are_scalar() {
            columns = self.reaching(0..gradient.len(), gradient, error_bounds, l1);
        } else {
            for block in 0..self.blocks.len() {
                let (weight, entrywise) =
                    (self.penalty_weight(block), self.entrywise(block, lambda));
                let most = |j: usize| {
                    ((gradient[j].abs() + error_bounds[j]) / self.scale(j) - entrywise).max(0.0)
                };
                if self.blocks.columns(block).map(|j| most(j).powi(2)).sum::<f64>().sqrt()
                    >= l1 * weight
                {
                    columns.extend(self.blocks.columns(block));
                }
            }
        }
        if columns.len() < gradient.len() {
            tracing::trace!(quantized = self.quantized.is_some(), "safe screening");
        }
        self.recompute_exact(evaluation, columns.into_iter(), pool)
    }
}
