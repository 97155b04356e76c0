//! A LASSO with chosen singular values and a planted optimum, for `lambda = 1`, after
//! Fountoulakis and Gondzio (2016).
//!
//! `A = U S V'`, and the residual `e` solves `A'e = g` for a subgradient `g` of the l1 norm at
//! the planted point, which is therefore optimal for `b = A x + e`. `U` is a reflection. `V` is
//! `k = min(rows, columns)` vectors `C` of the cosine basis, reflected so that `g` lies in their
//! span; that lets the matrix be wide, and any column be made in time linear in the rows.

use std::f64::consts::PI;
use std::ops::Range;

use rand::RngExt;
use rand::seq::index::sample;
use rayon::prelude::*;

use super::{Instance, Recipe, Truth, columns};
use crate::applications::random::{Random, gaussians};
use crate::error::Result;
use crate::linalg::kernels::{axpy, dot, norm};

const LEAST_SINGULAR_VALUE: f64 = 0.1;
const LARGEST_COEFFICIENT: f64 = 10.0;

/// Some vectors of the orthonormal cosine basis (DCT-II), as the columns of `C`.
struct Cosines {
    frequencies: Vec<usize>,
    /// One period, at the scale of the basis.
    wave: Vec<f64>,
}

impl Cosines {
    fn new(length: usize, count: usize, random: &mut Random) -> Self {
        let n = length as f64;
        let wave = |t| (2.0 / n).sqrt() * (PI * t as f64 / (2.0 * n)).cos();
        let frequencies = sample(random, length, count).into_vec();
        Self { frequencies, wave: (0..4 * length).map(wave).collect() }
    }

    fn entry(&self, j: usize, i: usize) -> f64 {
        match self.frequencies[i] {
            0 => self.wave[0] / 2_f64.sqrt(),
            frequency => self.wave[(2 * j + 1) * frequency % self.wave.len()],
        }
    }
}

/// The vector of `sum_k term(i, k)`, each sum in order.
fn sums(length: usize, terms: usize, term: impl Fn(usize, usize) -> f64 + Sync) -> Vec<f64> {
    (0..length).into_par_iter().map(|i| (0..terms).map(|k| term(i, k)).sum()).collect()
}

fn unit_vector(length: usize, random: &mut Random) -> Vec<f64> {
    let mut vector = gaussians(random, length);
    columns::normalise(&mut vector);
    vector
}

/// Number `i` of `rank` evenly spaced ones, whose squares span the ratio `condition`.
pub(super) fn singular_value(i: usize, rank: usize, condition: f64) -> f64 {
    let spacing = (condition.sqrt() - 1.0) / (rank - 1).max(1) as f64;
    LEAST_SINGULAR_VALUE * (1.0 + spacing * i as f64)
}

/// A sparse point, and a subgradient of the l1 norm at it.
pub(super) fn planted_optimum(
    length: usize,
    nonzeros: usize,
    random: &mut Random,
) -> (Vec<f64>, Vec<f64>) {
    let mut subgradient: Vec<f64> = (0..length).map(|_| random.random_range(-1.0..1.0)).collect();
    let mut point = vec![0.0; length];
    for j in sample(random, length, nonzeros) {
        subgradient[j] = subgradient[j].signum();
        point[j] = subgradient[j] * LARGEST_COEFFICIENT * (1.0 - random.random::<f64>());
    }
    (point, subgradient)
}

pub(super) fn generate(recipe: &Recipe, condition: f64, range: Range<usize>) -> Result<Instance> {
    let (rows, width, rank) = (recipe.rows, recipe.columns, recipe.rows.min(recipe.columns));
    let values = columns::allocate(rows.saturating_mul(range.len()))?;
    let random = &mut recipe.streams().common();
    let (point, subgradient) = planted_optimum(width, recipe.nonzeros, random);
    let singular_value = |i: usize| singular_value(i, rank, condition);

    // `V = (I - 2 h h') C`, with `h` the mirror between `g` and `C w`, so that `V'g = w`.
    let cosines = Cosines::new(width, rank, random);
    let mut w = unit_vector(rank, random);
    let mut h = sums(width, rank, |j, i| cosines.entry(j, i) * w[i]);
    // This sign keeps `C w` away from `g`, so their difference does not cancel.
    let length = -norm(&subgradient).copysign(dot(&h, &subgradient));
    columns::scale(&mut w, length);
    columns::scale(&mut h, length);
    axpy(-1.0, &subgradient, &mut h);
    columns::normalise(&mut h);
    let h_in_basis = sums(rank, width, |i, j| cosines.entry(j, i) * h[j]);

    let mirror = unit_vector(rows, random);
    let times_u = |values: &mut [f64], entry: &dyn Fn(usize) -> f64| {
        values[..rank].iter_mut().enumerate().for_each(|(i, value)| *value = entry(i));
        values[rank..].fill(0.0);
        axpy(-2.0 * dot(&mirror, values), &mirror, values);
    };
    let column = |j: usize, values: &mut [f64]| {
        let v = |i| cosines.entry(j, i) - 2.0 * h[j] * h_in_basis[i];
        times_u(values, &|i| singular_value(i) * v(i));
    };
    let mut residual = vec![0.0; rows];
    times_u(&mut residual, &|i| w[i] / singular_value(i));
    let mut target = residual.clone();
    columns::add_product(&mut target, &point, column);
    let matrix = columns::dense(values, rows, range, column);
    Ok(Instance { matrix, target, truth: Truth::optimal(1.0, point, &residual) })
}
