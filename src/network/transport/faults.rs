//! Injected delay, loss and stragglers.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus as Random;

/// What a transport does to messages and agents on purpose. A round is one wake-up an agent.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Faults {
    /// Each message takes a uniform time of up to this many rounds.
    pub delay: f64,
    /// The probability that a message is lost.
    pub drop: f64,
    /// The agents' speeds are spread log-uniformly over this factor.
    pub stragglers: f64,
}

impl Faults {
    /// A perfect network.
    pub const NONE: Self = Self { delay: 0.0, drop: 0.0, stragglers: 1.0 };

    /// The rounds between the wake-ups of the fastest possible agent.
    pub(super) fn shortest_period(self) -> f64 {
        let spread = self.stragglers;
        if spread > 1.0 { (1.0 - 1.0 / spread) / spread.ln() } else { 1.0 }
    }

    /// Draws an agent's mean time between wake-ups, such that the mean rate is 1.
    pub(super) fn period(self, random: &mut Random) -> f64 {
        self.shortest_period() * self.stragglers.powf(random.random())
    }

    /// Draws a message's time of travel; `None` when it is lost.
    pub(super) fn latency(self, random: &mut Random) -> Option<f64> {
        let lost = self.drop > 0.0 && random.random_bool(self.drop);
        (!lost).then(|| if self.delay > 0.0 { self.delay * random.random::<f64>() } else { 0.0 })
    }

    /// Roughly how many rounds it takes for information to cross a link and be acted on.
    pub(crate) fn lag(self) -> f64 {
        self.stragglers.sqrt() / (1.0 - self.drop) + self.delay / 2.0
    }
}
