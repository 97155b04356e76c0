//! Closed convex sets and the Euclidean projections onto them.

use super::projection::{multiplier, project_on_half_space};
use crate::linalg::kernels::{axpy, distance, dot};

/// A closed convex set that one block must stay in.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub enum ConvexSet {
    /// No restriction.
    #[default]
    Whole,
    /// `lower <= x <= upper`.
    Box {
        /// One bound per coordinate; it may be minus infinity.
        lower: Vec<f64>,
        /// One bound per coordinate; it may be infinity.
        upper: Vec<f64>,
    },
    /// `|x - centre| <= radius`, in the Euclidean norm.
    Ball {
        /// One value per coordinate.
        centre: Vec<f64>,
        /// Not negative.
        radius: f64,
    },
    /// `x >= 0` and `sum(x) = total`.
    Simplex {
        /// Positive.
        total: f64,
    },
    /// `normal' x <= offset`.
    HalfSpace {
        /// One value per coordinate, not all zero.
        normal: Vec<f64>,
        /// The largest allowed value of `normal' x`.
        offset: f64,
    },
}

impl ConvexSet {
    /// Replaces `x` by the nearest point of the set.
    ///
    /// # Panics
    /// May panic if `x` and the set differ in dimension, or if the set is empty.
    pub fn project(&self, x: &mut [f64]) {
        match self {
            Self::Whole => {}
            Self::Box { lower, upper } => {
                for ((x, &lower), &upper) in x.iter_mut().zip(lower).zip(upper) {
                    *x = x.clamp(lower, upper);
                }
            }
            Self::Ball { centre, radius } => {
                let length = distance(x, centre);
                if length > *radius {
                    for (x, centre) in x.iter_mut().zip(centre) {
                        *x = centre + (*x - centre) * (radius / length);
                    }
                }
            }
            Self::Simplex { total } => project_on_simplex(*total, x),
            Self::HalfSpace { normal, offset } => {
                let excess = dot(normal, x) - offset;
                if excess > 0.0 {
                    axpy(-excess / dot(normal, normal), normal, x);
                }
            }
        }
    }

    /// As [`Self::project`], in the metric `sum_j d_j^2 / steps_j`.
    pub(super) fn project_scaled(&self, steps: &[f64], v: &mut [f64]) {
        match self {
            Self::Whole | Self::Box { .. } => self.project(v),
            Self::HalfSpace { normal, offset } => {
                project_on_half_space(normal, dot(normal, v) - offset, steps, v);
            }
            Self::Ball { centre, radius } => {
                let offset = |mu: f64, j: usize| (v[j] - centre[j]) / (1.0 + mu * steps[j]);
                let square = |mu| (0..v.len()).map(|j| offset(mu, j).powi(2)).sum::<f64>();
                let mu = multiplier(|mu| square(mu) - radius * radius);
                (0..v.len())
                    .for_each(|j| v[j] -= (v[j] - centre[j]) / (1.0 + 1.0 / (mu * steps[j])));
            }
            // `max(v - mu t, 0)`, where `mu` has either sign.
            Self::Simplex { total } => {
                let at = |mu: f64, j: usize| (v[j] - mu * steps[j]).max(0.0);
                let excess = |mu| (0..v.len()).map(|j| at(mu, j)).sum::<f64>() - total;
                let sign = excess(0.0).signum();
                let mu = sign * multiplier(|mu| sign * excess(sign * mu));
                (0..v.len()).for_each(|j| v[j] = (v[j] - mu * steps[j]).max(0.0));
                // A long step leaves a rounding error in the total.
                let sum: f64 = v.iter().sum();
                if sum > 0.0 {
                    v.iter_mut().for_each(|v| *v *= total / sum)
                } else {
                    self.project(v)
                }
            }
        }
    }

    /// Why this is not a nonempty set of `size` coordinates, if it is not.
    pub(crate) fn defect(&self, size: usize) -> Option<&'static str> {
        let fits = |values: &[f64]| values.len() == size && values.iter().all(|v| v.is_finite());
        let (is_valid, requirement) = match self {
            Self::Whole => return None,
            Self::Box { lower, upper } => {
                let open = |(&l, &u): (&f64, &f64)| l <= u && l < f64::INFINITY && u > f64::MIN;
                (
                    lower.len() == size && upper.len() == size && lower.iter().zip(upper).all(open),
                    "a box needs one lower and one upper bound per coordinate, with lower <= upper",
                )
            }
            Self::Ball { centre, radius } => (
                fits(centre) && *radius >= 0.0,
                "a ball needs a finite centre of the block's size and a radius of at least 0",
            ),
            Self::Simplex { total } => {
                (*total > 0.0 && total.is_finite(), "a simplex needs a positive, finite total")
            }
            Self::HalfSpace { normal, offset } => (
                fits(normal) && dot(normal, normal) > 0.0 && offset.is_finite(),
                "a half-space needs a nonzero normal of the block's size and a finite offset",
            ),
        };
        (!is_valid).then_some(requirement)
    }
}

/// `max(x - shift, 0)`, with the shift that gives the total (Held, Wolfe and Crowder 1974).
fn project_on_simplex(total: f64, x: &mut [f64]) {
    // The projection ignores a common offset, and a large one would swallow the total.
    let largest = x.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    x.iter_mut().for_each(|x| *x -= largest);
    let mut sorted = x.to_vec();
    sorted.sort_unstable_by(|a, b| b.total_cmp(a));
    let (mut sum, mut shift) = (0.0, -total);
    for (count, value) in (1..).zip(sorted) {
        if value <= shift {
            break;
        }
        sum += value;
        shift = (sum - total) / f64::from(count);
    }
    x.iter_mut().for_each(|x| *x = (*x - shift).max(0.0));
}
