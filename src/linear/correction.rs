//! A feasible dual point when some columns have no penalty.
//!
//! Such a column must be orthogonal to the dual point. The slopes are corrected by what a Newton
//! step on those columns would do to them, which leaves a gap close to the true distance from
//! the optimum, however badly the columns are conditioned.

use super::certificate::GapCheck;
use super::hessian::fill_by_operator;
use super::kkt::BlockKkt;
use super::rows::DualPoint;
use super::{Columns, Gram, LinearModel, LinearProblem, Prediction, gather};
use crate::linalg::factor::Cholesky;
use crate::linalg::kernels;
use crate::runtime::Ranks;
use crate::sync::ThreadPool;

/// With more unpenalised columns than this there is no gap, and stationarity decides.
const MOST_COLUMNS: usize = 4000;

/// Across ranks, the same holds past this many entries, or a quarter of a rank's own.
const GATHERED_ENTRIES: usize = 1 << 23;
/// A cosine this small between a column and the dual point is a rounding error.
const ROUNDING: f64 = 1e-13;
/// So is a product of this part of its terms' magnitudes, which decides for a faint column.
const FAINT_ROUNDING: f64 = 1e-9;
/// A correction can unbalance other free columns, and leaves rounding errors of its own.
const MOST_CORRECTIONS: usize = 4;
/// No correction is tried while the gap is known to be this many times too large.
const HOPELESS: f64 = 100.0;
/// A row that stops a step shortens it this many times. So many are sought, for so many columns at most.
const BLOCKING: f64 = 1e5;
const MOST_BLOCKING_ROWS: usize = 5;
const MOST_BLOCKED_COLUMNS: usize = 50;
/// The steps of iterative refinement, which undo the shift that makes the Hessian definite.
const REFINEMENTS: usize = 4;

impl LinearProblem<'_> {
    /// The duality gap. The correction is skipped when it cannot bring the gap down to `wanted`.
    pub(super) fn gap(
        &self,
        mut kkts: Vec<(usize, BlockKkt)>,
        wanted: f64,
        check @ GapCheck { x, evaluation, lambda, pool, ranks, .. }: GapCheck<'_>,
    ) -> Option<f64> {
        let prediction = &evaluation.prediction;
        let noise = ROUNDING * prediction.sums.squared_slope.sqrt();
        let (mut chosen, mut corrected) = (vec![], None::<(DualPoint, Vec<f64>)>);
        for _ in 0..MOST_CORRECTIONS {
            let gradient = corrected.as_ref().map_or(&evaluation.gradient, |dual| &dual.1);
            let mut free: Vec<_> =
                kkts.iter_mut().filter(|(g, kkt)| self.is_free(*g, kkt)).collect();
            let mut excesses = vec![];
            for (block, _) in &free {
                self.block_kkt_with(
                    *block,
                    self.blocks.columns(*block),
                    x,
                    gradient,
                    lambda,
                    |j, excess| excesses.push((j, excess)),
                );
            }
            excesses.retain(|&(j, excess)| {
                self.norm(j) > 0.0 && (excess != 0.0 || x[j] != 0.0 && self.is_inside(j, x))
            });
            let is_noise = |&(j, excess): &(usize, f64)| excess.abs() <= noise * self.raw_norm(j);
            let slopes = corrected.as_ref().map_or(&prediction.slopes, |dual| &dual.0.slopes);
            let is_entrywise_noise = |(j, excess): &mut (usize, f64)| {
                let Some((product, size)) = self.faint_product(*j, slopes) else {
                    return true;
                };
                *excess += product - gradient[*j];
                excess.abs() <= FAINT_ROUNDING * size
            };
            let is_balanced = excesses.iter().all(is_noise)
                && excesses
                    .iter_mut()
                    .map(is_entrywise_noise)
                    .filter(|&is_noise| !is_noise)
                    .count()
                    == 0;
            if ranks.all(is_balanced) {
                for (_, kkt) in &mut free {
                    kkt.dual_norm = kkt.weights.l1;
                    kkt.inner_product = kkt.norm * kkt.weights.l1;
                }
                let gap =
                    self.scaled_gap(corrected.as_ref().map(|dual| &dual.0), &kkts, wanted, check);
                if gap.is_finite() {
                    return Some(gap);
                }
                break;
            }
            let count = ranks.sum(excesses.len() as f64) as usize;
            if count > MOST_COLUMNS || !self.can_gather(excesses.iter().map(|it| it.0), ranks) {
                return None;
            }
            // So many columns leave nothing orthogonal to them but zero.
            if count > 2 * prediction.slopes.len() {
                break;
            }
            let worst = ranks.max(free.iter().fold(0.0, |most, (_, it)| it.violation.max(most)));
            // One exact coordinate step would gain this much, so the gap is no less.
            let curvature = self.rows.curvature_bound(prediction);
            if corrected.is_none() && 0.5 * worst * worst / curvature > HOPELESS * wanted {
                break;
            }
            // Columns that an earlier round balanced must stay balanced.
            let mut excess = vec![0.0; self.columns()];
            excesses.iter().for_each(|&(j, value)| excess[j] = value);
            chosen.extend(excesses.iter().map(|&(j, _)| j));
            chosen.sort_unstable();
            chosen.dedup();
            let own = || DualPoint {
                slopes: prediction.slopes.clone(),
                shift: vec![],
                is_in_domain: false,
            };
            let mut dual = corrected.map_or_else(own, |dual| dual.0);
            let excess: Vec<f64> = chosen.iter().map(|&j| excess[j]).collect();
            if self.cancel_across(&chosen, &excess, &mut dual, check).is_none() {
                break;
            }
            let gradient = self.correlate(&dual.slopes, pool);
            kkts = self.unsettled_blocks(x, &gradient, lambda, pool);
            corrected = Some((dual, gradient));
        }
        // Zero is always a feasible dual point.
        let rows = self.rows.fenchel_young_gap(prediction, None, 0.0, |_| false, pool);
        Some(rows + ranks.sum(self.penalty(x, lambda)))
    }

    /// If the slopes meet only the least entries of column `j`: their product, with no centre to round
    /// it, and the sum of its terms' magnitudes. A huge coefficient could still gain by such entries.
    fn faint_product(&self, j: usize, slopes: &[f64]) -> Option<(f64, f64)> {
        let (column, height) = (self.column(j), self.rows.len());
        let own = &slopes[self.output(j) * height..][..height];
        let size = column.sum_with(0.0, own, |a, slope| (a * slope).abs());
        let met = column.sum_with(0.0, own, |a, slope| if a == 0.0 { 0.0 } else { slope.abs() });
        let typical = self.raw_norm(j) / self.rows.total_weight.sqrt();
        (FAINT_ROUNDING * size < ROUNDING * met * typical).then(|| (column.dot(own), size))
    }

    fn is_inside(&self, j: usize, x: &[f64]) -> bool {
        let (lower, upper) = self.bounds(j);
        lower < x[j] && x[j] < upper
    }

    /// The norm that the rounding errors of a product with the column grow with.
    fn raw_norm(&self, j: usize) -> f64 {
        let offset = self.column(j).implicit_center(self.center(j));
        self.norm(j).hypot(offset * self.rows.total_weight.sqrt())
    }

    /// Whether every rank can afford a copy of the columns that all have chosen. Collective.
    pub(crate) fn can_gather(
        &self,
        chosen: impl Iterator<Item = usize>,
        ranks: &dyn Ranks,
    ) -> bool {
        let entries = chosen.map(|j| self.column(j).values().len()).sum::<usize>();
        let room = ranks.min(GATHERED_ENTRIES.max(self.matrix.stored() / 4) as f64);
        ranks.size() == 1 || ranks.sum(entries as f64) <= room
    }

    /// [`Self::cancel`], which every rank repeats on a copy of the chosen columns.
    fn cancel_across(
        &self,
        chosen: &[usize],
        excess: &[f64],
        dual: &mut DualPoint,
        GapCheck { evaluation, pool, ranks, .. }: GapCheck<'_>,
    ) -> Option<()> {
        let at = &evaluation.prediction;
        if ranks.size() == 1 {
            return self.cancel(chosen, excess, at, dual, pool);
        }
        let matrix = gather(self.matrix, 0..self.rows.len(), chosen, true, ranks)?;
        let (all, excess): (Vec<usize>, _) =
            ((0..matrix.columns()).collect(), ranks.gather(excess));
        let model = LinearModel { intercept: self.model.intercept, ..LinearModel::default() };
        let (target, weights) = (self.rows.target, Some(&self.rows.weights[..]));
        let together =
            LinearProblem::with_stats(matrix.view(), target, weights, &model, None, pool);
        let done = together.ok().and_then(|it| it.cancel(&all, &excess, at, dual, pool));
        ranks.all(done.is_some()).then_some(())
    }

    /// Subtracts `H A d` from the dual point, for the loss's Hessian `H` at `at`, where `d` solves
    /// `A'H A d = excess` on the chosen columns. The slopes keep their sum.
    ///
    /// Under a loss of margins, a row that has no curvature yet may be all that stops that step. It then
    /// gets enough to do so, and so takes the slope that balances the others.
    fn cancel(
        &self,
        chosen: &[usize],
        excess: &[f64],
        at: &Prediction,
        dual: &mut DualPoint,
        pool: &ThreadPool,
    ) -> Option<()> {
        let (rows, mut curvatures) = (&self.rows, at.curvatures.clone());
        if !rows.loss.is_binary() || chosen.len() > MOST_BLOCKED_COLUMNS {
            return self.cancel_under(curvatures, (chosen, excess), at, dual, pool).map(drop);
        }
        let before = dual.slopes.clone();
        for _ in 0..MOST_BLOCKING_ROWS {
            dual.slopes.clone_from(&before);
            let (columns, step) =
                self.cancel_under(curvatures.clone(), (chosen, excess), at, dual, pool)?;
            if dual.slopes.iter().zip(rows.target).all(|(slope, b)| slope * b <= 0.0) {
                break;
            }
            let (mut shift, mut constant) = (vec![0.0; rows.len()], 0.0);
            for (k, &j) in chosen.iter().enumerate() {
                let (factor, mean) =
                    (step[k] / columns.length(k), f64::from(self.is_centered()) * columns.mean(k));
                self.column(j).centered_axpy(factor, mean, &mut shift);
                constant += factor * self.column(j).implicit_center(mean);
            }
            // The part of its margin that the step takes from a row.
            let lost = |i: usize| (shift[i] - constant) / at.fitted[i];
            let is_flat =
                |&i: &usize| rows.weights[i] > 0.0 && rows.target[i] * at.fitted[i] >= 1.0;
            let first =
                (0..rows.len()).filter(is_flat).max_by(|&a, &b| lost(a).total_cmp(&lost(b)));
            let Some(row) = first.filter(|&row| lost(row) > 0.0) else { break };
            let gain: f64 =
                (0..chosen.len()).map(|k| step[k] * excess[k] / columns.length(k)).sum();
            curvatures[row] += BLOCKING * gain / (shift[row] - constant).powi(2);
        }
        Some(())
    }

    /// As [`Self::cancel`], with this diagonal of `H`. Gives the columns under it, and `d` in their units.
    fn cancel_under(
        &self,
        curvatures: Vec<f64>,
        (chosen, excess): (&[usize], &[f64]),
        at: &Prediction,
        dual: &mut DualPoint,
        pool: &ThreadPool,
    ) -> Option<(Columns<'_, f64>, Vec<f64>)> {
        let is_coupled = self.rows.loss.is_coupled();
        let mut columns = Columns::<f64>::new(self);
        columns.reweigh(curvatures, !is_coupled);
        columns.extend(chosen, pool);
        let mut gram = Gram::default();
        if is_coupled {
            gram.extend_with(chosen.len(), pool, |target| {
                fill_by_operator(&columns, at, target, pool)
            });
        } else {
            gram.extend(&columns, pool);
        }
        let order = chosen.len();
        let mut hessian: Vec<f64> = (0..order).flat_map(|k| gram.column(k)).copied().collect();
        // Dependent columns make the system singular, but it stays consistent.
        let jitter = 8.0 * f64::EPSILON * (order as f64 + 8.0);
        hessian.iter_mut().step_by(order + 1).for_each(|diagonal| *diagonal += jitter);
        let factor = Cholesky::new(order, &hessian)?;
        let wanted: Vec<f64> = (0..order).map(|k| excess[k] / columns.length(k)).collect();
        let mut step = vec![0.0; order];
        for _ in 0..REFINEMENTS {
            let mut rest: Vec<f64> =
                (0..order).map(|k| wanted[k] - kernels::dot(gram.column(k), &step)).collect();
            factor.solve(&mut rest);
            kernels::axpy(1.0, &rest, &mut step);
        }
        if is_coupled {
            let mut shift = vec![0.0; at.slopes.len()];
            (0..order)
                .for_each(|k| self.add_column(chosen[k], step[k] / columns.length(k), &mut shift));
            kernels::axpy(-1.0, &self.reduced_product(at, &mut shift), &mut dual.slopes);
            dual.shift.resize(shift.len(), 0.0);
            kernels::axpy(1.0, &shift, &mut dual.shift);
        } else {
            let changes = columns.centered_product(&step).into_iter().zip(columns.curvatures());
            dual.slopes
                .iter_mut()
                .zip(changes)
                .for_each(|(slope, (change, d))| *slope -= d.sqrt() * change);
        }
        Some((columns, step))
    }
}
