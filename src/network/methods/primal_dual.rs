//! The primal-dual method of Wu, Yuan, Ling, Yin and Sayed (2018), on an undirected graph.
//!
//! Every agent keeps a copy `x_i` of the whole variable. Each edge `e = (i, j)` with `i < j` has a
//! multiplier `y_e`, which `i` keeps. With Metropolis weights `w` and `v_ei = -v_ej = sqrt(w_ij / 2)`:
//!
//! ```text
//! x_i += eta (prox of alpha r_i at (sum_j w_ij x_j - alpha grad s_i(x_i) - sum_e v_ei y_e) - x_i)
//! y_e += eta (v_ei x_i + v_ej x_j)
//! ```
//!
//! Right sides use old values. In synchronous rounds with `eta = 1` this is PG-EXTRA.

use super::AgentContext;
use crate::linalg::kernels::axpy;
use crate::network::problem::LocalProblem;
use crate::network::{Agent, Agents, Timing};

/// `alpha` times the largest curvature, and `eta` with no clock: half of PG-EXTRA's, to leave
/// room for delays.
const RELATIVE_ALPHA: f64 = 0.5;
const FREE_RUNNING_ETA: f64 = 0.5;

/// The values that Cannelli (2019, section 4.5.1) tuned for its comparison.
const THESIS_ALPHA: f64 = 0.9;
const THESIS_ETA: f64 = 1.5;

/// The keys of `primal-dual`. `None` follows the data.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PrimalDualSettings {
    /// The schedule.
    pub timing: Timing,
    /// The step.
    pub alpha: Option<f64>,
    /// The relaxation.
    pub eta: Option<f64>,
}

impl PrimalDualSettings {
    pub(crate) const DEFAULT: Self = Self { timing: Timing::FreeRunning, alpha: None, eta: None };
}

struct Edge {
    weight: f64,
    /// `None` where the neighbour keeps it.
    multiplier: Option<Vec<f64>>,
}

struct PrimalDual<'p> {
    local: &'p LocalProblem<'p>,
    alpha: f64,
    eta: f64,
    edges: Vec<Edge>,
    x: Vec<f64>,
    /// The proximal point, which has the exact zeros and bounds that a relaxed step never reaches.
    target: Vec<f64>,
    reports_target: bool,
}

pub(super) fn build<'p>(
    locals: &'p [LocalProblem<'p>],
    settings: PrimalDualSettings,
    context: &AgentContext,
) -> Agents<'p> {
    let (graph, published) = (context.graph, context.options.as_published);
    let alpha = settings
        .alpha
        .or(published.then_some(THESIS_ALPHA))
        .unwrap_or_else(|| RELATIVE_ALPHA / (context.scales(locals).curvature * context.backoff));
    let eta = settings.eta.unwrap_or(match settings.timing {
        Timing::Synchronous => 1.0,
        Timing::FreeRunning if published => THESIS_ETA,
        Timing::FreeRunning => FREE_RUNNING_ETA / context.backoff,
    });
    context.record("alpha", alpha);
    context.record("eta", eta);
    context.record("schedule", <&str>::from(settings.timing));
    context.map_agents(locals, |id, local| {
        let edge = |&other: &usize| Edge {
            weight: 1.0 / (1 + graph.senders(id).len().max(graph.senders(other).len())) as f64,
            multiplier: (id < other).then(|| vec![0.0; context.start.len()]),
        };
        PrimalDual {
            local,
            alpha,
            eta,
            edges: graph.senders(id).iter().map(edge).collect(),
            x: context.start.to_vec(),
            target: context.start.to_vec(),
            reports_target: !published,
        }
    })
}

impl Agent for PrimalDual<'_> {
    fn wake(&mut self, inbox: &[Vec<f64>]) {
        let Self { x, target, alpha, eta, .. } = self;
        self.local.objective.evaluate(x, target);
        let kept = 1.0 - self.edges.iter().map(|edge| edge.weight).sum::<f64>();
        target.iter_mut().zip(&*x).for_each(|(entry, x)| *entry = kept * x - *alpha * *entry);
        for (edge, message) in self.edges.iter_mut().zip(inbox) {
            let ((theirs, their_multiplier), v) =
                (message.split_at(x.len()), (edge.weight / 2.0).sqrt());
            axpy(edge.weight, theirs, target);
            let Some(multiplier) = &mut edge.multiplier else {
                axpy(v, their_multiplier, target);
                continue;
            };
            axpy(-v, multiplier, target);
            for ((y, own), theirs) in multiplier.iter_mut().zip(&*x).zip(theirs) {
                *y += *eta * v * (own - theirs);
            }
        }
        self.local.prox(target, x, *alpha);
        x.iter_mut().zip(&*target).for_each(|(x, target)| *x += *eta * (target - *x));
    }

    fn write(&self, link: usize, message: &mut Vec<f64>) {
        message.extend(&self.x);
        message.extend(self.edges[link].multiplier.as_deref().unwrap_or_default());
    }

    fn estimate(&self) -> &[f64] {
        if self.reports_target { &self.target } else { &self.x }
    }
}
