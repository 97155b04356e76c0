//! A LASSO built from Givens rotations, with chosen singular values and a planted optimum for
//! `lambda = 1`, after Fountoulakis and Gondzio (2016).
//!
//! The first `k = min(rows, columns)` columns are `B = U S V'`. `V` rotates neighbouring pairs of
//! columns and `U` random pairs of rows, so a column has at most four entries, and a norm between
//! the two singular values of its pair. The residual `e = U S^-1 V'g` solves `B'e = g` for a
//! subgradient `g` of the l1 norm at the planted point, which is therefore optimal for
//! `b = A x + e`. Any further column is random, and shortened until `|a'e| < 1`.

use std::f64::consts::PI;
use std::ops::Range;

use rand::RngExt;
use rand::seq::SliceRandom;
use rand::seq::index::sample;

use super::gondzio::{planted_optimum, singular_value};
use super::{Instance, Recipe, Truth, columns};
use crate::applications::random::gaussian;
use crate::error::Result;

/// Of every rotation. It mixes both members of a pair, and unequally.
const ANGLE: f64 = 2.0 * PI / 3.0;
/// The entries of a column beyond the first `k`, which is as many as those have.
const ENTRIES: usize = 4;

/// The entries of column `j` of the matrix of order `order` that rotates the pairs `(2i, 2i + 1)`.
fn rotation(order: usize, j: usize) -> Vec<(usize, f64)> {
    let (sine, cosine) = ANGLE.sin_cos();
    match j ^ 1 {
        other if other == order => vec![(j, 1.0)],
        other => vec![(j, cosine), (other, if j < other { sine } else { -sine })],
    }
}

struct Factors {
    /// `U` is a rotation of neighbouring rows, whose columns are taken in this order.
    shuffled_rows: Vec<usize>,
    singular_values: Vec<f64>,
}

impl Factors {
    /// Column `j` of `U S^power V'`, by increasing row.
    fn column(&self, j: usize, power: i32) -> Vec<(usize, f64)> {
        let mut entries = vec![];
        for (i, v) in rotation(self.singular_values.len(), j) {
            let weight = v * self.singular_values[i].powi(power);
            let u = rotation(self.shuffled_rows.len(), self.shuffled_rows[i]);
            entries.extend(u.into_iter().map(|(row, u)| (row, u * weight)));
        }
        entries.sort_by_key(|&(row, _)| row);
        let rows = entries.chunk_by(|a, b| a.0 == b.0);
        rows.map(|same| (same[0].0, same.iter().map(|(_, value)| value).sum())).collect()
    }
}

pub(super) fn generate(recipe: &Recipe, condition: f64, range: Range<usize>) -> Result<Instance> {
    let (rows, rank, streams) = (recipe.rows, recipe.rows.min(recipe.columns), recipe.streams());
    // What is held while the instance is made, which is some tens of numbers a row and a column.
    drop(columns::allocate::<[f64; 16]>(rows + recipe.columns)?);
    let random = &mut streams.common();
    let mut factors = Factors {
        shuffled_rows: (0..rows).collect(),
        singular_values: (0..rank).map(|i| singular_value(i, rank, condition)).collect(),
    };
    factors.shuffled_rows.shuffle(random);
    factors.singular_values.shuffle(random);
    let (mut point, subgradient) = planted_optimum(rank, recipe.nonzeros, random);

    let add_product = |y: &mut [f64], power: i32, x: &[f64]| {
        for (j, x) in x.iter().enumerate() {
            factors.column(j, power).into_iter().for_each(|(row, a)| y[row] += a * x);
        }
    };
    let mut residual = vec![0.0; rows];
    add_product(&mut residual, -1, &subgradient);
    let mut target = residual.clone();
    add_product(&mut target, 1, &point);
    point.resize(recipe.columns, 0.0);

    let entries = |j: usize| {
        if j < rank {
            return factors.column(j, 1);
        }
        let random = &mut streams.column(j);
        let mut held = sample(random, rows, ENTRIES.min(rows)).into_vec();
        held.sort_unstable();
        let entries: Vec<_> = held.into_iter().map(|row| (row, gaussian(random))).collect();
        let slope: f64 = entries.iter().map(|&(row, a)| a * residual[row]).sum();
        let scale = (random.random::<f64>() / slope.abs()).min(1.0);
        entries.into_iter().map(|(row, a)| (row, scale * a)).collect()
    };
    let column = |j, indices: &mut [u32], values: &mut [f64]| {
        for (k, (row, value)) in entries(j).into_iter().enumerate() {
            (indices[k], values[k]) = (row as u32, value);
        }
    };
    let matrix = columns::sparse(rows, range, |j| entries(j).len(), column)?;
    Ok(Instance { matrix, target, truth: Truth::optimal(1.0, point, &residual) })
}
