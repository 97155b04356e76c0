//! Several vectors side by side, as *lanes*: entry `i` of lane `k` is at `i * lanes + k`.

use super::Real;
use super::kernels::{axpy, dot, simd, sum, update_pairs, update_triples};

/// Short lanes are handled in runs of this many entries each, which fill the vector units.
const RUN: usize = 32;

/// These `lanes` vectors, which lie one after another, side by side.
pub(crate) fn in_lanes<T: Real>(values: &[f64], lanes: usize) -> Vec<T> {
    /// The entries of each lane that are turned while they are in the cache.
    const TILE: usize = 128;
    let mut turned = vec![T::default(); values.len()];
    if lanes == 1 || values.len() <= lanes {
        update_pairs(&mut turned, values, |_, value| T::narrow(value));
        return turned;
    }
    let length = values.len() / lanes;
    for (tile, first) in turned.chunks_mut(TILE * lanes).zip((0..).step_by(TILE)) {
        for (k, lane) in values.chunks(length).enumerate() {
            let pairs = tile[k..].iter_mut().step_by(lanes).zip(&lane[first..]);
            pairs.for_each(|(out, &value)| *out = T::narrow(value));
        }
    }
    turned
}

/// The reverse of [`in_lanes`].
pub(super) fn from_lanes(values: Vec<f64>, lanes: usize) -> Vec<f64> {
    if lanes == 1 {
        return values;
    }
    let mut turned = Vec::with_capacity(values.len());
    (0..lanes).for_each(|k| turned.extend(values.iter().skip(k).step_by(lanes)));
    turned
}

/// Adds each lane's shift to all its entries.
pub(crate) fn add_to_lanes<T: Real>(shifts: &[T], y: &mut [T]) {
    if let &[shift] = shifts {
        return simd(
            #[inline(always)]
            || y.iter_mut().for_each(|y| *y += shift),
        );
    }
    let shifts = shifts.repeat(RUN);
    y.chunks_mut(shifts.len())
        .for_each(|y| update_pairs(y, &shifts[..y.len()], |y, shift| y + shift));
}

/// `y += alpha x`, with an `alpha` for each lane.
pub(crate) fn lane_axpy<T: Real>(alphas: &[T], x: &[T], y: &mut [T]) {
    if let &[alpha] = alphas {
        return axpy(alpha, x, y);
    }
    let alphas = alphas.repeat(RUN);
    for (y, x) in y.chunks_mut(alphas.len()).zip(x.chunks(alphas.len())) {
        update_triples(y, &alphas[..x.len()], x, |y, alpha, x| y + alpha * x);
    }
}

#[inline(always)]
fn fold_lanes<T: Real>(a: &[T], b: &[T], lanes: usize, term: impl Fn(T, T) -> T + Copy) -> Vec<T> {
    let mut sums = vec![T::default(); RUN * lanes];
    for (a, b) in a.chunks(RUN * lanes).zip(b.chunks(RUN * lanes)) {
        update_triples(&mut sums[..a.len()], a, b, move |sum, a, b| sum + term(a, b));
    }
    (0..lanes).map(|k| sums[k..].iter().copied().step_by(lanes).sum()).collect()
}

pub(crate) fn lane_dots<T: Real>(a: &[T], b: &[T], lanes: usize) -> Vec<T> {
    if lanes == 1 { vec![dot(a, b)] } else { fold_lanes(a, b, lanes, |a, b| a * b) }
}

pub(crate) fn lane_sums<T: Real>(a: &[T], lanes: usize) -> Vec<T> {
    if lanes == 1 { vec![sum(a)] } else { fold_lanes(a, a, lanes, |a, _| a) }
}

/// Takes from each position's lanes their mean.
pub(crate) fn center_lanes<T: Real>(values: &mut [T], lanes: usize) {
    let share = T::narrow(1.0 / lanes as f64);
    simd(
        #[inline(always)]
        || {
            for position in values.chunks_exact_mut(lanes) {
                let mean = share * position.iter().copied().sum::<T>();
                position.iter_mut().for_each(|value| *value -= mean);
            }
        },
    );
}
