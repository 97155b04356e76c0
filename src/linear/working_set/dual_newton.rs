//! The semismooth Newton augmented Lagrangian method (Li, Sun and Toh 2018), for a model with far more
//! nonzeros than rows, as an elastic net on spectra has.
//!
//! With a proximal term `rho |y - center|^2 / 2`, a guess `r` of the residual `B (y - origin)` gives each
//! coordinate in closed form. Newton's method solves `r = B (y(r) - origin)`, whose Jacobian
//! `I + sum_k b_k b_k' / (rho + l2_k)` over the free coordinates has only the order of the rows. Any
//! number of coordinates come and go in one step. Then the centre moves to `y`, and `rho` falls.
//! Needed by an elastic net on 200 x 6,000 Gaussian peaks at 1e-4 of lambda_max (over 10).

use super::context::Context;
use super::hessian::Hessian;
use super::image::Iterate;
use super::model::{Model, Term};
use crate::linalg::factor::Cholesky;
use crate::linalg::product::{Panel, add_inner_products};
use crate::linalg::{Real, kernels};
use crate::linear::prox;
use crate::sync::ThreadPool;

/// The proximal weight, beside the Hessian's unit diagonal: the first, its ratio, and the least.
const FIRST_WEIGHT: f64 = 1e-3;
const WEIGHT_RATIO: f64 = 0.03;
const LEAST_WEIGHT: f64 = 1e-8;
/// The centre moves once the equation's error is this part of the proximal term's gradient.
const INEXACTNESS: f64 = 0.3;
const MOST_STEPS: usize = 60;
/// Of the line search.
const BISECTIONS: usize = 16;
/// With fewer nonzeros for each row, the active-set step is the cheaper.
const NONZEROS_PER_ROW: usize = 2;

/// Whether the method suits this model, at a point with `free` nonzeros, within so many `bytes`.
pub(super) fn suits<T: Real>(
    hessian: &Hessian<'_, T>,
    model: &Model,
    free: usize,
    bytes: usize,
) -> bool {
    let columns = &hessian.columns;
    free >= NONZEROS_PER_ROW * columns.height()
        && hessian.has_entries()
        && !columns.is_sparse()
        && 2 * size_of::<f64>() * columns.stored() <= bytes
        && model.groups.is_empty()
        && model.has_curvature()
}

/// Moves `point` towards a violation of `goal` if that lowers the model, and says whether it did.
pub(super) fn step<T: Real>(
    hessian: &Hessian<'_, T>,
    model: &Model,
    goal: f64,
    point: &mut Iterate<T>,
    context: &Context<'_>,
) -> bool {
    let mut dual = Dual::new(hessian, model, &point.y);
    for _ in (0..MOST_STEPS).take_while(|_| context.control.halted().is_none()) {
        let y = dual.primal(&dual.products);
        let error = dual.error(&y);
        let size = kernels::norm(&error);
        let pulls =
            || y.iter().zip(&dual.center).map(|(y, center)| dual.weight * (y - center).abs());
        if pulls()
            .zip(&model.terms)
            .all(|(pull, term)| (pull + size) * term.inverse_tolerance <= goal)
        {
            dual.center = y;
            break;
        } else if size <= INEXACTNESS * pulls().fold(0.0, f64::max) {
            (dual.center, dual.weight) = (y, (WEIGHT_RATIO * dual.weight).max(LEAST_WEIGHT));
        } else if let Some(direction) = dual.direction(&y, error, context.pool) {
            dual.advance(&direction);
        } else {
            break;
        }
    }
    let y: Vec<f64> = dual.center.iter().zip(&point.y).map(|(to, from)| to - from).collect();
    let step = Iterate { image: hessian.image_of(&y, context.pool), y };
    let descends =
        hessian.change(model, point, &dual.center, &step, context.pool) < -hessian.noise(point);
    if descends {
        point.y = dual.center;
        point.image.add(1.0, &step.image);
    }
    descends
}

struct Dual<'a> {
    model: &'a Model,
    /// `B`, row by row.
    matrix: Vec<f64>,
    center: Vec<f64>,
    weight: f64,
    /// `r`, and `B'r`.
    residual: Vec<f64>,
    products: Vec<f64>,
}

impl<'a> Dual<'a> {
    fn new<T: Real>(hessian: &Hessian<'_, T>, model: &'a Model, y: &[f64]) -> Self {
        let (order, height) = (y.len(), hessian.columns.height());
        let (mut matrix, mut column, mut scratch) =
            (vec![0.0; order * height], vec![T::default(); height], vec![]);
        for k in 0..order {
            column.fill(T::default());
            hessian.columns.view(k, &mut scratch).axpy(1.0, &mut column);
            matrix[k..]
                .iter_mut()
                .step_by(order)
                .zip(&column)
                .for_each(|(to, from)| *to = from.widen());
        }
        let (residual, products) = Default::default();
        let mut dual =
            Self { model, matrix, center: y.to_vec(), weight: FIRST_WEIGHT, residual, products };
        dual.residual = dual.image(y);
        dual.products = dual.transposed_times(&dual.residual);
        dual
    }

    fn rows(&self) -> std::slice::Chunks<'_, f64> {
        self.matrix.chunks(self.center.len())
    }

    /// `B (y - origin)`.
    fn image(&self, y: &[f64]) -> Vec<f64> {
        let moved = self.model.displacement(y);
        self.rows().map(|row| kernels::dot(row, &moved)).collect()
    }

    fn transposed_times(&self, v: &[f64]) -> Vec<f64> {
        let mut products = vec![0.0; self.center.len()];
        self.rows().zip(v).for_each(|(row, &v)| kernels::axpy(v, row, &mut products));
        products
    }

    /// `y(r)`, from the products `B'r`.
    fn primal(&self, products: &[f64]) -> Vec<f64> {
        let each = |((term, center), product): ((&Term, &f64), &f64)| {
            prox::scalar(
                center - (term.gradient + product) / self.weight,
                self.weight,
                term.weights,
                term.bounds,
            )
        };
        self.model.terms.iter().zip(&self.center).zip(products).map(each).collect()
    }

    /// `B (y - origin) - r`.
    fn error(&self, y: &[f64]) -> Vec<f64> {
        let mut error = self.image(y);
        kernels::axpy(-1.0, &self.residual, &mut error);
        error
    }

    /// The Newton step of `r` that would remove the `error` at `y`.
    fn direction(&self, y: &[f64], mut error: Vec<f64>, pool: &ThreadPool) -> Option<Vec<f64>> {
        let (height, is_free) = (error.len(), self.model.active_set(y, pool).free);
        let root = |k: usize| (k, (self.weight + self.model.terms[k].weights.l2).sqrt().recip());
        let free: Vec<(usize, f64)> = (0..y.len()).filter(|&k| is_free[k]).map(root).collect();
        let workers = pool.workers_for(height * free.len());
        let parts =
            pool.par_map(workers, free.chunks(free.len().div_ceil(workers).max(1)), |free| {
                let (mut values, mut sums) =
                    (Vec::with_capacity(height * free.len()), vec![0.0; height * height]);
                self.rows()
                    .for_each(|row| values.extend(free.iter().map(|&(k, root)| root * row[k])));
                add_inner_products(
                    Panel { values: &values, rows: free.len(), stride: free.len() },
                    0..height,
                    &mut sums,
                    height,
                );
                sums
            });
        // The products fill the upper triangle, and the factorisation reads the lower.
        let entry = |at: usize| {
            let (i, j) = (at % height, at / height);
            f64::from(i == j) + parts.iter().map(|sums| sums[i * height + j]).sum::<f64>()
        };
        Cholesky::new(height, &(0..height * height).map(entry).collect::<Vec<_>>())?
            .solve(&mut error);
        Some(error)
    }

    /// Moves `r` to the least of the dual objective along `direction`, and no further than all of it.
    fn advance(&mut self, direction: &[f64]) {
        let change = self.transposed_times(direction);
        let (along, squares) =
            (kernels::dot(direction, &self.residual), kernels::dot(direction, direction));
        let rises = |length: f64| {
            let mut products = self.products.clone();
            kernels::axpy(length, &change, &mut products);
            along + length * squares
                > kernels::dot(&change, &self.model.displacement(&self.primal(&products)))
        };
        let halve = |(low, high): (f64, f64), _| {
            let middle = 0.5 * (low + high);
            if rises(middle) { (low, middle) } else { (middle, high) }
        };
        let length = if rises(1.0) { (0..BISECTIONS).fold((0.0, 1.0), halve).1 } else { 1.0 };
        kernels::axpy(length, direction, &mut self.residual);
        kernels::axpy(length, &change, &mut self.products);
    }
}
