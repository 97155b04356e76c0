//! How a point holds the factors, and what they predict.

use super::{KnownEntries, Ratings, UNSEEN};
use crate::applications::random::{gaussian, seeded};
use crate::linalg::kernels::dot;

/// A point holds one block per row and then one per column: `rank` factors, then the bias if any.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Factors {
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    pub(crate) rank: usize,
    pub(crate) biases: bool,
    /// The mean of the known entries with biases, and 0 without.
    pub(crate) mean: f64,
    /// The root mean square of the known entries about `mean`.
    pub(crate) spread: f64,
    /// What predictions are clipped to.
    pub(crate) range: Option<[f64; 2]>,
}

impl Factors {
    pub(crate) fn new(ratings: &Ratings, rank: usize, biases: bool) -> Self {
        let (mean, spread) = ratings.moments(biases);
        let [rows, columns] = ratings.shape;
        Self { rows, columns, rank, biases, mean, spread, range: None }
    }

    /// The size of a block.
    #[inline]
    pub(crate) fn width(&self) -> usize {
        self.rank + usize::from(self.biases)
    }

    #[inline]
    pub(crate) fn block<'x>(&self, x: &'x [f64], block: usize) -> &'x [f64] {
        &x[block * self.width()..][..self.width()]
    }

    /// The rows' blocks, and the columns'.
    #[inline]
    pub(crate) fn sides<'x>(&self, x: &'x [f64]) -> [&'x [f64]; 2] {
        x.split_at(self.rows * self.width()).into()
    }

    pub(crate) fn sides_mut<'x>(&self, x: &'x mut [f64]) -> [&'x mut [f64]; 2] {
        x.split_at_mut(self.rows * self.width()).into()
    }

    /// [`Self::typical_size`], unless that is zero.
    pub(super) fn unit(&self) -> f64 {
        if self.spread > 0.0 { self.typical_size() } else { 1.0 }
    }

    /// The size of factors whose products have the size of the entries.
    pub(super) fn typical_size(&self) -> f64 {
        (self.spread / (self.rank as f64).sqrt()).sqrt()
    }

    /// Gaussian factors of that size, and zero biases. A row or column with no entry is zero.
    pub(crate) fn start(&self, entries: &KnownEntries, seed: u64) -> Vec<f64> {
        let mut observed = vec![false; self.rows + self.columns];
        for (row, column, _) in entries.iter() {
            observed[row as usize] = true;
            observed[self.rows + column as usize] = true;
        }
        let mut x = vec![0.0; observed.len() * self.width()];
        self.randomise(&mut x, |block| observed[block], seed);
        x
    }

    /// Gives those of `blocks` that are `observed` Gaussian factors of the typical size.
    pub(super) fn randomise(
        &self,
        blocks: &mut [f64],
        observed: impl Fn(usize) -> bool,
        seed: u64,
    ) {
        // Scrambled, so that the start is not the planted answer of a generator with this seed.
        let (mut random, size) = (seeded(!seed), self.typical_size());
        for (_, block) in blocks.chunks_mut(self.width()).enumerate().filter(|(k, _)| observed(*k))
        {
            block[..self.rank].fill_with(|| size * gaussian(&mut random));
        }
    }

    /// `mean + b_i + c_j + u_i' v_j`, with zeros for an [`UNSEEN`] row or column.
    fn unclipped(&self, x: &[f64], row: u32, column: u32) -> f64 {
        let block = |first: usize, k: u32| match k {
            UNSEEN => &[][..],
            _ => self.block(x, first + k as usize),
        };
        let (u, v) = (block(0, row), block(self.rows, column));
        let product = u.get(..self.rank).zip(v.get(..self.rank)).map_or(0.0, |(u, v)| dot(u, v));
        self.mean + u.get(self.rank).unwrap_or(&0.0) + v.get(self.rank).unwrap_or(&0.0) + product
    }

    pub(crate) fn clip(&self, prediction: f64) -> f64 {
        self.range.map_or(prediction, |[least, most]| prediction.max(least).min(most))
    }

    pub(crate) fn predict(&self, x: &[f64], row: u32, column: u32) -> f64 {
        self.clip(self.unclipped(x, row, column))
    }

    pub(crate) fn rmse(&self, x: &[f64], entries: impl Iterator<Item = (u32, u32, f64)>) -> f64 {
        let squares = entries.map(|(i, j, z)| (self.predict(x, i, j) - z).powi(2));
        let (total, count) =
            squares.fold((0.0, 0.0), |(total, count), it| (total + it, count + 1.0));
        (total / count).sqrt()
    }

    /// `train_rmse`, and `test_rmse` if there is a test set.
    pub(crate) fn errors(&self, ratings: &Ratings, x: &[f64]) -> Vec<(&'static str, f64)> {
        let test = ratings.test.iter().map(|test| ("test_rmse", self.rmse(x, test.iter())));
        [("train_rmse", self.rmse(x, ratings.entries.iter()))].into_iter().chain(test).collect()
    }

    /// The `count` columns with the largest predictions in `row`, but for the sorted `excluded`.
    /// They are ranked before clipping, which would tie the best, and ties go to the first.
    pub(crate) fn best_columns(
        &self,
        x: &[f64],
        row: u32,
        excluded: &[u32],
        count: usize,
    ) -> Vec<u32> {
        let others = (0..self.columns as u32).filter(|j| excluded.binary_search(j).is_err());
        let mut scores: Vec<_> = others.map(|j| (self.unclipped(x, row, j), j)).collect();
        let order = |a: &(f64, u32), b: &(f64, u32)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
        if count < scores.len() {
            scores.select_nth_unstable_by(count, order);
            scores.truncate(count);
        }
        scores.sort_unstable_by(order);
        scores.iter().map(|&(_, column)| column).collect()
    }
}
