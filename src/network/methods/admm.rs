//! Proximal and majorized consensus ADMM (Kumar, Jain and Rajawat 2017).
//!
//! Sensor `k` owns `z_k`, and keeps a copy `x_kj` with a multiplier `y_kj` of its own block and
//! of each neighbour's. It sends neighbour `j` its `z_k` and `m_kj = rho_kj x_kj + y_kj`.
//!
//! ```text
//! z_k  = prox of h_k / S at (sum_j m_jk) / S,      S = sum_j rho_jk
//! x_kj = z_j - (grad_j g_k(z) + y_kj) / rho_kj
//! y_kj += rho_kj (x_kj - z_j)
//! ```
//!
//! The majorized variant minimises a quadratic upper model of `g_k` for `x` instead. On the
//! paper's clock, a sensor that skips its update of `z_k` stays silent, and its neighbours keep the
//! value that they have.

use std::collections::VecDeque;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::AgentContext;
use crate::network::problem::max_distance;
use crate::network::problem::sensor::{Position, PrivateTerm, Sensor, position};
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

#[derive(Clone, Copy)]
struct Replica {
    x: Position,
    multiplier: Position,
    penalty: f64,
}

impl Replica {
    fn m(&self) -> Position {
        std::array::from_fn(|axis| self.penalty * self.x[axis] + self.multiplier[axis])
    }
}

struct Admm<'p> {
    sensor: &'p Sensor,
    majorized: bool,
    schedule: AdmmSchedule,
    random: Random,
    z: Position,
    /// One for each neighbour, and the sensor's own last.
    replicas: Vec<Replica>,
    /// The `z` that each neighbour last sent.
    heard: Vec<Position>,
    /// The sum of the `rho` that neighbours hold for this sensor, once they have sent them.
    their_penalties: Option<f64>,
    /// Whether the last slot changed `z`.
    moved: bool,
    /// Recent values of `z`, laid out like `replicas`; the newest first.
    history: VecDeque<Vec<Position>>,
    /// Whether the next slot of the clock updates the replicas, rather than `z`.
    updates_replicas: bool,
    disagreement: f64,
}

pub(super) fn build<'p>(
    sensors: &'p [Sensor],
    majorized: bool,
    schedule: AdmmSchedule,
    rho: Option<f64>,
    context: &AgentContext,
) -> Agents<'p> {
    let factor = context.backoff * if majorized { 1.0 } else { PROXIMAL_RHO };
    // The paper counts a range in full at both its ends, which doubles its objective and its `rho`.
    let doubling = if matches!(sensors[0].private, PrivateTerm::Reading(_)) { 1.0 } else { 2.0 };
    let rho = rho.or(context.options.as_published.then_some(PRINTED_RHO));
    context.record("rho", rho.unwrap_or(doubling * factor * sensors[0].typical_weight));
    context.record("schedule", schedule.name());
    if let AdmmSchedule::Slotted { probability, age } = schedule {
        context.record("update_probability", probability);
        context.record("gradient_age", age);
    }
    context.map_agents(sensors, |id, sensor| {
        let start = |id| position(&context.start[sensor.block(id)]);
        let replica = |(&id, curvature): (&usize, f64)| Replica {
            x: start(id),
            multiplier: Position::default(),
            penalty: rho.map_or(factor * curvature, |rho| rho / doubling),
        };
        let ids = context.graph.senders(id).iter().chain([&id]);
        Admm {
            sensor,
            majorized,
            schedule,
            random: Random::seed_from_u64(context.options.seed ^ id as u64),
            z: start(id),
            replicas: ids.zip(sensor.link_curvatures()).map(replica).collect(),
            heard: vec![Position::default(); sensor.links.len()],
            their_penalties: None,
            moved: true,
            history: VecDeque::new(),
            updates_replicas: true,
            disagreement: 0.0,
        }
    })
}

impl Admm<'_> {
    /// `z_k = prox of h_k / S at (sum_j m_jk) / S`. In each message `m` starts at `offset`.
    fn update_consensus(&mut self, inbox: &[Vec<f64>], offset: usize) {
        let (size, own) = (self.sensor.dimension, &self.replicas[inbox.len()]);
        let total = own.penalty + self.their_penalties.unwrap_or_default();
        for (axis, m) in own.m().into_iter().enumerate().take(size) {
            let others: f64 = inbox.iter().map(|message| message[offset + axis]).sum();
            self.z[axis] = (m + others) / total;
        }
        self.sensor.prox(&mut self.z[..size], 1.0 / total);
    }

    fn update_replicas(&mut self, inbox: &[Vec<f64>], oldest: usize) {
        let recycled = if self.history.len() > oldest { self.history.pop_back() } else { None };
        let mut z = recycled.unwrap_or_default();
        z.clear();
        for (known, message) in self.heard.iter_mut().zip(inbox).filter(|it| !it.1.is_empty()) {
            *known = position(&message[..self.sensor.dimension]);
        }
        z.extend(self.heard.iter().chain([&self.z]));
        self.history.push_front(z);
        let (z, old) =
            (&self.history[0], &self.history[self.random.random_range(0..self.history.len())]);

        // Primal step. Link `j` costs `curvature |u|^2 / 2 - linear'u` in `u = x_kk - x_kj`, of
        // which the proximal variant keeps the slope. Eliminating each `x_kj` gives `x_kk`.
        let (own, links) = self.replicas.split_last_mut().expect("there is the sensor's own");
        let k = links.len();
        let target =
            |r: &Replica, z: &Position, axis: usize| r.penalty * z[axis] - r.multiplier[axis];
        let mut total: Position = std::array::from_fn(|axis| target(own, &z[k], axis));
        let mut weight = own.penalty;
        let mut curvatures = Vec::with_capacity(k);
        for (j, link) in links.iter_mut().enumerate() {
            let (mut curvature, mut linear) = self.sensor.majorizer(j, &old[k], &old[j]);
            if !self.majorized {
                (0..linear.len())
                    .for_each(|axis| linear[axis] -= curvature * (old[k][axis] - old[j][axis]));
                curvature = 0.0;
            }
            let fraction = curvature / (link.penalty + curvature);
            for axis in 0..linear.len() {
                link.x[axis] = target(link, &z[j], axis) - linear[axis];
                total[axis] += linear[axis] + fraction * link.x[axis];
            }
            weight += fraction * link.penalty;
            curvatures.push(curvature);
        }
        own.x = total.map(|total| total / weight);
        for (link, curvature) in links.iter_mut().zip(curvatures) {
            link.x = std::array::from_fn(|axis| {
                (link.x[axis] + curvature * own.x[axis]) / (link.penalty + curvature)
            });
        }
        // Dual step: y_kj += rho_kj (x_kj - z_j).
        self.disagreement = 0.0;
        for (replica, z) in self.replicas.iter_mut().zip(z) {
            (0..z.len()).for_each(|axis| {
                replica.multiplier[axis] += replica.penalty * (replica.x[axis] - z[axis])
            });
            self.disagreement = self.disagreement.max(max_distance(&replica.x, z));
        }
    }
}

impl Agent for Admm<'_> {
    fn wake(&mut self, inbox: &[Vec<f64>]) {
        let penalties = || inbox.iter().filter_map(|message| message.last()).sum();
        match self.schedule {
            AdmmSchedule::FreeRunning => {
                self.their_penalties.get_or_insert_with(penalties);
                self.update_consensus(inbox, self.sensor.dimension);
                self.update_replicas(inbox, 0);
            }
            AdmmSchedule::Slotted { probability, age } => {
                if self.updates_replicas {
                    self.update_replicas(inbox, age);
                } else {
                    self.their_penalties.get_or_insert_with(penalties);
                    self.moved = self.random.random_bool(probability);
                    if self.moved {
                        self.update_consensus(inbox, 0);
                    }
                }
                self.updates_replicas = !self.updates_replicas;
            }
        }
    }

    /// Free-running, a message is `z`, `m` and `rho`. The clock's slots have `z` and `m` in turn,
    /// and `rho` only with the first `m`.
    fn write(&self, link: usize, message: &mut Vec<f64>) {
        let (size, replica) = (self.sensor.dimension, &self.replicas[link]);
        let is_free = self.schedule == AdmmSchedule::FreeRunning;
        if is_free || self.updates_replicas && self.moved {
            message.extend(&self.z[..size]);
        }
        if is_free || !self.updates_replicas {
            message.extend(&replica.m()[..size]);
            message.extend((is_free || self.their_penalties.is_none()).then_some(replica.penalty));
        }
    }

    fn estimate(&self) -> &[f64] {
        &self.z[..self.sensor.dimension]
    }

    fn disagreement(&self) -> f64 {
        self.disagreement
    }
}
