//! The whole problem to first order at a point, with what rounding leaves uncertain.

use crate::linalg::kernels::{axpy, dot};
use crate::network::problem::multipliers::Linearization;
use crate::network::problem::{LocalProblem, Smooth};
use crate::runtime::Ranks;

/// The factor on first-order bounds of rounding errors. It covers what they leave out, and the
/// rounding in a method's own arithmetic.
const SAFETY: f64 = 4.0;

/// The distance from `x` that floating point cannot tell from none: a few units in the last place.
pub(super) fn resolution(x: f64) -> f64 {
    8.0 * f64::EPSILON * x.abs()
}

/// `value` moved towards 0 by up to `noise`. NaN stays NaN.
pub(super) fn beyond(value: f64, noise: f64) -> f64 {
    if value.abs() <= noise { 0.0 } else { value - noise.copysign(value) }
}

/// A function's value and gradient, and bounds on their errors.
#[derive(Debug, Clone)]
pub(super) struct Tangent {
    pub(super) value: f64,
    /// It includes the resolution of the point.
    pub(super) noise: f64,
    pub(super) gradient: Vec<f64>,
    pub(super) gradient_noise: Vec<f64>,
}

impl Tangent {
    pub(super) fn new(function: &dyn Smooth, x: &[f64]) -> Self {
        let (mut gradient, mut gradient_noise) = (vec![0.0; x.len()], vec![0.0; x.len()]);
        let value = function.evaluate(x, &mut gradient);
        let placing: f64 =
            gradient.iter().zip(x).map(|(slope, &x)| slope.abs() * resolution(x)).sum();
        let noise = SAFETY * function.rounding(x, &mut gradient_noise) + placing;
        gradient_noise.iter_mut().for_each(|error| *error *= SAFETY);
        Self { value, noise, gradient, gradient_noise }
    }

    fn flat(&self) -> Vec<f64> {
        [&[self.value, self.noise][..], &self.gradient, &self.gradient_noise].concat()
    }

    fn from_flat(flat: &[f64]) -> Self {
        let (gradient, errors) = flat[2..].split_at(flat.len() / 2 - 1);
        Self {
            value: flat[0],
            noise: flat[1],
            gradient: gradient.into(),
            gradient_noise: errors.into(),
        }
    }
}

/// A constraint, linearised.
#[derive(Debug, Clone)]
pub(super) struct Row {
    pub(super) tangent: Tangent,
    pub(super) equality: bool,
}

impl Row {
    /// Every rank's `own` rows. Collective.
    pub(super) fn gather(
        own: impl Iterator<Item = Self>,
        size: usize,
        ranks: &dyn Ranks,
    ) -> Vec<Self> {
        let flat = |row: Self| [vec![f64::from(row.equality)], row.tangent.flat()].concat();
        let row = |flat: &[f64]| Self {
            equality: flat[0] != 0.0,
            tangent: Tangent::from_flat(&flat[1..]),
        };
        ranks
            .gather(&own.flat_map(flat).collect::<Vec<_>>())
            .chunks(2 * size + 3)
            .map(row)
            .collect()
    }

    /// The violation that rounding does not explain.
    pub(super) fn violation(&self) -> f64 {
        self.excess(self.tangent.value, self.tangent.noise)
    }

    /// The same for the linearisation, after `step`.
    pub(super) fn violation_after(&self, step: &[f64]) -> f64 {
        let Tangent { value, noise, gradient, .. } = &self.tangent;
        let terms: f64 = gradient.iter().zip(step).map(|(slope, d)| (slope * d).abs()).sum();
        self.excess(value + dot(gradient, step), 2.0 * noise + 1e-12 * terms)
    }

    fn excess(&self, value: f64, noise: f64) -> f64 {
        if value < 0.0 && !self.equality { 0.0 } else { beyond(value, noise).abs() }
    }

    /// In variables that are measured in `units`.
    pub(super) fn scaled(&self, units: &[f64]) -> Linearization {
        let Tangent { value, noise, gradient, .. } = &self.tangent;
        let gradient = gradient.iter().zip(units).map(|(slope, unit)| slope * unit).collect();
        Linearization::new(beyond(*value, *noise), gradient, self.equality)
    }
}

pub(super) struct Expansion {
    /// The sum of the agents' objectives.
    pub(super) objective: Tangent,
    /// `sum_i |d f_i / d x_j|` for each variable.
    pub(super) slopes: Vec<f64>,
    /// The constraints of all ranks, in the order of their agents.
    pub(super) rows: Vec<Row>,
}

impl Expansion {
    /// Collective.
    pub(super) fn new(locals: &[LocalProblem], x: &[f64], ranks: &dyn Ranks) -> Self {
        let n = x.len();
        let mut totals = vec![0.0; 3 * n + 2];
        for local in locals {
            let tangent = Tangent::new(&*local.objective, x);
            totals[..n].iter_mut().zip(&tangent.gradient).for_each(|(sum, g)| *sum += g.abs());
            axpy(1.0, &tangent.flat(), &mut totals[n..]);
        }
        ranks.all_reduce_sum(&mut totals);
        let constraints = locals.iter().flat_map(|local| &local.constraints);
        let own = constraints
            .map(|c| Row { tangent: Tangent::new(&*c.function, x), equality: c.equality });
        let (slopes, objective) = (totals[..n].to_vec(), Tangent::from_flat(&totals[n..]));
        Self { objective, slopes, rows: Row::gather(own, n, ranks) }
    }

    pub(super) fn is_finite(&self) -> bool {
        let mut tangents = self.rows.iter().map(|row| &row.tangent).chain([&self.objective]);
        tangents.all(|it| it.value.is_finite() && it.gradient.iter().all(|g| g.is_finite()))
    }

    /// The terms of the Lagrangian's gradient under these multipliers.
    pub(super) fn balance(&self, multipliers: &[f64]) -> Balance {
        let mut balance = Balance {
            residual: self.objective.gradient.clone(),
            sizes: self.slopes.clone(),
            noise: self.objective.gradient_noise.clone(),
        };
        for (row, &multiplier) in self.rows.iter().zip(multipliers).filter(|(_, m)| **m != 0.0) {
            axpy(multiplier, &row.tangent.gradient, &mut balance.residual);
            axpy(multiplier.abs(), &row.tangent.gradient_noise, &mut balance.noise);
            let terms = balance.sizes.iter_mut().zip(&row.tangent.gradient);
            terms.for_each(|(size, slope)| *size += (multiplier * slope).abs());
        }
        axpy(SAFETY * f64::EPSILON, &balance.sizes, &mut balance.noise);
        balance
    }
}

/// For each variable, the Lagrangian's slope, the sum of its terms' magnitudes, and its error.
pub(super) struct Balance {
    pub(super) residual: Vec<f64>,
    pub(super) sizes: Vec<f64>,
    pub(super) noise: Vec<f64>,
}

/// Whether no row but those `excused` is more violated than it was `before`.
pub(super) fn is_feasible_beside(rows: &[Row], before: &[Row], excused: &[usize]) -> bool {
    (0..rows.len()).all(|c| excused.contains(&c) || rows[c].violation() <= before[c].violation())
}
