//! The rows that a model is fitted to.

use std::borrow::Cow;

use ndarray::{ArrayView1, AsArray, Ix2};

use super::Features;
use crate::linalg::MatrixView;
use crate::linear::Response;

/// Features, with a target for each row. Nothing is checked or converted before the first fit.
///
/// Vectors may be slices, `Vec`s, arrays or `ndarray` vectors, by reference.
#[derive(Debug, Clone)]
pub struct Data<'a> {
    pub(crate) features: Features<'a>,
    /// One output after another.
    pub(crate) target: Cow<'a, [f64]>,
    /// The targets; once the data is encoded, the classes of a multinomial loss.
    pub(crate) outputs: usize,
    pub(crate) weights: Option<Cow<'a, [f64]>>,
    pub(crate) offset: Option<Cow<'a, [f64]>>,
    pub(crate) events: Option<Cow<'a, [f64]>>,
    pub(crate) strata: Option<Vec<usize>>,
    /// The names of the classes, if the target holds positions among them.
    pub(crate) levels: Option<Cow<'a, [String]>>,
    pub(super) class_weights: Option<ClassWeights>,
    /// Whether a NaN among several targets stands for an unknown value.
    pub(crate) allows_gaps: bool,
}

#[derive(Debug, Clone)]
pub(super) enum ClassWeights {
    Balanced,
    /// (label, weight).
    Given(Vec<(f64, f64)>),
}

impl<'a> Data<'a> {
    /// Under a loss with classes, each distinct value of the target is one. Of two, the larger is
    /// the positive class. Under the Cox loss the target is the time.
    pub fn new(features: impl Into<Features<'a>>, target: impl AsArray<'a, f64>) -> Self {
        Self::of(features.into(), contiguous(target.into()))
    }

    /// With a column for each of several targets, over which a regression loss is summed.
    pub fn with_targets(
        features: impl Into<Features<'a>>,
        targets: impl AsArray<'a, f64, Ix2>,
    ) -> Self {
        let by_output = targets.into().reversed_axes();
        let target =
            by_output.to_slice().map_or_else(|| by_output.iter().copied().collect(), Cow::Borrowed);
        Self { outputs: by_output.nrows(), ..Self::of(features.into(), target) }
    }

    pub(crate) fn of(features: Features<'a>, target: Cow<'a, [f64]>) -> Self {
        let (weights, offset, events, strata, levels, class_weights) = Default::default();
        let allows_gaps = false;
        Self {
            features,
            target,
            outputs: 1,
            weights,
            offset,
            events,
            strata,
            levels,
            class_weights,
            allows_gaps,
        }
    }

    /// The same rows with other features. Of the rest only the strata are copied.
    #[must_use]
    pub fn with_features<'b>(&'b self, features: impl Into<Features<'b>>) -> Data<'b> {
        let borrowed = |values: &'b Option<Cow<'a, [f64]>>| values.as_deref().map(Cow::Borrowed);
        Data {
            outputs: self.outputs,
            weights: borrowed(&self.weights),
            offset: borrowed(&self.offset),
            events: borrowed(&self.events),
            strata: self.strata.clone(),
            levels: self.levels.as_deref().map(Cow::Borrowed),
            class_weights: self.class_weights.clone(),
            allows_gaps: self.allows_gaps,
            ..Data::of(features.into(), Cow::Borrowed(&self.target))
        }
    }

    /// With several targets, takes a NaN as unknown: its row counts only for the other targets.
    #[must_use]
    pub fn allow_gaps(self) -> Self {
        Self { allows_gaps: true, ..self }
    }

    pub(crate) fn has_gaps(&self) -> bool {
        self.allows_gaps && self.outputs > 1 && self.target.iter().any(|b| b.is_nan())
    }

    /// The weighted mean of `term(row)` over the rows at which target number `output` is known.
    pub(crate) fn mean_where_known(&self, output: usize, term: impl Fn(usize) -> f64) -> f64 {
        let target = &self.target[output * self.features.rows()..];
        let known = self.counted_rows().filter(|&row| !target[row].is_nan());
        let terms = known.map(|row| (self.weight(row), term(row)));
        let (sum, total) =
            terms.fold((0.0, 0.0), |(sum, total), (w, it)| (sum + w * it, total + w));
        sum / total
    }

    /// The weighted variance of target number `output`, where it is known.
    pub(crate) fn variance(&self, output: usize) -> f64 {
        let target = &self.target[output * self.features.rows()..];
        // Measured from one of its values, a constant target has a variance of exactly 0.
        let origin =
            self.counted_rows().map(|row| target[row]).find(|b| !b.is_nan()).unwrap_or(0.0);
        let center = self.mean_where_known(output, |row| target[row] - origin);
        self.mean_where_known(output, |row| (target[row] - origin - center).powi(2))
    }

    /// For classes that are words: the target then holds each row's position among `levels`.
    #[must_use]
    pub fn levels(self, levels: &'a [String]) -> Self {
        Self { levels: Some(levels.into()), ..self }
    }

    /// Added to every linear predictor of each row. Predictions leave it out.
    #[must_use]
    pub fn offset(self, offset: impl AsArray<'a, f64>) -> Self {
        Self { offset: Some(contiguous(offset.into())), ..self }
    }

    /// For the Cox loss: 1 for an event and 0 for censoring. By default every row is an event.
    #[must_use]
    pub fn events(self, events: impl AsArray<'a, f64>) -> Self {
        Self { events: Some(contiguous(events.into())), ..self }
    }

    /// For the Cox loss: a label for each row. Only rows of one stratum are compared.
    #[must_use]
    pub fn strata(self, strata: impl Into<Vec<usize>>) -> Self {
        Self { strata: Some(strata.into()), ..self }
    }

    /// Multiplies the weight of each row by that of its class, given as (label, weight). Classes
    /// that are not listed have the weight 1.
    #[must_use]
    pub fn class_weights(self, weights: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { class_weights: Some(ClassWeights::Given(weights.into_iter().collect())), ..self }
    }

    /// Class weights that give every class the same part of an unchanged total weight.
    #[must_use]
    pub fn balanced_classes(self) -> Self {
        Self { class_weights: Some(ClassWeights::Balanced), ..self }
    }

    pub(crate) fn response(&self) -> Response<'_> {
        let Self { target, outputs, offset, events, strata, .. } = self;
        Response {
            target,
            outputs: *outputs,
            offset: offset.as_deref(),
            events: events.as_deref(),
            strata: strata.as_deref(),
        }
    }

    pub(crate) fn is_event(&self, row: usize) -> bool {
        self.events.as_ref().is_none_or(|events| events[row] != 0.0)
    }

    /// Sample weights of at least 0. A row of weight 0 is left out.
    #[must_use]
    pub fn weights(self, weights: impl AsArray<'a, f64>) -> Self {
        Self { weights: Some(contiguous(weights.into())), ..self }
    }

    pub(crate) fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row])
    }

    /// The rows of positive weight.
    pub(crate) fn counted_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.features.rows()).filter(|&row| self.weight(row) > 0.0)
    }
}

impl Features<'_> {
    /// One column with no entries, for rows of which only the targets matter.
    pub(crate) fn blank(rows: usize) -> Self {
        Self::borrowed(MatrixView::sparse(rows, &[0, 0], &[], &[]))
    }
}

fn contiguous(values: ArrayView1<'_, f64>) -> Cow<'_, [f64]> {
    values.to_slice().map_or_else(|| values.to_vec().into(), Cow::Borrowed)
}
