//! The step of sequential quadratic programming at a point, which estimates how far off it is.
//!
//! ```text
//! minimise g'd + d'|H|d / 2   subject to   c + A d <= 0  (or = 0)
//! ```
//!
//! `H` is the Hessian of the Lagrangian, and `|H|` has its eigenvalues' magnitudes on the null
//! space of the active constraints. The step does not depend on the units or the origin of any
//! variable, nor on the units of any function. Whatever rounding could explain is left out of it.

use super::elimination::Elimination;
use super::expansion::{Balance, Expansion, beyond};
use super::hessian::{FLAT, Hessian, LEAST_EIGENVALUE, Tangential, is_far, times};
use super::newton_cg;
use crate::linalg::kernels::{axpy, dot};
use crate::network::problem::multipliers::multipliers_until;
use crate::network::problem::spectrum::Spectrum;

/// Directions with a smaller scaled eigenvalue are discounted.
const SINGULAR: f64 = 1e-2;
/// The most of a unit, or of the slopes that should cancel, that is put down to rounding.
const EXCUSED: f64 = 1e-4;
/// The length, in units, of the projected gradient step that guesses the active constraints.
const GUESS: f64 = 0.01;

pub(super) struct SqpStep {
    pub(super) step: Vec<f64>,
    /// The step with its nearly singular directions discounted, if it has any. At a degenerate
    /// minimum, such as that of `(x - y)^2 + y^4`, a move along them gains next to nothing.
    pub(super) discounted: Option<Vec<f64>>,
    /// One for each row, with the right sign.
    pub(super) multipliers: Vec<f64>,
    /// The rows that the step keeps at zero.
    pub(super) working: Vec<usize>,
    /// The diagonal of `H`.
    pub(super) curvatures: Vec<f64>,
    /// The most negative scaled eigenvalue on the null space, and its direction.
    pub(super) concavity: Option<(f64, Vec<f64>)>,
}

/// A projected gradient step in `units`, which finds the active constraints near a solution.
/// `curvatures` are the objective's.
pub(super) fn first_order(
    at: &Expansion,
    curvatures: Vec<f64>,
    units: &[f64],
    halted: &dyn Fn() -> bool,
) -> SqpStep {
    let energy = |j: usize| (at.slopes[j] + curvatures[j].abs() * units[j]) * units[j];
    let steepest = (0..units.len()).map(energy).fold(f64::MIN_POSITIVE, f64::max);
    let scaled = |(slope, unit): (&f64, &f64)| GUESS * (slope * unit / steepest);
    let gradient: Vec<f64> = at.objective.gradient.iter().zip(units).map(scaled).collect();
    let rows: Vec<_> = at.rows.iter().map(|row| row.scaled(units)).collect();
    let (weights, step) = multipliers_until(&rows, &gradient, halted);
    let mut working: Vec<usize> =
        (0..rows.len()).filter(|&c| rows[c].equality || weights[c] > 0.0).collect();
    // Bounds go first: they eliminate their variable exactly.
    working.sort_by_key(|&c| {
        (rows[c].normal.iter().filter(|a| **a != 0.0).count(), !rows[c].equality)
    });
    let multiplier = |c: usize| match weights[c] {
        0.0 => 0.0,
        weight => weight * steepest / (GUESS * rows[c].slope),
    };
    SqpStep {
        step: step.iter().zip(units).map(|(step, unit)| -step * unit).collect(),
        multipliers: (0..rows.len()).map(multiplier).collect(),
        working,
        curvatures,
        concavity: None,
        discounted: None,
    }
}

/// An active-set method from the rows `working`. `hessian` gives `H` for some multipliers.
/// `None` if the active set does not settle, or a long search is `halted`.
pub(super) fn second_order<'a>(
    at: &Expansion,
    hessian: impl Fn(&[f64]) -> Hessian<'a>,
    mut working: Vec<usize>,
    units: &[f64],
    halted: &dyn Fn() -> bool,
) -> Option<SqpStep> {
    let (rows, n) = (&at.rows, units.len());
    let noise = at.balance(&[]).noise;
    let mut released = vec![];
    for _ in (0..20 + 2 * n).take_while(|&pivots| pivots < 3 || !halted()) {
        let basis = Elimination::new(rows, &working, units);
        let signed = basis.multipliers(&at.objective.gradient, &noise, rows.len());
        let allowed = |(c, &m): (usize, &f64)| if rows[c].equality { m } else { m.max(0.0) };
        let multipliers: Vec<f64> = signed.iter().enumerate().map(allowed).collect();
        let (hessian, restoration) = (hessian(&multipliers), basis.restoration(rows));
        let (balance, mut gradient) = (at.balance(&signed), hessian.times(&restoration));
        axpy(1.0, &at.objective.gradient, &mut gradient);
        let Tangential { step: tangential, mut discounted, concavity } = match &hessian {
            Hessian::Dense(matrix) => {
                newton(matrix, &basis.null_space(), &gradient, &balance, units)
            }
            Hessian::Operator(it) => {
                newton_cg::newton(it, &basis.null_operator(), &gradient, &balance, units, halted)
            }
        }?;
        // The first row that the step would cross, with the fraction of the step that reaches it.
        let mut step = restoration.clone();
        axpy(1.0, &tangential, &mut step);
        axpy(1.0, &restoration, &mut discounted);
        let crossed = (0..rows.len()).filter(|c| !working.contains(c));
        let crossed = crossed.filter(|&c| rows[c].violation_after(&step) > 0.0).map(|c| {
            let tangent = &rows[c].tangent;
            let slack = -tangent.value - dot(&tangent.gradient, &restoration);
            (c, if slack > 0.0 { slack / dot(&tangent.gradient, &tangential) } else { 0.0 })
        });
        let blocking = crossed.min_by(|a, b| a.1.total_cmp(&b.1));
        if let Some((_, fraction)) = blocking {
            step = restoration;
            axpy(fraction, &tangential, &mut step);
        }
        // A row whose multiplier is negative after the step holds the point back. One that has
        // been released and crossed again has a multiplier of about 0, and stays.
        let mut gradient = at.objective.gradient.clone();
        axpy(1.0, &hessian.times(&step), &mut gradient);
        let after = basis.multipliers(&gradient, &noise, rows.len());
        let wrong = |&&c: &&usize| {
            !rows[c].equality && after[c] < 0.0 && !released.contains(&(c, working.len()))
        };
        match (blocking, basis.working.iter().find(wrong)) {
            (Some((entering, _)), _) if !is_far(&step, units) => working.push(entering),
            (None, Some(&leaving)) if !is_far(&step, units) => {
                released.push((leaving, working.len()));
                working.retain(|&c| c != leaving);
            }
            _ => {
                let curvatures = hessian.curvatures(n);
                let discounted = blocking.is_none().then_some(discounted);
                return Some(SqpStep {
                    step,
                    discounted,
                    multipliers,
                    working,
                    curvatures,
                    concavity,
                });
            }
        }
    }
    None
}

/// The step that cancels `gradient` along the `null` directions, from the eigenvalues.
fn newton(
    hessian: &[f64],
    null: &[Vec<f64>],
    gradient: &[f64],
    balance: &Balance,
    units: &[f64],
) -> Option<Tangential> {
    let magnitude = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a * b).abs()).sum::<f64>();
    let sizes: Vec<f64> = hessian.iter().map(|entry| entry.abs()).collect();
    let (mut reduced, mut floors) = (vec![], vec![]);
    for (k, z) in null.iter().enumerate() {
        let product = times(hessian, z);
        reduced.extend(null.iter().map(|other| dot(other, &product)));
        let slopes = (0..z.len()).map(|j| z[j] * z[j] * balance.sizes[j] / units[j]).sum::<f64>();
        // Curvatures that cancel leave a rounding error, which must not be scaled up.
        let terms = magnitude(z, &times(&sizes, &z.iter().map(|z| z.abs()).collect::<Vec<_>>()));
        let flat =
            if reduced[k * null.len() + k].abs() > FLAT * slopes { 0.0 } else { FLAT * slopes };
        reduced[k * null.len() + k] += flat;
        floors.push(terms.max(1e-3 * slopes));
    }
    let spectrum = Spectrum::new(&reduced, &floors)?;
    let (mut step, mut concavity) = (vec![0.0; units.len()], None);
    let mut discounted = step.clone();
    for (&value, weights) in spectrum.values.iter().zip(&spectrum.directions) {
        let mut direction = vec![0.0; units.len()];
        null.iter().zip(weights).for_each(|(z, &weight)| axpy(weight, z, &mut direction));
        let (slope, curvature) = (dot(&direction, gradient), value.abs().max(LEAST_EIGENVALUE));
        // Rounding excuses no slope that is out of balance and would move the point far.
        let extent =
            direction.iter().zip(units).map(|(d, unit)| d.abs() / unit).fold(0.0, f64::max);
        let excusable =
            (EXCUSED * curvature / extent).max(EXCUSED * magnitude(&direction, &balance.sizes));
        let length =
            -beyond(slope, magnitude(&direction, &balance.noise).min(excusable)) / curvature;
        axpy(length, &direction, &mut step);
        let discount = (curvature / SINGULAR).max(SINGULAR * curvature.sqrt()).min(1.0);
        axpy(discount * length, &direction, &mut discounted);
        if value < 0.0 && concavity.is_none() {
            concavity = Some((-value, direction));
        }
    }
    Some(Tangential { step, discounted, concavity })
}
