//! ASYMM with safeguards: steps by backtracking, and penalties that shrink as well as grow.

use std::ops::Range;

use super::lagrangian::Lagrangian;
use super::penalty::PenaltyWeight;
use super::protocol::{Protocol, Task};
use super::settings::AsymmSettings;
use crate::linalg::kernels::{distance, norm};
use crate::network::Agent;
use crate::network::methods::scales::Scales;
use crate::network::problem::LocalProblem;

/// An agent is satisfied after this many sweeps in a cycle, so that its penalties are rebalanced.
/// Cycles that are cut short make the multipliers oscillate where two concave constraints meet at
/// a small angle, as in `network-source` with seed 42. So a back-off all but lifts this limit.
const MOST_SWEEPS: f64 = 50.0;

pub(super) struct BalancedAsymm<'p> {
    lagrangian: Lagrangian<'p>,
    protocol: Protocol,
    x: Vec<f64>,
    /// The gradient at `x` of the agent's objective and constraint terms.
    gradient: Vec<f64>,
    links: Vec<PenaltyWeight>,
    blocks: Vec<BlockState>,
    /// Where the cycle began, and its primal steps so far.
    origin: Vec<f64>,
    steps: usize,
    most_sweeps: usize,
    /// The least penalty, as a multiple of the concavity.
    margin: f64,
    tolerance: f64,
    tolerance_decay: f64,
    least_tolerance: f64,
    trial: Vec<f64>,
    trial_gradient: Vec<f64>,
    direction: Vec<f64>,
}

/// A wake-up moves one block of `x`.
struct BlockState {
    curvature: f64,
    /// The norm of its gradient when it last moved; infinite until it has in this cycle.
    residual: f64,
}

impl<'p> BalancedAsymm<'p> {
    pub(super) fn new(
        local: &'p LocalProblem<'p>,
        settings: AsymmSettings,
        protocol: Protocol,
        x: Vec<f64>,
        scales: Scales,
        backoff: f64,
    ) -> Self {
        let penalty = |weight| PenaltyWeight::new(weight, &settings, backoff);
        let block = |_| BlockState { curvature: scales.curvature, residual: f64::INFINITY };
        let mut agent = Self {
            lagrangian: Lagrangian::new(local, &x, [settings.zeta, settings.varrho].map(penalty)),
            links: vec![penalty(settings.rho); protocol.neighbours.len()],
            blocks: (0..settings.blocks).map(block).collect(),
            origin: x.clone(),
            steps: 0,
            most_sweeps: (MOST_SWEEPS * backoff.powi(8)) as usize,
            margin: backoff * if scales.constrained { 2.0 } else { 0.0 },
            tolerance: settings.epsilon,
            tolerance_decay: settings.epsilon_decay,
            least_tolerance: 1e-14 * scales.slope,
            gradient: x.clone(),
            trial: x.clone(),
            trial_gradient: x.clone(),
            direction: x.clone(),
            protocol,
            x,
        };
        agent.raise_penalties(30);
        agent
    }

    /// Ends a cycle: `nu_ij += penalty_ij (x_i - x_j)`, and likewise for the constraints.
    fn dual_step(&mut self) {
        let moved = distance(&self.x, &self.origin);
        for (link, neighbour) in self.links.iter_mut().zip(&mut self.protocol.neighbours) {
            neighbour.dual_step(&self.x, link.weight);
            link.rebalance(distance(&self.x, &neighbour.their_x), moved);
        }
        self.lagrangian.dual_step(&self.x, moved);
        self.raise_penalties(1);
        self.blocks.iter_mut().for_each(|block| block.residual = f64::INFINITY);
        self.origin.copy_from_slice(&self.x);
        self.steps = 0;
        self.tolerance = (self.tolerance_decay * self.tolerance).max(self.least_tolerance);
    }

    /// Keeps the penalties above the agent's own concavity, which would otherwise drive it away
    /// from its neighbours, and brings the gradient up to date.
    fn raise_penalties(&mut self, probes: usize) {
        let floor = self.margin * self.lagrangian.concavity(&self.x, probes);
        self.links.iter_mut().for_each(|link| link.raise_to(floor));
        self.lagrangian.raise_penalties_to(4.0 * floor);
        self.lagrangian.gradient(&self.x, &mut self.gradient);
    }

    /// Returns whether the gradient was small before the step, beside the tolerance or the
    /// gradient of the penalty terms.
    fn primal_step(&mut self, turn: usize, range: Range<usize>) -> bool {
        const DOUBLINGS: usize = 60;
        self.steps += 1;
        self.direction.copy_from_slice(&self.gradient);
        let (mut coupling, mut penalty_gradient) = (0.0, 0.0);
        for (link, neighbour) in self.links.iter().zip(&self.protocol.neighbours) {
            let weight = link.weight + neighbour.their_penalty;
            range.clone().for_each(|j| self.direction[j] += neighbour.slope(&self.x, weight, j));
            coupling += weight;
            penalty_gradient += (weight * distance(&self.x, &neighbour.their_x)).powi(2);
        }
        let block = &mut self.blocks[turn];
        block.residual = norm(&self.direction[range.clone()]);
        block.curvature = (0.9 * block.curvature).max(1e-6 * coupling).max(f64::MIN_POSITIVE);
        self.trial.copy_from_slice(&self.x);
        // Backtracking on the local Lipschitz constant L: |grad(x+) - grad(x)| <= L |x+ - x|.
        for _ in 0..DOUBLINGS {
            // Twice the coupling, because neighbours may move at the same time.
            let step = 1.0 / (block.curvature + 2.0 * coupling);
            range.clone().for_each(|j| self.trial[j] = self.x[j] - step * self.direction[j]);
            let defined = self.lagrangian.gradient(&self.trial, &mut self.trial_gradient);
            let change =
                distance(&self.trial_gradient[range.clone()], &self.gradient[range.clone()]);
            let moved = step * block.residual;
            if defined && (change <= block.curvature * moved || moved <= 1e-15 * norm(&self.x)) {
                std::mem::swap(&mut self.x, &mut self.trial);
                std::mem::swap(&mut self.gradient, &mut self.trial_gradient);
                break;
            }
            block.curvature *= 2.0;
        }
        let residual: f64 = self.blocks.iter().map(|block| block.residual.powi(2)).sum();
        residual.sqrt() <= self.tolerance.max(0.1 * penalty_gradient.sqrt())
            || self.steps >= self.most_sweeps.saturating_mul(self.blocks.len())
    }
}

impl Agent for BalancedAsymm<'_> {
    fn wake(&mut self, inbox: &[Vec<f64>]) {
        match self.protocol.next_task(inbox) {
            Task::Wait => {}
            Task::Primal(block, range) => {
                let satisfied = self.primal_step(block, range);
                self.protocol.report(satisfied);
            }
            Task::Dual => self.dual_step(),
        }
    }

    fn write(&self, link: usize, message: &mut Vec<f64>) {
        self.protocol.write(link, &self.x, self.links[link].weight, message);
    }

    fn estimate(&self) -> &[f64] {
        &self.x
    }

    fn state(&self) -> &[f64] {
        std::slice::from_ref(&self.protocol.cycle)
    }
}
