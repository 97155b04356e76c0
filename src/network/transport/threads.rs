//! Agents on the pool's threads, while one more thread runs the observer.

use std::collections::BTreeMap;
use std::ops::Range;
use std::thread::{self, Thread};
use std::time::Duration;

use super::budget::Budget;
use super::link::{ReceiveEnd, SendEnd, ThreadSlot, link};
use super::state::AgentState;
use super::threaded::ThreadedAgent;
use super::{AgentObserver, AgentReport, RunSetup};
use crate::network::Agents;
use crate::runtime::Delays;
use crate::sync::mailbox::{Receiver, mailbox};
use crate::sync::{Flag, shard};

/// A thread with nothing to do yields this often before it parks, which costs far more.
const YIELDS: u32 = 3;

/// Agents share threads when the pool is smaller than their number.
pub(super) fn run(agents: Agents, setup: &RunSetup, observer: &mut dyn AgentObserver) -> Delays {
    let local = LocalAgents::new(0..agents.len(), agents, setup).0;
    local.run(setup, |handle| {
        handle.sleep(observer.pause());
        while observer.check(handle.reports()) {
            handle.sleep(observer.pause());
        }
    })
}

/// One process's agents, linked and assigned to threads.
pub(super) struct LocalAgents<'p> {
    groups: Vec<Vec<ThreadedAgent<'p>>>,
    threads: Vec<Thread>,
    observer: ThreadSlot,
    receiving: Vec<Receiver<AgentReport>>,
}

/// The ends of the arcs to and from other ranks, by (sender, receiver). The observer serves them.
#[derive(Default)]
pub(super) struct RemoteLinks {
    pub(super) leaving: BTreeMap<(usize, usize), ReceiveEnd>,
    pub(super) entering: BTreeMap<(usize, usize), SendEnd>,
}

/// The observer's handle on running agents. Dropping it, even by a panic, stops them.
pub(super) struct MonitorHandle<'a> {
    receiving: Vec<Receiver<AgentReport>>,
    reports: Vec<AgentReport>,
    threads: Vec<Thread>,
    signals: &'a Signals,
}

#[derive(Default)]
struct Signals {
    closing: Flag,
    /// Set by an agent that may make no more updates.
    check_due: Flag,
}

impl<'p> LocalAgents<'p> {
    pub(super) fn new(
        ids: Range<usize>,
        agents: Agents<'p>,
        setup: &RunSetup,
    ) -> (Self, RemoteLinks) {
        let threads = setup.pool.map(0..setup.pool.size().min(ids.len()), |_| thread::current());
        let slots: Vec<_> =
            threads.iter().map(|thread| ThreadSlot::new(thread.clone().into())).collect();
        let members = |group| shard(ids.len(), threads.len(), group).map(move |_| group);
        let group_of: Vec<usize> = (0..threads.len()).flat_map(members).collect();
        let (observer, mut remote) = (ThreadSlot::default(), RemoteLinks::default());
        for (from, to) in setup.graph.arcs() {
            if ids.contains(&from) || ids.contains(&to) {
                let inside = ids.contains(&to).then(|| &slots[group_of[to - ids.start]]);
                let (outlet, inlet) = link(setup.timing, inside.unwrap_or(&observer).clone());
                remote.entering.insert((from, to), outlet);
                remote.leaving.insert((from, to), inlet);
            }
        }
        // The agents take their own ends; those that remain belong to agents elsewhere.
        let mut groups: Vec<_> = threads.iter().map(|_| vec![]).collect();
        let mut receiving = vec![];
        for ((id, agent), group) in ids.zip(agents).zip(group_of) {
            let senders = setup.graph.senders(id).iter();
            let inlets = senders.filter_map(|&from| remote.leaving.remove(&(from, id))).collect();
            let receivers = setup.graph.receivers(id).iter();
            let outlets = receivers.filter_map(|&to| remote.entering.remove(&(id, to))).collect();
            let (reports, end) = mailbox();
            let state = AgentState::new(id, agent, setup);
            let mut threaded = ThreadedAgent::new(state, inlets, outlets, reports, setup);
            threaded.report();
            groups[group].push(threaded);
            receiving.push(end);
        }
        (Self { groups, threads, observer, receiving }, remote)
    }

    /// Runs the agents for as long as `monitor` does. An agent's panic halts the run's control,
    /// which ends the observer.
    pub(super) fn run(
        self,
        setup: &RunSetup,
        monitor: impl FnOnce(&mut MonitorHandle) + Send,
    ) -> Delays {
        let Self { mut groups, threads, observer, receiving } = self;
        let signals = &Signals::default();
        let budget = &Budget::new(setup, receiving.len(), groups.len());
        setup.control.begin_updates(groups.len());
        let reports = vec![AgentReport::default(); receiving.len()];
        let mut handle = MonitorHandle { receiving, reports, threads, signals };
        thread::scope(|scope| {
            let observing = scope.spawn(move || monitor(&mut handle));
            let observer = observer.get_or_init(|| observing.thread().clone());
            let numbered = groups.iter_mut().enumerate();
            setup
                .pool
                .map(numbered, |(group, agents)| serve(agents, group, budget, signals, observer));
            observing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        });
        let mut delays = Delays::default();
        groups.iter().flatten().for_each(|threaded| delays.merge(&threaded.state.delays));
        delays
    }
}

/// Gives each agent of one thread its turns, and parks while none has anything new.
fn serve(
    agents: &mut [ThreadedAgent],
    group: usize,
    budget: &Budget,
    signals: &Signals,
    observer: &Thread,
) {
    let mut idle = 0_u32;
    while !signals.closing.is_set() {
        let mut busy = false;
        for threaded in agents.iter_mut() {
            let before = threaded.state.updates;
            if threaded.try_turn(budget.allows(before)) {
                busy = true;
                let updates = threaded.state.updates;
                if updates > before {
                    budget.spend(group, updates);
                }
                if !budget.allows(updates) {
                    threaded.report();
                    signals.check_due.set();
                    observer.unpark();
                    thread::yield_now();
                }
            }
        }
        idle = if busy { 0 } else { idle.saturating_add(1) };
        if (1..=YIELDS).contains(&idle) {
            thread::yield_now();
        } else if !busy && agents.iter().all(ThreadedAgent::await_signal) {
            thread::park();
        }
    }
}

impl MonitorHandle<'_> {
    /// A recent report of each agent. An agent writes its next as soon as one is collected.
    pub(super) fn reports(&mut self) -> &[AgentReport] {
        for (end, report) in self.receiving.iter_mut().zip(&mut self.reports) {
            end.receive(report);
        }
        &self.reports
    }

    /// Sleeps for at most `time`. True when the agents want a check at once.
    pub(super) fn sleep(&self, time: Duration) -> bool {
        thread::park_timeout(time);
        self.signals.check_due.take()
    }
}

impl Drop for MonitorHandle<'_> {
    fn drop(&mut self) {
        self.signals.closing.set();
        self.threads.iter().for_each(Thread::unpark);
    }
}
