//! Solves linearised constraints for some of the variables, by Gauss-Jordan elimination.
//!
//! Unlike an orthogonal basis of their null space, this never mixes variables that no constraint
//! joins, so the rounding errors of a steep variable stay out of the others.

use super::expansion::{Row, beyond};
use crate::linalg::kernels::dot;

/// An entry that has cancelled to this fraction of its terms is zero.
const CANCELLED: f64 = 1e-13;

pub(super) struct Elimination {
    /// The rows that were kept: none depends on those before it.
    pub(super) working: Vec<usize>,
    /// The variable that each is solved for.
    basic: Vec<usize>,
    /// For each, the reduced row, and then the combination of working rows that gives it.
    reduced: Vec<Vec<f64>>,
    size: usize,
}

impl Elimination {
    /// Takes the `wanted` rows in order. Pivots are chosen in `units`.
    pub(super) fn new(rows: &[Row], wanted: &[usize], units: &[f64]) -> Self {
        let size = units.len();
        let mut this = Self { working: vec![], basic: vec![], reduced: vec![], size };
        for &c in wanted {
            let mut row = rows[c].tangent.gradient.clone();
            row.resize(size + wanted.len().min(size + 1), 0.0);
            row[size + this.working.len()] = 1.0;
            this.basic.iter().zip(&this.reduced).for_each(|(&j, pivot)| cancel(&mut row, j, pivot));
            let weight = |j: &usize| (row[*j] * units[*j]).abs();
            let largest = (0..size).max_by(|a, b| weight(a).total_cmp(&weight(b)));
            let Some(j) = largest.filter(|&j| row[j].is_normal()) else { continue };
            let pivot = row[j];
            row.iter_mut().for_each(|entry| *entry /= pivot);
            this.reduced.iter_mut().for_each(|earlier| cancel(earlier, j, &row));
            this.working.push(c);
            this.basic.push(j);
            this.reduced.push(row);
        }
        this
    }

    /// The step of the basic variables that meets the working rows.
    pub(super) fn restoration(&self, rows: &[Row]) -> Vec<f64> {
        let value = |&c: &usize| beyond(rows[c].tangent.value, rows[c].tangent.noise);
        let values: Vec<f64> = self.working.iter().map(value).collect();
        let mut step = vec![0.0; self.size];
        for (&j, row) in self.basic.iter().zip(&self.reduced) {
            step[j] = -dot(&row[self.size..][..values.len()], &values);
        }
        step
    }

    /// A direction for each other variable, along which the working rows keep their values.
    pub(super) fn null_space(&self) -> Vec<Vec<f64>> {
        let direction = |free: usize| {
            let mut direction = vec![0.0; self.size];
            direction[free] = 1.0;
            self.basic.iter().zip(&self.reduced).for_each(|(&j, row)| direction[j] = -row[free]);
            direction
        };
        (0..self.size).filter(|j| !self.basic.contains(j)).map(direction).collect()
    }

    /// The same directions as an operator.
    pub(super) fn null_operator(&self) -> NullSpace {
        let mut is_basic = vec![false; self.size];
        self.basic.iter().for_each(|&j| is_basic[j] = true);
        let mut entries = vec![];
        for (&basic, row) in self.basic.iter().zip(&self.reduced) {
            let free = (0..self.size).filter(|&j| !is_basic[j] && row[j] != 0.0);
            entries.extend(free.map(|free| (basic, free, -row[free])));
        }
        NullSpace { is_basic, entries }
    }

    /// The multipliers of `count` rows that cancel `gradient` in the basic variables. One that
    /// the gradient's `noise` could explain is 0.
    pub(super) fn multipliers(&self, gradient: &[f64], noise: &[f64], count: usize) -> Vec<f64> {
        let mut multipliers = vec![0.0; count];
        for (k, &c) in self.working.iter().enumerate() {
            let (mut multiplier, mut error) = (0.0, 0.0);
            for (&j, row) in self.basic.iter().zip(&self.reduced) {
                multiplier -= gradient[j] * row[self.size + k];
                error += noise[j] * row[self.size + k].abs();
            }
            multipliers[c] = if multiplier.abs() <= error { 0.0 } else { multiplier };
        }
        multipliers
    }
}

/// `Z`, which takes a move of the free variables to one of all. A reduced vector has an entry for
/// every variable, and 0 for the basic ones.
pub(super) struct NullSpace {
    is_basic: Vec<bool>,
    /// A basic variable, a free one, and how the first follows the second.
    entries: Vec<(usize, usize, f64)>,
}

impl NullSpace {
    /// `Z reduced`.
    pub(super) fn extend(&self, reduced: &[f64]) -> Vec<f64> {
        let mut whole = reduced.to_vec();
        self.entries.iter().for_each(|&(basic, free, entry)| whole[basic] += entry * reduced[free]);
        whole
    }

    /// `Z' whole`, with each entry of `Z` passed through `view`.
    pub(super) fn reduce(&self, whole: &[f64], view: fn(f64) -> f64) -> Vec<f64> {
        let own = |(value, &is_basic): (&f64, &bool)| if is_basic { 0.0 } else { *value };
        let mut reduced: Vec<f64> = whole.iter().zip(&self.is_basic).map(own).collect();
        for &(basic, free, entry) in &self.entries {
            reduced[free] += view(entry) * whole[basic];
        }
        reduced
    }
}

/// Subtracts the multiple of `pivot`, whose entry `j` is 1, that makes `row[j]` zero.
fn cancel(row: &mut [f64], j: usize, pivot: &[f64]) {
    let factor = row[j];
    if factor != 0.0 {
        for (entry, pivot) in row.iter_mut().zip(pivot) {
            let difference = *entry - factor * pivot;
            *entry = if difference.abs() <= CANCELLED * entry.abs() { 0.0 } else { difference };
        }
    }
}
