//! A linear model as a partitioned problem.
//!
//! Agent `i` holds some columns `A_i` with their coefficients `x_i`, and the loss of a range of
//! rows. That loss reads `x_j` only through the product `A_ij x_j`, which is therefore its view;
//! its partial is the loss's slope at each row, from which `j` forms `A_ij' slopes`.

use std::ops::Range;

use super::LinearShard;
use crate::linalg::kernels::{axpy, sum};
use crate::linear::LinearProblem;
use crate::linear::loss::RowLoss;
use crate::network::Graph;
use crate::network::problem::partitioned::{consecutive, coupling};
use crate::network::problem::{LocalData, NetworkProblem, Piece, Surrogate};
use crate::runtime::{Certificate, Ranks};
use crate::sync::{balance, shard};

/// Coefficients at zero are visited in one update of this many.
const FULL_SWEEP_EVERY: u64 = 8;

/// A point is every agent's coefficients in turn, and last the intercept of the centred columns.
pub(crate) struct ByColumns<'s> {
    shard: &'s LinearShard<'s>,
    pieces: Vec<ColumnBlock<'s>>,
    blocks: Vec<Range<usize>>,
    /// The column of each coefficient in a point.
    order: Vec<usize>,
    start: Vec<f64>,
    pub(crate) neighbours: Vec<Vec<usize>>,
}

struct ColumnBlock<'s> {
    problem: &'s LinearProblem<'s>,
    lambda: f64,
    /// The penalty's blocks that the agent owns.
    groups: Range<usize>,
    owns_intercept: bool,
    /// For each neighbour and then the agent itself, its rows and whether the columns touch them.
    rows: Vec<(Range<usize>, bool)>,
}

impl<'s> ByColumns<'s> {
    pub(crate) fn new(
        linear: &'s LinearShard<'s>,
        agents: usize,
        start: Option<&[f64]>,
        ranks: &dyn Ranks,
    ) -> Self {
        let (problem, ids) = (&linear.problem, ranks.agents(agents));
        let (height, intercept) = (problem.matrix.rows(), problem.model.intercept);
        let columns = |groups: Range<usize>| groups.flat_map(|group| problem.blocks.columns(group));
        let cost = |group| {
            columns(group..group + 1).map(|j| problem.matrix.column(j).values().len() + 1).sum()
        };
        let groups = balance((0..problem.blocks.len()).map(cost), ids.len());
        let owns_intercept = |id: usize| intercept && id + 1 == agents;

        // Each agent lists the ranges of rows that it touches; a centred column touches all.
        let owner_of_row: Vec<usize> = (0..agents)
            .flat_map(|owner| shard(height, agents, owner).map(move |_| owner))
            .collect();
        let touches = |(id, groups): (usize, &Range<usize>)| {
            let everywhere = owns_intercept(id)
                || !groups.is_empty() && (intercept || !problem.matrix.is_sparse());
            let mut touched = vec![false; agents];
            if everywhere {
                owner_of_row.iter().for_each(|&owner| touched[owner] = true);
            } else {
                let entries =
                    columns(groups.clone()).flat_map(|j| problem.matrix.column(j).entries());
                entries.for_each(|(row, _)| touched[owner_of_row[row]] = true);
            }
            (0..agents).filter(|&owner| touched[owner]).collect()
        };
        let touched: Vec<Vec<usize>> = ids.clone().zip(&groups).map(touches).collect();
        let pairs = ids.clone().zip(&touched);
        let pairs = pairs.flat_map(|(id, owners)| owners.iter().map(move |&owner| (id, owner)));
        let neighbours = coupling(agents, pairs, ranks);

        let piece = |((id, groups), touched): ((usize, Range<usize>), Vec<usize>)| {
            let rows = |other: &usize| {
                (shard(height, agents, *other), touched.binary_search(other).is_ok())
            };
            let rows = neighbours[id].iter().chain([&id]).map(rows).collect();
            let (lambda, owns_intercept) = (linear.lambda, owns_intercept(id));
            ColumnBlock { problem, lambda, groups, owns_intercept, rows }
        };
        let pieces: Vec<ColumnBlock> = ids.zip(groups).zip(touched).map(piece).collect();
        let gathered = |own: Vec<usize>| -> Vec<usize> {
            let own: Vec<f64> = own.into_iter().map(|count| count as f64).collect();
            ranks.gather(&own).into_iter().map(|count| count as usize).collect()
        };
        let size =
            |piece: &ColumnBlock| piece.columns().count() + usize::from(piece.owns_intercept);
        let blocks = consecutive(gathered(pieces.iter().map(size).collect()));
        let own = pieces.iter().flat_map(ColumnBlock::columns);
        let order = gathered(own.map(|j| linear.columns.start + j).collect());
        let (x, shift) = linear.project(start, ranks);
        let start = order.iter().map(|&j| x[j]).chain(intercept.then_some(shift)).collect();
        Self { shard: linear, pieces, blocks, order, start, neighbours }
    }
}

impl ColumnBlock<'_> {
    fn columns(&self) -> impl Iterator<Item = usize> {
        self.groups.clone().flat_map(|group| self.problem.blocks.columns(group))
    }
}

impl Piece for ColumnBlock<'_> {
    fn export(&self, block: &[f64], views: &mut [Vec<f64>]) {
        let mut product = vec![0.0; self.problem.matrix.rows()];
        let mut shift = if self.owns_intercept { block[block.len() - 1] } else { 0.0 };
        for (j, &x) in self.columns().zip(block).filter(|(_, x)| **x != 0.0) {
            self.problem.matrix.column(j).axpy(x, &mut product);
            shift -= self.problem.center(j) * x;
        }
        for (view, (rows, touched)) in views.iter_mut().zip(&self.rows) {
            view.clear();
            if *touched {
                view.extend(product[rows.clone()].iter().map(|z| z + shift));
            }
        }
    }

    /// A partial ends with a curvature that is safe for all of its rows.
    fn differentiate(&self, views: &[&[f64]], partials: &mut [Vec<f64>]) {
        let (rows, own) = (&self.problem.rows, self.rows[self.rows.len() - 1].0.clone());
        let mut slopes = vec![0.0; own.len()];
        views.iter().filter(|view| !view.is_empty()).for_each(|view| axpy(1.0, view, &mut slopes));
        let mut curvature = f64::MIN_POSITIVE;
        let bound = rows.loss.max_curvature();
        for (i, slope) in own.zip(&mut slopes) {
            let (z, weight) = (std::mem::take(slope), rows.weights[i]);
            if weight > 0.0 {
                *slope = weight * rows.loss.at(z, rows.target[i]).slope;
                curvature = curvature
                    .max(bound.unwrap_or_else(|| rows.loss.safe_curvature(z, rows.target[i])));
            }
        }
        for (partial, view) in partials.iter_mut().zip(views) {
            partial.clear();
            if !view.is_empty() {
                partial.extend(&slopes);
                partial.push(curvature);
            }
        }
    }

    /// The scaled surrogate is `slopes' A d + weighted_curvature |A d|^2 / 2`, on which it takes one
    /// sweep of coordinate descent.
    fn respond(&self, block: &[f64], partials: &[&[f64]], surrogate: Surrogate, best: &mut [f64]) {
        let (tau, weight, updates) = match surrogate {
            Surrogate::Scaled { weight, updates } => (None, weight, updates),
            Surrogate::Linearised { tau } => (Some(tau), 1.0, 0),
            Surrogate::Exact { .. } => unreachable!("a linear model has no exact response"),
        };
        let problem = self.problem;
        let (mut slopes, mut curvature) = (vec![0.0; problem.matrix.rows()], 0.0_f64);
        for (partial, (rows, _)) in partials.iter().zip(&self.rows) {
            if let Some((safe, values)) = partial.split_last() {
                slopes[rows.clone()].copy_from_slice(values);
                curvature = curvature.max(*safe);
            }
        }
        // Agents that move at once need between 1 and their number times the curvature.
        let concurrency = (0.5 * (self.rows.len() as f64).sqrt()).max(1.0);
        let weighted_curvature =
            weight * concurrency * if curvature > 0.0 { curvature } else { 1.0 };
        let mut total = sum(&slopes);
        best.copy_from_slice(block);
        if self.owns_intercept {
            best[block.len() - 1] -=
                total / tau.unwrap_or(weighted_curvature * problem.rows.total_weight);
        }
        let (mut gradient, mut curvatures, mut end) = (vec![], vec![], 0);
        for group in self.groups.clone() {
            let columns = problem.blocks.columns(group);
            let range = end..end + columns.len();
            end = range.end;
            if !updates.is_multiple_of(FULL_SWEEP_EVERY)
                && block[range.clone()].iter().all(|&x| x == 0.0)
            {
                continue;
            }
            gradient.clear();
            curvatures.clear();
            for j in columns.clone() {
                let (norm, center) = (problem.norm(j), problem.center(j));
                let slope = || problem.matrix.column(j).centered_dot(center, &slopes, total);
                gradient.push(if norm > 0.0 { slope() } else { 0.0 });
                let scaled = weighted_curvature * range.len() as f64 * norm.powi(2);
                curvatures.push(tau.unwrap_or(if norm > 0.0 { scaled } else { 1.0 }));
            }
            problem.respond(group, self.lambda, &gradient, &curvatures, &mut best[range.clone()]);
            for (j, k) in columns.zip(range).filter(|&(_, k)| tau.is_none() && best[k] != block[k])
            {
                // The centre's part of the change is constant, and no centred column sees it.
                let change = weighted_curvature * (best[k] - block[k]);
                problem.matrix.column(j).weighted_axpy(
                    change,
                    0.0,
                    &problem.rows.weights,
                    &mut slopes,
                );
                total += change * problem.center(j) * problem.rows.total_weight;
            }
        }
    }

    fn trace(&self, _: &[f64]) -> f64 {
        let rows = &self.problem.rows;
        let squares: f64 = self.columns().map(|j| self.problem.norm(j).powi(2)).sum();
        let intercept = if self.owns_intercept { rows.total_weight } else { 0.0 };
        rows.loss.max_curvature().unwrap_or(1.0) * (squares + intercept)
    }
}

impl NetworkProblem for ByColumns<'_> {
    fn local_data(&self) -> LocalData<'_> {
        LocalData::Pieces(self.pieces.iter().map(|piece| piece as _).collect(), &self.blocks)
    }

    fn start(&self) -> &[f64] {
        &self.start
    }

    fn graph(&self) -> Option<Graph> {
        Some(Graph::of_neighbours(&self.neighbours))
    }

    fn certify(&self, point: &[f64], ranks: &dyn Ranks) -> Certificate {
        self.shard.certify(&self.solution(point), ranks)
    }

    fn solution(&self, point: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; self.order.len()];
        self.order.iter().zip(point).for_each(|(&j, &value)| x[j] = value);
        x
    }
}
