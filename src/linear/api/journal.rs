//! The points that a path and its folds have finished, from which a later run resumes.
//!
//! They serve only as warm starts. Every fit is solved and certified again, so a journal that is
//! stale or damaged costs time and changes no convex answer.

use std::hash::{DefaultHasher, Hash, Hasher};

use serde::{Deserialize, Serialize};

use super::Fit;
use crate::linear::{LinearProblem, Point};
use crate::runtime::Status;

/// A lambda that comes from `lambda_max` varies by rounding with the number of threads.
const LAMBDA_SLACK: f64 = 1e-6;

/// One finished lambda.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Entry {
    /// A hash of the model, the targets and the weights, so each fold has its own.
    problem: u64,
    lambda: f64,
    /// The place and value of each nonzero coefficient.
    x: Vec<(usize, f64)>,
    intercepts: Vec<f64>,
}

pub(crate) struct Journal {
    /// Those of earlier runs.
    pub(crate) entries: Vec<Entry>,
    /// Stores a new one. Folds call it side by side.
    pub(crate) append: Box<dyn Fn(&Entry) + Send + Sync>,
}

/// The part of a journal that concerns one problem.
pub(crate) struct Page<'a> {
    journal: &'a Journal,
    problem: &'a LinearProblem<'a>,
    hash: u64,
}

impl Journal {
    pub(crate) fn page<'a>(&'a self, problem: &'a LinearProblem<'a>) -> Page<'a> {
        let (mut hasher, rows) = (DefaultHasher::new(), &problem.rows);
        (format!("{:?}", problem.model), problem.columns()).hash(&mut hasher);
        rows.target.iter().chain(&rows.weights).for_each(|it| it.to_bits().hash(&mut hasher));
        Page { journal: self, problem, hash: hasher.finish() }
    }
}

impl Page<'_> {
    fn find(&self, lambda: f64) -> Option<&Entry> {
        let is_near = |it: &Entry| (it.lambda - lambda).abs() <= LAMBDA_SLACK * lambda;
        self.journal.entries.iter().rfind(|it| it.problem == self.hash && is_near(it))
    }

    /// Where an earlier run ended at this lambda.
    pub(crate) fn point(&self, lambda: f64) -> Option<Point> {
        let (entry, mut x) = (self.find(lambda)?, vec![0.0; self.problem.columns()]);
        for &(place, value) in &entry.x {
            *x.get_mut(place)? = value;
        }
        let point = Point { x, intercepts: entry.intercepts.clone() };
        (point.intercepts.len() == self.problem.rows.outputs()).then(|| self.problem.project(point))
    }

    /// Keeps `fit` if it is finished, and new.
    pub(crate) fn record(&self, fit: &Fit) {
        if fit.status == Status::Converged && self.find(fit.lambda).is_none() {
            let x = fit.coefficients.iter().map(|(place, &value)| (place, value)).collect();
            let (lambda, intercepts) = (fit.lambda, fit.intercepts.clone());
            (self.journal.append)(&Entry { problem: self.hash, lambda, x, intercepts });
        }
    }
}
