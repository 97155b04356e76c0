//! Agents on several processes. Each rank runs its agents as `threads.rs` does, and its
//! observer thread carries the messages between ranks.
//!
//! All that is due for a rank travels as one non-blocking synchronous send. When a check is due,
//! a rank stops sending and enters a non-blocking barrier, still receiving. Once that completes
//! nothing is in flight (Hoefler, Siebert and Lumsdaine 2010), so the blocking collectives of the
//! certificate cannot deadlock, and no message outlives its run.

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::environment::{Threading, Universe};
use mpi::request::scope;
use mpi::traits::*;
use parking_lot::Mutex;

use super::queue::Packet;
use super::threads::{LocalAgents, MonitorHandle, RemoteLinks};
use super::{AgentObserver, RunSetup};
use crate::error::{Error, Result};
use crate::network::Agents;
use crate::runtime::{Delays, Ranks};
use crate::sync::{Flag, shard};

/// MPI has no way to wake a thread, so an idle rank polls this often.
const POLL: Duration = Duration::from_micros(20);

/// This process among the ranks of an MPI job.
pub struct Mpi {
    universe: Universe,
    /// Set once some rank has left, after which there are no more collectives.
    rank_left: Flag,
}

impl Mpi {
    /// Joins the other ranks. MPI ends when the last handle is dropped, and cannot start again.
    pub fn join() -> Result<Arc<Self>> {
        static JOINED: Mutex<Weak<Mpi>> = Mutex::new(Weak::new());
        let mut joined = JOINED.lock();
        if let Some(mpi) = joined.upgrade() {
            return Ok(mpi);
        }
        let (universe, granted) = mpi::initialize_with_threading(Threading::Serialized)
            .ok_or_else(|| Error::system("MPI can be started only once in a process"))?;
        if granted < Threading::Serialized {
            return Err(Error::system("this MPI library lacks MPI_THREAD_SERIALIZED"));
        }
        let mpi = Arc::new(Self { universe, rank_left: Flag::default() });
        *joined = Arc::downgrade(&mpi);
        Ok(mpi)
    }

    /// Delivers every batch that has come. False when there was none.
    fn receive(&self, remote: &mut RemoteLinks) -> bool {
        let (world, mut any) = (self.universe.world(), false);
        while let Some(found) = world.any_process().immediate_matched_probe() {
            unpack(&found.matched_receive_vec().0, remote);
            any = true;
        }
        any
    }

    /// Sends each rank its batch, and keeps receiving until all have been taken.
    fn send(&self, batches: &[Vec<f64>], remote: &mut RemoteLinks) {
        let world = self.universe.world();
        scope(|scope| {
            let filled = (0..).zip(batches).filter(|(_, batch)| !batch.is_empty());
            let send = |(rank, batch)| {
                world.process_at_rank(rank).immediate_synchronous_send(scope, Vec::as_slice(batch))
            };
            for mut request in filled.map(send).collect::<Vec<_>>() {
                while let Err(pending) = request.test() {
                    request = pending;
                    self.poll(remote);
                }
            }
        });
    }

    fn poll(&self, remote: &mut RemoteLinks) {
        if !self.receive(remote) {
            std::thread::sleep(POLL);
        }
    }

    /// Exchanges messages for `pause`, and then until every rank has stopped sending.
    fn exchange(
        &self,
        pause: Duration,
        remote: &mut RemoteLinks,
        rank_of: &[usize],
        handle: &MonitorHandle,
    ) {
        let (deadline, mut batches) = (Instant::now() + pause, vec![vec![]; self.size()]);
        loop {
            pack(remote, rank_of, &mut batches);
            self.send(&batches, remote);
            let idle = !self.receive(remote)
                && remote.leaving.values().all(|inlet| inlet.notifier.request_wakeup());
            if handle.sleep(if idle { POLL } else { Duration::ZERO }) || Instant::now() >= deadline
            {
                break;
            }
        }
        let mut barrier = self.universe.world().immediate_barrier();
        while let Err(pending) = barrier.test() {
            barrier = pending;
            self.poll(remote);
        }
    }
}

/// A batch is a series of `sender, receiver, number, length, scalars...`. Where `length` is
/// this, it stands for a signal with `number` messages written.
const NOTIFICATION: f64 = -1.0;

fn pack(remote: &mut RemoteLinks, rank_of: &[usize], batches: &mut [Vec<f64>]) {
    batches.iter_mut().for_each(Vec::clear);
    let mut message = Packet::default();
    for (&(from, to), inlet) in &mut remote.leaving {
        let Some(written) = inlet.notifier.take() else { continue };
        let batch = &mut batches[rank_of[to]];
        while inlet.receive(&mut message) {
            let length = message.scalars.len() as f64;
            batch.extend([from as f64, to as f64, message.number as f64, length]);
            batch.extend(&message.scalars);
        }
        batch.extend([from as f64, to as f64, written as f64, NOTIFICATION]);
    }
}

fn unpack(mut batch: &[f64], remote: &mut RemoteLinks) {
    let mut message = Packet::default();
    while let Some((&[from, to, number, length], rest)) = batch.split_first_chunk() {
        let outlet =
            remote.entering.get_mut(&(from as usize, to as usize)).expect("ranks share one graph");
        let scalars;
        (scalars, batch) = rest.split_at(length.max(0.0) as usize);
        if length == NOTIFICATION {
            outlet.notify(number as u64);
        } else {
            message.number = number as u64;
            scalars.clone_into(&mut message.scalars);
            outlet.send(&mut message);
        }
    }
}

impl Mpi {
    pub(super) fn run(
        &self,
        agents: Agents,
        setup: &RunSetup,
        observer: &mut dyn AgentObserver,
    ) -> Delays {
        let count = setup.graph.agents();
        let members = |rank| shard(count, self.size(), rank).map(move |_| rank);
        let rank_of: Vec<usize> = (0..self.size()).flat_map(members).collect();
        let (local, mut remote) = LocalAgents::new(self.agents(count), agents, setup);
        local.run(setup, |handle| {
            self.exchange(observer.pause(), &mut remote, &rank_of, handle);
            while observer.check(handle.reports()) {
                self.exchange(observer.pause(), &mut remote, &rank_of, handle);
            }
        })
    }

    pub(super) fn abort_if_panicking(&self) {
        if std::thread::panicking() {
            self.universe.world().abort(1);
        }
    }
}

impl Ranks for Mpi {
    fn rank(&self) -> usize {
        self.universe.world().rank() as usize
    }

    fn size(&self) -> usize {
        self.universe.world().size() as usize
    }

    /// One rank adds and tells the others, so that all decide from the same bits.
    fn all_reduce_sum(&self, values: &mut [f64]) {
        let world = self.universe.world();
        let (root, own) = (world.process_at_rank(0), values.to_vec());
        match self.rank() {
            0 => root.reduce_into_root(&own[..], values, SystemOperation::sum()),
            _ => root.reduce_into(&own[..], SystemOperation::sum()),
        }
        root.broadcast_into(values);
    }

    fn gather(&self, values: &[f64]) -> Vec<f64> {
        let (world, mut counts) = (self.universe.world(), vec![0_i32; self.size()]);
        let too_long = "MPI counts fewer than 2^31 values";
        world.all_gather_into(&i32::try_from(values.len()).expect(too_long), &mut counts[..]);
        let mut end = 0_i32;
        let start = |count: &i32| {
            let next = end.checked_add(*count).expect(too_long);
            std::mem::replace(&mut end, next)
        };
        let starts: Vec<i32> = counts.iter().map(start).collect();
        let mut all = vec![0.0; end as usize];
        world
            .all_gather_varcount_into(values, &mut PartitionMut::new(&mut all[..], counts, starts));
        all
    }

    /// The first rank that has failed tells the others why.
    fn agree(&self, outcome: Result<()>) -> Result<()> {
        if self.rank_left.is_set() {
            return outcome.and(Err(Error::system("another rank has stopped")));
        }
        let failures =
            self.gather(&[outcome.as_ref().err().map_or(-1.0, |error| error.exit_code().into())]);
        let Some(failed) = failures.iter().position(|&code| code >= 0.0) else { return Ok(()) };
        self.rank_left.set();
        let own = outcome.as_ref().err().map(Error::to_string);
        let cause = format!("rank {failed}: {}", self.text_of(failed, &own.unwrap_or_default()));
        outcome.and(Err(if failures[failed] == 2.0 {
            Error::input(cause)
        } else {
            Error::system(cause)
        }))
    }
}

impl Drop for Mpi {
    /// Tells any rank that still waits to agree on a step that this one has left.
    fn drop(&mut self) {
        self.abort_if_panicking();
        let _ = self.agree(Err(Error::system("it has stopped")));
    }
}
