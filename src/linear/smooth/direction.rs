//! The Newton direction, by conjugate gradients in either precision.
//!
//! Vectors have a lane for each output, for each feature and then for the intercept.

use super::preconditioner::{BlockPlan, Curvatures, Preconditioner, thinned};
use crate::linalg::lanes::in_lanes;
use crate::linalg::{ConjugateGradients, Real, Workers, kernels, lanes, tuning};
use crate::linear::{LinearProblem, Loss, Prediction};
use crate::runtime::Control;
use crate::sync::ThreadPool;

/// A system that needs more products than this has lost its conjugacy, and is posed anew.
const MOST_PRODUCTS: usize = 400;
/// The bounds on the share of the residual's squared norm that a solve may leave. In between it
/// falls with the distance from the optimum, which makes the convergence superlinear.
const FORCING: (f64, f64) = (1e-4, 0.15);
/// A block is built again once products have cost this many times as much since the last one.
const REBUILD: f64 = 1.5;

/// The most that a sampled row may add to the Hessian's trace, over the ridge (`definitions-ridge`).
const RIDGE_SHARE: f64 = 0.3;
/// The size of a sample of dense rows (`shirts-ridge`).
const DENSE_ROWS_PER_COLUMN: usize = 24;
const LEAST_DENSE_ROWS: usize = 1 << 14;

/// An intercept's least curvature, over that at zero. A loss that is linear on every row gives none.
const LEAST_CURVATURE: f64 = 1e-9;

/// One Newton system.
pub(super) struct System<'s> {
    pub(super) at: &'s Prediction,
    /// Of the objective.
    pub(super) gradient: &'s [f64],
    /// The curvature that the penalty gives each coefficient.
    pub(super) ridge: &'s [f64],
    /// The coefficients that an l1 term holds at zero, and whether there is no such term.
    pub(super) held: &'s [usize],
    pub(super) is_smooth: bool,
    /// The objective's distance from a perfect fit.
    pub(super) excess: f64,
    /// From 1 down to 0, how far rows of little curvature may be left to a sample of them.
    pub(super) thinning: f64,
    /// The share of the gradient's squared norm that would meet the tolerance.
    pub(super) enough: f64,
    /// The products that the limit on epochs leaves.
    pub(super) budget: usize,
}

impl System<'_> {
    /// Removes what a step must not have: a change of the held coefficients, or one that all classes
    /// share, which the loss ignores. Under an l1 term only the intercepts lose that.
    fn restrict<T: Real>(&self, problem: &LinearProblem<'_>, v: &mut [T], pool: &ThreadPool) {
        self.held.iter().for_each(|&j| v[j] = T::default());
        if problem.rows.loss == Loss::Multinomial {
            let (outputs, first) =
                (problem.rows.outputs(), if self.is_smooth { 0 } else { problem.columns() });
            pool.in_parts(&mut v[first..], outputs, |v, _| lanes::center_lanes(v, outputs));
        }
    }
}

pub(super) struct Direction {
    pub(super) step: Vec<f64>,
    pub(super) products: usize,
    /// The share of the residual's squared norm that is left.
    pub(super) left: f64,
}

pub(super) trait Solve: Send {
    fn direction(&mut self, system: &System<'_>, pool: &ThreadPool, control: &Control)
    -> Direction;
}

pub(super) struct Directions<'a, T> {
    problem: &'a LinearProblem<'a>,
    plan: Option<BlockPlan>,
    preconditioner: Option<Preconditioner<T>>,
    /// The products since a block was last built.
    spent: usize,
}

impl<'a, T: Real> Directions<'a, T> {
    pub(super) fn new(problem: &'a LinearProblem<'a>) -> Self {
        Self { problem, plan: BlockPlan::new(problem), preconditioner: None, spent: 0 }
    }

    /// Builds a block once doing without a fresh one has cost as much. A diagonal is always fresh.
    /// Returns the products after which a first block would have paid.
    fn refresh(&mut self, curvatures: Curvatures<'_, T>, pool: &ThreadPool) -> usize {
        /// What the diagonal, which every preconditioner needs, costs in products.
        const DIAGONAL: f64 = 1.5;
        let has_blocks = self.preconditioner.as_ref().is_some_and(Preconditioner::has_blocks);
        let due = self.plan.map_or(f64::INFINITY, |plan| match has_blocks {
            true => REBUILD * (plan.cost + DIAGONAL),
            false => plan.cost - DIAGONAL,
        });
        let plan = self.plan.filter(|_| self.spent as f64 >= due);
        if plan.is_some() || !has_blocks {
            self.preconditioner = None;
            self.preconditioner = Some(Preconditioner::new(self.problem, curvatures, plan, pool));
        }
        if plan.is_some() {
            self.spent = 0;
        }
        if has_blocks || plan.is_some() { usize::MAX } else { due.ceil() as usize }
    }
}

impl<T: Real> Solve for Directions<'_, T> {
    fn direction(
        &mut self,
        system: &System<'_>,
        pool: &ThreadPool,
        control: &Control,
    ) -> Direction {
        let problem = self.problem;
        let hessian = Hessian::<T>::new(problem, system);
        let (lanes, ridge) = (&hessian.curvatures[..], &hessian.ridge[..]);
        let until_block =
            self.refresh(Curvatures { rows: &system.at.curvatures, lanes, ridge }, pool);
        let preconditioner = self.preconditioner.as_ref().expect("it was refreshed");

        // The system is solved for a right side of size one, which any precision can square.
        let unit = kernels::peak_of_pairs(system.gradient, system.gradient, |it, _| it)
            .max(f64::MIN_POSITIVE);
        let right = system.gradient.iter().map(|slope| T::narrow(-slope / unit));
        let mut solver = ConjugateGradients::new(right.collect());
        system.restrict(problem, &mut solver.residual, pool);
        let mut preconditioned = vec![T::default(); system.gradient.len()];
        let mut turn = |solver: &mut ConjugateGradients<T>| {
            preconditioner.apply(&solver.residual, &mut preconditioned, pool);
            system.restrict(problem, &mut preconditioned, pool);
            solver.turn_on(Some(&preconditioned), pool)
        };
        let first = turn(&mut solver);
        let forcing = match problem.rows.loss.is_quadratic() {
            true => (64.0 * T::PRECISION).powi(2),
            false => (first * unit * unit / system.excess).sqrt().max(FORCING.0).min(FORCING.1),
        };
        let (wanted, most) = (forcing.max(system.enough), system.budget.min(MOST_PRODUCTS));
        let (mut products, mut left) = (0, 1.0);
        loop {
            let mut product = hessian.times(&solver.direction, pool);
            system.held.iter().for_each(|&j| product[j] = T::default());
            (products, self.spent) = (products + 1, self.spent + 1);
            if solver.step_on(&product, pool).is_none() {
                if products == 1 {
                    solver.x.copy_from_slice(&solver.direction);
                }
                break;
            }
            left = turn(&mut solver) / first;
            let goes_on = left > wanted && products < most && self.spent < until_block;
            if !goes_on || control.halted().is_some() {
                break;
            }
        }
        Direction { step: solver.x.iter().map(|x| unit * x.widen()).collect(), products, left }
    }
}

/// The curvature below which a sample of the rows serves as well as all (Byrd, Chin, Neveitt and
/// Nocedal 2011): one that adds little to the ridge, or leaves tall dense data many rows to a column.
fn negligible_curvature(problem: &LinearProblem<'_>, system: &System<'_>) -> f64 {
    let (matrix, total) = (&problem.matrix, system.at.sums.curvature);
    let is_large = matrix.stored() > 8 * tuning().cache_entries;
    if !is_large
        || !matrix.skips_rows()
        || problem.rows.outputs() > 1
        || problem.rows.loss.is_quadratic()
    {
        return 0.0;
    }
    let (norms, mean) = (&problem.stats.norms, total / matrix.rows() as f64);
    let over_ridge = |norm: f64, ridge: f64| if norm > 0.0 { norm * norm / ridge } else { 0.0 };
    let beside_ridge = RIDGE_SHARE * problem.rows.total_weight
        / kernels::sum_pairs(norms, system.ridge, over_ridge);
    let sample = (DENSE_ROWS_PER_COLUMN * norms.len()).max(LEAST_DENSE_ROWS) as f64;
    beside_ridge.min(mean).max(if matrix.is_sparse() { 0.0 } else { total / sample })
}

/// The objective's Hessian at one point.
struct Hessian<'h, T> {
    problem: &'h LinearProblem<'h>,
    /// The diagonal of each row's Hessian, in lanes.
    curvatures: Vec<T>,
    /// Under the multinomial loss, those of each row's classes.
    probabilities: Vec<T>,
    /// The rows that have any curvature. The others need not be read.
    curved: Vec<u32>,
    ridge: Vec<T>,
}

impl<'h, T: Real> Hessian<'h, T> {
    fn new(problem: &'h LinearProblem<'h>, system: &System<'_>) -> Self {
        let outputs = problem.rows.outputs();
        let curvatures = match system.thinning * negligible_curvature(problem, system) {
            0.0 => in_lanes::<T>(&system.at.curvatures, outputs),
            threshold => in_lanes(&thinned(&system.at.curvatures, threshold), outputs),
        };
        let (mut curved, mut count) = (vec![0; problem.rows.len()], 0);
        for (row, own) in (0..).zip(curvatures.chunks_exact(outputs)) {
            curved[count] = row;
            count += usize::from(own.iter().any(|&it| it > T::default()));
        }
        curved.truncate(count);
        let probabilities = in_lanes(&system.at.probabilities, outputs);
        let (mut ridge, rows) = (in_lanes(system.ridge, 1), &problem.rows);
        let least =
            LEAST_CURVATURE * problem.null.1.sums.curvature.max(f64::EPSILON * rows.total_weight);
        let totals = lanes::lane_sums(&curvatures, outputs).into_iter();
        ridge.extend(totals.map(|total: T| T::narrow((least - total.widen()).max(0.0))));
        Self { problem, curvatures, probabilities, curved, ridge }
    }

    fn times(&self, v: &[T], pool: &ThreadPool) -> Vec<T> {
        let (outputs, weights) = (self.problem.rows.outputs(), &self.problem.rows.weights);
        let weigh = |rows: &[u32], z: &mut [T]| {
            if outputs == 1 {
                return kernels::update_pairs(z, rows, |z, i| z * self.curvatures[i as usize]);
            }
            for (&i, z) in rows.iter().zip(z.chunks_exact_mut(outputs)) {
                let own = i as usize * outputs..(i as usize + 1) * outputs;
                let Some(p) = self.probabilities.get(own.clone()) else {
                    z.iter_mut().zip(&self.curvatures[own]).for_each(|(z, &it)| *z *= it);
                    continue;
                };
                let mean: T = p.iter().zip(&*z).map(|(&p, &z)| p * z).sum();
                let weight = T::narrow(weights[i as usize]);
                z.iter_mut().zip(p).for_each(|(z, &p)| *z = weight * p * (*z - mean));
            }
        };
        let mut product = self.problem.centered().normal_product(v, &self.curved, weigh, pool);
        pool.in_parts(&mut product, 1, |product, own| {
            kernels::update_triples(product, &self.ridge[own.clone()], &v[own], |own, ridge, v| {
                own + ridge * v
            });
        });
        product
    }
}
