//! A linear model as a consensus problem: each agent holds a run of rows, and an equal share of
//! the penalty, which must be convex.
//!
//! The agents work on centred columns, and on coefficients scaled to equal curvature. The steps
//! and the consensus error are then the same in any units.

use std::ops::Range;
use std::sync::Arc;

use super::LinearShare;
use crate::linalg::kernels::{axpy, dot, sum};
use crate::linalg::{Column, DenseMatrix, Matrix, SparseMatrix};
use crate::problem::linear::loss::Loss;
use crate::problem::linear::penalty::Strength;
use crate::problem::linear::shrink::{self, Member};
use crate::problem::networked::consensus::{mean, spread};
use crate::problem::networked::local::largest_curvature;
use crate::problem::networked::{
    Certificate, Local, Problem, Proximal, Ranks, Shares, Smooth, extent,
};
use crate::shared::share;

/// A point is the scaled coefficients, and last the scaled intercept if there is one.
pub(crate) struct ByRows<'s> {
    share: &'s LinearShare<'s>,
    frame: Arc<Frame>,
    locals: Vec<Local<'s>>,
    start: Vec<f64>,
    /// The size of a point that explains the target.
    reach: f64,
}

/// What every agent knows of the columns.
struct Frame {
    centers: Vec<f64>,
    /// A point's entry is the coefficient times this; the intercept's is last.
    units: Vec<f64>,
    /// An agent's share of the ridge on each entry.
    ridges: Vec<f64>,
    /// The penalty acts on the entries times these.
    scales: Vec<f64>,
    /// On the coefficients.
    bounds: Vec<(f64, f64)>,
    /// The columns of each group, and an agent's share of its `l1` strength.
    groups: Vec<(Vec<usize>, f64)>,
}

impl Frame {
    fn new(linear: &LinearShare, agents: usize, ranks: &dyn Ranks) -> Self {
        let problem = &linear.problem;
        let (mut leaders, mut strengths) =
            (vec![0; problem.columns()], vec![Strength::default(); problem.columns()]);
        for group in 0..problem.blocks.len() {
            for j in problem.blocks.columns(group) {
                leaders[j] = linear.columns.start + problem.blocks.first(group);
                strengths[j] = problem.strength(group, 0.0, linear.lambda);
            }
        }
        let typical = problem.rows.loss.max_curvature().unwrap_or_else(|| {
            dot(problem.rows.target, &problem.rows.weights) / problem.rows.total_weight
        });
        let ridge = |j: usize| strengths[j].l2 * problem.scale(j).powi(2);
        let unit = |j: usize| {
            Some((typical * problem.norm(j).powi(2) + ridge(j)).sqrt())
                .filter(|unit| *unit > 0.0)
                .unwrap_or(1.0)
        };
        let all = |number: &dyn Fn(usize) -> f64| linear.of_all_columns(ranks, number);
        let mut groups: Vec<_> =
            all(&|j| strengths[j].l1 / agents as f64).into_iter().map(|l1| (vec![], l1)).collect();
        all(&|j| leaders[j] as f64)
            .into_iter()
            .enumerate()
            .for_each(|(j, leader)| groups[leader as usize].0.push(j));
        groups.retain(|(columns, _)| !columns.is_empty());
        let mut units = all(&unit);
        units.extend(problem.model.intercept.then(|| (typical * problem.rows.total_weight).sqrt()));
        Self {
            centers: all(&|j| problem.center(j)),
            units,
            ridges: all(&|j| ridge(j) / (unit(j).powi(2) * agents as f64)),
            scales: all(&|j| problem.scale(j) / unit(j)),
            bounds: all(&|j| problem.bounds(j).0)
                .into_iter()
                .zip(all(&|j| problem.bounds(j).1))
                .collect(),
            groups,
        }
    }

    fn is_smooth(&self) -> bool {
        let unbounded =
            |&(lower, upper): &(f64, f64)| lower == f64::NEG_INFINITY && upper == f64::INFINITY;
        self.groups.iter().all(|(_, l1)| *l1 == 0.0) && self.bounds.iter().all(unbounded)
    }
}

impl Proximal for Arc<Frame> {
    fn prox(&self, x: &mut [f64], step: f64) {
        for (columns, l1) in &self.groups {
            let member = |j: usize| {
                let (lower, upper) = self.bounds[j];
                let bounds = (lower * self.units[j], upper * self.units[j]);
                Member { center: x[j], curvature: 1.0 / step, scale: self.scales[j], bounds }
            };
            if let [j] = columns[..] {
                let Member { center, curvature, scale, bounds } = member(j);
                x[j] =
                    shrink::scalar(center, curvature, Strength { l1: l1 * scale, l2: 0.0 }, bounds);
            } else {
                let members: Vec<Member> = columns.iter().copied().map(member).collect();
                let mut shrunk = vec![0.0; columns.len()];
                shrink::group(&members, Strength { l1: *l1, l2: 0.0 }, &mut shrunk);
                columns.iter().zip(shrunk).for_each(|(&j, value)| x[j] = value);
            }
        }
    }
}

/// One agent's rows.
struct Rows<'s> {
    matrix: Matrix,
    loss: Arc<dyn Loss>,
    target: &'s [f64],
    weights: &'s [f64],
    frame: Arc<Frame>,
}

impl Rows<'_> {
    /// The objective under the loss `at(prediction, target) = (value, slope)`.
    fn under(
        &self,
        at: impl Fn(f64, f64) -> (f64, f64),
        point: &[f64],
        gradient: &mut [f64],
    ) -> f64 {
        let (Frame { centers, units, ridges, .. }, n) = (&*self.frame, self.matrix.columns());
        let x: Vec<f64> = point.iter().zip(units).map(|(entry, unit)| entry / unit).collect();
        let shift = x.get(n).map_or(0.0, |intercept| intercept - dot(centers, &x[..n]));
        let (mut slopes, mut total) = (self.matrix.times(&x[..n]), 0.0);
        for ((slope, &target), &weight) in slopes.iter_mut().zip(self.target).zip(self.weights) {
            let (value, own) = if weight > 0.0 { at(*slope + shift, target) } else { (0.0, 0.0) };
            (total, *slope) = (total + weight * value, weight * own);
        }
        let pull = sum(&slopes);
        for j in 0..n {
            let product = self.matrix.column(j).dot(&slopes) - centers[j] * pull;
            gradient[j] = product / units[j] + ridges[j] * point[j];
            total += 0.5 * ridges[j] * point[j] * point[j];
        }
        gradient[n..].iter_mut().for_each(|entry| *entry = pull / units[n]);
        total
    }
}

impl Smooth for Rows<'_> {
    fn evaluate(&self, point: &[f64], gradient: &mut [f64]) -> f64 {
        let at = |z, target| {
            let at = self.loss.at(z, target);
            (at.value, at.slope)
        };
        self.under(at, point, gradient)
    }

    fn curvature_bound(&self) -> Option<f64> {
        let most = self.loss.max_curvature()?;
        let gradient = |point: &[f64], gradient: &mut [f64]| {
            _ = self.under(|z, _| (0.0, most * z), point, gradient)
        };
        Some(largest_curvature(gradient, &vec![0.0; self.frame.units.len()], 1.0))
    }
}

/// These rows of every rank's columns, if `wanted`. Collective.
fn gather_rows(
    own: &Matrix,
    rows: Range<usize>,
    width: usize,
    wanted: bool,
    ranks: &dyn Ranks,
) -> Option<Matrix> {
    let sparse = ranks.max(f64::from(own.is_sparse())) > 0.0;
    let entries = |j: usize| {
        let (part, first) = match own.column(j) {
            Column::Dense(values) => (Column::Dense(&values[rows.clone()]), rows.start),
            Column::Sparse { rows: stored, values } => {
                let before = |row: usize| stored.partition_point(|&i| (i as usize) < row);
                let span = before(rows.start)..before(rows.end);
                (Column::Sparse { rows: &stored[span.clone()], values: &values[span] }, 0)
            }
        };
        part.entries().map(move |(i, value)| (first + i, value))
    };
    let all = |number: fn((usize, f64)) -> f64| {
        ranks.gather(&(0..own.columns()).flat_map(entries).map(number).collect::<Vec<_>>())
    };
    let values = all(|(_, value)| value);
    if !sparse {
        return wanted.then(|| Matrix::Dense(DenseMatrix::from_columns(rows.len(), width, values)));
    }
    let indices =
        all(|(i, _)| i as f64).into_iter().map(|i| (i as usize - rows.start) as u32).collect();
    let counts =
        ranks.gather(&(0..own.columns()).map(|j| entries(j).count() as f64).collect::<Vec<_>>());
    let mut starts = vec![0];
    counts.into_iter().for_each(|count| starts.push(starts[starts.len() - 1] + count as usize));
    wanted.then(|| {
        Matrix::Sparse(SparseMatrix::new_csc((rows.len(), width), starts, indices, values))
    })
}

impl<'s> ByRows<'s> {
    pub(crate) fn new(
        linear: &'s LinearShare<'s>,
        agents: usize,
        start: Option<&[f64]>,
        ranks: &dyn Ranks,
    ) -> Self {
        let (problem, frame) = (&linear.problem, Arc::new(Frame::new(linear, agents, ranks)));
        let local = |id: usize| {
            let (rows, wanted) =
                (share(problem.matrix.rows(), agents, id), ranks.agents(agents).contains(&id));
            let objective = Rows {
                matrix: gather_rows(
                    problem.matrix,
                    rows.clone(),
                    frame.centers.len(),
                    wanted,
                    ranks,
                )?,
                loss: problem.rows.loss.clone(),
                target: &problem.rows.target[rows.clone()],
                weights: &problem.rows.weights[rows],
                frame: frame.clone(),
            };
            let penalty =
                (!frame.is_smooth()).then(|| Box::new(frame.clone()) as Box<dyn Proximal>);
            Some(Local { penalty, ..Local::new(objective, vec![]) })
        };
        let locals: Vec<Local> = (0..agents).filter_map(local).collect();
        let (x, intercept) = linear.admit(start, ranks);
        let start: Vec<f64> =
            x.into_iter().chain([intercept]).zip(&frame.units).map(|(x, unit)| x * unit).collect();
        // Entries have unit curvature, so a gradient is also a distance.
        let (mut total, mut gradient) = (vec![0.0; start.len()], vec![0.0; start.len()]);
        for local in &locals {
            local.objective.evaluate(&vec![0.0; start.len()], &mut gradient);
            axpy(1.0, &gradient, &mut total);
        }
        ranks.add_up(&mut total);
        Self { share: linear, frame, locals, start, reach: extent(&total) }
    }
}

impl Problem for ByRows<'_> {
    fn shares(&self) -> Shares<'_> {
        Shares::Locals(&self.locals)
    }

    fn start(&self) -> &[f64] {
        &self.start
    }

    /// The mean, but an entry that any agent holds at zero or at a bound is put exactly there,
    /// for the others may only ever approach it.
    fn assemble(&self, estimates: &[&[f64]], ranks: &dyn Ranks) -> (Vec<f64>, f64) {
        let mut point = mean(estimates, ranks);
        let Frame { bounds, units, .. } = &*self.frame;
        let corners = || {
            bounds.iter().zip(units).map(|((lower, upper), unit)| [0.0, lower * unit, upper * unit])
        };
        let held = |j: usize, corner: f64| f64::from(estimates.iter().any(|x| x[j] == corner));
        let mut holders: Vec<f64> =
            corners().enumerate().flat_map(|(j, all)| all.map(|corner| held(j, corner))).collect();
        ranks.add_up(&mut holders);
        for (k, corner) in corners().flatten().enumerate().filter(|(k, _)| holders[*k] > 0.0) {
            point[k / 3] = corner;
        }
        let spread = spread(estimates, &point, ranks);
        (point, spread)
    }

    fn length(&self, point: &[f64]) -> f64 {
        extent(point).max(1e-3 * self.reach)
    }

    fn certify(&self, point: &[f64], ranks: &dyn Ranks) -> Certificate {
        self.share.certify(&self.solution(point), ranks)
    }

    fn solution(&self, point: &[f64]) -> Vec<f64> {
        let Frame { bounds, units, .. } = &*self.frame;
        let coefficient = |(j, &(lower, upper)): (usize, &(f64, f64))| match point[j] {
            entry if entry == lower * units[j] => lower,
            entry if entry == upper * units[j] => upper,
            entry => (entry / units[j]).clamp(lower, upper),
        };
        bounds.iter().enumerate().map(coefficient).collect()
    }
}
