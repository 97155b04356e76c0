//! Proximal maps of the convex penalties over a box.

use super::penalty::ElasticNetWeights;

/// Minimises `curvature (y - center)^2 / 2 + l1 |y| + l2 y^2 / 2` over `lower..=upper`.
#[inline]
pub(crate) fn scalar(
    center: f64,
    curvature: f64,
    weights: ElasticNetWeights,
    bounds: (f64, f64),
) -> f64 {
    // Plain comparisons and an early division keep a sweep's chain of dependent steps short.
    let clip = |value: f64, lower: f64, upper: f64| {
        let value = if value < lower { lower } else { value };
        if value > upper { upper } else { value }
    };
    let (pull, compliance) = (curvature * center, 1.0 / (curvature + weights.l2));
    clip((pull - clip(pull, -weights.l1, weights.l1)) * compliance, bounds.0, bounds.1)
}

/// One coordinate of a group.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Member {
    pub(crate) center: f64,
    /// Positive.
    pub(crate) curvature: f64,
    /// The penalty acts on the norm of `scale * y`.
    pub(crate) scale: f64,
    pub(crate) bounds: (f64, f64),
}

impl Member {
    /// The minimiser when the penalty is `ridge (scale y)^2 / 2`.
    fn under(&self, ridge: f64) -> f64 {
        let shrunk = self.center / (1.0 + ridge * self.scale * self.scale / self.curvature);
        shrunk.clamp(self.bounds.0, self.bounds.1)
    }
}

/// Minimises `sum_j curvature_j (y_j - center_j)^2 / 2 + l1 t + l2 t^2 / 2` over the box, where
/// `t` is the norm of `scale * y`.
///
/// Away from zero the norm acts as a ridge of `l1 / t`, which leaves one equation in `t`.
pub(crate) fn group(members: &[Member], weights: ElasticNetWeights, out: &mut [f64]) {
    let ElasticNetWeights { l1, l2 } = weights;
    let size_under =
        |ridge: f64| members.iter().map(|m| (m.scale * m.under(ridge)).powi(2)).sum::<f64>().sqrt();
    let mut fill = |ridge| members.iter().zip(&mut *out).for_each(|(m, y)| *y = m.under(ridge));
    let largest = size_under(l2);
    if l1 == 0.0 || largest == 0.0 {
        return fill(l2);
    }
    // Rises with `t`, almost linearly, and is zero at the answer.
    let surplus = |t: f64| t / size_under(l2 + l1 / t) - 1.0;
    let at_zero = if size_under(f64::INFINITY) > 0.0 {
        -1.0
    } else {
        let free = members.iter().filter(|m| m.under(0.0) != 0.0);
        l1 / free.map(|m| (m.curvature * m.center / m.scale).powi(2)).sum::<f64>().sqrt() - 1.0
    };
    if at_zero >= 0.0 {
        return out.fill(0.0);
    }
    fill(l2 + l1 / root(surplus, (0.0, at_zero), (largest, surplus(largest))));
}

/// The root of an increasing function between two (point, value) pairs, by the Illinois method.
fn root(function: impl Fn(f64) -> f64, mut low: (f64, f64), mut high: (f64, f64)) -> f64 {
    let mut last_side = 0.0;
    for _ in 0..200 {
        let point = low.0 - low.1 * (high.0 - low.0) / (high.1 - low.1);
        if !(point > low.0 && point < high.0) {
            break;
        }
        let value = function(point);
        if value.abs() <= 4.0 * f64::EPSILON {
            return point;
        }
        let (moved, kept) = if value < 0.0 { (&mut low, &mut high) } else { (&mut high, &mut low) };
        *moved = (point, value);
        if value * last_side > 0.0 {
            kept.1 /= 2.0;
        }
        last_side = value.signum();
    }
    if low.0 > 0.0 && -low.1 < high.1 { low.0 } else { high.0 }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn no_feasible_neighbour_beats_the_group_map() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let boxes = [(f64::NEG_INFINITY, f64::INFINITY), (0.0, 9.0), (-0.3, 0.2), (0.1, 0.5)];
        for case in 0..400 {
            let member = |_| Member {
                center: rng.random_range(-2.0..2.0),
                curvature: 10_f64.powf(rng.random_range(-2.0..2.0)),
                scale: rng.random_range(0.2..3.0),
                bounds: boxes[rng.random_range(0..=case % 4)],
            };
            let members: Vec<Member> = (0..1 + case % 5).map(member).collect();
            let weights =
                ElasticNetWeights { l1: rng.random_range(0.0..4.0), l2: (case % 3) as f64 };
            let cost = |y: &[f64]| {
                let pairs = || members.iter().zip(y);
                let size = pairs().map(|(m, y)| (m.scale * y).powi(2)).sum::<f64>().sqrt();
                let fit: f64 = pairs().map(|(m, y)| m.curvature * (y - m.center).powi(2)).sum();
                0.5 * fit + weights.value(size)
            };
            let mut best = vec![0.0; members.len()];
            group(&members, weights, &mut best);
            for _ in 0..50 {
                let nudge = |(m, y): (&Member, &f64)| {
                    (y + rng.random_range(-1e-5..1e-5)).clamp(m.bounds.0, m.bounds.1)
                };
                let near: Vec<f64> = members.iter().zip(&best).map(nudge).collect();
                assert!(cost(&best) <= cost(&near) + 1e-12, "case {case}");
            }
            if let [m] = members[..] {
                let scaled = ElasticNetWeights {
                    l1: weights.l1 * m.scale,
                    l2: weights.l2 * m.scale.powi(2),
                };
                assert!((scalar(m.center, m.curvature, scaled, m.bounds) - best[0]).abs() < 1e-12);
            }
        }
    }
}
