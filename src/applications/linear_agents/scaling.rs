//! The coordinates that agents who share a linear model by rows agree on.

use std::sync::Arc;

use super::LinearShard;
use crate::linalg::kernels::dot;
use crate::linear::loss::RowLoss;
use crate::linear::penalty::ElasticNetWeights;
use crate::linear::prox::{self, Member};
use crate::network::problem::Proximal;
use crate::runtime::Ranks;

/// What every agent knows of the columns.
pub(super) struct Scaling {
    pub(super) centers: Vec<f64>,
    /// A point's entry is the coefficient times this; the intercept's is last.
    pub(super) units: Vec<f64>,
    /// An agent's part of the ridge on each entry.
    pub(super) ridges: Vec<f64>,
    /// The penalty acts on the entries times these.
    scales: Vec<f64>,
    /// On the coefficients.
    pub(super) bounds: Vec<(f64, f64)>,
    /// The columns of each group, and an agent's part of its `l1` strength.
    groups: Vec<(Vec<usize>, f64)>,
}

impl Scaling {
    /// Unless `scaled`, they are the model's own.
    pub(super) fn new(
        linear: &LinearShard,
        agents: usize,
        scaled: bool,
        ranks: &dyn Ranks,
    ) -> Self {
        let problem = &linear.problem;
        let (mut leaders, mut strengths) =
            (vec![0; problem.columns()], vec![ElasticNetWeights::default(); problem.columns()]);
        for group in 0..problem.blocks.len() {
            for j in problem.blocks.columns(group) {
                leaders[j] = linear.columns.start + problem.blocks.first(group);
                strengths[j] = problem.majorizer(group, 0.0, linear.lambda);
            }
        }
        let typical = problem.rows.loss.max_curvature().unwrap_or_else(|| {
            dot(problem.rows.target, &problem.rows.weights) / problem.rows.total_weight
        });
        let ridge = |j: usize| strengths[j].l2 * problem.scale(j).powi(2);
        let unit = |j: usize| {
            Some((typical * problem.norm(j).powi(2) + ridge(j)).sqrt())
                .filter(|unit| scaled && *unit > 0.0)
                .unwrap_or(1.0)
        };
        let all = |number: &dyn Fn(usize) -> f64| linear.of_all_columns(ranks, number);
        let mut groups: Vec<_> =
            all(&|j| strengths[j].l1 / agents as f64).into_iter().map(|l1| (vec![], l1)).collect();
        for (j, leader) in all(&|j| leaders[j] as f64).into_iter().enumerate() {
            groups[leader as usize].0.push(j);
        }
        groups.retain(|(columns, _)| !columns.is_empty());
        let mut units = all(&unit);
        let intercept = if scaled { (typical * problem.rows.total_weight).sqrt() } else { 1.0 };
        units.extend(problem.model.intercept.then_some(intercept));
        let (lower, upper) = (all(&|j| problem.bounds(j).0), all(&|j| problem.bounds(j).1));
        Self {
            centers: all(&|j| if scaled { problem.center(j) } else { 0.0 }),
            units,
            ridges: all(&|j| ridge(j) / (unit(j).powi(2) * agents as f64)),
            scales: all(&|j| problem.scale(j) / unit(j)),
            bounds: lower.into_iter().zip(upper).collect(),
            groups,
        }
    }

    pub(super) fn is_smooth(&self) -> bool {
        let unbounded =
            |&(lower, upper): &(f64, f64)| lower == f64::NEG_INFINITY && upper == f64::INFINITY;
        self.groups.iter().all(|(_, l1)| *l1 == 0.0) && self.bounds.iter().all(unbounded)
    }
}

impl Proximal for Arc<Scaling> {
    fn prox(&self, x: &mut [f64], step: f64) {
        for (columns, l1) in &self.groups {
            let member = |j: usize| {
                let (lower, upper) = self.bounds[j];
                let bounds = (lower * self.units[j], upper * self.units[j]);
                Member { center: x[j], curvature: 1.0 / step, scale: self.scales[j], bounds }
            };
            if let [j] = columns[..] {
                let Member { center, curvature, scale, bounds } = member(j);
                let weights = ElasticNetWeights { l1: l1 * scale, l2: 0.0 };
                x[j] = prox::scalar(center, curvature, weights, bounds);
            } else {
                let members: Vec<Member> = columns.iter().copied().map(member).collect();
                let mut shrunk = vec![0.0; columns.len()];
                prox::group(&members, ElasticNetWeights { l1: *l1, l2: 0.0 }, &mut shrunk);
                columns.iter().zip(shrunk).for_each(|(&j, value)| x[j] = value);
            }
        }
    }
}
