//! Discs, or balls in three dimensions, that no sensor may be in.

use crate::block::{Block, Constraint};
use crate::linalg::kernels::distance;

/// A disc, or in three dimensions a ball.
#[derive(Debug, Clone, PartialEq)]
pub struct Disc {
    /// Given as the anchors are.
    pub centre: Vec<f64>,
    /// In the unit of the ranges.
    pub radius: f64,
}

/// The convex model that stands in for "outside the disc" during one update.
#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    strum::EnumString,
    strum::VariantNames,
    strum::IntoStaticStr,
)]
#[strum(serialize_all = "kebab-case")]
pub enum UpperBound {
    /// `radius - |x - centre|` is concave, and its tangent leaves a half-plane.
    #[default]
    DifferenceOfConvex,
    /// `radius^2 - |x - centre|^2` has a 2-Lipschitz gradient, which leaves a ball.
    DescentLemma,
}

/// Nonconvex constraints on every sensor.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct KeepOut {
    /// Where no sensor may be.
    pub discs: Vec<Disc>,
    /// How an update stays out of them.
    pub bound: UpperBound,
}

impl KeepOut {
    /// A position, with one constraint per disc.
    pub(crate) fn block(&self, dimension: usize) -> Block {
        let constraints = self.discs.iter().cloned().map(|disc| disc.constraint(self.bound));
        constraints.fold(Block::new(dimension), Block::subject_to)
    }
}

impl Disc {
    fn constraint(self, bound: UpperBound) -> Constraint {
        let Self { centre, radius } = self;
        match bound {
            UpperBound::DifferenceOfConvex => Constraint::difference(
                move |_, _| radius,
                move |x, gradient| {
                    let length = distance(x, &centre);
                    for k in 0..x.len() {
                        // At the centre, every unit vector is a subgradient.
                        let axis = f64::from(k == 0);
                        gradient[k] = if length > 0.0 { (x[k] - centre[k]) / length } else { axis };
                    }
                    length
                },
            ),
            UpperBound::DescentLemma => Constraint::smooth(
                move |x, gradient| {
                    (0..x.len()).for_each(|k| gradient[k] = 2.0 * (centre[k] - x[k]));
                    let length = distance(x, &centre);
                    (radius - length) * (radius + length)
                },
                2.0,
            ),
        }
    }
}
