//! Proximal and majorized consensus ADMM (Kumar, Jain and Rajawat 2017).
//!
//! Agent `k` owns `z_k`, and keeps a copy `x_kj` with a multiplier `y_kj` of its own block and
//! of what it reads of each neighbour's. It sends neighbour `j` its `z_k` and `m_kj = rho_kj x_kj + y_kj`.
//!
//! ```text
//! z_k  = prox of h_k / S at (sum_j m_jk) / S,      S = sum_j rho_jk
//! x_kj = z_j - (grad_j g_k(z) + y_kj) / rho_kj
//! y_kj += rho_kj (x_kj - z_j)
//! ```
//!
//! The majorized variant minimises a quadratic upper model of `g_k` for `x` instead. On the
//! paper's clock, an agent that skips its update of `z_k` stays silent, and its neighbours keep the
//! value that they have.

use std::collections::VecDeque;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::AgentContext;
use crate::linalg::kernels::dot;
use crate::network::problem::max_distance;
use crate::network::problem::piece::{Replica, Split};
use crate::network::problem::sensor::{PrivateTerm, Sensor};
use crate::network::problem::term::Term;
use crate::network::{Agent, Agents};

/// The proximal variant's `rho` over a link's curvature. The paper's bound is a worst case.
const PROXIMAL_RHO: f64 = 4.0;

/// The one value of `rho` that the paper states (section V-C2).
const PRINTED_RHO: f64 = 10.0;

/// When the sensors of ADMM update.
#[derive(Debug, Clone, Copy, PartialEq)]
#[allow(missing_docs, reason = "a variant describes its fields")]
pub enum AdmmSchedule {
    /// Each wake-up does all three updates, with the newest messages.
    FreeRunning,
    /// The paper's clock: exchange `z`, then exchange `m`. A sensor updates `z` with
    /// `probability`, and linearises at a `z` that is up to `age` iterations old.
    Slotted { probability: f64, age: usize },
}

impl AdmmSchedule {
    pub(crate) const SYNCHRONOUS: Self = Self::Slotted { probability: 1.0, age: 0 };

    /// The paper's section V-A.
    pub(super) const PRINTED: Self = Self::Slotted { probability: 0.75, age: 8 };

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::FreeRunning => "free-running",
            Self::SYNCHRONOUS => "synchronous",
            Self::Slotted { .. } => "slotted",
        }
    }
}

struct Admm<'p> {
    split: &'p dyn Split,
    majorized: bool,
    schedule: AdmmSchedule,
    random: Random,
    /// What each neighbour last sent of its `z`, and last the agent's own.
    z: Vec<Vec<f64>>,
    /// Laid out likewise.
    replicas: Vec<Replica>,
    /// `S` for each entry of the block, once the neighbours have sent their `rho`.
    weights: Option<Vec<f64>>,
    /// Whether the last slot changed `z`.
    moved: bool,
    /// Recent values of `z`; the newest first.
    history: VecDeque<Vec<Vec<f64>>>,
    /// Whether the next slot of the clock updates the replicas, rather than `z`.
    updates_replicas: bool,
    disagreement: f64,
}

/// The user's `rho`, or the paper's. It records the schedule.
fn fixed_rho(schedule: AdmmSchedule, rho: Option<f64>, context: &AgentContext) -> Option<f64> {
    context.record("schedule", schedule.name());
    if let AdmmSchedule::Slotted { probability, age } = schedule {
        context.record("update_probability", probability);
        context.record("gradient_age", age);
    }
    rho.or(context.options.as_published.then_some(PRINTED_RHO))
}

pub(super) fn build_sensors<'p>(
    sensors: &'p [Sensor],
    majorized: bool,
    schedule: AdmmSchedule,
    rho: Option<f64>,
    context: &AgentContext,
) -> Agents<'p> {
    let factor = context.backoff * if majorized { 1.0 } else { PROXIMAL_RHO };
    // The paper counts a range in full at both its ends, which doubles its objective and its `rho`.
    let doubling = if matches!(sensors[0].private, PrivateTerm::Reading(_)) { 1.0 } else { 2.0 };
    let rho = fixed_rho(schedule, rho, context);
    context.record("rho", rho.unwrap_or(doubling * factor * sensors[0].typical_weight));
    context.map_agents(sensors, |id, sensor| {
        let ids = context.graph.senders(id).iter().chain([&id]);
        let z = ids.map(|&id| context.start[sensor.block(id)].to_vec()).collect();
        let penalty = |curvature| vec![rho.map_or(factor * curvature, |rho| rho / doubling)];
        let penalties = sensor.link_curvatures().into_iter().map(penalty);
        Admm {
            majorized,
            ..Admm::new(sensor, z, penalties, schedule, context.options.seed ^ id as u64)
        }
    })
}

pub(super) fn build_terms<'p>(
    terms: &'p [Term<'p>],
    schedule: AdmmSchedule,
    rho: Option<f64>,
    context: &AgentContext,
) -> Agents<'p> {
    // A term's bound is a row sum, which for a link is twice its curvature.
    let factor = context.backoff * PROXIMAL_RHO / 2.0;
    let curvatures: Vec<_> = terms.iter().map(|term| term.curvatures(context.start)).collect();
    // Each variable's curvature in all terms, and its squared length.
    let size = context.start.len();
    let mut sums = vec![0.0; 2 * size];
    for (term, curvatures) in terms.iter().zip(&curvatures) {
        term.variables.iter().zip(curvatures).for_each(|(&j, curvature)| sums[j] += curvature);
        (0..term.owned()).for_each(|k| sums[size + term.variables[k]] = term.lengths[k].powi(2));
    }
    context.ranks.all_reduce_sum(&mut sums);
    let (totals, squares) = sums.split_at(size);
    // One that has none is made as costly to move by its length as the others are.
    let energy =
        Some(dot(totals, squares) / size as f64).filter(|it| it.is_normal()).unwrap_or(1.0);
    let total = |j: usize| if totals[j].is_normal() { totals[j] } else { energy / squares[j] };
    let rho = fixed_rho(schedule, rho, context);
    rho.into_iter().for_each(|rho| context.record("rho", rho));
    context.map_agents(terms.iter().zip(&curvatures), |id, (term, curvatures)| {
        // A copy that keeps a constraint must hold against the other terms.
        let share = if term.local.constraints.is_empty() { 1e-3 } else { 1.0 };
        let penalty = |&k: &usize| {
            rho.unwrap_or(factor * curvatures[k].max(share * total(term.variables[k])))
        };
        let penalties = term.imports.iter().map(|places| places.iter().map(penalty).collect());
        let seed = context.options.seed ^ id as u64;
        Admm::new(term, term.parts(context.start), penalties, schedule, seed)
    })
}

impl<'p> Admm<'p> {
    fn new(
        split: &'p dyn Split,
        z: Vec<Vec<f64>>,
        penalties: impl Iterator<Item = Vec<f64>>,
        schedule: AdmmSchedule,
        seed: u64,
    ) -> Self {
        let replica = |(z, penalties): (&Vec<f64>, _)| Replica {
            x: z.clone(),
            multiplier: vec![0.0; z.len()],
            penalties,
        };
        Self {
            split,
            majorized: false,
            schedule,
            random: Random::seed_from_u64(seed),
            replicas: z.iter().zip(penalties).map(replica).collect(),
            z,
            weights: None,
            moved: true,
            history: VecDeque::new(),
            updates_replicas: true,
            disagreement: 0.0,
        }
    }

    /// What follows the `z` in a message that has an `m`.
    fn after_z<'m>(&self, link: usize, message: &'m [f64]) -> &'m [f64] {
        let has_z = self.schedule == AdmmSchedule::FreeRunning;
        &message[if has_z { self.replicas[link].x.len() } else { 0 }..]
    }

    /// The first `m` is followed by its `rho`: one for each entry, or one for all.
    fn learn_weights(&mut self, inbox: &[Vec<f64>]) {
        if self.weights.is_some() {
            return;
        }
        let own = &self.replicas[inbox.len()];
        let mut weights: Vec<f64> = (0..own.x.len()).map(|k| own.penalty(k)).collect();
        for (link, message) in inbox.iter().enumerate() {
            let entries = self.split.exported(link);
            let penalties = self.after_z(link, message)[entries.len()..].iter().cycle();
            entries.iter().zip(penalties).for_each(|(&k, penalty)| weights[k] += penalty);
        }
        self.weights = Some(weights);
    }

    /// `z_k = prox of h_k / S at (sum_j m_jk) / S`.
    fn update_consensus(&mut self, inbox: &[Vec<f64>]) {
        let weights = self.weights.as_ref().expect("they come with the first m");
        let mut z = std::mem::take(&mut self.z[inbox.len()]);
        z.clear();
        z.extend(m(&self.replicas[inbox.len()]));
        for (link, message) in inbox.iter().enumerate() {
            let m = self.after_z(link, message);
            self.split.exported(link).iter().zip(m).for_each(|(&k, m)| z[k] += m);
        }
        z.iter_mut().zip(weights).for_each(|(z, weight)| *z /= weight);
        self.split.prox_weighted(&mut z, weights);
        self.z[inbox.len()] = z;
    }

    fn update_replicas(&mut self, inbox: &[Vec<f64>], oldest: usize) {
        for (known, message) in self.z.iter_mut().zip(inbox) {
            known.iter_mut().zip(message).for_each(|(known, value)| *known = *value);
        }
        let recycled = if self.history.len() > oldest { self.history.pop_back() } else { None };
        let mut newest = recycled.unwrap_or_default();
        newest.clone_from(&self.z);
        self.history.push_front(newest);
        let old = &self.history[self.random.random_range(0..self.history.len())];

        // Primal step, from x_kj = z_j - y_kj / rho_kj.
        for (replica, z) in self.replicas.iter_mut().zip(&self.z) {
            (0..z.len())
                .for_each(|k| replica.x[k] = z[k] - replica.multiplier[k] / replica.penalty(k));
        }
        self.split.minimise(old, self.majorized, &mut self.replicas);
        // Dual step: y_kj += rho_kj (x_kj - z_j).
        self.disagreement = 0.0;
        for (replica, z) in self.replicas.iter_mut().zip(&self.z) {
            for (k, z) in z.iter().enumerate() {
                replica.multiplier[k] += replica.penalty(k) * (replica.x[k] - z);
            }
            self.disagreement = self.disagreement.max(max_distance(&replica.x, z));
        }
    }
}

fn m(replica: &Replica) -> impl Iterator<Item = f64> {
    (0..replica.x.len()).map(|k| replica.penalty(k) * replica.x[k] + replica.multiplier[k])
}

impl Agent for Admm<'_> {
    fn wake(&mut self, inbox: &[Vec<f64>]) {
        match self.schedule {
            AdmmSchedule::FreeRunning => {
                self.learn_weights(inbox);
                self.update_consensus(inbox);
                self.update_replicas(inbox, 0);
            }
            AdmmSchedule::Slotted { probability, age } => {
                if self.updates_replicas {
                    self.update_replicas(inbox, age);
                } else {
                    self.learn_weights(inbox);
                    self.moved = self.random.random_bool(probability);
                    if self.moved {
                        self.update_consensus(inbox);
                    }
                }
                self.updates_replicas = !self.updates_replicas;
            }
        }
    }

    /// Free-running, a message is `z`, `m` and `rho`. The clock's slots have `z` and `m` in turn,
    /// and `rho` only with the first `m`.
    fn write(&self, link: usize, message: &mut Vec<f64>) {
        let (replica, is_free) = (&self.replicas[link], self.schedule == AdmmSchedule::FreeRunning);
        if is_free || self.updates_replicas && self.moved {
            message.extend(self.split.exported(link).iter().map(|&k| self.estimate()[k]));
        }
        if is_free || !self.updates_replicas {
            message.extend(m(replica));
            message.extend(replica.penalties.iter().filter(|_| is_free || self.weights.is_none()));
        }
    }

    fn estimate(&self) -> &[f64] {
        &self.z[self.z.len() - 1]
    }

    fn disagreement(&self) -> f64 {
        self.disagreement
    }
}
