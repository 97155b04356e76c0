//! What the moments are built from, and how they are laid out.

use crate::linalg::Design;
use crate::linear::LinearModel;
use crate::linear::rows::Rows;

/// What the moments of all subsets of the rows share.
pub(super) struct Layout {
    /// Of the features, and then of the target.
    pub(super) anchors: Vec<f64>,
    /// Where each column starts, and the row of each value; `None` if all are stored.
    pub(super) pattern: Option<(Vec<usize>, Vec<u32>)>,
    /// Entry `(j, l)`, and its term in a product with `M`, is within this times `|z_j| |z_l|`.
    pub(super) rounding: f64,
}

/// What the moments are built from.
#[derive(Clone, Copy)]
pub(crate) struct MomentInputs<'a> {
    pub(crate) matrix: Design<'a>,
    pub(crate) rows: &'a Rows<'a>,
    pub(crate) model: &'a LinearModel,
    /// The lambdas of all the paths to be solved.
    pub(crate) fits: usize,
    pub(crate) bytes: usize,
}

impl MomentInputs<'_> {
    /// The target less the offset.
    pub(super) fn target(&self) -> std::borrow::Cow<'_, [f64]> {
        let Some(offset) = self.rows.response.offset else { return self.rows.target.into() };
        self.rows.target.iter().zip(offset).map(|(b, offset)| b - offset).collect()
    }

    /// The rows that anchors are taken from. Their mean is within a tenth of a deviation of that of all.
    pub(super) fn sample(&self) -> Vec<usize> {
        const SIZE: usize = 100;
        let rows = (0..self.rows.len()).step_by(self.rows.len().div_ceil(SIZE));
        rows.filter(|&i| self.model.intercept && self.rows.weights[i] > 0.0).collect()
    }
}

/// What to subtract from a column with this sample: a value near its mean, and exactly that of a
/// constant one.
pub(super) fn anchor(sample: impl ExactSizeIterator<Item = f64> + Clone) -> f64 {
    let count = sample.len() as f64;
    sample
        .clone()
        .next()
        .map_or(0.0, |first| first + sample.map(|a| a - first).sum::<f64>() / count)
}

/// The bound on the relative error of a sum whose longest chain has this many additions, with a
/// few more for forming its terms (Higham 2002, section 4.2).
pub(super) fn rounding_of(additions: usize) -> f64 {
    0.5 * f64::EPSILON * (additions + 16) as f64
}
