//! Localization as a block problem, with one block per sensor.

use super::Localization;
use super::search::Search;
use super::start::trilaterate;
use crate::block::{Block, BlockProblem, Surrogate};
use crate::linalg::factor::symmetric_eigenvalues;
use crate::linalg::kernels::{distance, norm};
use crate::runtime::Extra;
use crate::sync::ThreadPool;

impl BlockProblem for Localization {
    fn blocks(&self) -> Vec<Block> {
        let block = self.sensor_block();
        let neighbours = |sensor| self.links(sensor).iter().map(|link| link.to);
        let sensors = 0..self.sensors();
        sensors
            .map(|k| block.clone().reads(neighbours(k).filter(|&to| to < self.sensors())))
            .collect()
    }

    fn value(&self, x: &[f64]) -> f64 {
        self.objective(x)
    }

    fn gradient(&self, block: usize, x: &[f64], gradient: &mut [f64]) {
        self.gradient_and_curvature(block, x, gradient);
    }

    fn surrogate(&self) -> Option<Box<dyn Surrogate + '_>> {
        Some(Box::new(Majorizer(self, self.sensor_block())))
    }

    /// The curvature is `2 sum w rho'`, that of the majorizer.
    fn gradient_and_curvature(
        &self,
        sensor: usize,
        x: &[f64],
        gradient: &mut [f64],
    ) -> Option<f64> {
        let (place, mut curvature) = (self.position(x, sensor), 0.0);
        for link in self.links(sensor) {
            let other = self.position(x, link.to);
            let apart = distance(place, other);
            let weight =
                link.weight * self.loss.slope(link.weight * (link.distance - apart).powi(2));
            curvature += 2.0 * weight;
            if apart > 0.0 {
                let factor = 2.0 * weight * (1.0 - link.distance / apart);
                (0..self.dimension).for_each(|k| gradient[k] += factor * (place[k] - other[k]));
            } else {
                // For coincident nodes every direction descends: take the first axis.
                let side = if sensor < link.to { 2.0 } else { -2.0 };
                gradient[0] += side * weight * link.distance;
            }
        }
        Some(curvature)
    }

    /// The scale at which the block's measure bounds its Gauss-Newton step, over a hundredth of its
    /// typical range. So a precise range, or a badly fitted one elsewhere, hides no direction.
    fn block_scale(&self, sensor: usize, x: &[f64], _: f64) -> Option<f64> {
        const FRACTION: f64 = 0.01;
        const LEAST_CURVATURE: f64 = 1e-2; // Of the weakest range's, for a node that can turn.
        const ROUNDING: f64 = 1e-10; // The shortest length, as a fraction of the coordinates.
        let (place, axes) = (self.position(x, sensor), self.free_axes());
        let (mut hessian, mut total, mut weakest) = ([0.0; 9], 0.0, f64::INFINITY);
        for link in self.links(sensor) {
            let other = self.position(x, link.to);
            let apart = distance(place, other);
            let weight =
                link.weight * self.loss.slope(link.weight * (link.distance - apart).powi(2));
            let u =
                |axis: usize| if apart > 0.0 { (place[axis] - other[axis]) / apart } else { 0.0 };
            (0..axes * axes).for_each(|k| hessian[k] += weight * u(k / axes) * u(k % axes));
            (total, weakest) = (total + weight, weakest.min(weight));
        }
        let least = symmetric_eigenvalues(axes, &hessian[..axes * axes])?[0];
        let (share, range) =
            (least.max(LEAST_CURVATURE * weakest) / total, self.typical_range(sensor));
        Some(2.0 * total * (FRACTION * share * range).max(ROUNDING * (range + norm(place))).powi(2))
    }

    fn null_objective(&self) -> Option<f64> {
        Some(self.ranges().map(|range| range.weight * range.distance.powi(2)).sum())
    }

    fn cost(&self, sensor: usize) -> usize {
        50 * self.links(sensor).len() + 1000 * self.keep_out.discs.len()
    }

    /// Sweeps are slow along a direction that the ranges hold weakly, so a run that goes on long
    /// takes Levenberg-Marquardt steps whenever its sweeps have doubled.
    fn improve(&self, x: &mut [f64], sweeps: usize, _: &ThreadPool) {
        const FIRST: usize = 64; // Most maps have converged by then.
        const SWEEPS_PER_STEP: usize = 8; // About what a step costs.
        self.jump(x);
        if sweeps >= FIRST && sweeps.is_power_of_two() {
            let mut search = Search::new(self, x, 0, &|| false);
            search.descend(sweeps / SWEEPS_PER_STEP);
            let mut point = search.point();
            if self.leave_discs(&mut point).is_ok() && self.objective(&point) < self.objective(x) {
                x.copy_from_slice(&point);
            }
        }
    }

    fn errors(&self, x: &[f64]) -> Extra {
        self.nrmse(x).map(|nrmse| ("nrmse", nrmse)).into_iter().collect()
    }
}

impl Localization {
    /// A sensor jumps to where its neighbours trilaterate it, if that fits much better. Descent
    /// cannot carry it across the line of those neighbours.
    fn jump(&self, x: &mut [f64]) {
        const SUSPECT: f64 = 1.5; // Times the mean error of a range. The others fit well enough.
        const REDUCTION: f64 = 0.9;
        let block = self.sensor_block();
        let typical = self.objective(x) / self.ranges().count() as f64;
        for sensor in 0..self.sensors() {
            let links = self.links(sensor);
            let cost = |place: &[f64]| links.iter().map(|l| self.term(x, place, l)).sum::<f64>();
            let before = cost(self.position(x, sensor));
            if before <= SUSPECT * typical * links.len() as f64 {
                continue;
            }
            let spheres: Vec<_> =
                links.iter().map(|l| (self.position(x, l.to), l.distance)).collect();
            if let Some(mut place) = trilaterate(&spheres)
                && block.repair(&mut place)
                && cost(&place) < REDUCTION * before
            {
                x[sensor * self.dimension..][..self.dimension].copy_from_slice(&place);
            }
        }
    }
}

/// Bounds each `-|x_i - x_j|` by its tangent (de Leeuw 1977), which leaves an isotropic quadratic.
struct Majorizer<'a>(&'a Localization, Block);

impl Surrogate for Majorizer<'_> {
    fn best_response(&mut self, sensor: usize, x: &[f64], weight: f64, response: &mut [f64]) {
        let Self(problem, block) = self;
        let mut gradient = [0.0; 3];
        if let Some(curvature) =
            problem.gradient_and_curvature(sensor, x, &mut gradient).filter(|&sum| sum > 0.0)
        {
            let length = 1.0 / (curvature * (1.0 + weight));
            response.iter_mut().zip(gradient).for_each(|(y, slope)| *y -= length * slope);
            block.feasible_prox(length, problem.position(x, sensor), response);
        }
    }
}
