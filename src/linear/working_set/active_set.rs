//! The active-set Newton step: the model's minimum over the free coordinates, on their signs.
//!
//! It moves along `d = -H^-1 g`, for the model's Hessian `H` and gradient `g` on those coordinates.
//! The first to reach zero or a bound is held there, and the rest go on with a new `d` (Osborne,
//! Presnell and Turlach 2000). The factor of `H` is kept from step to step and from lambda to lambda,
//! so a coordinate that comes or goes costs no new factorisation. Needed by `monomials` (5.5).

use super::costs;
use super::hessian::Hessian;
use super::image::Iterate;
use super::model::{ActiveSet, Model};
use crate::linalg::updated_cholesky::UpdatedCholesky;
use crate::linalg::{Real, kernels};
use crate::sync::ThreadPool;

/// The shifts of the diagonal that are tried in turn, in rounding errors of the matrix's norm.
const SHIFTS: [f64; 4] = [4.0, 1e2, 1e4, 1e6];
/// A ridge that has changed by more than this factor needs a new factor. Until then the old one
/// gives steps that each leave a small part of the error.
const RIDGE_DRIFT: f64 = 1.2;
/// A step holds at most this many coordinates, and a quarter of the rest; those cost about as much
/// as a few factorisations.
const LEAST_HELD: usize = 400;

#[derive(Default)]
pub(super) struct ActiveSetSolver {
    /// The coordinate of each row of the factor.
    members: Vec<usize>,
    factor: UpdatedCholesky,
    shift: f64,
    /// The ridge of each member when it joined.
    ridges: Vec<f64>,
}

impl ActiveSetSolver {
    /// Follows the working set, which keeps these increasing positions.
    pub(super) fn retain(&mut self, kept: &[usize]) {
        let leaving = self.members.iter().filter(|k| kept.binary_search(k).is_err()).count();
        if costs::factor_updates(self.members.len(), leaving)
            > costs::factorisation(self.members.len())
        {
            return *self = Self::default();
        }
        for index in (0..self.members.len()).rev() {
            match kept.binary_search(&self.members[index]) {
                Ok(position) => self.members[index] = position,
                Err(_) => self.remove(index),
            }
        }
    }

    pub(super) fn is_in_use(&self) -> bool {
        !self.members.is_empty()
    }

    fn remove(&mut self, index: usize) {
        self.factor.remove(index);
        self.members.remove(index);
        self.ridges.remove(index);
    }

    /// What it costs to update the factor to the `free` coordinates, if that beats a new one.
    pub(super) fn update_cost(&self, model: &Model, free: &[bool]) -> Option<f64> {
        let (order, staying) = (
            free.iter().filter(|&&it| it).count(),
            self.members.iter().filter(|&&k| free[k]).count(),
        );
        let holds = |(&k, &ridge): (&usize, &f64)| {
            let now = model.terms[k].weights.l2;
            now <= RIDGE_DRIFT * ridge && ridge <= RIDGE_DRIFT * now
        };
        let cost = costs::factor_updates(order, order + self.members.len() - 2 * staying);
        // A group's curvature changes with the point.
        let is_valid = staying > 0
            && model.groups.is_empty()
            && self.members.iter().zip(&self.ridges).all(holds);
        (is_valid && cost <= costs::factorisation(order)).then_some(cost)
    }

    /// Moves `point` if that lowers the model, and says whether it did. It needs the Gram matrix.
    pub(super) fn step<T: Real>(
        &mut self,
        hessian: &Hessian<'_, T>,
        model: &Model,
        ActiveSet { free, slope }: ActiveSet,
        point: &mut Iterate<T>,
        pool: &ThreadPool,
    ) -> bool {
        let is_updated =
            self.update_cost(model, &free).is_some() && self.update(hessian, model, &free);
        if !is_updated && !self.factorise(hessian, model, &point.y, &free) {
            return false;
        }
        let moved = hessian.is_residual().then(|| model.displacement(&point.y));
        let descent = |&k: &usize| match &moved {
            Some(moved) => {
                -slope[k]
                    - kernels::sum_pairs(hessian.gram.column(k), moved, |g, moved| {
                        g.widen() * moved
                    })
            }
            None => -slope[k] - hessian.entry(k, &point.image),
        };
        let mut descent: Vec<f64> = self.members.iter().map(descent).collect();
        let mut step = vec![0.0; point.y.len()];
        for _ in 0..=LEAST_HELD + self.members.len() / 4 {
            let mut direction = descent.clone();
            self.factor.solve(&mut direction);
            let (mut fraction, mut blocking) = (1.0, None);
            for (index, (&k, &d)) in self.members.iter().zip(&direction).enumerate() {
                let (lower, upper) = model.smooth_interval(k, point.y[k]);
                let edge = if d < 0.0 { lower } else { upper } - point.y[k];
                if (edge - step[k]).abs() < fraction * d.abs() {
                    (fraction, blocking) = (((edge - step[k]) / d).max(0.0), Some((index, edge)));
                }
            }
            self.members.iter().zip(direction).for_each(|(&k, d)| step[k] += fraction * d);
            let Some((index, edge)) = blocking else { break };
            step[self.members[index]] = edge;
            self.remove(index);
            descent.remove(index);
            descent.iter_mut().for_each(|descent| *descent *= 1.0 - fraction);
        }
        let step = Iterate { image: hessian.image_of(&step, pool), y: step };
        hessian.advance(model, point, step, pool).is_some()
    }

    /// Says whether the matrix stayed positive definite.
    fn update<T: Real>(&mut self, hessian: &Hessian<'_, T>, model: &Model, free: &[bool]) -> bool {
        let mut is_new = free.to_vec();
        for index in (0..self.members.len()).rev() {
            if !std::mem::take(&mut is_new[self.members[index]]) {
                self.remove(index);
            }
        }
        (0..free.len()).filter(|&k| is_new[k]).all(|k| {
            let (column, ridge) = (hessian.gram_column(k), model.terms[k].weights.l2);
            let entries = self.members.iter().map(|&l| column[l].widen()).collect();
            let is_definite = self.factor.push(entries, column[k].widen() + ridge + self.shift);
            if is_definite {
                self.members.push(k);
                self.ridges.push(ridge);
            }
            is_definite
        })
    }

    /// Factors the Hessian on the free coordinates, with the least shift that makes it definite.
    fn factorise<T: Real>(
        &mut self,
        hessian: &Hessian<'_, T>,
        model: &Model,
        y: &[f64],
        free: &[bool],
    ) -> bool {
        *self = Self::default();
        let members: Vec<usize> = (0..free.len()).filter(|&k| free[k]).collect();
        let order = members.len();
        tracing::trace!(order, "factorisation");
        let mut matrix = vec![0.0; order * order];
        for (i, &k) in members.iter().enumerate() {
            let (column, below) =
                (hessian.gram_column(k), &mut matrix[i * order + i..(i + 1) * order]);
            below.iter_mut().zip(&members[i..]).for_each(|(entry, &l)| *entry = column[l].widen());
            let own = model.block_of(k);
            let near = members[i..].iter().take_while(|l| own.contains(l));
            below
                .iter_mut()
                .zip(near)
                .for_each(|(entry, &l)| *entry += model.penalty_hessian(y, own.clone(), (k, l)));
        }
        let rounding = T::PRECISION * (order as f64).sqrt();
        let mut shift = 0.0;
        let factor = SHIFTS.into_iter().filter(|_| order > 0).find_map(|more| {
            shift += more * rounding;
            matrix.iter_mut().step_by(order + 1).for_each(|diagonal| *diagonal += more * rounding);
            UpdatedCholesky::new(order, &matrix)
        });
        let ridges = members.iter().map(|&k| model.terms[k].weights.l2).collect();
        factor.map(|factor| *self = Self { members, factor, shift, ridges }).is_some()
    }
}
