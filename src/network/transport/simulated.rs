//! All agents on one thread, under a seeded event clock: repeatable bit for bit.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::state::AgentState;
use super::{AgentObserver, AgentReport, RunSetup};
use crate::network::{Agents, Timing};
use crate::runtime::Delays;

pub(super) fn run(agents: Agents, setup: &RunSetup, observer: &mut dyn AgentObserver) -> Delays {
    let mut simulator = Simulator::new(agents, setup);
    let mut reports = vec![AgentReport::default(); simulator.states.len()];
    let mut next_check = 1;
    setup.control.begin_updates(1);
    for round in 1_u64.. {
        match setup.timing {
            Timing::Synchronous => simulator.synchronous_round(),
            Timing::FreeRunning => simulator.free_round(),
        }
        let ending = round as f64 >= setup.rounds || setup.control.halted().is_some();
        if round >= next_check || ending || setup.every_round {
            next_check = round + (round / 50).max(round.min(10));
            for ((state, report), &clock) in
                simulator.states.iter().zip(&mut reports).zip(&simulator.clocks)
            {
                state.report(report);
                report.clock = Some(clock);
            }
            if !observer.check(&reports) {
                break;
            }
        }
    }
    let mut delays = Delays::default();
    simulator.states.iter().for_each(|state| delays.merge(&state.delays));
    delays
}

struct Simulator<'p> {
    states: Vec<AgentState<'p>>,
    /// For each agent, its senders and its link at each of them.
    sources: Vec<Vec<(usize, usize)>>,
    /// When each agent last woke.
    clocks: Vec<f64>,
    /// The next wake-up of each free-running agent. Positive floats order as their bits do.
    next_wakes: BinaryHeap<Reverse<(u64, usize)>>,
}

impl<'p> Simulator<'p> {
    fn new(agents: Agents<'p>, setup: &RunSetup) -> Self {
        let graph = setup.graph;
        let state = |(id, agent)| AgentState::new(id, agent, setup);
        let mut states: Vec<_> = agents.into_iter().enumerate().map(state).collect();
        let mut sources = vec![vec![]; states.len()];
        for from in 0..states.len() {
            for (link, &to) in graph.receivers(from).iter().enumerate() {
                sources[to].push((from, link));
            }
        }
        let next_wake =
            |(id, state): (usize, &mut AgentState)| Reverse((state.next_interval().to_bits(), id));
        let next_wakes = states.iter_mut().enumerate().map(next_wake).collect();
        Self { clocks: vec![0.0; states.len()], states, sources, next_wakes }
    }

    /// Moves the oldest message that has arrived on a link into the inbox, and says when it came.
    fn deliver(&mut self, id: usize, link: usize, now: f64) -> Option<f64> {
        let (from, far_link) = self.sources[id][link];
        let (arrival, mut message) = self.states[from].outgoing[far_link].arrived(now)?;
        self.states[id].receive(link, &mut message);
        self.states[from].outgoing[far_link].recycle(message.scalars);
        Some(arrival)
    }

    /// Each agent starts when its last message of the round has come, and takes its own time.
    fn synchronous_round(&mut self) {
        for id in 0..self.states.len() {
            for link in 0..self.sources[id].len() {
                let arrival = self.deliver(id, link, f64::INFINITY);
                self.clocks[id] = self.clocks[id].max(arrival.expect("no message is lost"));
            }
            self.clocks[id] += self.states[id].next_interval();
            self.states[id].wake(self.clocks[id], || 0);
        }
    }

    fn free_round(&mut self) {
        for _ in 0..self.states.len() {
            let Reverse((time, id)) = self.next_wakes.pop().expect("each agent has a next wake-up");
            let now = f64::from_bits(time);
            for link in 0..self.sources[id].len() {
                while self.deliver(id, link, now).is_some() {}
            }
            let written = self.sources[id].iter().map(|&(from, _)| self.states[from].written).sum();
            self.states[id].wake(now, || written);
            self.clocks[id] = now;
            self.next_wakes.push(Reverse(((now + self.states[id].next_interval()).to_bits(), id)));
        }
    }
}
