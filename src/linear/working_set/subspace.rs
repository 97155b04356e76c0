//! Subspace minimisation: the model's minimum over the span of the last few displacements `D`, on the
//! current active set. The step is `D a`, where `D'H D a = -D'g` for the model's Hessian and gradient.
//!
//! Unlike Anderson extrapolation it assumes no fixed map, which asynchronous sweeps are not, and
//! the displacements' images give all the Hessian products that it needs. Needed by `aircraft`
//! (over 5) and `correlated` (2.1).

use std::collections::VecDeque;

use super::hessian::Hessian;
use super::image::Iterate;
use super::model::{ActiveSet, Model};
use crate::linalg::factor::Cholesky;
use crate::linalg::{Real, kernels};
use crate::sync::ThreadPool;

/// More displacements are nearly dependent, and cost their number squared.
const DEPTH: usize = 8;

/// The last displacements, newest first.
pub(super) struct Subspace<T>(VecDeque<Iterate<T>>);

impl<T: Real> Subspace<T> {
    pub(super) fn new() -> Self {
        Self(VecDeque::new())
    }

    pub(super) fn push(&mut self, displacement: Iterate<T>) {
        self.0.truncate(DEPTH - 1);
        self.0.push_front(displacement);
    }

    /// Moves `point` if that lowers the model.
    pub(super) fn step(
        &mut self,
        hessian: &Hessian<'_, T>,
        model: &Model,
        point: &mut Iterate<T>,
        pool: &ThreadPool,
    ) {
        let active = model.active_set(&point.y, pool);
        self.restrict(hessian, &active, pool);
        let (depth, has_curvature) = (self.0.len(), model.has_curvature());
        if depth == 0 {
            return;
        }
        let work = depth * depth * (point.y.len() + point.image.values.len()) / 16;
        let rows = pool.par_map(pool.workers_for(work), 0..depth, |a| {
            let direction = &self.0[a];
            let product = has_curvature.then(|| model.hessian_product(&point.y, &direction.y));
            let curvature = |other: &Iterate<T>| {
                hessian.product(direction, &other.image)
                    + product.as_ref().map_or(0.0, |product| kernels::dot(product, &other.y))
            };
            let slope = kernels::dot(&active.slope, &direction.y)
                + hessian.product(direction, &point.image);
            (slope, self.0.range(a..).map(curvature).collect::<Vec<f64>>())
        });
        let (mut matrix, mut factors) = (vec![0.0; depth * depth], vec![0.0; depth]);
        for (a, (slope, curvatures)) in rows.iter().enumerate() {
            matrix[a * depth + a..(a + 1) * depth].copy_from_slice(curvatures);
            // The displacements can be nearly dependent.
            let diagonal = &mut matrix[a * depth + a];
            *diagonal = if *diagonal > 0.0 {
                *diagonal * (1.0 + (16.0 * T::PRECISION).max(1e-12))
            } else {
                1.0
            };
            factors[a] = -slope;
        }
        let Some(factor) = Cholesky::new(depth, &matrix) else { return self.0.truncate(1) };
        factor.solve(&mut factors);
        let step =
            Iterate::combination(&factors.into_iter().zip(&self.0).collect::<Vec<_>>(), pool);
        if let Some(taken) = hessian.advance(model, point, step, pool) {
            self.0[0].add(1.0, &taken);
        }
    }

    /// Removes from the displacements the coordinates that have left the active set.
    fn restrict(&mut self, hessian: &Hessian<'_, T>, active: &ActiveSet, pool: &ThreadPool) {
        let is_stale = |&k: &usize| !active.free[k] && self.0.iter().any(|it| it.y[k] != 0.0);
        let held: Vec<usize> = (0..active.free.len()).filter(is_stale).collect();
        let work = hessian.sweep_cost(1.0) as usize * held.len() / active.free.len();
        pool.par_map(pool.workers_for(work), &mut self.0, |Iterate { y, image }| {
            hessian.absorb(held.iter().map(|&k| (k, -std::mem::take(&mut y[k]))), image);
        });
    }
}
