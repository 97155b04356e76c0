//! An agent together with what every transport keeps for it: inbox, faults and counts.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::transit::{Letter, Transit};
use super::{Faults, Setting};
use crate::network::{Agent, Timing};
use crate::runtime::Delays;

/// What an agent shows the watcher.
#[derive(Debug, Clone, Default)]
pub(crate) struct Report {
    pub(crate) estimate: Vec<f64>,
    pub(crate) disagreement: f64,
    pub(crate) updates: u64,
    /// Lost messages count as sent.
    pub(crate) messages: u64,
    pub(crate) scalars: u64,
    /// The time of its last wake-up on a simulated clock, in rounds.
    pub(crate) clock: Option<f64>,
}

pub(super) struct Seat<'p> {
    agent: Box<dyn Agent + 'p>,
    inbox: Vec<Vec<f64>>,
    /// The number of each letter in the inbox; 0 before the first.
    held: Vec<u64>,
    pub(super) outgoing: Vec<Transit>,
    /// The number of the last letter written.
    pub(super) written: u64,
    pub(super) updates: u64,
    scalars: u64,
    pub(super) delays: Delays,
    period: f64,
    faults: Faults,
    timing: Timing,
    random: Random,
}

impl<'p> Seat<'p> {
    /// Seats agent `id`, which sends its first messages at time 0.
    pub(super) fn new(id: usize, agent: Box<dyn Agent + 'p>, setting: &Setting) -> Self {
        let Setting { graph, timing, faults, seed, .. } = *setting;
        let mut random = Random::seed_from_u64(seed ^ (id as u64 + 1).rotate_right(24));
        let senders = graph.senders(id).len();
        let mut seat = Self {
            agent,
            inbox: vec![vec![]; senders],
            held: vec![0; senders],
            outgoing: graph.receivers(id).iter().map(|_| Transit::default()).collect(),
            written: 0,
            updates: 0,
            scalars: 0,
            delays: Delays::default(),
            period: faults.period(&mut random),
            faults,
            timing,
            random,
        };
        seat.send(0.0);
        seat
    }

    /// Draws the time to the next wake-up: the agent's period, give or take a half.
    pub(super) fn gap(&mut self) -> f64 {
        self.period * (0.5 + self.random.random::<f64>())
    }

    /// Puts `letter` in the inbox, and leaves the one it replaces in its place.
    pub(super) fn receive(&mut self, link: usize, letter: &mut Letter) {
        self.held[link] = letter.number;
        std::mem::swap(&mut self.inbox[link], &mut letter.scalars);
    }

    /// Whether the inbox lacks what the next update needs from the sender at `link`.
    pub(super) fn lacks(&self, link: usize) -> bool {
        match self.timing {
            Timing::Synchronous => self.held[link] < self.written,
            Timing::FreeRunning => self.held[link] == 0,
        }
    }

    pub(super) fn is_supplied(&self) -> bool {
        !(0..self.held.len()).any(|link| self.lacks(link))
    }

    /// Updates and sends. `written` tells how many letters its senders have written to it by now.
    /// Until it has heard from each of them, the agent only repeats itself.
    pub(super) fn wake(&mut self, now: f64, written: impl FnOnce() -> u64) {
        if self.is_supplied() {
            self.agent.wake(&self.inbox);
            self.updates += 1;
            let unseen = written().saturating_sub(self.held.iter().sum());
            self.delays.record(if self.timing == Timing::Synchronous { 0 } else { unseen }, 1);
        }
        self.send(now);
    }

    fn send(&mut self, now: f64) {
        self.written += 1;
        for (link, transit) in self.outgoing.iter_mut().enumerate() {
            let mut scalars = transit.blank();
            self.agent.write(link, &mut scalars);
            self.scalars += scalars.len() as u64;
            match self.faults.travel(&mut self.random) {
                Some(time) => {
                    let letter = Letter { number: self.written, scalars };
                    transit.dispatch(letter, now + time, self.timing);
                }
                None => transit.recycle(scalars),
            }
        }
    }

    pub(super) fn report(&self, report: &mut Report) {
        self.agent.estimate().clone_into(&mut report.estimate);
        report.disagreement = self.agent.disagreement();
        report.updates = self.updates;
        report.messages = self.written * self.outgoing.len() as u64;
        report.scalars = self.scalars;
    }
}
