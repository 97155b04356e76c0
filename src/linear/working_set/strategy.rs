//! The choices around each round: which form, how many workers, and whether a Newton step pays.
//!
//! The Gram matrix and a factorisation are costly but make what follows cheap. Each is built once the
//! time lost without it, or forecast to be lost, equals the cost of building it.

use std::ops::Range;

use rand::RngExt;

use super::costs;
use super::hessian::{Form, Hessian};
use super::sweep::Plan;
use crate::linalg::{Real, tuning};
use crate::linear::Gram;
use crate::runtime::Control;
use crate::sync::{ThreadPool, cores};

/// The pairs of columns whose correlation is sampled.
const SAMPLED_PAIRS: usize = 32;
/// With this many rows for each column, the Gram matrix is built without first measuring the rate.
/// Needed by `tall` (1.2).
const TALL: usize = 32;
const TALL_FORECAST: f64 = 100.0;
/// A factorisation cannot be interrupted, so its order is kept to about a second's work.
const MOST_FREE: usize = 3500;
/// A factor that is nearly up to date is used in every round, if that costs at most this many sweeps.
/// Needed by `subtype` (1.1).
const CHEAP_NEWTON_SWEEPS: f64 = 20.0;
/// A forecast counts for at most this many times what sweeps have cost so far. For a Newton step
/// above the `HIGH_PRICE` it counts for less, since a wrong one does more harm. Needed by
/// `correlated` (1.3).
const FORECAST_WEIGHT: f64 = 3.0;
const CAUTIOUS_FORECAST_WEIGHT: f64 = 0.5;
const HIGH_PRICE: f64 = 1e8;
/// A Newton step solves with its factor about this many times.
const SOLVES: usize = 4;
/// The rate, and the part of the coordinates that move, until a round has measured them.
const FIRST_RATE: f64 = 2.0;
const FIRST_MOVING: f64 = 0.7;
/// One round's rate counts for no more than the end of this range, and their mean for no less than its start.
const RATES: Range<f64> = 1e-3..4.0;
/// At this rate, a sweep cuts the violation by a third.
const SLOW_RATE: f64 = 0.4;
/// Each model inherits this part of what the earlier ones spent. Needed by `correlated` (1.4).
const MEMORY: f64 = 0.9;
/// A worker exchanges after changes that cost this many exchanges, but at least so often in a sweep.
const CHANGES_PER_EXCHANGE: f64 = 16.0;
const EXCHANGES_PER_SWEEP: f64 = 8.0;
/// The multiply-adds of a nanosecond.
const WORK_RATE: usize = 3;
/// From this level of backing off, one worker sweeps alone; past the next, the model is given up.
const SERIAL_LEVEL: u32 = 4;
const LAST_LEVEL: u32 = 12;
/// The proximal weight of the first level, which about doubles with each.
const PROXIMAL_WEIGHT: f64 = 0.125;
/// The level falls after this many rounds that lower the model.
const RECOVERY_ROUNDS: u32 = 3;

pub(super) struct Strategy {
    pub(super) gram_bytes: usize,
    /// What a Gram matrix would have saved since it was last brought up to date.
    gram_savings: f64,
    /// The time that sweeps have taken since the last Newton step.
    cost_since_newton: f64,
    /// The time that the last sweep took.
    sweep_time: f64,
    /// By how much a sweep has lately lowered the logarithm of the violation.
    rate: f64,
    /// The fraction of the coordinates that a sweep changes.
    moving: f64,
    /// The mean squared correlation of two columns.
    coherence: f64,
    /// Rises when a round overshoots, and falls again after some that do not.
    backoff_level: u32,
    descending_rounds: u32,
}

impl Strategy {
    pub(super) fn new(gram_bytes: usize) -> Self {
        Self {
            gram_bytes,
            gram_savings: 0.0,
            cost_since_newton: 0.0,
            sweep_time: 0.0,
            rate: FIRST_RATE,
            moving: FIRST_MOVING,
            coherence: 0.0,
            backoff_level: 0,
            descending_rounds: 0,
        }
    }

    /// Notes a new Hessian, which has cost nothing yet.
    pub(super) fn reweighed(&mut self) {
        (self.gram_savings, self.cost_since_newton) = (0.0, 0.0);
    }

    /// Starts on a model.
    pub(super) fn begin<T: Real>(
        &mut self,
        hessian: &Hessian<'_, T>,
        rng: &mut impl RngExt,
        pool: &ThreadPool,
    ) {
        self.cost_since_newton *= MEMORY;
        if self.gave_up() {
            self.backoff_level = SERIAL_LEVEL;
        }
        self.coherence = 0.0;
        let (columns, half) = (&hessian.columns, hessian.columns.len() / 2);
        // What sparse columns have in common is their mean, which is exchanged on its own.
        if pool.size() == 1 || columns.is_sparse() || half < 2 * SAMPLED_PAIRS {
            return;
        }
        let (mut spread, mut scratch) =
            (vec![T::default(); if hessian.has_gram() { 0 } else { columns.height() }], vec![]);
        for _ in 0..SAMPLED_PAIRS {
            let (k, l) = (rng.random_range(0..half), rng.random_range(half..2 * half));
            let correlation = if hessian.has_gram() {
                hessian.gram.column(k)[l].widen()
            } else {
                spread.fill(T::default());
                columns.view(k, &mut scratch).axpy(1.0, &mut spread);
                columns.view(l, &mut scratch).dot(&spread)
            };
            self.coherence += correlation.powi(2) / SAMPLED_PAIRS as f64;
        }
    }

    /// The sweeps that lowering the violation by this factor should take.
    pub(super) fn forecast(&self, factor: f64) -> f64 {
        factor.ln().max(0.0) / self.rate
    }

    /// Whether the Gram form is worth having for `forecast` more sweeps.
    pub(super) fn gram_pays<T: Real>(&self, hessian: &Hessian<'_, T>, forecast: f64) -> bool {
        let saving = hessian.sweep_cost(self.moving) - hessian.gram_sweep_cost(self.moving);
        let tall = hessian.columns.height() >= TALL * hessian.columns.len();
        let forecast = if tall { forecast.max(TALL_FORECAST) } else { forecast };
        let pays = saving > 0.0 && self.gram_savings + forecast * saving >= hessian.gram_cost();
        tuning().gram_form.unwrap_or(pays)
    }

    /// Whether the Gram matrix fits beside the Hessian and the factor of `free` coordinates.
    pub(super) fn gram_fits<T: Real>(&self, hessian: &Hessian<'_, T>, free: usize) -> bool {
        let is_sparse = matches!(hessian.form, Form::SparseGram(_));
        let own = if is_sparse { 0 } else { Gram::<T>::bytes(hessian.columns.len()) };
        own + 2 * size_of::<f64>() * free * free <= self.gram_bytes
    }

    /// Whether a Newton step on `free` coordinates is worth taking with `forecast` sweeps to go, if
    /// the factor can be updated at the cost `update`.
    pub(super) fn newton_pays<T: Real>(
        &self,
        hessian: &Hessian<'_, T>,
        free: usize,
        update: Option<f64>,
        forecast: f64,
        pool: &ThreadPool,
    ) -> bool {
        let price = update.unwrap_or(costs::factorisation(free))
            + costs::factor_updates(free, SOLVES)
            + hessian.gram_cost() / pool.size().min(cores()) as f64;
        let is_cheap = update.is_some() && price <= CHEAP_NEWTON_SWEEPS * self.sweep_time;
        (1..=MOST_FREE).contains(&free)
            && (is_cheap || self.repays(price, forecast))
            && self.gram_fits(hessian, free)
    }

    /// Whether sweeps have cost, or in `forecast` more will cost, as much as a step of this `price`.
    pub(super) fn repays(&self, price: f64, forecast: f64) -> bool {
        let weight = if price < HIGH_PRICE { FORECAST_WEIGHT } else { CAUTIOUS_FORECAST_WEIGHT };
        self.cost_since_newton + (forecast * self.sweep_time).min(weight * self.cost_since_newton)
            >= price
    }

    pub(super) fn took_newton_step(&mut self) {
        self.cost_since_newton = 0.0;
    }

    /// Brings the Gram matrix up to date, unless the run is halted first.
    pub(super) fn build_gram<T: Real>(
        &mut self,
        hessian: &mut Hessian<'_, T>,
        pool: &ThreadPool,
        control: &Control,
    ) {
        if !hessian.has_gram() {
            self.gram_savings = 0.0;
            hessian.gram.extend_while(&hessian.columns, pool, || control.halted().is_none());
        }
    }

    /// Workers exchange often enough that stale correlated columns do not overshoot. As many take
    /// part as can then still do more work than exchanging.
    pub(super) fn plan<T: Real>(&self, hessian: &Hessian<'_, T>, pool: &ThreadPool) -> Plan {
        let order = hessian.columns.len() as f64;
        let change = hessian.sweep_cost(1.0) / order;
        let sweep = hessian.sweep_cost(self.moving);
        let safe = (0.5 / self.coherence).min(self.moving * order / EXCHANGES_PER_SWEEP);
        let with_workers = |workers: usize| {
            let exchange = hessian.exchange_cost(workers);
            let interval =
                (CHANGES_PER_EXCHANGE * exchange / change).min(safe / (workers - 1) as f64);
            (interval * change >= exchange).then_some((workers, interval as usize))
        };
        let most = if self.backoff_level >= SERIAL_LEVEL {
            1
        } else {
            pool.workers_for(WORK_RATE * sweep as usize)
        };
        let (workers, interval) = (2..=most).rev().find_map(with_workers).unwrap_or((1, 1));
        let forced = tuning().sweep_workers.filter(|_| self.backoff_level < SERIAL_LEVEL);
        let workers = forced.map_or(workers, |workers| workers.min(pool.size()));
        let workers = match &hessian.form {
            Form::SparseGram(sparse) if workers > 1 => sparse.workers(),
            _ => workers,
        };
        Plan {
            workers,
            is_slow: self.rate < SLOW_RATE,
            interval: (interval >> self.backoff_level).max(1),
            proximal_weight: (f64::from(self.backoff_level).exp2() - 1.0) * PROXIMAL_WEIGHT,
        }
    }

    /// Accounts for a round that made this many changes, and returns its cost.
    pub(super) fn charge<T: Real>(
        &mut self,
        hessian: &Hessian<'_, T>,
        plan: Plan,
        changes: usize,
    ) -> f64 {
        self.moving = changes as f64 / hessian.columns.len() as f64;
        let sweep = hessian.sweep_cost(self.moving);
        self.sweep_time = sweep / plan.workers as f64;
        self.cost_since_newton += self.sweep_time;
        self.gram_savings += (sweep - hessian.gram_sweep_cost(self.moving)).max(0.0);
        sweep
    }

    /// Notes a round that raised the model.
    pub(super) fn overshot(&mut self) {
        (self.backoff_level, self.descending_rounds) = (self.backoff_level + 1, 0);
    }

    /// Whether every level of backing off has been tried on this model.
    pub(super) fn gave_up(&self) -> bool {
        self.backoff_level > LAST_LEVEL
    }

    /// Notes a round that lowered the logarithm of the violation by `rate`, if by sweeps alone.
    pub(super) fn descended(&mut self, rate: Option<f64>) {
        self.rate = rate
            .map_or(self.rate, |rate| (0.5 * (self.rate + rate.min(RATES.end))).max(RATES.start));
        self.descending_rounds += 1;
        if self.descending_rounds.is_multiple_of(RECOVERY_ROUNDS) {
            self.backoff_level = self.backoff_level.saturating_sub(1);
        }
    }
}
