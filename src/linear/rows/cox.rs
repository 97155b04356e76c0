//! Minus the log partial likelihood of Cox (1972), with the ties of Breslow (1974) or Efron (1977).
//!
//! At a time with `d` events of total weight `W`, let `S` be the sum of `w exp(z)` over the rows at
//! risk, and `D` that over the events. The loss has the terms `(W / d) log(S - f D)`, for
//! `f = 0, 1/d, ..., (d - 1)/d` under Efron's rule and `f = 0` under Breslow's, less `w z` for each
//! event. In falling order of time the risk sets are nested, so all sums take one pass each way.
//! They are kept relative to the largest `z` so far, so that nothing overflows or vanishes.

use std::ops::Range;

use super::prediction::{Prediction, Response, Sums};
use crate::linalg::elementary::exp;
use crate::linear::Ties;

pub(crate) struct RiskSets {
    /// The rows of positive weight, by stratum and then falling time; events last among ties.
    rows: Vec<usize>,
    /// In that order.
    weights: Vec<f64>,
    times: Vec<Time>,
    /// What the loss is multiplied by.
    factor: f64,
}

/// The rows that join the risk set at one time with events, or after a stratum's last.
struct Time {
    rows: Range<usize>,
    first_event: usize,
    starts_stratum: bool,
    /// The number of logarithms, and the weight of each.
    terms: usize,
    term_weight: f64,
}

/// What [`Prediction::risks`] keeps of each time, after `w exp(z)` of each row: the factor from
/// the last time's scale to this one's, and `sum (W / d) f^k / (S - f D)^2` for `k` of 0, 1 and 2.
const KEPT: usize = 4;

impl Time {
    fn events(&self) -> Range<usize> {
        self.first_event..self.rows.end
    }

    fn fractions(&self) -> impl Iterator<Item = f64> {
        (0..self.terms).map(|term| term as f64 / self.terms as f64)
    }
}

impl RiskSets {
    pub(crate) fn new(
        response: Response<'_>,
        weights: Option<&[f64]>,
        ties: Ties,
        divisor: f64,
    ) -> Self {
        let weight = |row: usize| weights.map_or(1.0, |weights| weights[row]);
        let is_event = |row: usize| response.events.is_none_or(|events| events[row] != 0.0);
        let stratum = |row: usize| response.strata.map_or(0, |strata| strata[row]);
        let time = |row: usize| response.target[row] + 0.0;
        let mut rows: Vec<usize> =
            (0..response.target.len()).filter(|&row| weight(row) > 0.0).collect();
        rows.sort_by(|&a, &b| {
            (stratum(a).cmp(&stratum(b)))
                .then(time(b).total_cmp(&time(a)))
                .then(is_event(a).cmp(&is_event(b)))
        });
        let weights: Vec<f64> = rows.iter().map(|&row| weight(row)).collect();
        let joins = |&a: &usize, &b: &usize| {
            stratum(a) == stratum(b) && (!is_event(a) || time(a) == time(b))
        };
        let (mut times, mut end) = (vec![], 0);
        for group in rows.chunk_by(joins) {
            let (start, events) = (end, group.iter().filter(|&&row| is_event(row)).count());
            end += group.len();
            let terms = if ties == Ties::Efron { events } else { events.min(1) };
            times.push(Time {
                rows: start..end,
                first_event: end - events,
                starts_stratum: start == 0 || stratum(rows[start - 1]) != stratum(rows[start]),
                terms,
                term_weight: weights[end - events..end].iter().sum::<f64>() / terms.max(1) as f64,
            });
        }
        Self { rows, weights, times, factor: 1.0 / divisor }
    }

    /// The infimum of the loss, where each time's events outweigh all others at risk.
    pub(crate) fn saturated_loss(&self) -> f64 {
        let of_time = |time: &Time| -> f64 {
            let total = time.term_weight * time.terms as f64;
            time.fractions().map(|f| time.term_weight * (total * (1.0 - f)).ln()).sum()
        };
        self.factor * self.times.iter().map(of_time).sum::<f64>()
    }

    /// `scaled_weights` are the weights times the loss's factor, in the rows' own order.
    pub(crate) fn evaluate(&self, fitted: Vec<f64>, scaled_weights: &[f64]) -> Prediction {
        let z = |k: usize| fitted[self.rows[k]];
        let mut state = vec![0.0; self.rows.len() + KEPT * self.times.len()];
        let (risks, kept) = state.split_at_mut(self.rows.len());
        let kept = kept.as_chunks_mut::<KEPT>().0;
        // Of each time, `sum (W / d) f^k / (S - f D)` for `k` of 0 and 1.
        let mut hazards = vec![[0.0; 2]; self.times.len()];
        let (mut largest, mut at_risk, mut loss, mut magnitude) = (0.0, 0.0, 0.0, 0.0);
        for ((time, kept), hazards) in self.times.iter().zip(&mut *kept).zip(&mut hazards) {
            let before = if time.starts_stratum { f64::NEG_INFINITY } else { largest };
            largest = time.rows.clone().map(z).fold(before, f64::max);
            kept[0] = if largest == before { 1.0 } else { exp(before - largest) };
            time.rows.clone().for_each(|k| risks[k] = self.weights[k] * exp(z(k) - largest));
            let survivors =
                kept[0] * at_risk + risks[time.rows.start..time.first_event].iter().sum::<f64>();
            let dying: f64 = risks[time.events()].iter().sum();
            at_risk = survivors + dying;
            for f in time.fractions() {
                let (total, weight) = (survivors + (1.0 - f) * dying, time.term_weight);
                let (term, hazard) = (weight * total.ln(), weight / total);
                (loss, magnitude) = (loss + term, magnitude + term.abs());
                *hazards = [hazards[0] + hazard, hazards[1] + hazard * f];
                (kept[1..].iter_mut().zip([1.0, f, f * f]))
                    .for_each(|(sum, power)| *sum += hazard / total * power);
            }
            let shortfall: f64 = time.events().map(|k| self.weights[k] * (largest - z(k))).sum();
            (loss, magnitude) = (loss + shortfall, magnitude + shortfall);
        }

        let (mut slopes, mut curvatures) = (vec![0.0; fitted.len()], vec![0.0; fitted.len()]);
        let mut cumulative = 0.0;
        for ((time, kept), hazards) in self.times.iter().zip(&*kept).zip(hazards).rev() {
            cumulative += hazards[0];
            for k in time.rows.clone() {
                let event = f64::from(k >= time.first_event);
                let expected = self.factor * risks[k] * (cumulative - event * hazards[1]);
                slopes[self.rows[k]] = expected - self.factor * event * self.weights[k];
                curvatures[self.rows[k]] = expected;
            }
            cumulative *= kept[0];
        }
        let (loss, magnitude) = (self.factor * loss, self.factor * magnitude);
        let sums = Sums { loss, magnitude, ..Sums::of(&slopes, &curvatures, scaled_weights) };
        Prediction { fitted, slopes, curvatures, risks: state, sums, ..Prediction::default() }
    }

    /// Each term's Hessian is `diag(p) - p p'`, for the shares `p` of its sum.
    pub(crate) fn hessian_product(&self, at: &Prediction, v: &[f64]) -> Vec<f64> {
        let (risks, kept) = at.risks.split_at(self.rows.len());
        let kept = kept.as_chunks::<KEPT>().0;
        let sum = |rows: Range<usize>| rows.map(|k| risks[k] * v[self.rows[k]]).sum::<f64>();
        let mut at_risk = 0.0;
        let of_time = |(time, &[decay, a, b, c]): (&Time, &[f64; KEPT])| {
            let dying = sum(time.events());
            at_risk = decay * at_risk + (sum(time.rows.start..time.first_event) + dying);
            [a * at_risk - b * dying, b * at_risk - c * dying]
        };
        let means: Vec<[f64; 2]> = self.times.iter().zip(kept).map(of_time).collect();
        let (mut product, mut cumulative) = (vec![0.0; v.len()], 0.0);
        for ((time, kept), means) in self.times.iter().zip(kept).zip(means).rev() {
            cumulative += means[0];
            for k in time.rows.clone() {
                let (row, own) = (self.rows[k], if k >= time.first_event { means[1] } else { 0.0 });
                product[row] =
                    at.curvatures[row] * v[row] - self.factor * risks[k] * (cumulative - own);
            }
            cumulative *= kept[0];
        }
        product
    }
}
