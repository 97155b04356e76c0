//! Vector kernels, compiled for every instruction set and chosen at run time.
//!
//! Sums run in a fixed number of lanes and use no fused multiply-add, so they round alike on
//! every processor.

use super::Real;

/// Independent partial sums: enough to hide the latency of the widest vector unit.
pub(super) const LANES: usize = 32;

/// Runs `kernel` compiled for the widest SIMD this processor has (AVX-512, AVX2 or NEON).
///
/// Only inlined code benefits, so mark the closure and what it calls `#[inline(always)]`.
#[inline(always)]
pub(crate) fn simd<R>(kernel: impl FnOnce() -> R) -> R {
    super::tuning().instructions.dispatch(kernel)
}

/// Combines the lanes pairwise.
#[inline(always)]
pub(super) fn reduce<T: Copy>(lanes: [T; LANES], combine: impl Fn(T, T) -> T) -> T {
    // If the compiler sees these last steps, it narrows the loop before them to their width.
    let mut lanes = std::hint::black_box(lanes);
    for width in [16, 8, 4, 2, 1] {
        for lane in 0..width {
            lanes[lane] = combine(lanes[lane], lanes[lane + width]);
        }
    }
    lanes[0]
}

#[inline(always)]
fn total<T: Real>(lanes: [T; LANES]) -> T {
    reduce(lanes, |a, b| a + b)
}

/// Folds `term(a_i, b_i)` with `combine`, for which zero is neutral.
#[inline(always)]
fn fold_pairs<A: Copy, B: Copy, T: Real>(
    a: &[A],
    b: &[B],
    term: impl Fn(A, B) -> T,
    combine: impl Fn(T, T) -> T,
) -> T {
    assert_eq!(a.len(), b.len());
    simd(
        #[inline(always)]
        || {
            let ((a, a_tail), (b, b_tail)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
            let mut lanes = [T::default(); LANES];
            for (a, b) in a.iter().zip(b) {
                for lane in 0..LANES {
                    lanes[lane] = combine(lanes[lane], term(a[lane], b[lane]));
                }
            }
            let tail =
                a_tail.iter().zip(b_tail).map(|(&a, &b)| term(a, b)).fold(T::default(), &combine);
            if a.is_empty() { tail } else { combine(reduce(lanes, &combine), tail) }
        },
    )
}

/// `sum_i term(a_i, b_i)`.
#[inline(always)]
pub(crate) fn sum_pairs<A: Copy, B: Copy, T: Real>(
    a: &[A],
    b: &[B],
    term: impl Fn(A, B) -> T,
) -> T {
    fold_pairs(a, b, term, |a, b| a + b)
}

/// `max_i |term(a_i, b_i)|`.
#[inline(always)]
pub(crate) fn peak_of_pairs(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    fold_pairs(a, b, |a, b| term(a, b).abs(), |a, b| if a > b { a } else { b })
}

/// `y_i = update(y_i, x_i)`.
#[inline(always)]
pub(crate) fn update_pairs<Y: Copy, X: Copy>(y: &mut [Y], x: &[X], update: impl Fn(Y, X) -> Y) {
    assert_eq!(x.len(), y.len());
    simd(
        #[inline(always)]
        || {
            for (y, &x) in y.iter_mut().zip(x) {
                *y = update(*y, x);
            }
        },
    );
}

/// `y_i = update(y_i, a_i, b_i)`.
#[inline(always)]
pub(crate) fn update_triples<Y: Copy, A: Copy, B: Copy>(
    y: &mut [Y],
    a: &[A],
    b: &[B],
    update: impl Fn(Y, A, B) -> Y,
) {
    assert!(a.len() == y.len() && b.len() == y.len());
    simd(
        #[inline(always)]
        || {
            for (y, (&a, &b)) in y.iter_mut().zip(a.iter().zip(b)) {
                *y = update(*y, a, b);
            }
        },
    );
}

pub(crate) fn dot<T: Real>(a: &[T], b: &[T]) -> T {
    sum_pairs(a, b, |a, b| a * b)
}

/// `(a'b, a'a)`, reading `a` once.
pub(super) fn dot_and_squares(a: &[f64], b: &[f64]) -> (f64, f64) {
    assert_eq!(a.len(), b.len());
    simd(
        #[inline(always)]
        || {
            let ((a, a_tail), (b, b_tail)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
            let (mut products, mut squares) = ([0.0; LANES], [0.0; LANES]);
            for (a, b) in a.iter().zip(b) {
                for lane in 0..LANES {
                    products[lane] += a[lane] * b[lane];
                    squares[lane] += a[lane] * a[lane];
                }
            }
            let add = |(product, square), (a, b): (&f64, &f64)| (product + a * b, square + a * a);
            a_tail.iter().zip(b_tail).fold((total(products), total(squares)), add)
        },
    )
}

pub(crate) fn sum<T: Real>(a: &[T]) -> T {
    sum_pairs(a, a, |a, _| a)
}

pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// `|a - b|`, for short vectors.
#[inline]
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// `y += alpha x`.
pub(crate) fn axpy<T: Real>(alpha: T, x: &[T], y: &mut [T]) {
    update_pairs(y, x, move |y, x| y + alpha * x);
}

/// Four [`axpy`]s, reading and writing `y` once.
pub(crate) fn axpy_four<T: Real>(terms: &[(T, &[T]); 4], y: &mut [T]) {
    let [(p, a), (q, b), (r, c), (s, d)] = terms.map(|(alpha, x)| (alpha, &x[..y.len()]));
    simd(
        #[inline(always)]
        move || {
            for (y, (((&a, &b), &c), &d)) in y.iter_mut().zip(a.iter().zip(b).zip(c).zip(d)) {
                *y += (p * a + q * b) + (r * c + s * d);
            }
        },
    );
}

/// `y += alpha (x - center)` for four `(alpha, center, x)`, reading and writing `y` once.
pub(crate) fn centered_axpy_four(terms: &[(f64, f64, &[f64]); 4], y: &mut [f64]) {
    let [a, b, c, d] = terms.map(|(.., x)| &x[..y.len()]);
    let [p, q, r, s] = terms.map(|(alpha, center, _)| move |x: &f64| alpha * (x - center));
    simd(
        #[inline(always)]
        move || {
            for (y, (((a, b), c), d)) in y.iter_mut().zip(a.iter().zip(b).zip(c).zip(d)) {
                *y += (p(a) + q(b)) + (r(c) + s(d));
            }
        },
    );
}

/// `(x - center)'v` for four `(center, x)`, whose streams from memory then overlap.
pub(crate) fn centered_dot_four(terms: &[(f64, &[f64]); 4], v: &[f64]) -> [f64; 4] {
    const WIDTH: usize = LANES / 4;
    let (v, v_tail) = v.as_chunks::<WIDTH>();
    let [a, b, c, d] = terms.map(|(_, x)| &x.as_chunks::<WIDTH>().0[..v.len()]);
    let centers = terms.map(|(center, _)| center);
    let lanes = simd(
        #[inline(always)]
        move || {
            let mut lanes = [[0.0; WIDTH]; 4];
            for (v, (((a, b), c), d)) in v.iter().zip(a.iter().zip(b).zip(c).zip(d)) {
                for ((lanes, x), center) in lanes.iter_mut().zip([a, b, c, d]).zip(centers) {
                    for lane in 0..WIDTH {
                        lanes[lane] += (x[lane] - center) * v[lane];
                    }
                }
            }
            std::hint::black_box(lanes)
        },
    );
    std::array::from_fn(|k| {
        let (center, x) = terms[k];
        let tail = x[WIDTH * v.len()..].iter().zip(v_tail).map(|(x, v)| (x - center) * v);
        tail.chain(lanes[k]).sum()
    })
}

/// `sum_k value(entries_k) v[rows_k]`.
#[inline(always)]
pub(super) fn sparse_dot<E: Copy, T: Real>(
    rows: &[u32],
    entries: &[E],
    value: impl Fn(E) -> T,
    v: &[T],
) -> T {
    let ((rows, rows_tail), (entries, entries_tail)) =
        (rows.as_chunks::<8>(), entries.as_chunks::<8>());
    /// Entries are requested this far ahead, which runs on into the next column.
    const AHEAD: usize = 256;
    let mut lanes = [T::default(); 4];
    for (rows, entries) in rows.iter().zip(entries) {
        let term = |k: usize| value(entries[k]) * v[rows[k] as usize];
        prefetch_line(rows.as_ptr().wrapping_add(AHEAD));
        prefetch_line(entries.as_ptr().wrapping_add(AHEAD));
        for (k, lane) in lanes.iter_mut().enumerate() {
            *lane += term(k) + term(k + 4);
        }
    }
    let tail: T =
        rows_tail.iter().zip(entries_tail).map(|(&i, &entry)| value(entry) * v[i as usize]).sum();
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]) + tail
}

/// `y[rows_k] += value(entries_k)`.
#[inline(always)]
pub(crate) fn sparse_axpy<E: Copy, T: Real>(
    rows: &[u32],
    entries: &[E],
    value: impl Fn(E) -> T,
    y: &mut [T],
) {
    let ((rows, rows_tail), (entries, entries_tail)) =
        (rows.as_chunks::<8>(), entries.as_chunks::<8>());
    for (rows, entries) in rows.iter().zip(entries) {
        let mut changes = [T::default(); 8];
        changes.iter_mut().zip(entries).for_each(|(change, &entry)| *change = value(entry));
        for (&row, change) in rows.iter().zip(changes) {
            y[row as usize] += change;
        }
    }
    for (&row, &entry) in rows_tail.iter().zip(entries_tail) {
        y[row as usize] += value(entry);
    }
}

/// Visits each `k` below `N`, which is at most 32, for which `holds`. All are tested at once.
#[inline(always)]
pub(crate) fn for_each_where<const N: usize>(
    holds: impl Fn(usize) -> bool,
    mut visit: impl FnMut(usize),
) {
    let mut bits = 0_u32;
    for k in 0..N {
        bits |= u32::from(holds(k)) << k;
    }
    while bits != 0 {
        visit(bits.trailing_zeros() as usize);
        bits &= bits - 1;
    }
}

pub(crate) fn nonzero_positions(x: &[f64]) -> Vec<usize> {
    let ((runs, tail), mut positions) = (x.as_chunks::<LANES>(), vec![]);
    simd(
        #[inline(always)]
        || {
            for (run, first) in runs.iter().zip((0..).step_by(LANES)) {
                for_each_where::<LANES>(|k| run[k] != 0.0, |k| positions.push(first + k));
            }
        },
    );
    positions.extend((x.len() - tail.len()..x.len()).filter(|&k| x[k] != 0.0));
    positions
}

/// Asks the processor to start loading the beginning of `values`.
#[inline(always)]
pub(crate) fn prefetch<T>(values: &[T]) {
    prefetch_all(&values[..values.len().min((4 * 64) / size_of::<T>())]);
}

/// As [`prefetch`], for all of a run that is too short for the processor to notice.
#[inline(always)]
pub(crate) fn prefetch_all<T>(values: &[T]) {
    for line in 0..size_of_val(values).div_ceil(64) {
        prefetch_line(values.as_ptr().cast::<u8>().wrapping_add(64 * line));
    }
}

/// As [`prefetch`], for the one value at `index`, which need not exist.
#[inline(always)]
pub(crate) fn prefetch_at<T>(values: &[T], index: usize) {
    prefetch_line(values.as_ptr().wrapping_add(index));
}

#[inline(always)]
fn prefetch_line<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing, so any address will do, and every x86-64 processor has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch(_address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kernels_match_closed_forms_at_every_length_around_the_lanes() {
        for n in 0..3 * LANES + 2 {
            let ramp: Vec<f64> = (1..=n).map(|i| i as f64).collect();
            let squares = (n * (n + 1) * (2 * n + 1) / 6) as f64;
            assert_eq!(sum(&ramp), (n * (n + 1) / 2) as f64);
            assert_eq!(dot(&ramp, &ramp), squares);
            let centers = [0.0, 1.0, -2.0, 8.0];
            assert_eq!(
                centered_dot_four(&centers.map(|center| (center, &ramp[..])), &ramp),
                centers.map(|center| squares - center * sum(&ramp))
            );

            let rows: Vec<u32> = (0..n as u32).collect();
            assert_eq!(sparse_dot(&rows, &ramp, |a| a, &ramp), squares);

            let mut y = ramp.clone();
            axpy(2.0, &ramp, &mut y);
            sparse_axpy(&rows, &ramp, |a| -3.0 * a, &mut y);
            assert_eq!(y, vec![0.0; n]);
        }
    }
}
