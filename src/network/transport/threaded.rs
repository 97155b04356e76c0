//! One agent on a real thread: when it takes a turn, and when it waits.
//!
//! The methods assume bounded delays, which an operating system does not grant: two agents could
//! trade thousands of messages while a third waits for a core. So an agent takes a turn only when
//! some sender has had one, and at most [`LEAD`] turns with no signal from any one sender. That
//! cannot deadlock, for the agent whose last turn is the oldest has heard from everybody since.
//!
//! Turns are also the clock of the injected faults. A straggler lets turns pass, a delayed message
//! is held for some, and a lost one still signals its receiver, as a time-out would.

use super::link::{ReceiveEnd, SendEnd};
use super::queue::Packet;
use super::state::AgentState;
use super::{AgentReport, Faults, RunSetup};
use crate::network::Timing;
use crate::sync::mailbox::Sender;

/// How far an agent may run ahead of a sender, in turns. With 1 they would move in lockstep.
const LEAD: u32 = 2;

pub(super) struct ThreadedAgent<'p> {
    pub(super) state: AgentState<'p>,
    senders: Vec<Incoming>,
    outlets: Vec<SendEnd>,
    reports: Sender<AgentReport>,
    spare_report: AgentReport,
    spare_message: Packet,
    /// The rounds that a turn lasts, if faults are injected.
    turn: Option<f64>,
    timing: Timing,
    now: f64,
    next_wake: f64,
}

struct Incoming {
    inlet: ReceiveEnd,
    written: u64,
    /// Our turns since its last.
    silence: u32,
}

impl<'p> ThreadedAgent<'p> {
    pub(super) fn new(
        state: AgentState<'p>,
        inlets: Vec<ReceiveEnd>,
        outlets: Vec<SendEnd>,
        reports: Sender<AgentReport>,
        setup: &RunSetup,
    ) -> Self {
        let sender = |inlet| Incoming { inlet, written: 0, silence: LEAD };
        let mut threaded = Self {
            state,
            senders: inlets.into_iter().map(sender).collect(),
            outlets,
            reports,
            spare_report: AgentReport::default(),
            spare_message: Packet::default(),
            turn: (setup.faults != Faults::NONE).then(|| setup.faults.shortest_period()),
            timing: setup.timing,
            now: 0.0,
            next_wake: 0.0,
        };
        threaded.flush();
        threaded
    }

    /// Takes a turn if one is due. Unless it `may_update`, it only passes signals on.
    pub(super) fn try_turn(&mut self, may_update: bool) -> bool {
        self.listen();
        if self.awaited().next().is_some() {
            return false;
        }
        self.senders.iter_mut().for_each(|sender| sender.silence += 1);
        self.now += self.turn.unwrap_or(0.0);
        if may_update
            && self.now >= self.next_wake
            && (self.timing == Timing::FreeRunning || self.state.has_all_inputs())
        {
            let written = |sender: &Incoming| sender.written.max(sender.inlet.notifier.peek());
            self.state.wake(self.now, || self.senders.iter().map(written).sum());
            if let Some(turn) = self.turn {
                self.next_wake = self.next_wake.max(self.now - turn) + self.state.next_interval();
            }
        }
        self.flush();
        if self.reports.is_empty() {
            self.report();
        }
        true
    }

    pub(super) fn report(&mut self) {
        self.state.report(&mut self.spare_report);
        self.reports.send(&mut self.spare_report);
    }

    /// Asks to be unparked by the signal that it lacks. False when that has come meanwhile.
    pub(super) fn await_signal(&self) -> bool {
        self.awaited().all(|link| self.senders[link].inlet.notifier.request_wakeup())
    }

    fn listen(&mut self) {
        for (link, sender) in self.senders.iter_mut().enumerate() {
            sender.inlet.notifier.cancel_wakeup();
            if let Some(written) = sender.inlet.notifier.take() {
                (sender.written, sender.silence) = (written, 0);
            }
            let wanted = self.timing == Timing::FreeRunning || self.state.lacks(link);
            if wanted && sender.inlet.receive(&mut self.spare_message) {
                self.state.receive(link, &mut self.spare_message);
            }
        }
    }

    /// The links to listen to before the next turn: one whose signal is required, or all of them
    /// when any will do. None when the turn is due.
    fn awaited(&self) -> std::ops::Range<usize> {
        let lockstep = self.timing == Timing::Synchronous && self.turn.is_none();
        let required = |link: &usize| match lockstep {
            true => self.state.lacks(*link),
            false => self.senders[*link].silence >= LEAD,
        };
        let links = 0..self.senders.len();
        match links.clone().rfind(required) {
            Some(link) => link..link + 1,
            None if lockstep || self.senders.iter().any(|sender| sender.silence == 0) => 0..0,
            None => links,
        }
    }

    /// Sends the messages that are due, and signals every receiver.
    fn flush(&mut self) {
        for (queue, outlet) in self.state.outgoing.iter_mut().zip(&mut self.outlets) {
            while let Some((_, mut message)) = queue.arrived(self.now) {
                outlet.send(&mut message);
                queue.recycle(message.scalars);
            }
        }
        self.outlets.iter().for_each(|outlet| outlet.notify(self.state.written));
    }
}
