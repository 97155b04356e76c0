//! The known entries, split into folds.

use super::means::Means;
use super::{Factors, KnownEntries, Ratings, Triplets};
use crate::runtime::Control;
use crate::sync::ThreadPool;
use crate::validation::deal;

/// The error of held-out entries.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::VariantNames, strum::IntoStaticStr,
)]
#[strum(serialize_all = "kebab-case")]
pub enum Metric {
    /// The mean squared error.
    Deviance,
    /// The mean absolute error.
    Mae,
}

pub(super) struct Folds<'a> {
    ratings: &'a Ratings,
    factors: Factors,
    /// The positions of the entries that each fold holds out, in order.
    held_out: Vec<Vec<usize>>,
}

pub(super) struct Fold {
    pub(super) training: Ratings,
    /// With the mean and the range of `training`.
    pub(super) factors: Factors,
    /// Of all entries, those in `training`. Scaling a lambda by it keeps its weight per entry.
    pub(super) fraction: f64,
    pub(super) held_out: Triplets,
}

impl<'a> Folds<'a> {
    /// The given folds, or else random ones of equal size.
    pub(super) fn new(ratings: &'a Ratings, factors: Factors, count: usize, seed: u64) -> Self {
        let mut held_out = vec![vec![]; count];
        ratings.folds.iter().enumerate().for_each(|(k, &fold)| held_out[fold as usize].push(k));
        if ratings.folds.is_empty() {
            held_out = deal((0..ratings.entries.len()).collect(), count, seed, |_| ());
        }
        Self { ratings, factors, held_out }
    }

    pub(super) fn count(&self) -> usize {
        self.held_out.len()
    }

    fn fraction(&self, fold: usize) -> f64 {
        1.0 - self.held_out[fold].len() as f64 / self.ratings.entries.len() as f64
    }

    pub(super) fn least_fraction(&self) -> f64 {
        (0..self.count()).map(|fold| self.fraction(fold)).fold(1.0, f64::min)
    }

    pub(super) fn fold(&self, fold: usize) -> Fold {
        let mut entries =
            KnownEntries::with_capacity(self.ratings.entries.len() - self.held_out[fold].len());
        let (mut held_out, mut next) = (Triplets::default(), self.held_out[fold].iter().peekable());
        self.ratings.entries.iter().enumerate().for_each(|(k, (i, j, z))| {
            if next.next_if_eq(&&k).is_some() {
                held_out.push(i as usize, j as usize, z);
            } else {
                entries.push(i as usize, j as usize, z);
            }
        });
        let training = Ratings { entries, ..Ratings::default() };
        let (mean, spread) = training.moments(self.factors.biases);
        let range = self.factors.range.map(|_| training.range());
        let factors = Factors { mean, spread, range, ..self.factors };
        Fold { training, factors, fraction: self.fraction(fold), held_out }
    }

    /// The penalty on the biases with which they alone predict best.
    ///
    /// A bias is the mean of its entries and of this many zeros, so the candidates have no units.
    pub(super) fn best_bias_lambda(
        &self,
        metric: Metric,
        pool: &ThreadPool,
        control: &Control,
    ) -> f64 {
        /// For each candidate, from the biases of the one before, which are already near.
        const SWEEPS: usize = 4;
        let candidates: Vec<f64> = (-10..=12).rev().map(|power| 2f64.powi(power)).collect();
        let errors =
            pool.par_map(pool.workers_for(self.ratings.entries.len()), 0..self.count(), |index| {
                let fold = self.fold(index);
                let mut means = Means::new(&fold.factors);
                let total_error = |lambda: &f64| {
                    let sweeps = if control.halted().is_some() { 0 } else { SWEEPS };
                    means.fit(&fold.training.entries, fold.fraction * lambda, sweeps);
                    fold.total_error(metric, |i, j| fold.factors.clip(means.predict(i, j)))
                };
                candidates.iter().map(total_error).collect::<Vec<_>>()
            });
        let total = |k: usize| errors.iter().map(|fold| fold[k]).sum::<f64>();
        let best = (0..candidates.len()).min_by(|&a, &b| total(a).total_cmp(&total(b)));
        candidates[best.expect("there are candidates")]
    }
}

impl Fold {
    pub(super) fn total_error(&self, metric: Metric, predict: impl Fn(u32, u32) -> f64) -> f64 {
        let errors = self.held_out.iter().map(|(i, j, z)| (predict(i, j) - z).abs());
        errors.map(|error| if metric == Metric::Mae { error } else { error * error }).sum()
    }
}
