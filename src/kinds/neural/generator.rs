//! Seeded samples.

use std::f64::consts::PI;

use rand::RngExt;
use strum::{EnumString, IntoStaticStr, VariantNames};

use crate::applications::neural::LabelledPoints;
use crate::applications::random::{gaussians, seeded};

#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, VariantNames, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Pattern {
    /// Two interleaved half circles.
    TwoMoons,
    /// A circle of radius 1/2, labelled 1, within one of radius 1.
    NestedCircles,
}

/// Points of either label on the pattern's curves, moved by Gaussian noise.
pub(crate) fn samples(pattern: Pattern, count: usize, noise: f64, seed: u64) -> LabelledPoints {
    let random = &mut seeded(seed);
    let mut samples = LabelledPoints::default();
    for sample in 0..count {
        // The first two points make sure of both labels.
        let (positive, turn) =
            (sample == 0 || sample > 1 && random.random(), PI * random.random::<f64>());
        let curve = match (pattern, positive) {
            (Pattern::TwoMoons, true) => [1.0 - turn.cos(), 0.5 - turn.sin()],
            (Pattern::TwoMoons, false) => [turn.cos(), turn.sin()],
            (Pattern::NestedCircles, true) => [(2.0 * turn).cos() / 2.0, (2.0 * turn).sin() / 2.0],
            (Pattern::NestedCircles, false) => [(2.0 * turn).cos(), (2.0 * turn).sin()],
        };
        let errors = gaussians(random, 2);
        samples.points.push(curve.iter().zip(errors).map(|(x, error)| x + noise * error).collect());
        samples.labels.push(if positive { 1.0 } else { -1.0 });
    }
    samples
}
