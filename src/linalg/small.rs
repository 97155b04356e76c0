//! Normal equations of a few dozen unknowns, built and solved with no allocation.
//!
//! Matrix completion solves one per row and column in every sweep. At this size a general
//! library spends as long on dispatch and edges as on arithmetic.

use super::Real;
use super::kernels::simd;

/// Columns are cut into panels of this many entries.
const PANEL: usize = 16;
/// Columns whose sums stay in registers together.
const GROUP: usize = 8;

type Panel<T> = [T; PANEL];

/// `order` rounded up to whole panels.
pub(crate) fn padded(order: usize) -> usize {
    order.next_multiple_of(PANEL)
}

/// `a' b` for vectors of a few dozen entries. Call it inside [`simd`].
#[inline(always)]
pub(crate) fn short_dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_tail), (b, b_tail)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        lanes = std::array::from_fn(|k| lanes[k] + a[k] * b[k]);
    }
    let halves: [f64; 4] = std::array::from_fn(|k| lanes[k] + lanes[k + 4]);
    let sum = (halves[0] + halves[2]) + (halves[1] + halves[3]);
    a_tail.iter().zip(b_tail).fold(sum, |sum, (a, b)| sum + a * b)
}

/// Asks for the first cache lines of `values`, which will be read soon.
#[inline(always)]
pub(crate) fn prefetch(values: &[f64]) {
    #[cfg(target_arch = "x86_64")]
    for value in values.iter().step_by(8).take(8) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has the instruction, and it changes no memory.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = values;
}

/// A symmetric matrix. Each column is kept from the panel that holds its diagonal entry down.
pub(crate) struct SmallSystem<T> {
    order: usize,
    columns: Vec<Panel<T>>,
    /// The multiples of the earlier columns that the one being eliminated takes.
    row: Vec<T>,
    pivots: Vec<T>,
    right: Vec<Panel<T>>,
}

/// `sum + factor * terms`.
#[inline(always)]
fn plus<T: Real>(sum: Panel<T>, factor: T, terms: &Panel<T>) -> Panel<T> {
    let mut sum = sum;
    for lane in 0..PANEL {
        sum[lane] += factor * terms[lane];
    }
    sum
}

impl<T: Real> SmallSystem<T> {
    pub(crate) fn new(order: usize) -> Self {
        let (size, zero) = (padded(order), T::default());
        let panels = |count| vec![[zero; PANEL]; count];
        let (columns, right) = (panels(size * size / PANEL), panels(size / PANEL));
        Self { order, columns, row: vec![zero; order], pivots: vec![zero; order], right }
    }

    pub(crate) fn clear(&mut self) {
        self.columns.fill([T::default(); PANEL]);
    }

    pub(crate) fn trace(&self) -> f64 {
        let diagonal = self.columns.as_flattened().iter().step_by(padded(self.order) + 1);
        diagonal.map(|entry| entry.widen()).sum()
    }

    /// Adds `v v'` for each `v` in `vectors`, which are [`padded`] with zeros.
    pub(crate) fn add_outer_products(&mut self, vectors: &[T]) {
        let (panels, vectors) = (self.right.len(), vectors.as_chunks::<PANEL>().0);
        simd(
            #[inline(always)]
            || {
                for first in (0..self.order).step_by(GROUP) {
                    for panel in first / PANEL..panels {
                        let mut sums = [[T::default(); PANEL]; GROUP];
                        for vector in vectors.chunks_exact(panels) {
                            let factors =
                                &vector.as_flattened().as_chunks::<GROUP>().0[first / GROUP];
                            for k in 0..GROUP {
                                sums[k] = plus(sums[k], factors[k], &vector[panel]);
                            }
                        }
                        for (k, sum) in sums.iter().enumerate() {
                            let entries = &mut self.columns[(first + k) * panels + panel];
                            *entries = plus(*entries, T::narrow(1.0), sum);
                        }
                    }
                }
            },
        );
    }

    /// Overwrites `b` with the solution of `(A + ridge I - c c' / divisor) x = b`, where
    /// `downdate = (c, divisor)`, and destroys `A`. Returns false, with `b` as it was, if the
    /// matrix is too near singular, or too large or small, for `T`.
    pub(crate) fn solve(
        &mut self,
        ridge: f64,
        downdate: Option<(&[T], f64)>,
        b: &mut [f64],
    ) -> bool {
        let mean = self.trace() / self.order as f64 + ridge;
        let (least, size) =
            (2000.0 * T::PRECISION * mean, b.iter().fold(0.0, |a, b| b.abs().max(a)));
        if !T::narrow(mean * mean).widen().is_normal() && T::PRECISION > f64::EPSILON {
            return false;
        } else if size == 0.0 {
            return true;
        }
        let solved = simd(
            #[inline(always)]
            || {
                self.right.fill([T::default(); PANEL]);
                if let Some((c, divisor)) = downdate {
                    self.right.as_flattened_mut()[..c.len()].copy_from_slice(c);
                    for (column, c) in self.columns.chunks_exact_mut(self.right.len()).zip(c) {
                        let factor = T::narrow(-c.widen() / divisor);
                        column
                            .iter_mut()
                            .zip(&self.right)
                            .for_each(|(a, c)| *a = plus(*a, factor, c));
                    }
                }
                let right = self.right.as_flattened_mut();
                right.iter_mut().zip(&*b).for_each(|(right, b)| *right = T::narrow(b / size));
                self.eliminate(ridge, least) && self.substitute()
            },
        );
        if solved {
            b.iter_mut().zip(self.right.as_flattened()).for_each(|(b, x)| *b = size * x.widen());
        }
        solved
    }

    /// The left-looking factorisation `M D^-1 M'`, where `M` is lower triangular with diagonal `D`.
    /// Only the entries below the diagonal are kept, with zeros above them in their panel, and
    /// `pivots` holds `-1 / D`. The right side is eliminated on the way.
    #[inline(always)]
    fn eliminate(&mut self, ridge: f64, least: f64) -> bool {
        let Self { order, columns, row, pivots, right } = self;
        let panels = right.len();
        for j in 0..*order {
            let (done, rest) = columns.split_at_mut(j * panels);
            let (home, lane) = (j / PANEL, j % PANEL);
            for ((factor, earlier), &pivot) in
                row.iter_mut().zip(done.chunks_exact(panels)).zip(&*pivots)
            {
                *factor = earlier[home][lane] * pivot;
            }
            for panel in home..panels {
                // Two sums hide the latency of the additions.
                let (mut even, mut odd) = (rest[panel], [T::default(); PANEL]);
                for (pair, factors) in done.chunks_exact(2 * panels).zip(row.as_chunks::<2>().0) {
                    even = plus(even, factors[0], &pair[panel]);
                    odd = plus(odd, factors[1], &pair[panels + panel]);
                }
                if j % 2 == 1 {
                    even = plus(even, row[j - 1], &done[(j - 1) * panels + panel]);
                }
                rest[panel] = plus(even, T::narrow(1.0), &odd);
            }
            let pivot = rest[home][lane].widen() + ridge;
            if pivot <= least || pivot.is_nan() {
                return false;
            }
            pivots[j] = T::narrow(-1.0 / pivot);
            let kept = rest[home];
            rest[home] = std::array::from_fn(|k| if k > lane { kept[k] } else { T::default() });
            let factor = right[home][lane] * pivots[j];
            for panel in home..panels {
                right[panel] = plus(right[panel], factor, &rest[panel]);
            }
        }
        true
    }

    /// Back substitution. Returns whether the solution is finite.
    #[inline(always)]
    fn substitute(&mut self) -> bool {
        let panels = self.right.len();
        for j in (0..self.order).rev() {
            let mut sums = [T::default(); PANEL];
            for panel in j / PANEL..panels {
                let (column, x) = (&self.columns[j * panels + panel], &self.right[panel]);
                (0..PANEL).for_each(|lane| sums[lane] += column[lane] * x[lane]);
            }
            for width in [8, 4, 2, 1] {
                (0..width).for_each(|lane| sums[lane] = sums[lane] + sums[lane + width]);
            }
            let x = &mut self.right[j / PANEL][j % PANEL];
            *x = (sums[0] - *x) * self.pivots[j];
        }
        self.right.as_flattened().iter().all(|x| x.widen().is_finite())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::kernels::{axpy, dot};

    /// Solves for a planted `x`, with the product computed from the vectors themselves.
    fn error<T: Real>(order: usize, count: usize, ridge: f64) -> Option<f64> {
        let entry = |i: usize, k: usize| ((i * 31 + k * 17 + i * k) % 23) as f64 / 8.0 - 1.0;
        let vectors: Vec<Vec<f64>> =
            (0..count).map(|i| (0..order).map(|k| entry(i, k)).collect()).collect();
        let c: Vec<f64> = (0..order).map(|k| vectors.iter().map(|v| v[k]).sum()).collect();
        let x: Vec<f64> = (0..order).map(|k| (k as f64).cos()).collect();
        let divisor = count as f64 + 1.0;
        let mut b: Vec<f64> = x.iter().map(|x| ridge * x).collect();
        for (v, weight) in vectors.iter().map(|v| (v, 1.0)).chain([(&c, -1.0 / divisor)]) {
            axpy(weight * dot(v, &x), v, &mut b);
        }
        let mut system = SmallSystem::<T>::new(order);
        for v in &vectors {
            let v = v.iter().copied().chain(std::iter::repeat(0.0)).take(padded(order));
            system.add_outer_products(&v.map(T::narrow).collect::<Vec<_>>());
        }
        let c: Vec<T> = c.into_iter().map(T::narrow).collect();
        let solved = system.solve(ridge, Some((&c, divisor)), &mut b);
        solved.then(|| b.iter().zip(x).map(|(found, x)| (found - x).abs()).fold(0.0, f64::max))
    }

    #[test]
    fn planted_solutions_come_back_at_every_order_around_the_panels() {
        for order in 1..=50 {
            assert!(error::<f64>(order, 40, 1.0).unwrap() < 1e-11, "order {order}");
            assert!(error::<f32>(order, 40, 1.0).unwrap() < 1e-3, "order {order}");
        }
    }

    #[test]
    fn a_system_too_near_singular_for_the_type_is_declined() {
        assert!(error::<f32>(10, 3, 1e-6).is_none());
        assert!(error::<f64>(10, 3, 1e-6).unwrap() < 1e-6);
        assert!(error::<f64>(10, 3, 0.0).is_none());
    }
}
