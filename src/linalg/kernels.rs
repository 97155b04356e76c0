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
    pulp::Arch::new().dispatch(kernel)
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

/// `sum_i term(a_i, b_i)`.
#[inline(always)]
pub(crate) fn sum_pairs<A: Copy, B: Copy, T: Real>(
    a: &[A],
    b: &[B],
    term: impl Fn(A, B) -> T,
) -> T {
    assert_eq!(a.len(), b.len());
    simd(
        #[inline(always)]
        || {
            let ((a, a_tail), (b, b_tail)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
            let mut lanes = [T::default(); LANES];
            for (a, b) in a.iter().zip(b) {
                for lane in 0..LANES {
                    lanes[lane] += term(a[lane], b[lane]);
                }
            }
            let tail: T = a_tail.iter().zip(b_tail).map(|(&a, &b)| term(a, b)).sum();
            total(lanes) + tail
        },
    )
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

/// `sum_k values_k v[rows_k]`.
#[inline]
pub(crate) fn sparse_dot<T: Real>(rows: &[u32], values: &[T], v: &[T]) -> T {
    let ((rows, rows_tail), (values, values_tail)) =
        (rows.as_chunks::<4>(), values.as_chunks::<4>());
    let mut lanes = [T::default(); 4];
    for (rows, values) in rows.iter().zip(values) {
        for lane in 0..4 {
            lanes[lane] += values[lane] * v[rows[lane] as usize];
        }
    }
    let tail: T = rows_tail.iter().zip(values_tail).map(|(&i, &a)| a * v[i as usize]).sum();
    (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]) + tail
}

/// `y[rows_k] += alpha values_k`.
#[inline]
pub(crate) fn sparse_axpy<T: Real>(alpha: T, rows: &[u32], values: &[T], y: &mut [T]) {
    for (&row, &value) in rows.iter().zip(values) {
        y[row as usize] += alpha * value;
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

            let rows: Vec<u32> = (0..n as u32).collect();
            assert_eq!(sparse_dot(&rows, &ramp, &ramp), squares);

            let mut y = ramp.clone();
            axpy(2.0, &ramp, &mut y);
            sparse_axpy(-3.0, &rows, &ramp, &mut y);
            assert_eq!(y, vec![0.0; n]);
        }
    }
}
