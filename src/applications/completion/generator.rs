//! Noisy entries of a matrix of low rank.

use rand::RngExt;
use rand::seq::index::sample;

use super::{KnownEntries, Ratings, Triplets};
use crate::applications::random::{gaussian, seeded};
use crate::error::{Error, Result};
use crate::linalg::kernels::dot;
use crate::memory::require_memory;

/// Gaussian factors scaled so that an entry has variance 1, observed at uniformly random places.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LowRank {
    /// Rows and columns.
    pub shape: [usize; 2],
    /// Of the matrix without its noise.
    pub rank: usize,
    /// The known entries. Up to a tenth as many others make the test set.
    pub entries: usize,
    /// The standard deviation of the noise on every entry.
    pub noise: f64,
}

impl LowRank {
    /// The ratings that `seed` gives, and the planted factors of each row and then each column.
    pub fn generate(&self, seed: u64) -> Result<(Ratings, Vec<f64>)> {
        let Self { shape: [rows, columns], rank, entries, .. } = *self;
        let (places, blocks) = (rows as u128 * columns as u128, rows as u128 + columns as u128);
        if !(1..=places).contains(&(entries as u128)) || blocks >= u32::MAX.into() {
            let cause = format!("cannot draw {entries} entries of a {rows} x {columns} matrix");
            return Err(Error::input(cause).remedy("change data.entries or the shape"));
        }
        require_memory(26 * entries as u128 + blocks * (8 * rank as u128 + 32), "the ratings")?;
        let random = &mut seeded(seed);
        let size = (rank as f64).powf(-0.25);
        let planted: Vec<f64> =
            (0..(rows + columns) * rank).map(|_| size * gaussian(random)).collect();
        let factor = |block: usize| &planted[block * rank..][..rank];

        let drawn = places.min((entries + entries / 10) as u128) as usize;
        let mut counts = vec![0; rows];
        for _ in 0..drawn {
            let mut row = random.random_range(0..rows);
            while counts[row] == columns {
                row = (row + 1) % rows;
            }
            counts[row] += 1;
        }
        let (mut known, mut test) = (KnownEntries::with_capacity(entries), Triplets::default());
        for (row, &count) in counts.iter().enumerate() {
            let mut places = sample(random, columns, count).into_vec();
            places.sort_unstable();
            for column in places {
                let value = dot(factor(row), factor(rows + column)) + self.noise * gaussian(random);
                let left = drawn - known.len() - test.len();
                let is_known = random.random_range(0..left) < entries - known.len();
                if is_known {
                    known.push(row, column, value);
                } else {
                    test.push(row, column, value);
                }
            }
        }
        let test = (test.len() > 0).then_some(test);
        Ok((Ratings { shape: self.shape, entries: known, test, folds: vec![] }, planted))
    }
}
