//! Newton's step where no Hessian is formed: conjugate gradients on its products.
//!
//! They run until only rounding is left of the gradient, since a narrow valley shows last. The
//! gradient may have no part along negative curvature, so that is looked for from a random vector
//! (Royer, O'Neill and Wright 2020).

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::elimination::NullSpace;
use super::expansion::Balance;
use super::hessian::{FLAT, LEAST_EIGENVALUE, Operator, Tangential, is_far};
use crate::linalg::ConjugateGradients;
use crate::linalg::kernels::dot;

/// A scaled curvature below minus this is negative, even from differences of gradients.
const CONCAVE: f64 = 1e-8;

/// The reduced Hessian `Z' H Z`, with a little curvature for the variables that have none.
struct Reduced<'a> {
    hessian: &'a Operator<'a>,
    null: &'a NullSpace,
    flat: Vec<f64>,
    /// About its diagonal, which preconditions it.
    metric: Vec<f64>,
    halted: &'a dyn Fn() -> bool,
}

enum Ending {
    Solved,
    /// At a direction with this scaled curvature, which is next to none, or negative.
    Unbounded(f64, Vec<f64>),
    Unfinished,
}

/// The step that cancels `gradient` in the null space. `None` if the iteration does not finish.
pub(super) fn newton(
    hessian: &Operator<'_>,
    null: &NullSpace,
    gradient: &[f64],
    balance: &Balance,
    units: &[f64],
    halted: &dyn Fn() -> bool,
) -> Option<Tangential> {
    let n = units.len();
    let per_length: Vec<f64> = (0..n).map(|j| balance.sizes[j] / units[j]).collect();
    let [own, slopes] = [&hessian.curvatures, &per_length].map(|it| null.reduce(it, |z| z * z));
    let flat = |j: usize| if own[j] > FLAT * slopes[j] { 0.0 } else { FLAT * slopes[j] };
    let metric = |j: usize| Some(own[j] + flat(j)).filter(|it| it.is_normal()).unwrap_or(1.0);
    let (flat, metric) = ((0..n).map(flat).collect(), (0..n).map(metric).collect());
    let mut reduced = Reduced { hessian, null, flat, metric, halted };

    let noise = null.reduce(&balance.noise, f64::abs);
    let is_done = |solver: &ConjugateGradients| {
        (0..n).all(|j| solver.residual[j].abs() <= noise[j])
            || hessian.most_gain.is_none() && is_far(&solver.x, units)
    };
    let fraction = if hessian.most_gain.is_some() { 1e-4 } else { 1e-14 };
    let right = null.reduce(gradient, |z| z).iter().map(|slope| -slope).collect();
    let (step, mut ending) = reduced.solve(right, fraction, &is_done);
    if matches!(ending, Ending::Unfinished) {
        return None;
    }
    let is_concave = |ending: &Ending| matches!(ending, Ending::Unbounded(it, _) if *it < -CONCAVE);
    let fails = match hessian.most_gain {
        Some(most) => dot(gradient, &null.extend(&step)).abs() / 2.0 > most,
        None => is_far(&step, units),
    };
    if !(fails || hessian.is_convex || is_concave(&ending)) {
        reduced.flat.fill(0.0);
        let mut random = Random::seed_from_u64(0);
        let right: Vec<f64> =
            reduced.metric.iter().map(|it| it.sqrt() * random.random_range(-1.0..1.0)).collect();
        // A residual this small has no part left along any direction, whatever the vector's luck.
        ending =
            reduced.solve(null.reduce(&right, |_| 0.0), 1e-4 / (n as f64).sqrt(), &|_| false).1;
    }
    let concavity = match ending {
        Ending::Unbounded(value, direction) if value < -CONCAVE => {
            Some((-value, null.extend(&direction)))
        }
        Ending::Unfinished if halted() => return None,
        _ => None,
    };
    let step = null.extend(&step);
    Some(Tangential { discounted: step.clone(), step, concavity })
}

impl Reduced<'_> {
    /// Iterates until the residual has fallen to this `fraction`, or `is_done`.
    fn solve(
        &self,
        right: Vec<f64>,
        fraction: f64,
        is_done: &dyn Fn(&ConjugateGradients) -> bool,
    ) -> (Vec<f64>, Ending) {
        const STEPS_PER_CHECK: usize = 64;
        let (n, mut first) = (right.len(), None);
        let mut solver = ConjugateGradients::new(right);
        // In exact arithmetic `n` steps would do.
        for step in 1..=10 * n + 100 {
            let scaled: Vec<f64> =
                solver.residual.iter().zip(&self.metric).map(|(r, m)| r / m).collect();
            let size = solver.turn(Some(&scaled));
            if is_done(&solver) || size <= fraction * fraction * *first.get_or_insert(size) {
                return (solver.x, Ending::Solved);
            } else if !size.is_finite() || step % STEPS_PER_CHECK == 0 && (self.halted)() {
                break;
            }
            let direction = &solver.direction;
            let mut product =
                self.null.reduce(&(self.hessian.times)(&self.null.extend(direction)), |z| z);
            (0..n).for_each(|j| product[j] += self.flat[j] * direction[j]);
            let square: f64 = direction.iter().zip(&self.metric).map(|(d, m)| d * m * d).sum();
            let curvature = dot(direction, &product) / square;
            solver.advance(size / (square * curvature.abs().max(LEAST_EIGENVALUE)), &product);
            if curvature <= LEAST_EIGENVALUE {
                let unit = solver.direction.iter().map(|d| d / square.sqrt()).collect();
                return (solver.x, Ending::Unbounded(curvature, unit));
            }
        }
        (solver.x, Ending::Unfinished)
    }
}
