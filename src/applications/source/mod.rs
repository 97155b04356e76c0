//! A sensor's annulus, and the seeded generator of sensors.

use rand::RngExt;

use super::random::{Random, seeded};
use crate::linalg::kernels::{distance, dot};
use crate::network::problem::{LocalConstraint, LocalProblem, Smooth};

/// A sensor that knows its distance from the source to within `bound` (Farina et al. 2019).
#[derive(Debug, Clone)]
pub struct Annulus {
    /// The sensor's position.
    pub centre: Vec<f64>,
    /// As measured.
    pub distance: f64,
    /// The largest error of that.
    pub bound: f64,
}

impl Annulus {
    /// Minimise `|x|^2` within the annulus.
    pub fn local(&self) -> LocalProblem<'static> {
        let rim = |side: f64| Rim {
            centre: self.centre.clone(),
            radius: self.distance + side * self.bound,
            side,
        };
        let sides: &[f64] =
            if self.bound > 0.0 && self.distance > self.bound { &[1.0, -1.0] } else { &[1.0] };
        let constraint = |&side: &f64| LocalConstraint {
            function: Box::new(rim(side)),
            equality: self.bound == 0.0,
        };
        LocalProblem::new(SquaredNorm, sides.iter().map(constraint).collect())
    }
}

/// The length against which a position is judged: the width of a typical annulus, but at least a
/// thousandth of a typical range.
pub fn length(sensors: &[Annulus]) -> f64 {
    let mut widths: Vec<f64> =
        sensors.iter().map(|it| (2.0 * it.bound).max(1e-3 * it.distance)).collect();
    widths.sort_by(f64::total_cmp);
    widths[widths.len() / 2]
}

struct SquaredNorm;

impl Smooth for SquaredNorm {
    fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.iter_mut().zip(x).for_each(|(gradient, x)| *gradient = 2.0 * x);
        dot(x, x)
    }

    fn curvature_bound(&self) -> Option<f64> {
        Some(2.0)
    }

    fn is_quadratic(&self) -> bool {
        true
    }

    fn add_hessian(&self, x: &[f64], weight: f64, hessian: &mut [f64]) {
        hessian.iter_mut().step_by(x.len() + 1).for_each(|entry| *entry += 2.0 * weight);
    }
}

/// `side (|x - centre| - radius)`.
struct Rim {
    centre: Vec<f64>,
    radius: f64,
    side: f64,
}

impl Smooth for Rim {
    fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let away = distance(x, &self.centre);
        for (j, gradient) in gradient.iter_mut().enumerate() {
            // At the centre every direction leads out; take the first axis.
            let outward =
                if away > 0.0 { (x[j] - self.centre[j]) / away } else { f64::from(j == 0) };
            *gradient = self.side * outward;
        }
        self.side * (away - self.radius)
    }

    fn is_convex(&self, sign: f64, _: usize) -> bool {
        sign * self.side > 0.0
    }

    /// `side (I - u u') / |x - centre|`, for the outward unit vector `u`.
    fn add_hessian(&self, x: &[f64], weight: f64, hessian: &mut [f64]) {
        let (away, n) = (distance(x, &self.centre), x.len());
        let outward = |j: usize| (x[j] - self.centre[j]) / away;
        for (k, entry) in hessian.iter_mut().enumerate().filter(|_| away > 0.0) {
            *entry +=
                weight * self.side * (f64::from(k / n == k % n) - outward(k / n) * outward(k % n))
                    / away;
        }
    }

    fn rounding(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.fill(2.0 * f64::EPSILON);
        2.0 * f64::EPSILON * distance(x, &self.centre)
    }
}

/// Sensors and a source, uniform in a square of side 5. Each sensor's error is uniform within
/// its own bound, which is at most 0.3 (Farina et al. 2019).
pub fn annuli(sensors: usize, seed: u64) -> (Vec<Annulus>, Vec<f64>) {
    let random = &mut seeded(seed);
    let place = |random: &mut Random| {
        vec![random.random_range(-2.5..2.5_f64), random.random_range(-2.5..2.5)]
    };
    let source = place(random);
    let annulus = |_| {
        let (centre, bound) = (place(random), random.random_range(0.0..0.3));
        let exact = (centre[0] - source[0]).hypot(centre[1] - source[1]);
        Annulus { centre, distance: (exact + bound * random.random_range(-1.0..1.0)).abs(), bound }
    };
    ((0..sensors).map(annulus).collect(), source)
}
