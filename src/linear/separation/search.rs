//! Which features, if any, leave a problem with no finite optimum.

use super::direction::{Direction, is_open};
use super::margins::{self, Margin, Restraints};
use crate::linear::{LinearProblem, Penalty, Point};
use crate::runtime::Control;
use crate::sync::ThreadPool;

pub(in crate::linear) struct Separation<'a> {
    problem: &'a LinearProblem<'a>,
    margins: Vec<Margin>,
    /// The columns that have no penalty, and lack a bound on some side.
    free: Vec<usize>,
    is_unpenalised: bool,
}

impl<'a> Separation<'a> {
    /// `None` if the loss, the penalty or the bounds ensure a finite optimum at `lambda`.
    pub(in crate::linear) fn new(problem: &'a LinearProblem<'a>, lambda: f64) -> Option<Self> {
        let is_unpenalised = lambda == 0.0 || problem.model.penalty == Penalty::None;
        if !is_unpenalised && problem.model.penalty_weights.is_none() {
            return None;
        }
        let blocks = (0..problem.blocks.len())
            .filter(|&it| is_unpenalised || problem.penalty_weight(it) == 0.0);
        let mut free: Vec<usize> = blocks.flat_map(|block| problem.blocks.columns(block)).collect();
        free.retain(|&j| {
            problem.norm(j) > 0.0 && (is_open(problem, j, 1.0) || is_open(problem, j, -1.0))
        });
        free.sort_unstable();
        let margins = if free.is_empty() { vec![] } else { margins::of(&problem.rows) };
        (!margins.is_empty()).then_some(Self { problem, margins, free, is_unpenalised })
    }

    /// An objective below which every row is in its class, so that the fit itself separates them.
    pub(in crate::linear) fn separating_objective(&self) -> Option<f64> {
        let rows = &self.problem.rows;
        let lightest =
            rows.weights.iter().filter(|&&it| it > 0.0).fold(f64::INFINITY, |a, &b| a.min(b));
        // A row outside its class has a loss of at least ln 2.
        (self.is_unpenalised && rows.loss.has_classes()).then_some(0.5 * lightest)
    }

    /// The features of which each alone, with the intercept, lets the loss fall for ever.
    pub(in crate::linear) fn single_features(&self, pool: &ThreadPool) -> Vec<usize> {
        let problem = self.problem;
        problem.matrix.pack(self.free.iter().map(|&j| problem.feature(j)), pool);
        let restraints = Restraints::of(&self.margins, &problem.rows);
        let separates = |&j: &usize| {
            let allows = |sign| {
                restraints[problem.output(j)].allow(problem.column(j), sign, problem.is_centered())
            };
            [1.0, -1.0].into_iter().any(|sign| is_open(problem, j, sign) && allows(sign))
        };
        let mut features: Vec<usize> =
            self.free.iter().copied().filter(separates).map(|j| problem.feature(j)).collect();
        features.dedup();
        features
    }

    /// The features that do so together, the most involved first. The search starts from a `fit`,
    /// which has gone some way along any such direction.
    pub(in crate::linear) fn joint_features(
        &self,
        fit: &Point,
        pool: &ThreadPool,
        control: &Control,
    ) -> Vec<usize> {
        let mut direction = Direction::new(self.problem, &self.margins, &self.free, fit, pool);
        if direction.recedes(control) { direction.features() } else { vec![] }
    }
}
