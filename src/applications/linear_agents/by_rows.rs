//! A linear model as a consensus problem: each agent holds a range of rows, and an equal part of
//! the penalty, which must be convex.
//!
//! By default the agents work on centred columns, and on coefficients scaled to equal curvature. The steps
//! and the consensus error are then the same in any units.

use std::sync::Arc;

use super::LinearShard;
use super::rows::AgentRows;
use super::scaling::Scaling;
use crate::linalg::kernels::axpy;
use crate::linear::gather;
use crate::network::problem::consensus::{mean, spread};
use crate::network::problem::{LocalData, LocalProblem, NetworkProblem, Proximal, max_norm};
use crate::runtime::{Certificate, Ranks};
use crate::sync::shard;

/// A point is the scaled coefficients, and last the scaled intercept if there is one.
pub(crate) struct ByRows<'s> {
    shard: &'s LinearShard<'s>,
    scaling: Arc<Scaling>,
    locals: Vec<LocalProblem<'s>>,
    start: Vec<f64>,
    /// The size of a point that explains the target.
    typical_size: f64,
}

impl<'s> ByRows<'s> {
    pub(crate) fn new(
        linear: &'s LinearShard<'s>,
        agents: usize,
        start: Option<&[f64]>,
        scaled: bool,
        ranks: &dyn Ranks,
    ) -> Self {
        let (problem, scaling) =
            (&linear.problem, Arc::new(Scaling::new(linear, agents, scaled, ranks)));
        let columns: Vec<usize> = (0..problem.columns()).collect();
        let local = |id: usize| {
            let (rows, wanted) =
                (shard(problem.matrix.rows(), agents, id), ranks.agents(agents).contains(&id));
            let objective = AgentRows {
                matrix: gather(problem.matrix, rows.clone(), &columns, wanted, ranks)?,
                loss: problem.rows.loss,
                target: &problem.rows.target[rows.clone()],
                weights: &problem.rows.weights[rows],
                scaling: scaling.clone(),
            };
            let penalty =
                (!scaling.is_smooth()).then(|| Box::new(scaling.clone()) as Box<dyn Proximal>);
            Some(LocalProblem { penalty, ..LocalProblem::new(objective, vec![]) })
        };
        let locals: Vec<LocalProblem> = (0..agents).filter_map(local).collect();
        let (x, centred) = linear.project(start, ranks);
        let intercept = if scaled { centred } else { linear.fit(&x, ranks).0 };
        let unscaled = x.into_iter().chain([intercept]);
        let start: Vec<f64> = unscaled.zip(&scaling.units).map(|(x, unit)| x * unit).collect();
        // Scaled entries have unit curvature, so a gradient is also a distance.
        let (mut total, mut gradient) = (vec![0.0; start.len()], vec![0.0; start.len()]);
        for local in &locals {
            local.objective.evaluate(&vec![0.0; start.len()], &mut gradient);
            axpy(1.0, &gradient, &mut total);
        }
        ranks.all_reduce_sum(&mut total);
        let typical_size = if scaled { max_norm(&total) } else { 0.0 };
        Self { shard: linear, scaling, locals, start, typical_size }
    }
}

impl NetworkProblem for ByRows<'_> {
    fn local_data(&self) -> LocalData<'_> {
        LocalData::Locals(&self.locals)
    }

    fn start(&self) -> &[f64] {
        &self.start
    }

    /// The mean, but an entry that any agent holds at zero or at a bound is put exactly there,
    /// for the others may only ever approach it.
    fn assemble(&self, estimates: &[&[f64]], ranks: &dyn Ranks) -> (Vec<f64>, f64) {
        let mut point = mean(estimates, ranks);
        let Scaling { bounds, units, .. } = &*self.scaling;
        let corners = || {
            bounds.iter().zip(units).map(|((lower, upper), unit)| [0.0, lower * unit, upper * unit])
        };
        let held = |j: usize, corner: f64| f64::from(estimates.iter().any(|x| x[j] == corner));
        let mut holders: Vec<f64> =
            corners().enumerate().flat_map(|(j, all)| all.map(|corner| held(j, corner))).collect();
        ranks.all_reduce_sum(&mut holders);
        for (k, corner) in corners().flatten().enumerate().filter(|(k, _)| holders[*k] > 0.0) {
            point[k / 3] = corner;
        }
        let spread = spread(estimates, &point, ranks);
        (point, spread)
    }

    fn length(&self, point: &[f64]) -> f64 {
        max_norm(point).max(1e-3 * self.typical_size)
    }

    fn certify(&self, point: &[f64], ranks: &dyn Ranks) -> Certificate {
        self.shard.certify(&self.solution(point), ranks)
    }

    fn solution(&self, point: &[f64]) -> Vec<f64> {
        let Scaling { bounds, units, .. } = &*self.scaling;
        let coefficient = |(j, &(lower, upper)): (usize, &(f64, f64))| match point[j] {
            entry if entry == lower * units[j] => lower,
            entry if entry == upper * units[j] => upper,
            entry => (entry / units[j]).clamp(lower, upper),
        };
        bounds.iter().enumerate().map(coefficient).collect()
    }
}
