//! A path's coefficients by name, in order of importance.

use std::collections::{BTreeMap, HashMap};

use serde_json::{Value, json};

use super::outcome::Outcome;
use super::validated::ValidatedModel;
use crate::kinds::text::printable;
use crate::linalg::Weights;
use crate::linear::Fit;

/// The coefficients whose paths the result holds. A plot of more lines cannot be read.
const RECORDED_PATHS: usize = 50;

/// Where a coefficient stands. An output is a class of a multinomial model, or one of its targets.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position {
    pub(super) feature: usize,
    pub(super) output: usize,
}

impl Position {
    fn value_in(self, fit: &Fit) -> f64 {
        fit.coefficients.get(self.feature * fit.outputs() + self.output).copied().unwrap_or(0.0)
    }
}

/// The nonzero coefficients.
pub(super) fn entries(fit: &Fit) -> impl Iterator<Item = (Position, f64)> {
    let position = |at: usize| Position { feature: at / fit.outputs(), output: at % fit.outputs() };
    fit.coefficients.iter().map(move |(at, &value)| (position(at), value))
}

/// The names of features and coefficients, for people.
pub(super) struct Names {
    features: Option<Vec<String>>,
    /// Empty if there is only one.
    outputs: Vec<String>,
}

impl Names {
    pub(super) fn of(validated: &ValidatedModel) -> Self {
        Self::new(validated.data.schema.display_names(), validated.output_names())
    }

    pub(super) fn new(features: Option<Vec<String>>, outputs: Vec<String>) -> Self {
        Self { features, outputs }
    }

    pub(super) fn feature(&self, j: usize) -> String {
        self.features.as_ref().map_or_else(|| format!("column {}", j + 1), |it| printable(&it[j]))
    }

    pub(super) fn coefficient(&self, Position { feature, output }: Position) -> String {
        self.of_output(&self.feature(feature), output)
    }

    /// `name`, and the output that it belongs to if there are several.
    pub(super) fn of_output(&self, name: &str, output: usize) -> String {
        self.outputs
            .get(output)
            .map_or_else(|| name.to_owned(), |it| format!("{name}: {}", printable(it)))
    }
}

/// A nonzero coefficient.
pub(super) struct Term {
    pub(super) position: Position,
    pub(super) value: f64,
    /// The standard deviation of its column.
    pub(super) scale: f64,
}

impl Term {
    /// How far one standard deviation of its column moves the linear predictor.
    pub(super) fn effect(&self) -> f64 {
        self.value * self.scale
    }
}

/// Those of the largest effect come first.
pub(super) fn ranked(
    validated: &ValidatedModel,
    coefficients: impl IntoIterator<Item = (Position, f64)>,
) -> Vec<Term> {
    let (matrix, weights) = (&validated.data.matrix, &validated.data.rows.weights);
    let weights = weights.clone().unwrap_or_else(|| vec![1.0; matrix.rows()].into());
    let weights = Weights::new(&weights);
    let mut scales = HashMap::new();
    let term = |(position, value): (Position, f64)| {
        let scale = || {
            (matrix.column(position.feature).mean_and_squares(&weights).1 / weights.total).sqrt()
        };
        Term { position, value, scale: *scales.entry(position.feature).or_insert_with(scale) }
    };
    let mut terms: Vec<Term> = coefficients.into_iter().map(term).collect();
    terms.sort_by(|a, b| b.effect().abs().total_cmp(&a.effect().abs()));
    terms
}

/// The `coefficient_path` of the result: the most important coefficients of the reported fit,
/// and then those that are largest anywhere else on the path.
pub(super) fn path_record(outcome: &Outcome) -> Value {
    let (validated, fits) = (outcome.validated, &outcome.path.fits);
    let mut terms = ranked(validated, entries(outcome.reported()));
    if terms.len() < RECORDED_PATHS {
        let mut largest = BTreeMap::<Position, f64>::new();
        for (position, value) in fits.iter().filter(|fit| fit.is_usable()).flat_map(entries) {
            let size = largest.entry(position).or_default();
            *size = size.max(value.abs());
        }
        for term in &terms {
            largest.remove(&term.position);
        }
        terms.extend(ranked(validated, largest));
    }
    terms.truncate(RECORDED_PATHS);
    let names = Names::of(validated);
    let record = |term: &Term| {
        let value = |fit: &Fit| fit.is_usable().then(|| term.position.value_in(fit));
        let values: Vec<_> = fits.iter().map(value).collect();
        json!({"name": names.coefficient(term.position), "scale": term.scale, "values": values})
    };
    terms.iter().map(record).collect()
}
