//! How a vector is cut into blocks, and the blocks dealt to workers.

use std::ops::Range;

/// Consecutive, nonempty blocks of coordinates.
#[derive(Debug, Clone)]
pub(crate) struct Blocks {
    /// Each block's first coordinate, and once more for the end.
    starts: Vec<usize>,
    widest: usize,
}

impl Blocks {
    pub(crate) fn new(sizes: impl IntoIterator<Item = usize>) -> Self {
        let mut blocks = Self { starts: vec![0], widest: 0 };
        for size in sizes {
            assert!(size > 0, "a block has a coordinate");
            blocks.starts.push(blocks.coordinates() + size);
            blocks.widest = blocks.widest.max(size);
        }
        blocks
    }

    pub(crate) fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn coordinates(&self) -> usize {
        self.starts[self.count()]
    }

    /// The size of the largest block.
    pub(crate) fn widest(&self) -> usize {
        self.widest
    }

    #[inline]
    pub(crate) fn range(&self, block: usize) -> Range<usize> {
        self.span(block..block + 1)
    }

    /// The coordinates of a run of blocks.
    #[inline]
    pub(crate) fn span(&self, blocks: Range<usize>) -> Range<usize> {
        self.starts[blocks.start]..self.starts[blocks.end]
    }

    pub(crate) fn sizes(&self) -> impl Iterator<Item = usize> + '_ {
        self.starts.windows(2).map(|pair| pair[1] - pair[0])
    }
}

/// Cuts `blocks` into `parts` nonempty runs of nearly equal cost, or into single blocks if there
/// are fewer.
pub(super) fn partition(
    blocks: Range<usize>,
    parts: usize,
    cost: impl Fn(usize) -> f64,
) -> Vec<Range<usize>> {
    let mut remaining: f64 = blocks.clone().map(&cost).sum();
    let mut end = blocks.start;
    let run = |parts_left: usize| {
        let (start, fair) = (end, remaining / parts_left as f64);
        let mut taken = 0.0;
        while end + parts_left <= blocks.end
            && (end == start || parts_left == 1 || taken + cost(end) / 2.0 <= fair)
        {
            taken += cost(end);
            end += 1;
        }
        remaining -= taken;
        start..end
    };
    (1..=parts.min(blocks.len())).rev().map(run).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_partition_covers_every_block_once_whatever_the_costs() {
        assert_eq!(partition(0..10, 2, |_| 1.0), [0..5, 5..10]);
        assert_eq!(partition(0..10, 2, |block| if block < 2 { 4.0 } else { 1.0 }), [0..2, 2..10]);
        for parts in 1..15 {
            for heavy in 0..10 {
                let runs = partition(0..10, parts, |block| f64::from(block == heavy));
                assert_eq!(runs.len(), parts.min(10));
                assert!(runs.iter().all(|run| !run.is_empty()));
                assert!(runs.into_iter().flatten().eq(0..10));
            }
        }
    }
}
