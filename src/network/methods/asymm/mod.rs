//! ASYMM, the asynchronous method of multipliers (Farina, Garulli, Giannitrapani and
//! Notarstefano 2019), for private nonconvex objectives and constraints.
//!
//! Agents take gradient steps on the augmented Lagrangian
//!
//! ```text
//! sum_i  f_i(x_i) + constraint terms
//!                 + sum_j [ nu_ij'(x_i - x_j) + penalty_ij |x_i - x_j|^2 / 2 ]
//! ```
//!
//! until all gradients are small, and then each updates its multipliers once: that is a *cycle*.

mod balanced;
mod lagrangian;
mod logic_and;
mod penalty;
mod protocol;
mod published;
mod settings;

use super::AgentContext;
use crate::network::Agents;
use crate::network::problem::LocalProblem;
use balanced::BalancedAsymm;
use protocol::Protocol;
use published::PublishedAsymm;
use settings::AsymmSettings;

// The paper gives none of the first four. A step is the inverse of a penalty, so they start low.
/// The first link penalty over the curvature, with constraints and without.
const CONSTRAINED_PENALTY: f64 = 0.5;
const FREE_PENALTY: f64 = 0.01;
/// The first constraint penalty over the first link penalty.
const CONSTRAINT_FACTOR: f64 = 10.0;
/// The first tolerance over the largest gradient.
const FIRST_TOLERANCE: f64 = 0.1;
/// `beta`, `gamma` and the tolerance's factor a cycle. The paper's experiment has the first two of
/// the published ones.
const BALANCED_RULE: [f64; 3] = [1.25, 0.9, 0.8];
const PUBLISHED_RULE: [f64; 3] = [4.0, 0.25, 0.5];

pub(super) fn build<'p>(locals: &'p [LocalProblem<'p>], context: &AgentContext) -> Agents<'p> {
    let (scales, published) = (context.scales(locals), context.options.as_published);
    let [beta, gamma, decay] = if published { PUBLISHED_RULE } else { BALANCED_RULE };
    let fraction = if scales.constrained { CONSTRAINED_PENALTY } else { FREE_PENALTY };
    let rho = context.parameter("rho", fraction * scales.curvature * context.backoff);
    let settings = AsymmSettings {
        blocks: (context.options.given.number("blocks").unwrap_or(1.0) as usize)
            .min(context.start.len()),
        rho,
        zeta: context.parameter("zeta", CONSTRAINT_FACTOR * rho),
        varrho: context.parameter("varrho", CONSTRAINT_FACTOR * rho),
        beta: context.parameter("beta", beta),
        gamma: context.parameter("gamma", gamma),
        epsilon: context.parameter("epsilon", FIRST_TOLERANCE * scales.slope),
        epsilon_decay: context.parameter("epsilon_decay", decay),
        step: context.options.given.number("step").map(|step| context.parameter("step", step)),
    };
    context.record("blocks", settings.blocks);
    context.record("logic_and", <&str>::from(context.options.logic_and()));
    let diameter = context.graph.diameter_bound();
    let protocol = |id| Protocol::new(id, settings.blocks, diameter, context);
    if published {
        context.map_agents(locals, |id, local| {
            PublishedAsymm::new(local, settings, protocol(id), context.start_of(id))
        })
    } else {
        context.map_agents(locals, |id, local| {
            let start = context.start_of(id);
            BalancedAsymm::new(local, settings, protocol(id), start, scales, context.backoff)
        })
    }
}
