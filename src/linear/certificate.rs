//! The certificate behind `converged`: a duality gap, or failing that a stationarity measure.
//!
//! The objective is `F(Ax + c) + sum_g P_g(x_g)`. For any `u` whose entries sum to zero (if there is
//! an intercept), its distance from the optimum is at most the gap
//!
//! ```text
//! [F(z) + F*(u) - u'z] + sum_g [P_g(x_g) + P_g*(v_g) - v_g'x_g],    z = Ax + c,  v = -A'u,
//! ```
//!
//! by Fenchel duality, where a star marks the convex conjugate. No bracket is negative, so nothing
//! cancels. `u` is the gradient of `F` at `z`, times the largest `s <= 1` that keeps every `P_g*`
//! finite: `s = min_g l1_g / |v_g|` (Fercoq, Gramfort and Salmon 2015). Columns with no penalty admit
//! no such scaling, so for them `u` is first corrected (see `correction`).

use super::kkt::BlockKkt;
use super::rows::{DualPoint, Prediction, Sums};
use super::{Evaluation, LinearModel, LinearProblem, Penalty, Point};
use crate::linalg::kernels::nonzero_positions;
use crate::runtime::{Certificate, Ranks, SingleRank};
use crate::sync::ThreadPool;

/// No relative gap to an optimum of zero can be shown. An objective counts as zero at this fraction of
/// the loss at `x = 0`. With no penalty in it, the fraction is the squared tolerance, up to the second.
const VANISHED: f64 = 1e-20;
const VANISHED_UNPENALISED: f64 = 1e-12;

/// A penalty this much weaker than the gradient of its column is lost in their rounding errors.
const NEGLIGIBLE: f64 = 1e-11;

/// A quick bound on the rows' part of the gap is not sharpened if it is this many times too large.
/// Needed by logistic paths on tall data (1.4 times the time without it).
const LOOSENESS: f64 = 30.0;

/// As in glmnet.
const RIDGE_L1_RATIO: f64 = 1e-3;

/// The multiply-adds that examining one block is worth.
const BLOCK_WORK: usize = 4;

/// What a certificate is asked of, and who works on it: this process's threads, and other processes.
#[derive(Clone, Copy)]
pub(super) struct GapCheck<'a> {
    pub(super) x: &'a [f64],
    pub(super) evaluation: &'a Evaluation,
    pub(super) lambda: f64,
    pub(super) tolerance: f64,
    pub(super) pool: &'a ThreadPool,
    pub(super) ranks: &'a dyn Ranks,
}

impl LinearProblem<'_> {
    /// Recomputes everything from the data and a feasible `point`, whose intercept is first moved
    /// to its best value. A gap that is clearly above `tolerance` may be loose.
    ///
    /// Each rank has some of the columns, and their coefficients. Collective.
    pub(crate) fn certify(
        &self,
        point: &mut Point,
        lambda: f64,
        tolerance: f64,
        ranks: &dyn Ranks,
    ) -> Certificate {
        let pool = &ThreadPool::serial();
        let evaluation = self.evaluate(self.predict_across(point, pool, ranks), pool);
        let kkts = self.unsettled_blocks(&point.x, &evaluation.gradient, lambda, pool);
        let check =
            GapCheck { x: &point.x, evaluation: &evaluation, lambda, tolerance, pool, ranks };
        self.certify_blocks(kkts, check)
    }

    /// As [`Self::certify`], for a point that has been evaluated, with all columns here.
    pub(crate) fn certify_evaluated(
        &self,
        x: &[f64],
        evaluation: &Evaluation,
        lambda: f64,
        tolerance: f64,
        pool: &ThreadPool,
    ) -> Certificate {
        let LinearModel { penalty, penalty_weights, .. } = &self.model;
        let kkts = match *penalty == Penalty::L2
            && penalty_weights.is_none()
            && self.blocks.are_scalar()
        {
            true => self.ridge_blocks(x, &evaluation.gradient, lambda, pool),
            false => self.unsettled_blocks(x, &evaluation.gradient, lambda, pool),
        };
        self.certify_blocks(
            kkts,
            GapCheck { x, evaluation, lambda, tolerance, pool, ranks: &SingleRank },
        )
    }

    /// As [`Self::unsettled_blocks`], where a run of columns counts as one group, which a plain ridge
    /// cannot tell from its members. Needed by the memory of `topics` (1.4).
    fn ridge_blocks(
        &self,
        x: &[f64],
        gradient: &[f64],
        lambda: f64,
        pool: &ThreadPool,
    ) -> Vec<(usize, BlockKkt)> {
        let (workers, chunk) = pool.chunks_for(BLOCK_WORK * x.len(), x.len());
        let runs = pool.par_map(workers, (0..x.len()).step_by(chunk), |first| {
            let (mut kkts, mut squares) = (vec![], None);
            for j in first..x.len().min(first + chunk) {
                let kkt = self.block_kkt(j, x, gradient, lambda);
                if self.is_free(j, &kkt) {
                    kkts.push((j, kkt));
                    continue;
                }
                let (_, sum) = squares
                    .get_or_insert((j, BlockKkt { weights: kkt.weights, ..BlockKkt::default() }));
                sum.norm += kkt.norm * kkt.norm;
                sum.dual_norm += kkt.dual_norm * kkt.dual_norm;
                sum.inner_product += kkt.inner_product;
                sum.violation = sum.violation.max(kkt.violation);
            }
            let root = |(j, sum): (usize, BlockKkt)| {
                (j, BlockKkt { norm: sum.norm.sqrt(), dual_norm: sum.dual_norm.sqrt(), ..sum })
            };
            kkts.extend(squares.map(root));
            kkts
        });
        runs.concat()
    }

    /// The certificate of the problem in which all blocks but those of `kkts` are settled at zero.
    pub(super) fn certify_blocks(
        &self,
        kkts: Vec<(usize, BlockKkt)>,
        check: GapCheck<'_>,
    ) -> Certificate {
        let GapCheck {
            x, evaluation: Evaluation { prediction, .. }, lambda, tolerance, ranks, ..
        } = check;
        let penalties = kkts.iter().map(|&(block, kkt)| {
            self.block_penalty(block, kkt.norm, lambda) + self.entrywise_penalty(block, x, lambda)
        });
        let penalty = ranks.sum(penalties.sum());
        let objective = prediction.sums.loss + penalty;
        let violation = ranks.max(kkts.iter().fold(0.0, |most, (_, it)| it.violation.max(most)));
        let stationarity =
            if violation > 0.0 { violation / self.slope_scale(prediction) } else { 0.0 };
        let magnitude = prediction.sums.magnitude + penalty;
        let least = if penalty > 0.0 {
            VANISHED
        } else {
            tolerance.powi(2).clamp(VANISHED, VANISHED_UNPENALISED)
        };
        let vanished = magnitude > 0.0 && magnitude <= least * self.null.1.sums.magnitude;
        let has_gap = self.model.penalty.is_convex() && objective.is_finite();
        let scale = self.gap_scale(objective, tolerance);
        let wanted = tolerance * scale;
        let gap = has_gap.then(|| self.gap(kkts, wanted, check)).flatten();
        let gap = gap.filter(|&gap| gap <= wanted || !vanished);
        Certificate { scale, ..Certificate::new(objective, gap, stationarity) }
    }

    /// See [`Certificate::scale`]. The Poisson and Cox losses hold a constant, which would hide any
    /// error. No gap is asked for that lies below that constant's last digit.
    pub(super) fn gap_scale(&self, objective: f64, tolerance: f64) -> f64 {
        let perfect = self.rows.perfect_loss();
        (objective - perfect).max(f64::EPSILON * perfect.abs() / tolerance).min(objective.abs())
    }

    /// The least lambda that holds every penalised block nearest to zero, given the best `x` that has them
    /// there. A ridge has none, so it gets that of an elastic net with an l1 ratio of 0.001.
    pub(crate) fn lambda_max_at(
        &self,
        x: &[f64],
        evaluation: &Evaluation,
        pool: &ThreadPool,
    ) -> f64 {
        let unit = self.model.penalty.majorizer(0.0, 1.0);
        let entrywise = self.model.penalty.entrywise(1.0);
        let slope = if unit.l1 > 0.0 { unit.l1 + entrywise } else { RIDGE_L1_RATIO * unit.l2 };
        let kkts = self.unsettled_blocks(x, &evaluation.gradient, 0.0, pool).into_iter();
        let entries =
            kkts.map(|(block, kkt)| (block, kkt.dual_norm / (slope * self.penalty_weight(block))));
        let raise = |low: f64, (block, high): (usize, f64)| {
            let enters = |lambda: f64| {
                let kkt = self.block_kkt(block, x, &evaluation.gradient, lambda);
                kkt.dual_norm > kkt.weights.l1
            };
            if entrywise == 0.0 || high <= low || !enters(low) {
                return if entrywise == 0.0 { low.max(high) } else { low };
            }
            // The dual of the sparse-group norm has no closed form, so it is found by bisection.
            let halve = |(low, high): (f64, f64), _| {
                let middle = 0.5 * (low + high);
                if enters(middle) { (middle, high) } else { (low, middle) }
            };
            (0..f64::MANTISSA_DIGITS + 8).fold((low, high), halve).1
        };
        entries.filter(|(_, lambda)| lambda.is_finite()).fold(0.0, raise)
            * (1.0 + 4.0 * f64::EPSILON)
    }

    /// The norm of the loss's slopes that stationarity is measured against.
    pub(crate) fn slope_scale(&self, prediction: &Prediction) -> f64 {
        let at_zero = self.null.1.sums.squared_slope;
        (if at_zero > 0.0 { at_zero } else { prediction.sums.squared_slope }).sqrt()
    }

    /// The optimality condition of every block that is not plainly settled at zero.
    pub(crate) fn unsettled_blocks(
        &self,
        x: &[f64],
        gradient: &[f64],
        lambda: f64,
        pool: &ThreadPool,
    ) -> Vec<(usize, BlockKkt)> {
        if !self.blocks.are_scalar() {
            let all: Vec<usize> = (0..self.blocks.len()).collect();
            return self.unsettled_among(&all, x, gradient, lambda, pool);
        }
        let l1 = self.model.penalty.majorizer(0.0, lambda).l1;
        let mut blocks = self.reaching(0..x.len(), gradient, &[], l1);
        blocks.extend(nonzero_positions(x));
        // Two sorted runs, which this sort merges.
        blocks.sort();
        blocks.dedup();
        self.unsettled_among(&blocks, x, gradient, lambda, pool)
    }

    /// As [`Self::unsettled_blocks`], among these.
    pub(super) fn unsettled_among(
        &self,
        blocks: &[usize],
        x: &[f64],
        gradient: &[f64],
        lambda: f64,
        pool: &ThreadPool,
    ) -> Vec<(usize, BlockKkt)> {
        let (l1, is_scalar) =
            (self.model.penalty.majorizer(0.0, lambda).l1, self.blocks.are_scalar());
        let work = blocks.len() * self.columns() / self.blocks.len().max(1) * BLOCK_WORK;
        let (workers, chunk) = pool.chunks_for(work, blocks.len());
        let mut kkts: Vec<_> = blocks.iter().map(|&block| (block, BlockKkt::default())).collect();
        pool.par_map(workers, kkts.chunks_mut(chunk), |kkts| {
            for (block, kkt) in kkts {
                let is_settled = match is_scalar {
                    true => self.is_settled(*block, x, gradient, l1),
                    false => self.is_group_settled(*block, x, gradient, l1),
                };
                match is_settled {
                    true => *block = usize::MAX,
                    false => *kkt = self.block_kkt(*block, x, gradient, lambda),
                }
            }
        });
        kkts.retain(|&(block, _)| block != usize::MAX);
        kkts
    }

    /// Whether the block's penalty is absent, or too weak to scale a dual point by.
    #[inline]
    pub(crate) fn is_free(&self, block: usize, kkt: &BlockKkt) -> bool {
        let free = |j: usize| {
            let (norm, scale) = (self.norm(j), self.scale(j));
            let Sums { squared_slope, curvature, .. } = self.null.1.sums;
            norm > 0.0
                && (kkt.weights.l1 * scale / norm).powi(2)
                    <= NEGLIGIBLE * NEGLIGIBLE * squared_slope
                && kkt.weights.l2 * (scale / norm).powi(2) * self.rows.total_weight
                    <= f64::EPSILON * curvature
        };
        if self.blocks.are_scalar() { free(block) } else { self.blocks.columns(block).any(free) }
    }

    /// The gap at the loss's gradient, or else at `dual`, under which every free block is optimal.
    pub(super) fn scaled_gap(
        &self,
        dual: Option<&DualPoint>,
        kkts: &[(usize, BlockKkt)],
        wanted: f64,
        GapCheck { x, evaluation, lambda, pool, ranks, .. }: GapCheck<'_>,
    ) -> f64 {
        let gap_at = |scale: f64| {
            let term = |&(block, kkt): &(usize, BlockKkt)| {
                let BlockKkt { norm, weights, dual_norm, inner_product, .. } = kkt;
                let entrywise = (1.0 - scale) * self.entrywise_penalty(block, x, lambda);
                let lambda = lambda * self.penalty_weight(block);
                // Rounding may leave a scaled dual norm just outside the conjugate's domain, whose
                // edge must be rounded as the conjugate rounds it.
                let edge = self.model.penalty.majorizer(0.0, lambda).l1;
                let limit = if weights.l2 > 0.0 { f64::INFINITY } else { edge };
                let conjugate =
                    self.model.penalty.conjugate((scale * dual_norm).min(limit), lambda);
                self.model.penalty.value(norm, lambda) - scale * inner_product
                    + conjugate.unwrap_or(f64::INFINITY)
                    + entrywise
            };
            let (blocks, at) = (ranks.sum(kkts.iter().map(term).sum()), &evaluation.prediction);
            let is_far = |rows: f64| blocks > wanted || rows > LOOSENESS * wanted;
            let suffices =
                |rows: f64| blocks + rows <= wanted || is_far(rows) && rows <= at.sums.magnitude;
            // Processors may round the rows differently, and every rank must decide alike.
            let gap =
                blocks + ranks.max(self.rows.fenchel_young_gap(at, dual, scale, suffices, pool));
            if gap.is_nan() { f64::INFINITY } else { gap.max(0.0) }
        };
        let feasible = |ridged: bool| {
            let limits = kkts
                .iter()
                .map(|(_, kkt)| kkt)
                .filter(|kkt| kkt.dual_norm > kkt.weights.l1 && (kkt.weights.l2 == 0.0 || ridged));
            ranks.min(limits.fold(1.0, |scale, kkt| (kkt.weights.l1 / kkt.dual_norm).min(scale)))
        };
        // A ridge term makes any scale feasible, but a weak one charges heavily for it.
        let (needed, cautious) = (feasible(false), feasible(true));
        let gap = gap_at(needed);
        if cautious < needed && gap > wanted { gap.min(gap_at(cautious)) } else { gap }
    }
}
