//! The shared iterate, and how a worker's private view keeps up with it.

use std::ops::Range;

use super::{BlockLayout, CHANGE_WORK, POLL_WORK, UpdateRule};
use crate::sync::{SharedVector, ThreadPool, UpdateLog, split};

/// The changes per block after which a view is rebuilt to drop rounding errors. A rebuild costs
/// one change of every block, so under 1% of those.
pub(super) const LIFETIME: usize = 256;

/// `x`, and for each writer a ring of the blocks that it changed last.
///
/// The ring buffers hold block numbers only: values always come from `x`, and a reader whose
/// ring has overflowed rereads every block.
pub(super) struct SharedIterate {
    pub(super) x: SharedVector,
    rings: Vec<UpdateLog>,
    /// A power of two.
    ring_length: usize,
}

impl SharedIterate {
    /// With no `writers`, changes are not announced.
    pub(super) fn new<R: UpdateRule>(rule: &R, values: &[f64], writers: usize) -> Self {
        let blocks = rule.blocks();
        // A reader that is half a ring, or two sweeps, behind does better to reread every block.
        let ring_length = (4 * blocks.count() / writers.max(1)).max(64).next_power_of_two();
        let rings = (0..if R::ABSORBS { writers } else { 0 }).map(|_| UpdateLog::new(ring_length));
        Self { x: SharedVector::new(values, blocks.sizes()), rings: rings.collect(), ring_length }
    }

    /// Reads every block into `out`, on the pool's workers.
    pub(super) fn snapshot(&self, blocks: &BlockLayout, out: &mut [f64], pool: &ThreadPool) {
        let (workers, run) = pool.chunks_for(out.len(), blocks.count());
        let runs = (0..blocks.count()).step_by(run).map(|it| it..blocks.count().min(it + run));
        let slices = split(out, runs.clone().map(|run| blocks.coordinates_of(run).len()));
        pool.par_map(workers, runs.zip(slices), |(run, out)| {
            let first = blocks.coordinates_of(run.clone()).start;
            for block in run {
                let range = blocks.range(block);
                self.x.read(block, &mut out[range.start - first..range.end - first]);
            }
        });
    }

    /// Says that `writer` has just changed `block`.
    #[inline]
    pub(super) fn announce(&self, writer: usize, block: usize) {
        if let Some(ring) = self.rings.get(writer) {
            let length = ring.len();
            ring.write(length & (self.ring_length - 1), block, 0.0);
            ring.publish(length + 1);
        }
    }
}

/// One worker's view, and the possibly stale `x` that it reflects.
pub(super) struct IterateReader<'a, R: UpdateRule> {
    rule: &'a R,
    blocks: &'a BlockLayout,
    own: Range<usize>,
    view: R::View,
    absorbs: bool,
    /// Empty unless the view absorbs changes.
    seen: Vec<f64>,
    /// How much of each ring has been read.
    cursors: Vec<usize>,
    /// Changes absorbed since the view was made.
    absorbed: usize,
    scratch: Vec<f64>,
    /// The multiply-adds that its own reading is worth, since they were last taken.
    work: f64,
}

impl<'a, R: UpdateRule> IterateReader<'a, R> {
    pub(super) fn new(rule: &'a R, iterate: &SharedIterate, own: Range<usize>) -> Self {
        let blocks = rule.blocks();
        // Cursors first: what changes during the snapshot is then read again.
        let cursors = iterate.rings.iter().map(UpdateLog::len).collect();
        let mut x = vec![0.0; blocks.coordinates()];
        iterate.x.snapshot(&mut x);
        let (view, work) = (rule.view(&x, own.clone()), x.len() as f64);
        let seen = if R::ABSORBS { x } else { vec![] };
        Self { own, absorbs: R::ABSORBS, seen, cursors, work, ..Self::of_shared(rule, view) }
    }

    /// For one of the rule's shared views, which needs to absorb nothing.
    pub(super) fn of_shared(rule: &'a R, view: R::View) -> Self {
        let blocks = rule.blocks();
        Self {
            rule,
            blocks,
            own: 0..blocks.count(),
            view,
            absorbs: false,
            seen: vec![],
            cursors: vec![],
            absorbed: 0,
            scratch: vec![0.0; blocks.max_size()],
            work: 0.0,
        }
    }

    #[inline]
    pub(super) fn view(&mut self) -> &mut R::View {
        &mut self.view
    }

    /// The multiply-adds of the reader and its view since the last call.
    pub(super) fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.work) + self.rule.take_work(&mut self.view)
    }

    /// Absorbs every change announced so far, and returns how many blocks had changed.
    #[inline]
    pub(super) fn catch_up(&mut self, iterate: &SharedIterate) -> usize {
        if self.absorbed > LIFETIME * self.blocks.count() || self.rule.is_outdated(&self.view) {
            *self = Self::new(self.rule, iterate, self.own.clone());
        }
        self.work += POLL_WORK * iterate.rings.len() as f64;
        let (before, mut behind) = (self.absorbed, false);
        for (writer, ring) in iterate.rings.iter().enumerate() {
            let (start, end) = (self.cursors[writer], ring.len());
            if start == end {
                continue;
            }
            self.cursors[writer] = end;
            let is_overrun = || ring.len() - start > iterate.ring_length / 2;
            if !is_overrun() {
                for entry in start..end {
                    self.refresh_block(iterate, ring.read(entry & (iterate.ring_length - 1)).0);
                }
            }
            behind |= is_overrun();
        }
        if behind {
            self.work += self.seen.len() as f64;
            (0..self.blocks.count()).for_each(|block| self.refresh_block(iterate, block));
        }
        self.absorbed - before
    }

    /// Rereads `block`, and passes any change to the view.
    #[inline]
    pub(super) fn refresh_block(&mut self, iterate: &SharedIterate, block: usize) {
        if !self.absorbs {
            return;
        }
        let seen = &mut self.seen[self.blocks.range(block)];
        let change = &mut self.scratch[..seen.len()];
        iterate.x.read(block, change);
        if change != seen {
            for (change, seen) in change.iter_mut().zip(seen) {
                (*change, *seen) = (*change - *seen, *change);
            }
            self.rule.absorb(&mut self.view, block, change);
            self.absorbed += 1;
            self.work += CHANGE_WORK;
        }
    }

    /// Writes the best response of `block` to `response`, and says whether it differs from the
    /// block's value.
    #[inline]
    pub(super) fn respond(
        &mut self,
        iterate: &SharedIterate,
        block: usize,
        weight: f64,
        response: &mut [f64],
    ) -> bool {
        let current = if self.absorbs {
            &self.seen[self.blocks.range(block)]
        } else {
            iterate.x.read(block, &mut self.scratch[..response.len()]);
            &self.scratch[..response.len()]
        };
        self.rule.respond(&mut self.view, &iterate.x, block, weight, current, response);
        current != response
    }

    /// The value of `block` to which the last response, which was that block's, responded.
    #[inline]
    pub(super) fn last_read(&self, block: usize) -> &[f64] {
        let range = self.blocks.range(block);
        if self.absorbs { &self.seen[range] } else { &self.scratch[..range.len()] }
    }

    /// See [`UpdateRule::take_prox_residual`].
    pub(super) fn take_prox_residual(&mut self) -> Option<f64> {
        self.rule.take_prox_residual(&mut self.view)
    }
}
