//! ASYMM as printed: Algorithm 2 of Farina et al. (2019), with their rules (6) to (11).
//!
//! The paper takes the Lipschitz constant `L_i` of a step `1 / L_i` as known. Here it is the sum
//! of the link penalties and of a constant for the agent's own terms. That is worked out from
//! their curvatures when a cycle begins, and raised to any larger ratio that a step shows.

use std::ops::Range;

use super::protocol::{Protocol, Task};
use super::settings::AsymmSettings;
use crate::linalg::kernels::{axpy, distance, dot, norm};
use crate::network::Agent;
use crate::network::problem::LocalProblem;

/// A penalty that is multiplied by `beta` unless its violation shrinks by the factor `gamma`.
#[derive(Clone, Copy)]
struct Penalty {
    weight: f64,
    /// At the end of the cycle before, or at the start. `None` for a link until it is heard.
    violation: Option<f64>,
}

impl Penalty {
    fn update(&mut self, violation: f64, settings: &AsymmSettings) {
        if self.violation.is_some_and(|before| violation > settings.gamma * before) {
            self.weight *= settings.beta;
        }
        self.violation = Some(violation);
    }
}

pub(super) struct PublishedAsymm<'p> {
    local: &'p LocalProblem<'p>,
    settings: AsymmSettings,
    protocol: Protocol,
    x: Vec<f64>,
    /// Of the objective and the constraint terms.
    gradient: Vec<f64>,
    lipschitz: f64,
    /// `lambda` for an equality, and `mu` for an inequality.
    multipliers: Vec<f64>,
    /// `zeta` for the inequalities, then `varrho` for the equalities.
    penalties: [Penalty; 2],
    links: Vec<Penalty>,
    tolerance: f64,
    /// The norm of each block's gradient after it last moved; infinite until it has in this cycle.
    residuals: Vec<f64>,
}

impl<'p> PublishedAsymm<'p> {
    pub(super) fn new(
        local: &'p LocalProblem<'p>,
        settings: AsymmSettings,
        protocol: Protocol,
        x: Vec<f64>,
    ) -> Self {
        let penalty = |weight| Penalty { weight, violation: None };
        let mut agent = Self {
            local,
            settings,
            gradient: vec![],
            lipschitz: 0.0,
            multipliers: vec![0.0; local.constraints.len()],
            penalties: [settings.zeta, settings.varrho].map(penalty),
            links: vec![penalty(settings.rho); protocol.neighbours.len()],
            tolerance: settings.epsilon,
            residuals: vec![f64::INFINITY; settings.blocks],
            protocol,
            x,
        };
        let violations = agent.violations();
        (0..2).for_each(|kind| agent.penalties[kind].violation = Some(violations[kind]));
        agent.begin_cycle();
        agent
    }

    /// The penalty of constraint `c`, and its next multiplier by (7) or (8). Writes its gradient.
    fn term(&self, c: usize, normal: &mut [f64]) -> (f64, f64) {
        let constraint = &self.local.constraints[c];
        let penalty = self.penalties[usize::from(constraint.equality)].weight;
        let value = constraint.function.evaluate(&self.x, normal);
        (penalty, constraint.excess(self.multipliers[c] + penalty * value))
    }

    /// The norms of `max(g, -mu / zeta)` and of `h`.
    fn violations(&self) -> [f64; 2] {
        let (mut squares, mut normal) = ([0.0_f64; 2], vec![0.0; self.x.len()]);
        for (c, constraint) in self.local.constraints.iter().enumerate() {
            let (penalty, next) = self.term(c, &mut normal);
            squares[usize::from(constraint.equality)] +=
                ((next - self.multipliers[c]) / penalty).powi(2);
        }
        squares.map(f64::sqrt)
    }

    fn own_gradient(&self) -> Vec<f64> {
        let (mut gradient, mut normal) = (vec![0.0; self.x.len()], vec![0.0; self.x.len()]);
        self.local.objective.evaluate(&self.x, &mut gradient);
        for c in 0..self.multipliers.len() {
            axpy(self.term(c, &mut normal).1, &normal, &mut gradient);
        }
        gradient
    }

    fn begin_cycle(&mut self) {
        let (length, mut normal) = (norm(&self.x).max(1.0), vec![0.0; self.x.len()]);
        self.lipschitz = self.local.objective.curvature(&self.x, length);
        for (c, constraint) in self.local.constraints.iter().enumerate() {
            let (penalty, next) = self.term(c, &mut normal);
            self.lipschitz += penalty * dot(&normal, &normal)
                + next.abs() * constraint.function.curvature(&self.x, length);
        }
        self.gradient = self.own_gradient();
        self.residuals.fill(f64::INFINITY);
    }

    /// `rho_ij + rho_ji` for each link.
    fn weights(&self) -> impl Iterator<Item = f64> {
        self.links
            .iter()
            .zip(&self.protocol.neighbours)
            .map(|(own, it)| own.weight + it.their_penalty)
    }

    /// A block of the gradient of the local augmented Lagrangian (14).
    fn slopes(&self, range: Range<usize>) -> Vec<f64> {
        let links = |j: usize| {
            let terms = self.protocol.neighbours.iter().zip(self.weights());
            terms.map(|(neighbour, weight)| neighbour.slope(&self.x, weight, j)).sum::<f64>()
        };
        range.map(|j| self.gradient[j] + links(j)).collect()
    }

    fn primal_step(&mut self, block: usize, range: Range<usize>) {
        for (link, neighbour) in self.links.iter_mut().zip(&self.protocol.neighbours) {
            link.violation.get_or_insert_with(|| distance(&self.x, &neighbour.their_x));
        }
        let step =
            self.settings.step.unwrap_or(1.0 / (self.lipschitz + self.weights().sum::<f64>()));
        let slopes = self.slopes(range.clone());
        axpy(-step, &slopes, &mut self.x[range.clone()]);
        let (gradient, moved) = (self.own_gradient(), step * norm(&slopes));
        // Over a shorter move the ratio is mostly rounding.
        if moved > 1e-8 * norm(&self.x) {
            self.lipschitz = self.lipschitz.max(distance(&gradient, &self.gradient) / moved);
        }
        self.gradient = gradient;
        self.residuals[block] = norm(&self.slopes(range));
        self.protocol.report(norm(&self.residuals) <= self.tolerance);
    }

    fn dual_step(&mut self) {
        for (link, neighbour) in self.links.iter_mut().zip(&mut self.protocol.neighbours) {
            neighbour.dual_step(&self.x, link.weight);
            link.update(distance(&self.x, &neighbour.their_x), &self.settings);
        }
        let (violations, mut normal) = (self.violations(), vec![0.0; self.x.len()]);
        self.multipliers =
            (0..self.multipliers.len()).map(|c| self.term(c, &mut normal).1).collect();
        (0..2).for_each(|kind| self.penalties[kind].update(violations[kind], &self.settings));
        self.tolerance *= self.settings.epsilon_decay;
        self.begin_cycle();
    }
}

impl Agent for PublishedAsymm<'_> {
    fn wake(&mut self, inbox: &[Vec<f64>]) {
        match self.protocol.next_task(inbox) {
            Task::Wait => {}
            Task::Primal(block, range) => self.primal_step(block, range),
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
