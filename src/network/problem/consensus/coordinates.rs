//! The coordinates in which first-order methods work: `x = centre + T y`, with `T' M T = I`.
//!
//! The metric `M` is the magnitude of the objectives' Hessian at the centre, which is a sum over
//! the agents, plus a diagonal that makes one length of a constrained variable cost as much as it
//! changes the objective. So curvature is alike in all directions of `y`, in any units.

use std::sync::Arc;

use super::Consensus;
use super::expansion::Expansion;
use super::units::{MOST_DENSE, variables_of};
use crate::linalg::kernels::{axpy, dot};
use crate::network::problem::spectrum::Spectrum;
use crate::network::problem::{LocalConstraint, LocalProblem, Smooth, max_norm};
use crate::runtime::Ranks;

/// With more variables `T` is diagonal, since a full one would cost more than a gradient.
const MOST_ROTATED: usize = 100;
/// Variables are left as they are if `T` stretches no direction this much more than another, and
/// the start is within this many lengths of the origin. The change would then gain a small
/// factor in rounds, and cost a matrix product in each.
const UNEVEN: f64 = 50.0;
const OFF_CENTRE: f64 = 1000.0;
/// The least scaled eigenvalue of `M` that is believed, where the Hessian is constant and where it
/// changes. A smaller one belongs to a flat direction, which is not stretched.
const LEAST_CONSTANT: f64 = 1e-13;
const LEAST_CHANGING: f64 = 1e-3;

pub(crate) struct Coordinates {
    centre: Vec<f64>,
    /// `T = diag(scales) stretch`.
    scales: Vec<f64>,
    /// A symmetric matrix and its inverse; `None` is the identity.
    stretch: Option<[Vec<f64>; 2]>,
}

impl Coordinates {
    /// `None` if the problem's own coordinates are about as good. Collective.
    pub(crate) fn agree(problem: &Consensus, centre: &[f64], ranks: &dyn Ranks) -> Option<Self> {
        let (coordinates, lengths) =
            (Self::measure(problem, centre, ranks), problem.extents(centre));
        let ratio = |values: &[f64]| {
            max_norm(values) / values.iter().copied().fold(f64::INFINITY, f64::min)
        };
        // The rows of the inverse stretch have length 1, so this is how far it is from a rotation.
        let skew = coordinates.stretch.as_ref().map_or(1.0, |stretch| max_norm(&stretch[0]));
        let is_centred =
            centre.iter().zip(lengths).all(|(x, length)| x.abs() <= OFF_CENTRE * length);
        (!is_centred || skew * ratio(&coordinates.scales) > UNEVEN).then_some(coordinates)
    }

    fn measure(problem: &Consensus, centre: &[f64], ranks: &dyn Ranks) -> Self {
        let (n, lengths) = (centre.len(), problem.extents(centre));
        if n > MOST_DENSE {
            return Self { centre: centre.to_vec(), scales: vec![1.0; n], stretch: None };
        }
        let slopes = Expansion::new(&problem.locals, centre, ranks).slopes;
        let mut metric = problem.hessian(centre, None, ranks);
        let curvature = |j: usize| metric[j * n + j].abs();
        let energy = |j: usize| (slopes[j] + curvature(j) * lengths[j]) * lengths[j];
        let energies = problem.units.group_sums(&(0..n).map(energy).collect::<Vec<_>>());
        let mut constrained = vec![0.0; n];
        for constraint in problem.constraints() {
            variables_of(&*constraint.function, n).into_iter().for_each(|j| constrained[j] = 1.0);
        }
        ranks.all_reduce_sum(&mut constrained);
        let diagonal = |j: usize| {
            let energy = if energies[j].is_normal() { energies[j] } else { 1.0 };
            let is_needed = constrained[j] > 0.0 || curvature(j) == 0.0;
            if is_needed { energy / (lengths[j] * lengths[j]) } else { 0.0 }
        };
        let diagonal: Vec<f64> = (0..n).map(diagonal).collect();
        (0..n).for_each(|j| metric[j * n + j] = metric[j * n + j].abs() + diagonal[j]);
        let spectrum = (n <= MOST_ROTATED).then(|| Spectrum::new(&metric, &diagonal));
        let Some(spectrum) = spectrum.flatten() else {
            let scale =
                |j: usize| Some(metric[j * n + j].sqrt().recip()).filter(|it| it.is_normal());
            let scales = (0..n).map(|j| scale(j).unwrap_or(lengths[j])).collect();
            return Self { centre: centre.to_vec(), scales, stretch: None };
        };
        let is_constant = ranks.all(problem.locals.iter().all(|it| it.objective.is_quadratic()));
        let mut stretch = [vec![0.0; n * n], vec![0.0; n * n]];
        for (value, direction) in spectrum.values.iter().zip(&spectrum.directions) {
            let value = match value.abs() {
                value if value < LEAST_CONSTANT => 1.0,
                value => {
                    if is_constant {
                        value
                    } else {
                        value.max(LEAST_CHANGING)
                    }
                }
            };
            let vector: Vec<f64> =
                direction.iter().zip(&spectrum.scales).map(|(d, s)| d / s).collect();
            for (matrix, factor) in stretch.iter_mut().zip([value.sqrt().recip(), value.sqrt()]) {
                matrix
                    .chunks_mut(n)
                    .zip(&vector)
                    .for_each(|(row, v)| axpy(factor * v, &vector, row));
            }
        }
        // A common factor, so that a length is about 1 in `y` whatever the objective's units.
        let size = (0..n).map(|j| lengths[j] / spectrum.scales[j]).fold(0.0, f64::max);
        let scales = spectrum.scales.iter().map(|scale| scale * size).collect();
        Self { centre: centre.to_vec(), scales, stretch: Some(stretch) }
    }

    fn stretched(&self, which: usize, vector: Vec<f64>) -> Vec<f64> {
        let Some(stretch) = &self.stretch else { return vector };
        stretch[which].chunks(vector.len()).map(|row| dot(row, &vector)).collect()
    }

    /// `x` for `y`.
    pub(crate) fn point(&self, y: &[f64]) -> Vec<f64> {
        let mut x = self.stretched(0, y.to_vec());
        (0..x.len()).for_each(|j| x[j] = self.centre[j] + self.scales[j] * x[j]);
        x
    }

    /// `y` for `x`.
    pub(crate) fn of_point(&self, x: &[f64]) -> Vec<f64> {
        self.stretched(1, (0..x.len()).map(|j| (x[j] - self.centre[j]) / self.scales[j]).collect())
    }

    /// An agent's problem in `y`.
    pub(crate) fn pose<'p>(self: &Arc<Self>, local: &'p LocalProblem) -> LocalProblem<'p> {
        let posed = |function| Posed { function, coordinates: self.clone() };
        let constraint = |it: &'p LocalConstraint| LocalConstraint {
            function: Box::new(posed(&*it.function)),
            equality: it.equality,
        };
        LocalProblem::new(
            posed(&*local.objective),
            local.constraints.iter().map(constraint).collect(),
        )
    }
}

struct Posed<'p> {
    function: &'p dyn Smooth,
    coordinates: Arc<Coordinates>,
}

impl Smooth for Posed<'_> {
    fn evaluate(&self, y: &[f64], gradient: &mut [f64]) -> f64 {
        let value = self.function.evaluate(&self.coordinates.point(y), gradient);
        let scaled = gradient.iter().zip(&self.coordinates.scales).map(|(g, s)| g * s).collect();
        gradient.copy_from_slice(&self.coordinates.stretched(0, scaled));
        value
    }

    fn curvature_bound(&self) -> Option<f64> {
        self.function.is_affine().then_some(0.0)
    }

    fn is_quadratic(&self) -> bool {
        self.function.is_quadratic()
    }
}
