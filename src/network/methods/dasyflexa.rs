//! DAsyFLEXA (Cannelli, Facchinei, Kungurtsev and Scutari 2020), for partitioned problems.
//!
//! Agent `i` owns a block and one term `f_i`. It adds up the partial gradients that its
//! neighbours last sent, minimises a convex surrogate with them, and moves part of the way:
//!
//! ```text
//! x_i += step (best response(grad_i f_i + sum_j grad_i f_j) - x_i)
//! ```
//!
//! Then it sends each neighbour `j` what `f_j` reads of `x_i`, and `grad_j f_i`. The default
//! surrogate's curvature grows with the delay, which the agent measures from the update counts
//! that its neighbours echo. The thesis's surrogates have one proximal weight `tau` instead.

use std::sync::Arc;

use strum::{EnumString, IntoStaticStr, VariantNames};

use super::AgentContext;
use crate::network::gain::ProximalGain;
use crate::network::problem::{Piece, Surrogate, max_norm};
use crate::network::{Agent, Agents, Timing};

/// The keys of `dasyflexa`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DAsyFlexaSettings {
    /// `step+ = step (1 - decay step)` after each of an agent's own updates.
    pub step: f64,
    /// 0 for a fixed step.
    pub decay: f64,
    /// The schedule.
    pub timing: Timing,
    /// `None` is the thesis's for the problem: the best response where there is one.
    pub surrogate: Option<SurrogateChoice>,
    /// `None` leaves it to the thesis's rule. The scaled surrogate has none.
    pub tau: Option<f64>,
}

impl DAsyFlexaSettings {
    /// The step is the thesis's.
    pub(crate) const DEFAULT: Self = Self {
        step: 0.9,
        decay: 0.0,
        timing: Timing::FreeRunning,
        surrogate: Some(SurrogateChoice::Scaled),
        tau: None,
    };
}

/// The model of the smooth part that an agent minimises.
#[derive(Debug, Clone, Copy, PartialEq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum SurrogateChoice {
    /// With a curvature for each coordinate, which grows with the delay.
    Scaled,
    /// Equation (4.15).
    #[strum(to_string = "linearised", serialize = "linearized")]
    Linearised,
    /// Equation (4.16).
    BestResponse,
}

/// A message is these three, then the view, then the partial gradient once there is one.
const UPDATES: usize = 0;
const ECHO: usize = 1;
const VIEW_LENGTH: usize = 2;
const HEADER: usize = 3;

struct DAsyFlexa<'p> {
    piece: &'p dyn Piece,
    rule: DAsyFlexaSettings,
    gain: Arc<ProximalGain>,
    /// Whether the estimate has the zeros of the best response.
    keeps_zeros: bool,
    backoff: f64,
    x: Vec<f64>,
    /// The best response during a step. Between steps it is the estimate: `x`, but zero where
    /// the best response was, since a partial step never lands there.
    best: Vec<f64>,
    /// The largest entry that `x` has had.
    size: f64,
    updates: u64,
    /// The update count behind the partial gradient for each neighbour; -1 before the first.
    echoes: Vec<f64>,
    /// One for each neighbour, and the agent's own last.
    views: Vec<Vec<f64>>,
    partials: Vec<Vec<f64>>,
}

/// Each piece comes with the start of its block.
pub(super) fn build<'p>(
    pieces: impl IntoIterator<Item = (&'p dyn Piece, Vec<f64>)>,
    mut rule: DAsyFlexaSettings,
    context: &AgentContext,
) -> Agents<'p> {
    let pieces: Vec<_> = pieces.into_iter().collect();
    let exact = pieces.iter().all(|(piece, _)| piece.has_exact_response());
    let printed = if exact { SurrogateChoice::BestResponse } else { SurrogateChoice::Linearised };
    let surrogate = *rule.surrogate.get_or_insert(printed);
    context.record("step", rule.step);
    context.record("step_decay", rule.decay);
    context.record("schedule", <&str>::from(rule.timing));
    context.record("surrogate", <&str>::from(surrogate));
    if surrogate != SurrogateChoice::Scaled {
        // The rule starts from half the mean eigenvalue of the Hessian.
        let trace = context.ranks.sum(pieces.iter().map(|it| it.0.trace(context.start)).sum());
        let mean = if trace > 0.0 { trace / context.start.len() as f64 } else { 1.0 };
        let tau = rule.tau.unwrap_or(0.5 * mean * context.backoff);
        context.record(if rule.tau.is_some() { "tau" } else { "first_tau" }, tau);
        context.instruments.gain.begin(tau, rule.tau.is_none());
    }
    context.map_agents(pieces, |id, (piece, x)| {
        let degree = context.graph.senders(id).len();
        let mut views = vec![vec![]; degree + 1];
        piece.export(&x, &mut views);
        DAsyFlexa {
            piece,
            rule,
            gain: context.instruments.gain.clone(),
            keeps_zeros: !context.options.as_published,
            backoff: context.backoff,
            best: x.clone(),
            size: max_norm(&x),
            x,
            updates: 0,
            echoes: vec![-1.0; degree],
            views,
            partials: vec![vec![]; degree + 1],
        }
    })
}

/// The view and the partial gradient in a message.
fn split_message(message: &[f64]) -> (&[f64], &[f64]) {
    message[HEADER..].split_at(message[VIEW_LENGTH] as usize)
}

/// The views that the agent's term reads: its neighbours', and the last of those it `exports`.
fn all_views<'a>(inbox: &'a [Vec<f64>], exports: &'a [Vec<f64>]) -> Vec<&'a [f64]> {
    inbox
        .iter()
        .map(|message| split_message(message).0)
        .chain([&exports[inbox.len()][..]])
        .collect()
}

impl DAsyFlexa<'_> {
    fn differentiate(&mut self, inbox: &[Vec<f64>]) {
        self.piece.differentiate(&all_views(inbox, &self.views), &mut self.partials);
    }

    fn step(&mut self, inbox: &[Vec<f64>]) {
        let views: Vec<&[f64]>;
        let surrogate = match self.rule.surrogate {
            Some(SurrogateChoice::Scaled) => {
                // The weight is 1 + the mean delay, in own updates that neighbours have not seen.
                let unseen: f64 =
                    inbox.iter().map(|message| self.updates as f64 - message[ECHO]).sum();
                let weight = self.backoff * (1.0 + unseen / inbox.len().max(1) as f64);
                Surrogate::Scaled { weight, updates: self.updates }
            }
            Some(SurrogateChoice::BestResponse) => {
                views = all_views(inbox, &self.views);
                Surrogate::Exact { tau: self.gain.tau(), views: &views }
            }
            _ => Surrogate::Linearised { tau: self.gain.tau() },
        };
        let own = &self.partials[inbox.len()][..];
        let partials: Vec<_> =
            inbox.iter().map(|message| split_message(message).1).chain([own]).collect();
        self.piece.respond(&self.x, &partials, surrogate, &mut self.best);
        self.size = self.size.max(max_norm(&self.best));
        for (x, best) in self.x.iter_mut().zip(&mut self.best) {
            // x += step (best response - x).
            *x += self.rule.step * (*best - *x);
            if *best != 0.0 || !self.keeps_zeros {
                *best = *x;
            } else if x.abs() < 1e-12 * self.size {
                *x = 0.0;
            }
        }
        self.rule.step *= 1.0 - self.rule.decay * self.rule.step;
        self.updates += 1;
        self.piece.export(&self.x, &mut self.views);
    }
}

impl Agent for DAsyFlexa<'_> {
    fn wake(&mut self, inbox: &[Vec<f64>]) {
        if inbox.iter().all(|message| message[ECHO] >= 0.0) {
            self.differentiate(inbox);
            self.step(inbox);
        }
        self.differentiate(inbox);
        self.echoes.iter_mut().zip(inbox).for_each(|(echo, message)| *echo = message[UPDATES]);
    }

    fn write(&self, link: usize, message: &mut Vec<f64>) {
        message.extend([self.updates as f64, self.echoes[link], self.views[link].len() as f64]);
        message.extend(&self.views[link]);
        message.extend(&self.partials[link]);
    }

    fn estimate(&self) -> &[f64] {
        &self.best
    }
}
