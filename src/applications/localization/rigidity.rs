//! Which sensors can move without changing any range.
//!
//! For all but special positions that depends on the graph alone (Asimow and Roth 1978), so it is
//! asked of random ones: a random motion is projected on the null space of the rigidity matrix `R`.

use super::Localization;
use crate::applications::random::{gaussians, seeded};
use crate::linalg::ConjugateGradients;
use crate::linalg::kernels::{distance, dot};

/// The fall of the squared residual at which the projection is trusted.
const REDUCTION: f64 = 1e-22;
/// A sensor moves if it keeps this much of a motion of size 1: far more than that leaves of others.
const MOVES: f64 = 1e-4;
/// Visits to a range after which the test gives up, and finds nothing. It takes about a second.
const MOST_WORK: usize = 100_000_000;

impl Localization {
    /// Per sensor, whether it is part of a mechanism.
    pub(super) fn flexible(&self) -> Vec<bool> {
        let (axes, sensors, random) = (self.free_axes(), self.sensors(), &mut seeded(0));
        let (places, motion) =
            (gaussians(random, self.nodes() * axes), gaussians(random, sensors * axes));
        // `R'R v`, in which the anchors stand still, and a prior holds every axis.
        let strain = |v: &[f64]| {
            let (mut out, at) = (vec![0.0; places.len()], |k: usize| v.get(k).unwrap_or(&0.0));
            for range in self.ranges() {
                let (a, b) = (range.from * axes, range.to * axes);
                let along = |k: usize| places[a + k] - places[b + k];
                let stretch: f64 = (0..axes).map(|k| along(k) * (at(a + k) - at(b + k))).sum();
                for k in 0..axes {
                    let pull =
                        if self.is_prior(range.to) { *at(a + k) } else { stretch * along(k) };
                    out[a + k] += pull;
                    out[b + k] -= pull;
                }
            }
            out.truncate(v.len());
            out
        };
        let mut solver = ConjugateGradients::new(strain(&motion));
        let enough = REDUCTION * dot(&solver.residual, &solver.residual);
        for _ in 0..(20 * motion.len()).min(MOST_WORK / self.ranges().count().max(1)) {
            if solver.turn(None) <= enough {
                let pairs = motion.chunks(axes).zip(solver.x.chunks(axes));
                return pairs.map(|(whole, strained)| distance(whole, strained) > MOVES).collect();
            }
            solver.step(&strain(&solver.direction));
        }
        vec![false; sensors]
    }
}
