//! Kernels on four dense lines, centred as they are read. Memory is slow to start but quick to
//! stream, so each kernel requests the next four meanwhile.

use super::lines::{Lines, Value};
use super::{Real, kernels};

pub(super) const FOUR: usize = 4;
/// The entries of a line that one turn of a kernel takes.
const WIDTH: usize = 16;
/// A line longer than this does not stay in the cache, so its own entries are requested, by the second.
const LONG: (usize, usize) = (4096, 256);

pub(super) struct Four<'f, V> {
    lines: [&'f [V]; FOUR],
    /// What is to be read next, from each line's first turn on.
    next: [&'f [V]; FOUR],
    centers: Centers<'f>,
}

#[derive(Clone, Copy)]
enum Centers<'f> {
    OfLines([f64; FOUR]),
    OfPositions(&'f [f64]),
}

/// Evaluates `$body` in SIMD, compiled apart for each kind of `$centers`.
macro_rules! with_entries_of {
    ($four:expr, $centers:ident => $body:expr) => {
        kernels::simd(
            #[inline(always)]
            || match $four.centers {
                $centers @ Centers::OfLines(_) => $body,
                $centers @ Centers::OfPositions(_) => $body,
            },
        )
    };
}

impl<'f, V: Value> Four<'f, V> {
    pub(super) fn new(
        lines: &Lines<'_>,
        values: &'f [V],
        own: [usize; FOUR],
        next: [usize; FOUR],
        centers: &'f [f64],
    ) -> Self {
        let from = |line: usize, skipped: usize| &values[line * lines.length + skipped..];
        Self {
            lines: own.map(|line| &from(line, 0)[..lines.length]),
            next: if lines.length > LONG.0 {
                own.map(|line| from(line, LONG.1))
            } else {
                next.map(|line| from(line, 0))
            },
            centers: match lines.are_rows && !centers.is_empty() {
                true => Centers::OfPositions(&centers[..lines.length]),
                false => {
                    Centers::OfLines(own.map(|line| centers.get(line).copied().unwrap_or(0.0)))
                }
            },
        }
    }

    /// `N` centred entries of line `k`.
    #[inline(always)]
    fn entries<T: Real, const N: usize>(
        &self,
        centers: Centers<'_>,
        k: usize,
        first: usize,
    ) -> [T; N] {
        for line in 0..size_of::<[V; N]>() / 64 {
            kernels::prefetch_at(self.next[k], first + line * 64 / size_of::<V>());
        }
        let values: &[V; N] = self.lines[k][first..].first_chunk().expect("it is within the line");
        let centers = match centers {
            Centers::OfLines(centers) => [centers[k]; N],
            Centers::OfPositions(centers) => *centers[first..].first_chunk().expect("so are these"),
        };
        let mut entries = [T::default(); N];
        for l in 0..N {
            entries[l] = match size_of::<V>() + size_of::<T>() {
                // The centre is then rounded no more than the entries were.
                8 => T::narrow(values[l].wide()) - T::narrow(centers[l]),
                _ => T::narrow(values[l].wide() - centers[l]),
            };
        }
        entries
    }

    pub(super) fn dots<T: Real>(&self, v: &[T]) -> [T; FOUR] {
        let (chunks, tail) = v.as_chunks::<WIDTH>();
        with_entries_of!(self, centers => {
            let mut sums = [[T::default(); WIDTH]; FOUR];
            for (turn, &v) in chunks.iter().enumerate() {
                for (k, sums) in sums.iter_mut().enumerate() {
                    let entries: [T; WIDTH] = self.entries(centers, k, turn * WIDTH);
                    for l in 0..WIDTH {
                        sums[l] += entries[l] * v[l];
                    }
                }
            }
            let mut sums = std::hint::black_box(sums).map(|it| it.into_iter().sum::<T>());
            for (j, &v) in (chunks.len() * WIDTH..).zip(tail) {
                (0..FOUR).for_each(|k| sums[k] += self.entries::<T, 1>(centers, k, j)[0] * v);
            }
            sums
        })
    }

    /// `sums += sum_k factors_k line_k`.
    pub(super) fn add_to<T: Real>(&self, factors: [T; FOUR], sums: &mut [T]) {
        let (chunks, tail) = sums.as_chunks_mut::<WIDTH>();
        with_entries_of!(self, centers => {
            for (turn, sums) in chunks.iter_mut().enumerate() {
                let mut held = *sums;
                for (k, &factor) in factors.iter().enumerate() {
                    let entries: [T; WIDTH] = self.entries(centers, k, turn * WIDTH);
                    for l in 0..WIDTH {
                        held[l] += entries[l] * factor;
                    }
                }
                *sums = held;
            }
            for (j, sum) in (chunks.len() * WIDTH..).zip(tail) {
                (0..FOUR).for_each(|k| *sum += self.entries::<T, 1>(centers, k, j)[0] * factors[k]);
            }
        });
    }

    /// Writes as many of the lines as `out` has room for, one after another.
    pub(super) fn copy<T: Real>(&self, out: &mut [T]) {
        with_entries_of!(self, centers => {
            for (k, out) in out.chunks_mut(self.lines[0].len()).enumerate() {
                let (chunks, tail) = out.as_chunks_mut::<WIDTH>();
                for (turn, out) in chunks.iter_mut().enumerate() {
                    *out = self.entries(centers, k, turn * WIDTH);
                }
                for (j, out) in (chunks.len() * WIDTH..).zip(tail) {
                    [*out] = self.entries(centers, k, j);
                }
            }
        });
    }
}
