//! A user's function of some variables, as a function of a whole point.

use std::sync::Arc;

use parking_lot::RwLock;

use crate::network::problem::Smooth;

/// For each variable of a point, the value at which it is held, if it is.
pub(super) type Held = Arc<RwLock<Vec<Option<f64>>>>;

/// `sign (function(x[variables]) - offset)`.
#[derive(Clone)]
pub(super) struct Embedded<'d> {
    function: Arc<dyn Smooth + 'd>,
    variables: Arc<[usize]>,
    /// Those that it depends on, in increasing order.
    support: Vec<usize>,
    pub(super) sign: f64,
    pub(super) offset: f64,
    /// It takes those as constants.
    pub(super) held: Option<Held>,
}

impl<'d> Embedded<'d> {
    pub(super) fn new(function: Arc<dyn Smooth + 'd>, variables: Arc<[usize]>) -> Self {
        let mut slopes = vec![1.0; variables.len()];
        if function.is_affine() {
            function.evaluate(&vec![0.0; slopes.len()], &mut slopes);
        }
        let used = variables.iter().zip(slopes).filter(|(_, slope)| *slope != 0.0);
        let mut support: Vec<usize> = used.map(|(&j, _)| j).collect();
        support.sort_unstable();
        Self { function, variables, support, sign: 1.0, offset: 0.0, held: None }
    }

    /// The function's argument, and the places in it and in `x` of the variables that are free.
    fn argument(&self, x: &[f64]) -> (Vec<f64>, Vec<(usize, usize)>) {
        let held = self.held.as_ref().map(|held| held.read());
        let held = |j: usize| held.as_ref().and_then(|held| held[j]);
        let places = self.variables.iter().copied().enumerate();
        let argument = self.variables.iter().map(|&j| held(j).unwrap_or(x[j])).collect();
        (argument, places.filter(|&(_, j)| held(j).is_none()).collect())
    }
}

impl Smooth for Embedded<'_> {
    fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (argument, free) = self.argument(x);
        let mut slopes = vec![0.0; argument.len()];
        let value = self.function.evaluate(&argument, &mut slopes);
        gradient.fill(0.0);
        free.iter().for_each(|&(k, j)| gradient[j] = self.sign * slopes[k]);
        self.sign * (value - self.offset)
    }

    fn curvature_bound(&self) -> Option<f64> {
        self.function.curvature_bound()
    }

    fn is_quadratic(&self) -> bool {
        self.function.is_quadratic()
    }

    fn is_convex(&self, sign: f64, _: usize) -> bool {
        self.function.is_convex(sign * self.sign, self.variables.len())
    }

    fn variables(&self) -> Option<&[usize]> {
        Some(&self.support)
    }

    fn add_hessian(&self, x: &[f64], weight: f64, hessian: &mut [f64]) {
        if self.is_affine() {
            return;
        }
        let (argument, free) = self.argument(x);
        let (size, weight) = (argument.len(), weight * self.sign);
        let mut own = vec![0.0; size * size];
        self.function.add_hessian(&argument, weight, &mut own);
        // Differences are not quite symmetric.
        for (&(k, i), &(l, j)) in free.iter().flat_map(|a| free.iter().map(move |b| (a, b))) {
            hessian[i * x.len() + j] += own[k * size + l].midpoint(own[l * size + k]);
        }
    }

    fn rounding(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (argument, free) = self.argument(x);
        let mut errors = vec![0.0; argument.len()];
        let error = self.function.rounding(&argument, &mut errors);
        gradient.fill(0.0);
        free.iter().for_each(|&(k, j)| gradient[j] = errors[k]);
        error + f64::EPSILON * self.offset.abs()
    }
}
