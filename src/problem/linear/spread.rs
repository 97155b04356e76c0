//! The certificate of a problem whose columns are spread over several processes.

use super::penalty::Strength;
use super::pull::Pull;
use super::{Certificate, LinearProblem};
use crate::linalg::kernels::sum;
use crate::shared::Crew;

impl LinearProblem<'_> {
    /// As [`Self::certify`], where `self` and `x` are one process's columns, and all processes
    /// call at once. `add_up` sums a vector over them, and `gather` joins their lists. Returns
    /// the best intercept too.
    ///
    /// Unpenalised columns leave no gap here, for correcting the dual point needs them together.
    pub(crate) fn certify_spread(
        &self,
        x: &[f64],
        lambda: f64,
        tolerance: f64,
        add_up: impl Fn(&mut [f64]),
        gather: impl Fn(&[f64]) -> Vec<f64>,
    ) -> (f64, Certificate) {
        let crew = &Crew::solo();
        let mut linear = self.matrix.times(x);
        add_up(&mut linear);
        let (intercept, prediction) = match self.model.intercept {
            true => {
                let centering = (0..x.len()).map(|j| self.center(j) * x[j]).sum();
                self.rows.best_shift(&linear, self.null.0 - sum(&gather(&[centering])), crew)
            }
            false => (0.0, self.rows.predict(&linear, 0.0, crew)),
        };
        let evaluation = self.evaluate(prediction, crew);
        let flatten = |(block, pull): (usize, Pull)| {
            let Pull { size, strength, force, work, violation } = pull;
            let (penalty, free) =
                (self.block_penalty(block, size, lambda), self.is_free(block, &pull));
            [size, strength.l1, strength.l2, force, work, violation, penalty, f64::from(free)]
        };
        let own = self.pulls(x, &evaluation.gradient, lambda, crew).into_iter().flat_map(flatten);
        let all = gather(&own.collect::<Vec<_>>());

        let (mut total, mut worst, mut any_free, mut pulls) = (0.0, 0.0_f64, false, vec![]);
        for &[size, l1, l2, force, work, violation, penalty, free] in all.as_chunks().0 {
            pulls.push((0, Pull { size, strength: Strength { l1, l2 }, force, work, violation }));
            (total, worst) = (total + penalty, worst.max(violation));
            any_free |= free > 0.0;
        }
        let prediction = &evaluation.prediction;
        let gap = || self.scaled_gap(&prediction.fitted, None, &prediction.slopes, &pulls, crew);
        let gap = |_| (!any_free).then(gap);
        (intercept, self.conclude(prediction, (total, worst), tolerance, gap))
    }
}
