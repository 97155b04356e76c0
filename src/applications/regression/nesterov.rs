//! The LASSO generator of Nesterov (2013), for `lambda = 1`.
//!
//! Draw a unit residual `y` and uniform columns `B_j`. Scale the columns most correlated with
//! `y` so that `|a_j'y| = 1`, and the others so that `|a_j'y| < 1`. Any `x` that has the signs
//! of `a_j'y` on the former and is zero elsewhere is then optimal for `b = y + A x`.

use std::ops::Range;

use rand::RngExt;
use rayon::prelude::*;

use super::{Instance, Recipe, Truth, columns};
use crate::error::Result;
use crate::linalg::kernels;

/// A column less correlated with the residual than this is left as it was drawn.
const WEAK: f64 = 0.1;

pub(super) fn generate(recipe: &Recipe, range: Range<usize>) -> Result<Instance> {
    let (rows, streams) = (recipe.rows, recipe.streams());
    let values = columns::allocate(rows.saturating_mul(range.len()))?;
    let uniform = |j: usize, values: &mut [f64]| {
        let random = &mut streams.column(j);
        values.fill_with(|| 2.0 * random.random::<f64>() - 1.0);
    };
    let random = &mut streams.common();
    let mut positive = || 1.0 - random.random::<f64>();
    let mut residual: Vec<f64> = (0..rows).map(|_| positive()).collect();
    columns::normalise(&mut residual);

    let correlation = |values: &mut Vec<f64>, j| {
        uniform(j, values);
        kernels::dot(values, &residual)
    };
    let correlations: Vec<f64> =
        (0..recipe.columns).into_par_iter().map_init(|| vec![0.0; rows], correlation).collect();
    let mut scales: Vec<f64> = (correlations.iter())
        .map(|c| if c.abs() <= WEAK { 1.0 } else { positive() / c.abs() })
        .collect();
    let mut order: Vec<usize> = (0..recipe.columns).collect();
    order.sort_by(|&i, &j| correlations[j].abs().total_cmp(&correlations[i].abs()));
    let mut point = vec![0.0; recipe.columns];
    for &j in &order[..recipe.nonzeros] {
        scales[j] = correlations[j].abs().recip();
        point[j] = (positive() / (recipe.nonzeros as f64).sqrt()).copysign(correlations[j]);
    }

    let column = |j: usize, values: &mut [f64]| {
        uniform(j, values);
        columns::scale(values, scales[j]);
    };
    let mut target = residual.clone();
    columns::add_product(&mut target, &point, column);
    let matrix = columns::dense(values, rows, range, column);
    Ok(Instance { matrix, target, truth: Truth::optimal(1.0, point, &residual) })
}
