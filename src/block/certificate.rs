//! A block problem's objective, and the measure behind `converged`.

use std::ops::Range;

use parking_lot::Mutex;

use super::validated::{Reference, ValidatedProblem};
use super::{componentwise, gain, parallel_sum};
use crate::runtime::{Certificate, Progress};
use crate::schedule::{BlockLayout, CheckCost, CheckWork, JobWork, OBJECTIVE_ROUNDING, Problem};
use crate::sync::ThreadPool;

/// An objective's rounding error is measured from four samples, which can all fall short. So it
/// gets a margin, and each certificate keeps a part of the estimate before it.
const NOISE_MARGIN: f64 = 8.0;
const NOISE_FADING: f64 = 0.1;

impl ValidatedProblem<'_> {
    pub(super) fn penalty(&self, x: &[f64], pool: &ThreadPool) -> f64 {
        let penalty = |k: usize| self.blocks[k].penalty.value(&x[self.layout.range(k)]);
        let penalties = |blocks: Range<usize>| blocks.map(penalty).sum();
        let by_blocks = || parallel_sum(pool, x.len() / 4, self.blocks.len(), &penalties);
        self.problem.total_penalty(x).unwrap_or_else(by_blocks)
    }

    fn stationarity(&self, x: &[f64], objective: f64, pool: &ThreadPool) -> f64 {
        match &self.reference {
            Reference::NullObjective(null) => gain::stationarity(self, x, [objective, *null], pool),
            Reference::Start(start, noise) => {
                let measured = componentwise::measure(self, start, x, pool);
                let noise = &mut *noise.lock();
                *noise = measured.objective_noise.max(NOISE_FADING * *noise);
                measured.stationarity
            }
        }
    }

    /// The largest distance by which a block is outside its set or a constraint.
    fn infeasibility(&self, x: &[f64]) -> f64 {
        let blocks = self.blocks.iter().enumerate().filter(|(_, block)| block.is_restricted());
        blocks.map(|(k, block)| block.violation(&x[self.layout.range(k)])).fold(0.0, f64::max)
    }
}

impl Problem for ValidatedProblem<'_> {
    fn blocks(&self) -> &BlockLayout {
        &self.layout
    }

    fn cost(&self, block: usize) -> f64 {
        self.problem.cost(block) as f64
    }

    fn objective(&self, x: &[f64], pool: &ThreadPool) -> f64 {
        let objective = self.problem.parallel_value(x, pool) + self.penalty(x, pool);
        if let Some(mut last) = self.last_objective.as_ref().and_then(Mutex::try_lock) {
            x.clone_into(&mut last.0);
            last.1 = objective;
        }
        objective
    }

    /// Adds the error from cancellation, a few epsilons of `sqrt(objective * null objective)` for
    /// least squares, and as measured for a problem of unknown form.
    fn resolution(&self, _: &[f64], objective: f64) -> f64 {
        let cancelled = match &self.reference {
            Reference::NullObjective(null) => 1e-15 * objective.abs().sqrt() * null.sqrt(),
            Reference::Start(_, noise) => NOISE_MARGIN * *noise.lock(),
        };
        OBJECTIVE_ROUNDING * objective.abs() + cancelled
    }

    /// A block that is outside its set or a constraint steps back in, so the stationarity
    /// measure counts that distance too.
    fn certify(&self, x: &[f64], pool: &ThreadPool) -> Certificate {
        let last = self.last_objective.as_ref().map(Mutex::lock);
        let known = last.filter(|last| last.0 == x).map(|last| last.1);
        let objective = known.unwrap_or_else(|| self.objective(x, pool));
        let stationarity = self.stationarity(x, objective, pool);
        Certificate::new(objective, self.problem.gap(x, pool), stationarity)
    }

    fn effort(&self, _: &[f64]) -> CheckCost {
        let certificate = self.problem.certificate_cost();
        let objective = certificate / 4.0;
        match self.reference {
            Reference::NullObjective(_) => CheckCost { objective, certificate },
            Reference::Start(..) => CheckCost { objective, certificate: componentwise::COST },
        }
    }

    /// The gradients are shared. Of the values, only those of a problem with formulas are.
    fn check_work(&self, x: &[f64], _: usize) -> CheckWork {
        let (CheckCost { objective, certificate }, epoch) = (self.effort(x), self.work as f64);
        let serial = if matches!(self.reference, Reference::Start(..)) {
            objective * epoch
        } else {
            x.len() as f64
        };
        let job = |sweeps: f64, serial: f64| JobWork {
            serial,
            parallel: (sweeps * epoch - serial).max(0.0),
        };
        CheckWork { objective: job(objective, serial), certificate: job(certificate, 4.0 * serial) }
    }

    fn annotate(&self, x: &[f64], mut progress: Progress) -> Progress {
        progress.extra.extend(&self.problem.errors(x));
        if self.blocks.iter().any(|block| !block.constraints.is_empty()) {
            progress = progress.with("infeasibility", self.infeasibility(x));
        }
        progress
    }

    /// A coordinate that the penalty zeroes gets a full step, unless that could be infeasible.
    fn relax(&self, block: usize, step: f64, response: &[f64], values: &mut [f64]) {
        let block = &self.blocks[block];
        let is_sparse = !block.penalty.is_zero() && !block.is_restricted();
        for (value, &target) in values.iter_mut().zip(response) {
            *value =
                if is_sparse && target == 0.0 { 0.0 } else { *value + step * (target - *value) };
        }
    }
}
