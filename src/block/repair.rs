//! How far a block is from feasible, and the search for a feasible point near an infeasible one.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Block;
use crate::linalg::kernels::{axpy, distance, dot, norm};

impl Block {
    /// A length: the distance from `x` to the set, or the largest `c(x) / |c'(x)|`.
    pub(crate) fn violation(&self, x: &[f64]) -> f64 {
        let mut nearest = x.to_vec();
        self.set.project(&mut nearest);
        let depths = self.constraints.iter().map(|constraint| match constraint.evaluate(x) {
            (value, _) if value <= 0.0 => 0.0,
            (value, _) if value.is_nan() => f64::INFINITY,
            (value, gradient) => value / norm(&gradient),
        });
        depths.fold(distance(x, &nearest), f64::max)
    }

    /// Moves `x` to a feasible point nearby, and leaves a feasible one alone. Returns false if
    /// none was found, which does not prove that there is none.
    pub(crate) fn repair(&self, x: &mut [f64]) -> bool {
        // The radii span twelve decades, so a problem with no feasible point is given up quickly.
        const TRIES_PER_RADIUS: usize = 16;
        const DOUBLINGS: std::ops::Range<i32> = -2..40;
        if !self.is_restricted() {
            return true;
        }
        self.set.project(x);
        let origin = x.to_vec();
        if self.descend_violation(x) {
            return true;
        }
        // Newton steps failed, as between overlapping discs: restart at random, at doubling radii.
        let lengths = [self.violation(&origin), norm(&origin), 1.0];
        let length = lengths.into_iter().find(|l| l.is_normal()).unwrap_or(1.0);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        for doublings in DOUBLINGS {
            let restart = |_| {
                let away: Vec<f64> = origin.iter().map(|_| random.sample(StandardNormal)).collect();
                let mut point = origin.clone();
                axpy(length * 2f64.powi(doublings) / norm(&away), &away, &mut point);
                self.set.project(&mut point);
                self.descend_violation(&mut point).then_some(point)
            };
            let found = (0..TRIES_PER_RADIUS).filter_map(restart);
            let nearer =
                |a: &Vec<f64>, b: &Vec<f64>| distance(a, &origin).total_cmp(&distance(b, &origin));
            if let Some(nearest) = found.min_by(nearer) {
                x.copy_from_slice(&nearest);
                return true;
            }
        }
        x.copy_from_slice(&origin);
        false
    }

    /// Newton steps `x -= c(x) c'(x) / |c'(x)|^2` on each violated constraint, slightly lengthened.
    fn descend_violation(&self, x: &mut [f64]) -> bool {
        const MAX_PASSES: usize = 50;
        // An exact Newton step on a convex constraint always ends just outside it.
        const OVERSHOOT: f64 = 1.001;
        for _ in 0..MAX_PASSES {
            let mut feasible = true;
            for constraint in &self.constraints {
                let (value, gradient) = constraint.evaluate(x);
                if value <= 0.0 {
                    continue;
                }
                feasible = false;
                let rounding = 4.0 * f64::EPSILON * norm(&gradient) * norm(x);
                let step = (OVERSHOOT * value + rounding) / dot(&gradient, &gradient);
                if !step.is_finite() {
                    return false;
                }
                axpy(-step, &gradient, x);
                self.set.project(x);
            }
            if feasible {
                return true;
            }
        }
        false
    }
}
