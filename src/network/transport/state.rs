//! An agent together with what every transport keeps for it: inbox, faults and counts.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::queue::{InFlight, Packet};
use super::{AgentReport, Faults, RunSetup};
use crate::network::{Agent, Timing};
use crate::runtime::Delays;

pub(super) struct AgentState<'p> {
    agent: Box<dyn Agent + 'p>,
    inbox: Vec<Vec<f64>>,
    /// The number of each message in the inbox; 0 before the first.
    held: Vec<u64>,
    pub(super) outgoing: Vec<InFlight>,
    /// The number of the last message written.
    pub(super) written: u64,
    pub(super) updates: u64,
    messages: u64,
    scalars: u64,
    pub(super) delays: Delays,
    period: f64,
    faults: Faults,
    timing: Timing,
    random: Random,
}

impl<'p> AgentState<'p> {
    /// The state of agent `id`, which sends its first messages at time 0.
    pub(super) fn new(id: usize, agent: Box<dyn Agent + 'p>, setup: &RunSetup) -> Self {
        let RunSetup { graph, timing, faults, seed, .. } = *setup;
        let mut random = Random::seed_from_u64(seed ^ (id as u64 + 1).rotate_right(24));
        let senders = graph.senders(id).len();
        let mut state = Self {
            agent,
            inbox: vec![vec![]; senders],
            held: vec![0; senders],
            outgoing: graph.receivers(id).iter().map(|_| InFlight::default()).collect(),
            written: 0,
            updates: 0,
            messages: 0,
            scalars: 0,
            delays: Delays::default(),
            period: faults.period(&mut random),
            faults,
            timing,
            random,
        };
        state.send(0.0);
        state
    }

    /// Draws the time to the next wake-up: the agent's period, give or take a half.
    pub(super) fn next_interval(&mut self) -> f64 {
        self.period * (0.5 + self.random.random::<f64>())
    }

    /// Puts `message` in the inbox, and leaves the one it replaces in its place.
    pub(super) fn receive(&mut self, link: usize, message: &mut Packet) {
        self.held[link] = message.number;
        std::mem::swap(&mut self.inbox[link], &mut message.scalars);
    }

    /// Whether the inbox lacks what the next update needs from the sender at `link`.
    pub(super) fn lacks(&self, link: usize) -> bool {
        match self.timing {
            Timing::Synchronous => self.held[link] < self.written,
            Timing::FreeRunning => self.held[link] == 0,
        }
    }

    pub(super) fn has_all_inputs(&self) -> bool {
        !(0..self.held.len()).any(|link| self.lacks(link))
    }

    /// Updates and sends. `written` tells how many messages its senders have written to it by now.
    /// Until it has heard from each of them, the agent only repeats itself.
    pub(super) fn wake(&mut self, now: f64, written: impl FnOnce() -> u64) {
        if self.has_all_inputs() {
            self.agent.wake(&self.inbox);
            self.updates += 1;
            let unseen = written().saturating_sub(self.held.iter().sum());
            self.delays.record(if self.timing == Timing::Synchronous { 0 } else { unseen }, 1);
        }
        self.send(now);
    }

    fn send(&mut self, now: f64) {
        self.written += 1;
        for (link, queue) in self.outgoing.iter_mut().enumerate() {
            let mut scalars = queue.buffer();
            self.agent.write(link, &mut scalars);
            self.messages += u64::from(!scalars.is_empty());
            self.scalars += scalars.len() as u64;
            match self.faults.latency(&mut self.random) {
                Some(time) => {
                    let message = Packet { number: self.written, scalars };
                    queue.dispatch(message, now + time, self.timing);
                }
                None => queue.recycle(scalars),
            }
        }
    }

    pub(super) fn report(&self, report: &mut AgentReport) {
        self.agent.estimate().clone_into(&mut report.estimate);
        report.disagreement = self.agent.disagreement();
        self.agent.state().clone_into(&mut report.state);
        report.finished = self.agent.is_finished();
        report.updates = self.updates;
        report.messages = self.messages;
        report.scalars = self.scalars;
    }
}
