//! The clocks of simulated workers, which advance by the multiply-adds that they make.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::settings::DelayModel;
use crate::runtime::Extra;
use crate::schedule::{JobWork, Stragglers};

pub(super) struct Timeline<'a> {
    pub(super) now: f64,
    delays: DelayModel,
    stragglers: &'a Stragglers,
    random: Xoshiro256PlusPlus,
    /// The busy workers, by when they finish. Nonnegative floats are ordered as their bits are.
    ends: BinaryHeap<Reverse<(u64, usize)>>,
    /// Each worker's multiply-adds in a unit of time, in its present task.
    rates: Vec<f64>,
    /// Of every task that has begun.
    work: f64,
}

impl<'a> Timeline<'a> {
    pub(super) fn new(
        workers: usize,
        delays: DelayModel,
        stragglers: &'a Stragglers,
        seed: u64,
    ) -> Self {
        let (random, rates) = (Xoshiro256PlusPlus::seed_from_u64(!seed), vec![0.0; workers]);
        Self { now: 0.0, delays, stragglers, random, ends: BinaryHeap::new(), rates, work: 0.0 }
    }

    /// Keeps `worker` busy with `work`, at its own speed.
    pub(super) fn occupy(&mut self, worker: usize, work: f64) {
        self.occupy_stretched(worker, work, 1.0);
    }

    /// The same, for a time that the delay model stretches.
    pub(super) fn occupy_at_random(&mut self, worker: usize, work: f64) {
        let factor = match self.delays {
            DelayModel::Constant => 1.0,
            DelayModel::Uniform => 0.5 + self.random.random::<f64>(),
            DelayModel::Exponential => self.random.sample(Exp1),
            DelayModel::Pareto => 0.5 / (1.0 - self.random.random::<f64>()).sqrt(),
        };
        self.occupy_stretched(worker, work, factor);
    }

    fn occupy_stretched(&mut self, worker: usize, work: f64, factor: f64) {
        let factor = factor.max(f64::EPSILON) * self.stragglers.factor(worker);
        self.ends.push(Reverse(((self.now + factor * work).to_bits(), worker)));
        self.rates[worker] = factor.recip();
        self.work += work;
    }

    /// Moves on to when the next worker finishes, and gives it.
    pub(super) fn advance(&mut self) -> Option<usize> {
        let Reverse((end, worker)) = self.ends.pop()?;
        self.now = f64::from_bits(end);
        Some(worker)
    }

    /// A job for which all workers have stopped.
    pub(super) fn run_together(&mut self, job: JobWork) {
        let speeds = (0..self.rates.len()).map(|worker| self.stragglers.factor(worker).recip());
        self.now += job.serial * self.stragglers.factor(0) + job.parallel / speeds.sum::<f64>();
        self.work += job.total();
    }

    fn work_so_far(&self) -> f64 {
        let left = |&Reverse((end, worker)): &Reverse<(u64, usize)>| {
            self.rates[worker] * (f64::from_bits(end) - self.now)
        };
        self.work - self.ends.iter().map(left).sum::<f64>()
    }

    /// Drops what is left of the tasks under way.
    pub(super) fn interrupt(&mut self) {
        self.work = self.work_so_far();
        self.ends.clear();
    }

    pub(super) fn label(&self, labels: &mut Extra) {
        labels.set("simulated_time", self.now);
        labels.set("work", self.work_so_far());
    }
}
