//! DAGP (Shahriari-Mehr, Bosch and Panahi 2021) and ASY-DAGP (Shahriari-Mehr and Panahi 2025):
//! double averaging and gradient projection, on a directed graph with private convex sets.
//!
//! ```text
//! a  = x - (W x)_v
//! x+ = project(a - step (grad f(x) - g))
//! g+ = g + (tracking / step) (a - x+) + balancing (h - g)
//! ```
//!
//! DAGP sends `(x, h - g)` and sets `h+ = h - (Q (h - g))_v`, which keeps the sum of `h` at zero
//! only if no message is lost. ASY-DAGP sends `(x, p)` and lets `h` forget:
//!
//! ```text
//! p+ = p - (Q p)_v - (1 - MEMORY) g+
//! h+ = MEMORY h - (Q p)_v
//! ```
//!
//! The paper calls the three steps `mu`, `rho` and `alpha`.

use super::AgentContext;
use crate::network::graph::MixingWeights;
use crate::network::problem::LocalProblem;
use crate::network::{Agent, Agents, Timing};

// The papers tune their steps for each problem. These follow from the graph instead.
/// The part of `h` that ASY-DAGP keeps in an update.
const MEMORY: f64 = 0.5;
/// The tracking step on an undirected graph with no lag.
const TRACKING_RATE: f64 = 0.25;
/// Below this spectral gap, balancing is slowed against tracking, at most tenfold.
const NARROW_GAP: f64 = 0.03;
/// The wake-ups in which news crosses a link of a network with no faults.
const CALM_LAG: f64 = 2.0;
/// The halvings of a step that leaves the objective's domain, before it is given up.
const HALVINGS: usize = 60;

#[derive(Clone, Copy)]
struct DagpSteps {
    step: f64,
    tracking: f64,
    balancing: f64,
    /// The least factor by which lag slows tracking and balancing; 1 if it does not.
    slowest: f64,
}

struct Dagp<'p> {
    local: &'p LocalProblem<'p>,
    weights: MixingWeights,
    steps: DagpSteps,
    timing: Timing,
    /// A step is shortened until the objective is defined.
    safeguarded: bool,
    x: Vec<f64>,
    /// Of the objective at `x`.
    gradient: Vec<f64>,
    g: Vec<f64>,
    h: Vec<f64>,
    /// `h - g`, or `p`.
    shared: Vec<f64>,
    average: Vec<f64>,
    next: Vec<f64>,
    outflow: Vec<f64>,
    wakes: f64,
    /// One more than the least of its senders' clocks, so it ticks once for each link crossed.
    clock: f64,
}

pub(super) fn build<'p>(
    locals: &'p [LocalProblem<'p>],
    timing: Timing,
    context: &AgentContext,
) -> Agents<'p> {
    let (mixing, options) = (context.mixing(), context.options);
    // The trackers may run well ahead of the spectral gap unless the slowest mode spirals.
    let (slow, fast) = (mixing.gap / 2.0, TRACKING_RATE * mixing.damping.powi(2));
    let tracking = context.parameter("rho", slow.max(fast) / context.backoff);
    // Less balancing speeds up consensus and slows down descent, which pays on a narrow graph.
    let balancing = tracking / (NARROW_GAP * mixing.damping / mixing.gap).clamp(1.0, 10.0);
    let is_fixed = options.as_published
        || ["rho", "alpha"].iter().any(|key| options.given.number(key).is_some());
    let steps = DagpSteps {
        step: context.step(locals, 1.0),
        tracking,
        balancing: context.parameter("alpha", balancing),
        slowest: if is_fixed { 1.0 } else { (slow / fast).min(1.0) },
    };
    let zero = || vec![0.0; context.start.len()];
    context.map_agents(locals, |id, local| {
        let (x, mut gradient) = (context.start_of(id), zero());
        local.objective.evaluate(&x, &mut gradient);
        Dagp {
            local,
            weights: mixing.weights(id),
            steps,
            timing,
            safeguarded: !options.as_published,
            x,
            gradient,
            g: zero(),
            h: zero(),
            shared: zero(),
            average: zero(),
            next: zero(),
            outflow: zero(),
            wakes: 0.0,
            clock: 0.0,
        }
    })
}

impl Dagp<'_> {
    /// The factor on tracking and balancing: `1 / sqrt(lag)`, for the lag that the clock shows.
    fn slowing(&mut self, inbox: &[Vec<f64>]) -> f64 {
        if self.timing == Timing::Synchronous {
            return 1.0;
        }
        let clocks = inbox.iter().map(|message| message[2 * self.x.len()]);
        (self.wakes, self.clock) = (self.wakes + 1.0, 1.0 + clocks.fold(self.clock, f64::min));
        (CALM_LAG * self.clock / self.wakes).sqrt().clamp(self.steps.slowest, 1.0)
    }

    /// Moves to `next`, or as near it as the objective's domain allows.
    fn advance(&mut self) {
        for _ in 0..HALVINGS {
            let value = self.local.objective.evaluate(&self.next, &mut self.gradient);
            let is_defined = value.is_finite() && self.gradient.iter().all(|it| it.is_finite());
            if is_defined || !self.safeguarded {
                return std::mem::swap(&mut self.x, &mut self.next);
            }
            self.next.iter_mut().zip(&self.x).for_each(|(next, x)| *next = (*next + x) / 2.0);
        }
        self.local.objective.evaluate(&self.x, &mut self.gradient);
    }
}

impl Agent for Dagp<'_> {
    fn wake(&mut self, inbox: &[Vec<f64>]) {
        let DagpSteps { step, tracking, balancing, .. } = self.steps;
        let Self { x, gradient, g, shared, average, next, outflow, .. } = self;
        // a = x - (W x)_v, then x+ = project(a - step (grad f(x) - g)).
        self.weights.average(x, inbox, 0, average);
        self.weights.outflow(shared, inbox, x.len(), outflow);
        for j in 0..x.len() {
            next[j] = average[j] - step * (gradient[j] - g[j]);
        }
        self.local.prox(next, x, step);
        self.advance();
        let slowing = self.slowing(inbox);
        let Self { x, g, h, shared, average, outflow, .. } = self;
        for j in 0..x.len() {
            // Gradient tracking, then the update of `h` (DAGP) or of `h` and `p` (ASY-DAGP).
            g[j] += slowing * (tracking / step * (average[j] - x[j]) + balancing * (h[j] - g[j]));
            if self.timing == Timing::Synchronous {
                h[j] -= outflow[j];
                shared[j] = h[j] - g[j];
            } else {
                h[j] = MEMORY * h[j] - outflow[j];
                shared[j] -= outflow[j] + (1.0 - MEMORY) * g[j];
            }
        }
    }

    fn write(&self, _: usize, message: &mut Vec<f64>) {
        message.extend(&self.x);
        message.extend(&self.shared);
        message.extend((self.timing == Timing::FreeRunning).then_some(self.clock));
    }

    fn estimate(&self) -> &[f64] {
        &self.x
    }

    fn state(&self) -> &[f64] {
        &self.g
    }
}
