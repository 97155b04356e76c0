//! The penalty weights of ASYMM.
//!
//! A weight that only grows ends by freezing the agents, since their steps are its inverse. So
//! each is balanced against the agent's movement, as in the residual balancing of ADMM (He, Yang
//! and Wang 2000).

use super::settings::AsymmSettings;

// `PenaltyWeight::rebalance` shows the rule. The band between the first two keeps a weight still.
const GROW_ABOVE: f64 = 1.5;
const SHRINK_BELOW: f64 = 15.0;
const SHRINKAGE: f64 = 0.85;
const MAX_GROWTH: f64 = 50.0;

#[derive(Clone, Copy)]
pub(super) struct PenaltyWeight {
    pub(super) weight: f64,
    least: f64,
    most: f64,
    violation: f64,
    beta: f64,
    gamma: f64,
}

impl PenaltyWeight {
    /// The weight may shrink to 1e-4 of its start, and after two back-offs not at all. Each
    /// back-off lets it grow further, as nearly parallel concave constraints need.
    pub(super) fn new(weight: f64, settings: &AsymmSettings, backoff: f64) -> Self {
        let AsymmSettings { beta, gamma, .. } = *settings;
        let least = weight * (1e-4 * backoff.powi(7)).min(1.0);
        let most = MAX_GROWTH * backoff.powi(4) * weight;
        Self { weight, least, most, violation: f64::INFINITY, beta, gamma }
    }

    pub(super) fn raise_to(&mut self, floor: f64) {
        self.weight = self.weight.max(floor).min(self.most);
    }

    /// Takes the violation at the end of a cycle, and the distance moved in it. The weight grows
    /// when a large violation fails to shrink, and shrinks when it only holds the agent back.
    pub(super) fn rebalance(&mut self, violation: f64, moved: f64) {
        if violation > self.gamma * self.violation && violation > GROW_ABOVE * moved {
            self.weight = (self.beta * self.weight).min(self.most);
        } else if SHRINK_BELOW * violation < moved {
            self.weight = (SHRINKAGE * self.weight).max(self.least);
        }
        self.violation = violation;
    }
}
