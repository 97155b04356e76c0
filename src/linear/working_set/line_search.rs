//! The line search that checks a step against the true objective.

use super::context::Start;
use super::objective::ROUNDING;
use crate::linalg::kernels;
use crate::linear::{Point, Prediction};
use crate::sync::ThreadPool;

/// A step that raises the objective is cut by this factor at a time, down to the least fraction.
const CUT: f64 = 4.0;
const LEAST_FRACTION: f64 = 1e-15;
/// The best fraction's logarithm is then bisected this many times.
const BISECTIONS: usize = 9;

/// A step of the working set's coefficients, and of the intercepts.
pub(super) struct Step {
    pub(super) to: Vec<f64>,
    pub(super) drift: Vec<f64>,
}

pub(super) struct LineSearch<'a> {
    start: Start<'a>,
    pool: &'a ThreadPool,
    from: Vec<f64>,
    intercepts: Vec<f64>,
    /// The objective at the start, with room for rounding.
    ceiling: f64,
}

impl<'a> LineSearch<'a> {
    pub(super) fn new(point: &Point, start: Start<'a>, pool: &'a ThreadPool) -> Self {
        let (from, at) =
            (start.set.columns.iter().map(|&j| point.x[j]).collect(), &start.evaluation.prediction);
        let search = Self { start, pool, from, intercepts: point.intercepts.clone(), ceiling: 0.0 };
        let penalty = (1.0 + ROUNDING) * search.penalty(point);
        Self {
            ceiling: at.sums.loss + penalty + start.objective.resolution(&point.x, at),
            ..search
        }
    }

    fn penalty(&self, point: &Point) -> f64 {
        let Start { objective, set, lambda, .. } = self.start;
        objective.problem.penalty_of(set.blocks.iter().copied(), &point.x, lambda)
    }

    /// Puts `point` at this fraction of the step, and gives its penalty.
    fn place(&self, point: &mut Point, step: &Step, fraction: f64) -> f64 {
        for ((&j, &from), &to) in self.start.set.columns.iter().zip(&self.from).zip(&step.to) {
            let between = || (from + fraction * (to - from)).max(from.min(to)).min(from.max(to));
            point.x[j] = if fraction == 1.0 {
                to
            } else if fraction == 0.0 {
                from
            } else {
                between()
            };
        }
        point.intercepts.clone_from(&self.intercepts);
        if fraction > 0.0 {
            kernels::axpy(fraction, &step.drift, &mut point.intercepts);
        }
        self.penalty(point)
    }

    /// The loss at this fraction of the step, as an error if the objective has risen there.
    fn attempt(
        &self,
        point: &mut Point,
        step: &Step,
        fraction: f64,
    ) -> Result<Prediction, Box<Prediction>> {
        let penalty = self.place(point, step, fraction);
        let at = self.start.objective.predict(point, self.pool);
        if at.sums.loss + penalty <= self.ceiling { Ok(at) } else { Err(Box::new(at)) }
    }

    /// Tries the whole step. After a failure, `point` must be placed again.
    pub(super) fn whole(
        &self,
        point: &mut Point,
        step: &Step,
    ) -> Result<Prediction, Box<Prediction>> {
        self.attempt(point, step, 1.0)
    }

    /// Moves `point` by the whole step if the objective does not rise, and otherwise by the best
    /// part of it. Returns that fraction, and the loss there.
    pub(super) fn best(&self, point: &mut Point, step: &Step) -> (f64, Prediction) {
        let whole = match self.whole(point, step) {
            Ok(at) => return (1.0, at),
            Err(at) => at,
        };
        let (objective, before) = (self.start.objective, &self.start.evaluation.prediction);
        let drift =
            point.intercepts.iter().zip(&self.intercepts).map(|(to, from)| to - from).collect();
        let step = &Step { to: step.to.clone(), drift };
        let fraction = best_fraction(|fraction| {
            let penalty = self.place(point, step, fraction);
            if objective.uses_moments() {
                return objective.predict(point, self.pool).sums.loss + penalty;
            }
            // The linear predictors move along a line too, so no column is read.
            let mut fitted = before.fitted.clone();
            kernels::update_pairs(&mut fitted, &whole.fitted, |from, to| {
                from + fraction * (to - from)
            });
            objective.problem.rows.evaluate(fitted, self.pool).sums.loss + penalty
        });
        if let Ok(at) = self.attempt(point, step, fraction) {
            return (fraction, at);
        }
        self.place(point, step, 0.0);
        (
            0.0,
            if objective.uses_moments() {
                objective.predict(point, self.pool)
            } else {
                before.clone()
            },
        )
    }
}

/// The minimum of a function with one minimum below 1, to a few parts in a thousand. A loss with
/// kinks needs that: a search that stops short of the next kink learns nothing of it.
fn best_fraction(mut objective: impl FnMut(f64) -> f64) -> f64 {
    let mut best = (1.0 / CUT, objective(1.0 / CUT));
    while best.0 > LEAST_FRACTION {
        let shorter = (best.0 / CUT, objective(best.0 / CUT));
        if shorter.1 >= best.1 && best.1.is_finite() {
            break;
        }
        best = shorter;
    }
    let mut factor = CUT.sqrt();
    for _ in 0..BISECTIONS {
        let neighbours = [best.0 * factor, best.0 / factor].into_iter();
        best = neighbours
            .map(|fraction| (fraction, objective(fraction)))
            .find(|next| next.1 < best.1)
            .unwrap_or(best);
        factor = factor.sqrt();
    }
    best.0
}
