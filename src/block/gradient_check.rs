//! Compares a gradient with differences of its function's values.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use crate::linalg::kernels::dot;

/// A relative difference below this is agreement. Single precision meets it.
const AGREEMENT: f64 = 1e-3;

type Evaluate<'a> = &'a dyn Fn(&[f64], &mut [f64]) -> f64;

/// Checks that a function is finite at `x`, and that its gradient belongs to it there.
///
/// `evaluate` returns the value and overwrites the gradient. It is called only within the convex
/// set that holds `x` and on which `project` projects, some ten times if all is well.
///
/// # Errors
/// A sentence that says what is wrong, with the entry of the gradient.
pub fn check_gradient(
    evaluate: &dyn Fn(&[f64], &mut [f64]) -> f64,
    x: &[f64],
    project: &dyn Fn(&mut [f64]),
) -> Result<(), String> {
    let mut gradient = vec![0.0; x.len()];
    let value = evaluate(x, &mut gradient);
    if !value.is_finite() {
        return Err(format!("the value at the start is {value}"));
    } else if let Some(j) = gradient.iter().position(|slope| !slope.is_finite()) {
        return Err(format!("entry {j} of the gradient at the start is {}", gradient[j]));
    }
    let mut random = Random::seed_from_u64(0);
    let size = |&x: &f64| {
        let part = random.random_range(-0.5..0.5_f64);
        (part + 0.5_f64.copysign(part)) * if x == 0.0 { 1.0 } else { x }
    };
    let moves: Vec<f64> = x.iter().map(size).collect();
    // A bound closes one side of a coordinate, so both are tried.
    for side in [1.0, -1.0] {
        let along = |entries: &Range<usize>| {
            let mut way = x.to_vec();
            entries.clone().for_each(|j| way[j] += side * moves[j]);
            project(&mut way);
            way.iter_mut().zip(x).for_each(|(to, from)| *to -= from);
            disagreement(evaluate, x, &way).map(|slopes| slopes.map(|it| it / way[entries.start]))
        };
        let mut entries = 0..x.len();
        let Some(mut slopes) = along(&entries) else { continue };
        while entries.len() > 1 {
            let middle = entries.start + entries.len() / 2;
            let mut halves = [entries.start..middle, middle..entries.end].into_iter();
            let Some(half) = halves.find_map(|half| Some((along(&half)?, half))) else {
                return Err(format!(
                    "the gradient disagrees with the value at the start, among entries {entries:?}"
                ));
            };
            (slopes, entries) = half;
        }
        let ([seen, claimed], j) = (slopes, entries.start);
        return Err(format!(
            "the gradient disagrees with the value: near the start its entry {j} is {claimed:.4e}, \
             but the value's slope is {seen:.4e}"
        ));
    }
    Ok(())
}

/// The slope along `way` by the values and by the gradients, if they differ.
///
/// Curvature spoils the comparison over a long step, and rounding over a short one. Only a wrong
/// gradient gives the same ratio over steps a decade apart, and agreement over none.
fn disagreement(evaluate: Evaluate<'_>, x: &[f64], way: &[f64]) -> Option<[f64; 2]> {
    let (mut gradient, mut last, mut found) = (vec![0.0; x.len()], f64::NAN, None);
    for step in (2..9).map(|decades| 10_f64.powi(-decades)) {
        // Simpson's rule, from one step out to two, since a gradient may vanish at `x` itself.
        let [near, middle, far] = [1.0, 1.5, 2.0].map(|steps| {
            let point: Vec<f64> = x.iter().zip(way).map(|(x, d)| x + steps * step * d).collect();
            (evaluate(&point, &mut gradient), dot(&gradient, way))
        });
        let (seen, claimed) = ((far.0 - near.0) / step, (near.1 + 4.0 * middle.1 + far.1) / 6.0);
        let size = seen.abs().max(claimed.abs());
        let difference = (seen - claimed) / size;
        if size * step <= 1e4 * f64::EPSILON * near.0.abs() {
            break;
        } else if difference.abs() <= AGREEMENT {
            return None;
        } else if (difference / last - 1.0).abs() <= 0.1 {
            found = found.or(Some([seen, claimed]));
        }
        last = difference;
    }
    found
}
