//! The averaging weights of a graph, and how fast they mix.
//!
//! `W` has zero row sums and `Q` zero column sums; both are zero off the arcs and the diagonal.
//! On a directed graph they are the in- and out-Laplacians over twice the largest degree
//! (Shahriari-Mehr, Bosch and Panahi 2021). On an undirected graph both are the lazy Metropolis
//! weights `1 / (2 max(degree, degree))`, which one hub does not slow down for everybody.
//! A graph that was made from the user's own matrices keeps them.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::Graph;
use crate::linalg::kernels::{dot, sum};

/// One agent's row of `W` and of `Q`.
#[derive(Debug, Clone)]
pub(crate) struct MixingWeights {
    /// `-W_vu` for each sender `u`.
    pull: Vec<f64>,
    /// `-Q_vu` for each sender `u`.
    push: Vec<f64>,
    /// `Q_vv`: the fraction that the agent sends.
    sent: f64,
}

impl MixingWeights {
    /// Its rows of `I - W` and of `I - Q`, its own entry first.
    pub(crate) fn stochastic_rows(&self) -> [Vec<f64>; 2] {
        let row = |given: f64, others: &[f64]| [&[1.0 - given], others].concat();
        [row(self.pull.iter().sum(), &self.pull), row(self.sent, &self.push)]
    }

    /// `out = ((I - W) x)_v`, where each sender's `x` starts at `offset` in its message.
    pub(crate) fn average(&self, own: &[f64], inbox: &[Vec<f64>], offset: usize, out: &mut [f64]) {
        let kept = 1.0 - self.pull.iter().sum::<f64>();
        combine(kept, own, self.pull.iter().copied().zip(inbox), offset, out);
    }

    /// `out = (Q y)_v`: what the agent gives away of `y`, less what it is given.
    pub(crate) fn outflow(&self, own: &[f64], inbox: &[Vec<f64>], offset: usize, out: &mut [f64]) {
        combine(self.sent, own, self.push.iter().map(|push| -push).zip(inbox), offset, out);
    }
}

fn combine<'a>(
    weight: f64,
    own: &[f64],
    others: impl Iterator<Item = (f64, &'a Vec<f64>)>,
    offset: usize,
    out: &mut [f64],
) {
    out.iter_mut().zip(own).for_each(|(out, own)| *out = weight * own);
    for (weight, message) in others {
        out.iter_mut().zip(&message[offset..]).for_each(|(out, value)| *out += weight * value);
    }
}

pub(crate) struct Mixing<'g> {
    graph: &'g Graph,
    /// Twice the largest in-degree and out-degree, on a directed graph.
    divisors: Option<[f64; 2]>,
    /// The real part of the slowest nonzero eigenvalue `e` of `W` and `Q`.
    pub(crate) gap: f64,
    /// `Re e / |e|`: 1 on an undirected graph, and small where the slowest mode spirals.
    pub(crate) damping: f64,
}

impl<'g> Mixing<'g> {
    /// An undirected graph has Metropolis weights, unless they go `by_largest_degree`.
    pub(crate) fn new(graph: &'g Graph, by_largest_degree: bool) -> Self {
        let by_largest_degree = by_largest_degree || graph.is_directed();
        let divisor =
            |lists: &[Vec<usize>]| 2.0 * lists.iter().map(Vec::len).fold(1, usize::max) as f64;
        let divisors =
            by_largest_degree.then(|| [divisor(&graph.senders), divisor(&graph.receivers)]);
        let mut mixing = Self { graph, divisors, gap: 0.5, damping: 1.0 };
        // The transpose of Q has zero row sums too, and runs along the reversed arcs.
        for (side, lists) in [&graph.senders, &graph.receivers].into_iter().enumerate() {
            if graph.agents() > 1 && (side == 0 || divisors.is_some() || graph.weights.is_some()) {
                let weight =
                    |a, b| if side == 0 { mixing.weight(0, b, a) } else { mixing.weight(1, a, b) };
                let (real, modulus) = slowest_mode(lists, weight);
                mixing.gap = mixing.gap.min(real);
                mixing.damping = mixing.damping.min(real / modulus);
            }
        }
        mixing
    }

    /// The weight of the arc from `a` to `b`, in `W` (side 0) or `Q` (side 1).
    fn weight(&self, side: usize, a: usize, b: usize) -> f64 {
        if let Some(weights) = &self.graph.weights {
            return weights[side].get(&(a, b)).copied().unwrap_or(0.0);
        }
        let degree = || self.graph.senders(a).len().max(self.graph.senders(b).len());
        1.0 / self.divisors.map_or_else(|| 2.0 * degree() as f64, |divisors| divisors[side])
    }

    pub(crate) fn weights(&self, agent: usize) -> MixingWeights {
        let senders = self.graph.senders(agent);
        let heard = |side| senders.iter().map(|&from| self.weight(side, from, agent)).collect();
        let sent = self.graph.receivers(agent).iter().map(|&to| self.weight(1, agent, to)).sum();
        MixingWeights { pull: heard(0), push: heard(1), sent }
    }

    /// The smallest entry of the limit of `(I - Q)^k 1`.
    pub(crate) fn smallest_mass(&self) -> f64 {
        let graph = self.graph;
        let mut masses = vec![1.0; graph.agents()];
        let steps = ((10.0 / self.gap) as usize).min(affordable_steps(&graph.receivers));
        for _ in 0..steps {
            let before = masses.clone();
            for (from, to) in graph.arcs() {
                let moved = self.weight(1, from, to) * before[from];
                masses[from] -= moved;
                masses[to] += moved;
            }
        }
        masses.into_iter().fold(1.0, f64::min)
    }
}

fn affordable_steps(lists: &[Vec<usize>]) -> usize {
    // Arc visits: this bounds the set-up time on a large graph.
    const BUDGET: usize = 50_000_000;
    (BUDGET / lists.iter().map(|list| list.len() + 1).sum::<usize>()).max(50)
}

/// The real part and modulus of the eigenvalue `e` of a Laplacian whose mode `I - W` damps
/// least, by power iteration with the constants projected out. `|1 - e|` is the decay of a step
/// and `|e|` its length.
fn slowest_mode(lists: &[Vec<usize>], weight: impl Fn(usize, usize) -> f64) -> (f64, f64) {
    // The fall of `log |mode|^2` after which faster modes count as gone: `e^-30` of the start.
    const SETTLED_DECAY: f64 = 60.0;
    let centre = |v: &mut Vec<f64>| {
        let mean = sum(v) / v.len() as f64;
        v.iter_mut().for_each(|v| *v -= mean);
    };
    let mut random = Random::seed_from_u64(0);
    let mut mode: Vec<f64> = lists.iter().map(|_| random.random()).collect();
    centre(&mut mode);
    let (mut decays, mut lengths, mut decayed) = (vec![], vec![], 0.0);
    while decayed < SETTLED_DECAY && decays.len() < affordable_steps(lists).min(200_000) {
        let size = dot(&mode, &mode).sqrt();
        mode.iter_mut().for_each(|v| *v /= size);
        let flow = |(a, others): (usize, &Vec<usize>)| {
            others.iter().map(|&b| weight(a, b) * (mode[a] - mode[b])).sum::<f64>()
        };
        let mut step: Vec<f64> = lists.iter().enumerate().map(flow).collect();
        centre(&mut step);
        mode.iter_mut().zip(&step).for_each(|(v, step)| *v -= step);
        let decay = -dot(&mode, &mode).max(f64::MIN_POSITIVE).ln();
        decays.push(decay);
        lengths.push(dot(&step, &step));
        decayed += decay;
    }
    let late_mean = |v: &[f64]| sum(&v[v.len() / 2..]) / v.len().div_ceil(2) as f64;
    let squared_modulus = late_mean(&lengths);
    let real = (squared_modulus - (-late_mean(&decays)).exp_m1()) / 2.0;
    (real.max(f64::EPSILON), squared_modulus.sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::Topology;

    #[test]
    fn rings_have_their_closed_form_spectra() {
        let angle = std::f64::consts::PI / 12.0;
        for (directed, damping) in [(false, 1.0), (true, angle.sin())] {
            let graph = Topology::Ring.graph(12, directed, 0);
            let mixing = Mixing::new(&graph, false);
            assert!((mixing.gap / angle.sin().powi(2) - 1.0).abs() < 1e-3);
            assert!((mixing.damping / damping - 1.0).abs() < 1e-3);
        }
    }

    #[test]
    fn what_agents_give_away_is_what_others_receive() {
        for directed in [false, true] {
            let graph = Topology::Random { probability: None }.graph(9, directed, 4);
            let mixing = Mixing::new(&graph, false);
            let mut balance: Vec<f64> = (0..9).map(|agent| mixing.weights(agent).sent).collect();
            for agent in 0..9 {
                for (&from, push) in graph.senders(agent).iter().zip(mixing.weights(agent).push) {
                    balance[from] -= push;
                }
            }
            assert!(balance.iter().all(|left| left.abs() < 1e-15));
        }
    }
}
