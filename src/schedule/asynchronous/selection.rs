//! Which block a worker updates next, and when it takes over another worker's blocks.
//!
//! The blocks are cut into parts, one for each worker. A part's updates are numbered, and update
//! `t` is place `t mod length` of sweep `t / length`. Workers claim these numbers, so an owner and
//! its helpers together give every block of the part one turn a sweep.

use std::ops::Range;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use strum::{EnumString, IntoStaticStr, VariantNames};

use crate::sync::Tickets;

/// A worker helps a part that is more than this many sweeps behind its own. Workers of equal speed
/// seldom drift that far apart in a sweep, and so keep to the data in their own caches.
pub(super) const MOST_LAG: f64 = 0.5;
/// Where helping needs a view of its own, it costs as much as a sweep. A smaller lag is cheaper to
/// wait for.
const MOST_COSTLY_LAG: f64 = 2.0;
/// The parts that a worker looks at, from its own on. It bounds the cost of simulating thousands.
const MOST_COMPARED: usize = 64;

/// The order in which a worker takes blocks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Selection {
    /// Its own blocks, in order.
    Cyclic,
    /// Its own blocks, in a new random order every sweep.
    Reshuffled,
    /// One of its own blocks, uniformly.
    Random,
    /// Any block, uniformly: all workers share one part.
    Shared,
}

/// The parts among which a worker looks for one to help.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Candidates {
    None,
    /// Its last part and one more, in turn. Where helping needs a view of its own, that keeps all
    /// workers from making one for the same part.
    OneAtATime,
    All,
}

/// Some blocks, in increasing order, and the count of their updates.
pub(super) struct Part {
    pub(super) blocks: Vec<usize>,
    updates: Tickets,
}

impl Part {
    pub(super) fn new(blocks: Vec<usize>) -> Self {
        Self { blocks, updates: Tickets::new() }
    }

    pub(super) fn length(&self) -> u64 {
        self.blocks.len() as u64
    }

    /// The sweeps that have been claimed.
    pub(super) fn sweeps(&self) -> f64 {
        self.updates.claimed() as f64 / self.length() as f64
    }

    /// The least range that holds the blocks.
    pub(super) fn span(&self) -> Range<usize> {
        self.blocks[0]..self.blocks[self.blocks.len() - 1] + 1
    }
}

/// One worker's endless sequence of blocks. It works on one part until that part's sweep ends.
pub(super) struct Selector<'a> {
    parts: &'a [Part],
    selection: Selection,
    candidates: Candidates,
    /// The worker's own part, and the one that it is working on.
    pub(super) home: usize,
    pub(super) part: usize,
    /// How often it has looked at one candidate.
    turns: usize,
    /// The numbers of the updates in that part's sweep.
    sweep: Range<u64>,
    /// Their blocks. Empty unless the selection is reshuffled.
    order: Vec<usize>,
    /// The same for all workers, so that they agree on every sweep's order.
    order_seed: u64,
    random: Xoshiro256PlusPlus,
}

impl<'a> Selector<'a> {
    pub(super) fn new(
        selection: Selection,
        candidates: Candidates,
        seed: u64,
        parts: &'a [Part],
        worker: usize,
    ) -> Self {
        let home = worker % parts.len();
        let mut selector = Self {
            parts,
            selection,
            candidates,
            home,
            part: home,
            turns: 0,
            sweep: 0..0,
            order: vec![],
            order_seed: Xoshiro256PlusPlus::seed_from_u64(seed).random(),
            random: Xoshiro256PlusPlus::seed_from_u64(seed ^ ((worker as u64) << 40)),
        };
        selector.join(home);
        selector
    }

    /// Joins the sweep that `part` is in.
    fn join(&mut self, part: usize) {
        let joined = &self.parts[part];
        let first = joined.updates.claimed() / joined.length() * joined.length();
        (self.part, self.sweep) = (part, first..first + joined.length());
        if self.selection == Selection::Reshuffled {
            let seed = self.order_seed ^ ((part as u64) << 44) ^ first;
            self.order.clone_from(&joined.blocks);
            self.order.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
        }
    }

    /// Claims up to `count` updates of the sweep.
    #[inline]
    pub(super) fn claim(&self, count: usize) -> Range<u64> {
        self.parts[self.part].updates.claim(count as u64, self.sweep.end)
    }

    /// The block of a claimed update.
    #[inline]
    pub(super) fn block(&mut self, update: u64) -> usize {
        let (blocks, place) = (&self.parts[self.part].blocks, (update - self.sweep.start) as usize);
        match self.selection {
            Selection::Cyclic => blocks[place],
            Selection::Reshuffled => self.order[place],
            Selection::Random | Selection::Shared => {
                blocks[self.random.random_range(0..blocks.len())]
            }
        }
    }

    #[inline]
    pub(super) fn sweep_is_over(&self) -> bool {
        self.parts[self.part].updates.claimed() >= self.sweep.end
    }

    /// Turns to the part that lags most, if one lags enough, or else to its own.
    pub(super) fn begin_sweep(&mut self) {
        let (parts, home) = (self.parts, self.home);
        let distances = match self.candidates {
            Candidates::None => 0..0,
            Candidates::All => 1..parts.len().min(MOST_COMPARED),
            Candidates::OneAtATime => {
                self.turns += 1;
                let distance = 1 + self.turns % (parts.len() - 1).max(1);
                distance..distance + 1
            }
        };
        let is_costly = self.candidates == Candidates::OneAtATime;
        let most_lag = if is_costly { MOST_COSTLY_LAG } else { MOST_LAG };
        let others = distances.map(|k| (home + k) % parts.len()).chain([self.part]);
        let last = others.map(|k| (parts[k].sweeps(), k)).min_by(|a, b| a.0.total_cmp(&b.0));
        let lagging = last.filter(|&(sweeps, _)| sweeps + most_lag < parts[home].sweeps());
        self.join(lagging.map_or(home, |(_, part)| part));
    }

    /// The number of the sweep, which is its epoch.
    pub(super) fn epoch(&self) -> u64 {
        self.sweep.start / (self.sweep.end - self.sweep.start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Selector<'_> {
        /// Claims one update, in a new sweep if need be, and gives its block.
        fn pick(&mut self) -> usize {
            loop {
                match self.claim(1).next() {
                    Some(update) => return self.block(update),
                    None => self.begin_sweep(),
                }
            }
        }
    }

    fn halves() -> [Part; 2] {
        [10..60, 60..110].map(|blocks| Part::new(blocks.collect()))
    }

    fn two_sweeps(selection: Selection) -> [Vec<usize>; 2] {
        let parts = halves();
        let mut selector = Selector::new(selection, Candidates::None, 0, &parts, 0);
        [(); 2].map(|()| (0..50).map(|_| selector.pick()).collect())
    }

    #[test]
    fn each_rule_picks_its_own_blocks_in_its_own_way() {
        let own: Vec<usize> = (10..60).collect();
        assert_eq!(two_sweeps(Selection::Cyclic), [own.clone(), own.clone()]);

        let [mut first, mut second] = two_sweeps(Selection::Reshuffled);
        assert_ne!(first, second);
        first.sort_unstable();
        second.sort_unstable();
        assert_eq!([&first, &second], [&own; 2]);

        let [mut drawn, _] = two_sweeps(Selection::Random);
        drawn.sort_unstable();
        assert!(drawn != own && drawn.iter().all(|block| own.contains(block)));
    }

    #[test]
    fn a_fast_worker_completes_the_sweeps_of_a_slow_or_absent_one() {
        for period in [5, 7, usize::MAX] {
            let parts = halves();
            let mut workers = [0, 1].map(|worker| {
                Selector::new(Selection::Reshuffled, Candidates::All, 0, &parts, worker)
            });
            for _ in 0..4 {
                let turns = (1..=100).map(|turn| usize::from(turn % period == 0));
                let mut epoch: Vec<usize> = turns.map(|worker| workers[worker].pick()).collect();
                epoch.sort_unstable();
                assert!(epoch.into_iter().eq(10..110), "every block has one turn");
            }
        }
    }
}
