//! Several targets with gaps, as one target: a row for each value that is known.
//!
//! Row `(i, k)` holds row `i`'s features in the columns of target `k`, and zeros elsewhere. Each
//! target's intercept is one more column, with no penalty. So every penalty, bound and fold means
//! what it does without gaps, at the cost of a copy of the matrix for each target.

use sprs::CsVec;

use crate::error::{Error, ErrorKind, Result};
use crate::linalg::{Design, MatrixView, Weights};
use crate::linear::cross_validation::Folds;
use crate::linear::{CrossValidation, Data, Features, Fit, LinearModel, Penalty, Settings};

pub(super) struct Stacked {
    /// The original row of each.
    rows: Vec<usize>,
    target: Vec<f64>,
    weights: Vec<f64>,
    starts: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<f64>,
    /// What was subtracted from each feature, and what it was then divided by.
    units: Vec<(f64, f64)>,
    outputs: usize,
    height: usize,
}

impl Stacked {
    pub(super) fn new(data: &Data<'_>, matrix: Design<'_>, model: &LinearModel) -> Self {
        let (height, outputs) = (matrix.rows(), data.outputs);
        let mut weights: Vec<f64> = (0..height).map(|row| data.weight(row)).collect();
        let total: f64 = weights.iter().sum();
        weights.iter_mut().filter(|_| model.average).for_each(|weight| *weight /= total);

        // The stacked row of each value, one target after another.
        let (mut places, mut rows, mut target) = (vec![], vec![], vec![]);
        for (&b, row) in data.target.iter().zip((0..height).cycle()) {
            places.push((!b.is_nan()).then_some(rows.len() as u32));
            if !b.is_nan() {
                rows.push(row);
                target.push(b - data.offset.as_ref().map_or(0.0, |offset| offset[row]));
            }
        }
        let (mut starts, mut indices, mut values, mut units) = (vec![0], vec![], vec![], vec![]);
        let mut push = |column: &[(usize, f64)]| {
            for places in places.chunks(height) {
                for (place, a) in column.iter().filter_map(|&(row, a)| Some((places[row]?, a))) {
                    indices.push(place);
                    values.push(a);
                }
                starts.push(values.len());
            }
        };
        let summed = Weights::new(&weights);
        for column in (0..matrix.columns()).map(|j| matrix.column(j)) {
            let (mean, squares) = column.mean_and_squares(&summed);
            let center = if model.intercept && !matrix.is_sparse() { mean } else { 0.0 };
            let is_scaled = model.standardize && squares > 0.0;
            let scale = if is_scaled { (squares / summed.total).sqrt() } else { 1.0 };
            push(&column.entries().map(|(row, a)| (row, (a - center) / scale)).collect::<Vec<_>>());
            units.push((center, scale));
        }
        if model.intercept {
            push(&(0..height).map(|row| (row, 1.0)).collect::<Vec<_>>());
        }
        let weights = rows.iter().map(|&row| weights[row]).collect();
        Self { rows, target, weights, starts, indices, values, units, outputs, height }
    }

    pub(super) fn data(&self) -> Data<'_> {
        let matrix = MatrixView::sparse(self.rows.len(), &self.starts, &self.indices, &self.values);
        Data::new(Features::borrowed(matrix), &self.target).weights(&self.weights)
    }

    /// Those under which the stacked problem is the original one.
    pub(super) fn settings(&self, original: &Settings, mut starts: Vec<Vec<f64>>) -> Settings {
        let (own, all) = (self.units.len() * self.outputs, self.starts.len() - 1);
        let mut model = original.model.expanded(self.units.len(), self.outputs);
        let scaled = |x: &mut Vec<f64>, rest: f64| {
            x.iter_mut().enumerate().for_each(|(j, x)| *x *= self.units[j / self.outputs].1);
            x.resize(all, rest);
        };
        model.lower.iter_mut().for_each(|bounds| scaled(bounds, f64::NEG_INFINITY));
        model.upper.iter_mut().for_each(|bounds| scaled(bounds, f64::INFINITY));
        if model.penalty != Penalty::None {
            model.penalty_weights.get_or_insert_with(|| vec![1.0; own]).resize(all, 0.0);
        }
        if let Some(groups) = &mut model.groups {
            let last = groups.iter().copied().max().unwrap_or(0);
            groups.extend((1..=all - own).map(|k| last + k));
        }
        (model.intercept, model.standardize, model.average) = (false, false, false);
        starts.iter_mut().for_each(|start| scaled(start, 0.0));
        Settings { model, starts, ..original.clone() }
    }

    /// The same folds, in which all values of a row stay together.
    pub(super) fn folds(&self, folds: &Folds) -> Result<CrossValidation> {
        let unsupported = || Error::of(ErrorKind::Setting, "targets with gaps need disjoint folds");
        let mut labels = vec![0; self.height];
        for (fold, rows) in folds.partition().ok_or_else(unsupported)?.iter().enumerate() {
            rows.iter().for_each(|&row| labels[row] = fold);
        }
        let labels: Vec<usize> = self.rows.iter().map(|&row| labels[row]).collect();
        Ok(CrossValidation::labels(labels).metric(folds.choices.metric).rule(folds.choices.rule))
    }

    /// Turns a fit of the stacked problem into one of the original.
    pub(super) fn unstack(&self, fit: &mut Fit) {
        let own = self.units.len() * self.outputs;
        let (mut x, mut intercepts) = (CsVec::empty(own), vec![0.0; self.outputs]);
        for (j, &value) in fit.coefficients.iter() {
            match self.units.get(j / self.outputs) {
                Some(&(center, scale)) => {
                    x.append(j, value / scale);
                    intercepts[j % self.outputs] -= center * value / scale;
                }
                None => intercepts[j % self.outputs] += value,
            }
        }
        (fit.coefficients, fit.intercepts) = (x, intercepts);
    }
}
