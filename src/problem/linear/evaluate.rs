//! The loss and its gradient at a point, computed from the data.

use super::rows::Prediction;
use super::{LinearProblem, Point};
use crate::linalg::{Column, kernels};
use crate::shared::Crew;

#[derive(Debug, Clone)]
pub(crate) struct Evaluation {
    pub(crate) prediction: Prediction,
    /// Of the loss, with the intercept at its best.
    pub(crate) gradient: Vec<f64>,
    /// The gradient can certify at this lambda and above. Where it is only an estimate, a bound
    /// shows that the coefficient belongs at zero there.
    pub(crate) valid_from: f64,
}

/// Lets a pass estimate the gradient of coefficients that provably belong at zero.
#[derive(Clone, Copy)]
pub(crate) struct Screen<'a> {
    pub(crate) lambda: f64,
    /// Per column, whether it is wanted exactly in any case. It holds every nonzero coefficient.
    pub(crate) exact: &'a [bool],
}

impl LinearProblem<'_> {
    /// The feasible point nearest to zero, evaluated. If that is zero, no pass is needed.
    pub(crate) fn origin(&self, crew: &Crew) -> (Point, Evaluation) {
        let x = (0..self.columns()).map(|j| self.resting(j)).collect();
        let mut point = Point { x, intercept: self.null.0 };
        let evaluation = if point.nonzeros() == 0 {
            Evaluation {
                prediction: self.null.1.clone(),
                gradient: self.survey.gradient.clone(),
                valid_from: 0.0,
            }
        } else {
            self.evaluate(self.predict(&mut point, crew), None, crew)
        };
        (point, evaluation)
    }

    /// The loss at `point`, whose intercept is first moved to its best value.
    pub(crate) fn predict(&self, point: &mut Point, crew: &Crew) -> Prediction {
        let support: Vec<usize> = (0..self.columns()).filter(|&j| point.x[j] != 0.0).collect();
        let costs = support.iter().map(|&j| self.matrix.column(j).values().len());
        let workers =
            crew.workers_for(costs.clone().sum::<usize>().saturating_sub(self.matrix.rows()));
        let mut parts = crew.map(crate::shared::balance(costs, workers), |part| {
            let mut product = vec![0.0; self.matrix.rows()];
            for &j in &support[part] {
                let (x, center) = (point.x[j], self.center(j));
                match self.matrix.column(j) {
                    Column::Dense(a) => {
                        kernels::update_pairs(&mut product, a, |z, a| z + x * (a - center))
                    }
                    sparse => sparse.axpy(x, &mut product),
                }
            }
            product
        });
        let mut linear = parts.swap_remove(0);
        parts.iter().for_each(|part| kernels::axpy(1.0, part, &mut linear));
        if !self.model.intercept {
            return self.rows.predict(&linear, 0.0, crew);
        }
        // Dense columns were centred, which keeps a large mean from swamping their variation.
        let centering = match self.matrix.is_sparse() {
            true => 0.0,
            false => support.iter().map(|&j| self.center(j) * point.x[j]).sum(),
        };
        let (shift, prediction) = self.rows.best_shift(&linear, point.intercept + centering, crew);
        point.intercept = shift - centering;
        prediction
    }

    /// Adds the gradient to a prediction: one pass over the matrix, or over its sketch.
    pub(crate) fn evaluate(
        &self,
        prediction: Prediction,
        screen: Option<Screen<'_>>,
        crew: &Crew,
    ) -> Evaluation {
        let screen = screen.filter(|_| self.sketch.is_some());
        let gradient = self.correlate(&prediction.slopes, screen, crew);
        Evaluation { prediction, gradient, valid_from: screen.map_or(0.0, |screen| screen.lambda) }
    }

    /// Makes the gradient of these columns exact, where a screen may have left an estimate.
    pub(crate) fn sharpen(&self, evaluation: &mut Evaluation, columns: &[usize], crew: &Crew) {
        if evaluation.valid_from == 0.0 {
            return;
        }
        let Prediction { slopes, sums, .. } = &evaluation.prediction;
        let (workers, run) = crew.runs_for(columns.len() * slopes.len(), columns.len());
        let exact = crew.deal(workers, columns.chunks(run), |run| {
            let entry =
                |&j: &usize| self.matrix.column(j).centered_dot(self.center(j), slopes, sums.slope);
            run.iter().map(entry).collect::<Vec<f64>>()
        });
        columns.iter().zip(exact.concat()).for_each(|(&j, exact)| evaluation.gradient[j] = exact);
    }

    /// The product of every centred column with `slopes`.
    pub(super) fn correlate(
        &self,
        slopes: &[f64],
        screen: Option<Screen<'_>>,
        crew: &Crew,
    ) -> Vec<f64> {
        let total = kernels::sum(slopes);
        let sketched = screen.zip(self.sketch.as_deref()).map(|(screen, sketch)| {
            (screen.exact, self.model.penalty.tangent(0.0, screen.lambda).l1, sketch.probe(slopes))
        });
        let entry = |j: usize| {
            if self.norm(j) == 0.0 {
                return 0.0;
            }
            if let Some((exact, threshold, probe)) = &sketched
                && !exact[j]
            {
                let (estimate, error) = probe.centered_dot(j, self.center(j));
                if estimate.abs() + error < threshold * self.penalty_weight(j) * self.scale(j) {
                    return estimate;
                }
            }
            self.matrix.column(j).centered_dot(self.center(j), slopes, total)
        };
        let mut gradient = vec![0.0; self.columns()];
        let (workers, run) = crew.runs_for(self.matrix.stored(), self.columns());
        crew.deal(workers, gradient.chunks_mut(run).enumerate(), |(index, part)| {
            (index * run..).zip(part).for_each(|(j, gradient)| *gradient = entry(j));
        });
        gradient
    }
}
