//! Inconsistent reads in the simulation (Cannelli 2019, section 3.2, Example 1).
//!
//! A worker reads the blocks one after another at an even pace while its update lasts, from its
//! own block on and around. It misses a write that comes once it has read that block.

use std::collections::VecDeque;

use crate::sync::SharedVector;

struct Write {
    time: f64,
    block: usize,
    /// The value that it replaced. Empty if it changed nothing.
    before: Vec<f64>,
}

/// The beginning of one worker's pass over `x`.
#[derive(Clone, Copy, Default)]
pub(super) struct Read {
    pub(super) start: f64,
    /// The number of updates made before it began.
    pub(super) after: u64,
}

/// The latest updates, back to the start of the oldest read under way.
#[derive(Default)]
pub(super) struct WriteHistory {
    /// The number of the first one.
    first: u64,
    writes: VecDeque<Write>,
}

impl WriteHistory {
    /// Notes an update of `block` that is about to be written.
    pub(super) fn push(&mut self, x: &SharedVector, block: usize, time: f64, moves: bool) {
        let before = if moves { value_of(x, block) } else { vec![] };
        self.writes.push_back(Write { time, block, before });
    }

    pub(super) fn forget_before(&mut self, update: u64) {
        self.writes.drain(..(update - self.first) as usize);
        self.first = update;
    }

    /// Calls `respond` while `x` is as it was found by a read from `first` on that ends at `end`, with
    /// the blocks whose writes that read saw. Returns how many updates it missed.
    pub(super) fn replay(
        &self,
        read: Read,
        first: usize,
        end: f64,
        x: &SharedVector,
        respond: impl FnOnce(&[usize]),
    ) -> u64 {
        let blocks = x.blocks();
        let is_missed = |write: &&Write| {
            let place = ((write.block + blocks - first) % blocks) as f64 / blocks as f64;
            write.time >= read.start + place * (end - read.start)
        };
        let since = self.writes.range((read.after - self.first) as usize..);
        let (missed, seen): (Vec<&Write>, Vec<&Write>) = since.partition(is_missed);
        let moves = |write: &&&Write| !write.before.is_empty();
        // Undo the missed writes, the newest first, and afterwards redo them.
        let mut undone = vec![];
        for write in missed.iter().rev().filter(moves) {
            undone.push((write.block, value_of(x, write.block)));
            x.write(write.block, &write.before);
        }
        respond(&Vec::from_iter(seen.iter().filter(moves).map(|write| write.block)));
        undone.into_iter().rev().for_each(|(block, value)| x.write(block, &value));
        missed.len() as u64
    }
}

fn value_of(x: &SharedVector, block: usize) -> Vec<f64> {
    let mut value = vec![0.0; x.range(block).len()];
    x.read(block, &mut value);
    value
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_read_mixes_the_values_of_different_times() {
        let shared = SharedVector::new(&[0.0; 4], [1; 4]);
        let mut history = WriteHistory::default();
        // A read of blocks 1, 2, 3 and 0 at the times 0, 1, 2 and 3.
        for (time, block) in [(0.5, 1), (0.6, 2), (1.5, 2), (2.5, 3), (2.6, 0)] {
            history.push(&shared, block, time, true);
            shared.write(block, &[time]);
        }
        let mut x = [0.0; 4];
        let missed = history.replay(Read::default(), 1, 4.0, &shared, |seen| {
            assert_eq!(seen, [2, 0]);
            shared.snapshot(&mut x);
        });
        assert_eq!((missed, x), (3, [2.6, 0.0, 0.6, 0.0]));
        shared.snapshot(&mut x);
        assert_eq!(x, [2.6, 0.5, 1.5, 2.5]);
    }
}
