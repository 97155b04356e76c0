//! Noisy measurements of a sparse Gaussian signal through a random matrix.

use std::ops::Range;

use rand::seq::index::sample;

use super::columns::{self, Streams};
use super::{Design, Instance, Recipe, Truth};
use crate::applications::random::gaussian;
use crate::error::Result;

impl Design {
    /// How many entries column `j` stores.
    fn stored(self, recipe: &Recipe, j: usize) -> usize {
        match self {
            Self::Gaussian | Self::Normalised => recipe.rows,
            Self::Unbalanced { .. } if j < recipe.columns.div_ceil(4) => recipe.rows,
            Self::Sparse { density } | Self::Unbalanced { density } => {
                ((density * recipe.rows as f64).round() as usize).clamp(1, recipe.rows)
            }
        }
    }

    /// Liu and Wright's `20 sqrt(m log n) noise`. With unit columns the signal is only
    /// `1 / noise` times the noise, which calls for the lower `noise sqrt(log n)`.
    fn lambda(self, recipe: &Recipe, noise: f64) -> f64 {
        let factor =
            if self == Self::Normalised { 1.0 } else { 20.0 * (recipe.rows as f64).sqrt() };
        factor * (recipe.columns as f64).ln().sqrt() * noise
    }
}

fn sparse_column(streams: Streams, rows: usize, j: usize, indices: &mut [u32], values: &mut [f64]) {
    let random = &mut streams.column(j);
    for (index, row) in indices.iter_mut().zip(sample(random, rows, values.len())) {
        *index = row as u32;
    }
    indices.sort_unstable();
    let scale = (rows as f64 / values.len() as f64).sqrt();
    values.fill_with(|| scale * gaussian(random));
}

pub(super) fn generate(
    recipe: &Recipe,
    design: Design,
    noise: f64,
    range: Range<usize>,
) -> Result<Instance> {
    let (rows, streams) = (recipe.rows, recipe.streams());
    let is_dense = matches!(design, Design::Gaussian | Design::Normalised);
    let stored = |j| design.stored(recipe, j);
    let full_column = |j: usize, values: &mut [f64]| {
        if is_dense {
            let random = &mut streams.column(j);
            values.fill_with(|| gaussian(random));
            if design == Design::Normalised {
                columns::normalise(values);
            }
        } else {
            let (mut indices, mut entries) = (vec![0; stored(j)], vec![0.0; stored(j)]);
            sparse_column(streams, rows, j, &mut indices, &mut entries);
            values.fill(0.0);
            indices.iter().zip(entries).for_each(|(&i, entry)| values[i as usize] = entry);
        }
    };
    let matrix = if is_dense {
        let values = columns::allocate(rows.saturating_mul(range.len()))?;
        columns::dense(values, rows, range, full_column)
    } else {
        let column = |j, indices: &mut _, values: &mut _| {
            sparse_column(streams, rows, j, indices, values);
        };
        columns::sparse(rows, range, stored, column)?
    };

    let random = &mut streams.common();
    let mut point = vec![0.0; recipe.columns];
    for j in sample(random, recipe.columns, recipe.nonzeros) {
        point[j] = gaussian(random);
    }
    let mut target: Vec<f64> = (0..rows).map(|_| noise * gaussian(random)).collect();
    columns::add_product(&mut target, &point, full_column);
    let truth = Truth { lambda: design.lambda(recipe, noise), point, optimum: None };
    Ok(Instance { matrix, target, truth })
}
