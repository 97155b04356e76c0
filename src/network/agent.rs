//! What a method implements.

use strum::{EnumString, IntoStaticStr, VariantNames};

/// One participant. It is built from its own part of the problem, and afterwards learns only
/// what [`Agent::wake`] is handed; it never sees the graph, a clock or another agent.
pub trait Agent: Send {
    /// Makes one update. `inbox` holds one message from each sender: the newest that has
    /// arrived, or for a [`Timing::Synchronous`] method, that of the round before.
    fn wake(&mut self, inbox: &[Vec<f64>]);

    /// Appends the message for the receiver at `link`. Called after every wake-up, and once
    /// before the first. An empty message is silence: it is not counted, and the receiver finds it
    /// in its inbox as it would a time-out.
    fn write(&self, link: usize, message: &mut Vec<f64>);

    /// The agent's copy of the shared variable, or the block that it owns.
    fn estimate(&self) -> &[f64];

    /// How far its private copies of other agents' blocks are from what those agents sent.
    fn disagreement(&self) -> f64 {
        0.0
    }

    /// When the agents of a [`Method`](super::Method) update. All must give the same answer.
    fn timing(&self) -> Timing {
        Timing::FreeRunning
    }

    /// What its paper plots beside the estimate.
    fn state(&self) -> &[f64] {
        &[]
    }

    /// Whether its estimate will never change again.
    fn is_finished(&self) -> bool {
        false
    }
}

pub(crate) type Agents<'p> = Vec<Box<dyn Agent + 'p>>;

/// When an agent updates.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum Timing {
    /// An agent works with whatever has arrived.
    FreeRunning,
    /// Every message is delivered, in order, and an agent waits for one from each sender.
    Synchronous,
}
