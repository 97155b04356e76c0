//! What the projections on sets and on constraints' models share.
//!
//! A *scaled* projection or proximal map gives each coordinate its own step `t_j`: it minimises
//! `g(y) + sum_j (y_j - v_j)^2 / (2 t_j)`, so its answer does not depend on any coordinate's units.

/// The least `mu >= 0` at which the decreasing `excess` is not positive, by bisection of its bits.
pub(super) fn multiplier(excess: impl Fn(f64) -> f64) -> f64 {
    if excess(0.0) <= 0.0 {
        return 0.0;
    }
    let (mut low, mut high) = (0, f64::MAX.to_bits());
    while high - low > 1 {
        let middle = low + (high - low) / 2;
        *(if excess(f64::from_bits(middle)) > 0.0 { &mut low } else { &mut high }) = middle;
    }
    f64::from_bits(high)
}

/// Onto `excess + normal'(y - v) <= 0`.
pub(super) fn project_on_half_space(normal: &[f64], excess: f64, steps: &[f64], v: &mut [f64]) {
    let size: f64 = normal.iter().zip(steps).map(|(a, t)| a * t * a).sum();
    if excess > 0.0 && size > 0.0 {
        (0..v.len()).for_each(|j| v[j] -= excess * (steps[j] * normal[j] / size));
    }
}

/// Dykstra's (1983) cyclic projections: the proximal map of a sum of `parts`, from the map of each,
/// which is `apply`. It ends after a cycle in which no part `has_moved` the point.
pub(super) fn dykstra(
    parts: usize,
    apply: impl Fn(usize, &mut [f64]),
    has_moved: impl Fn(&[f64], &[f64]) -> bool,
    v: &mut [f64],
) {
    // Sets that only touch are approached sublinearly. The caller backtracks to a feasible point.
    const MAX_CYCLES: usize = 5000;
    let (mut before, mut corrections) = (v.to_vec(), vec![0.0; parts * v.len()]);
    for _ in 0..MAX_CYCLES {
        let mut goes_on = false;
        for (part, correction) in corrections.chunks_mut(v.len()).enumerate() {
            before.copy_from_slice(v);
            v.iter_mut().zip(&*correction).for_each(|(v, c)| *v += c);
            correction.copy_from_slice(v);
            apply(part, v);
            correction.iter_mut().zip(&*v).for_each(|(c, v)| *c -= v);
            goes_on |= has_moved(&before, v);
        }
        if !goes_on {
            return;
        }
    }
}
