//! An agent of a general partitioned problem: any smooth term in its own and others' variables.

use parking_lot::Mutex;

use super::curvature::{RunningBound, diagonal_bound};
use super::piece::{Replica, Split};
use super::separable::Separable;
use super::{LocalConstraint, LocalProblem, Piece, Smooth, Surrogate};

/// The agent *sees* the variables that it owns, and then those that it reads.
pub struct Term<'d> {
    /// In the variables that it sees. The penalty is `private`.
    pub(crate) local: LocalProblem<'d>,
    /// Whether a constraint involves a variable that it only reads.
    pub(crate) is_coupled: bool,
    /// On its own block.
    pub(crate) private: Separable,
    /// Where those that it sees lie in a point.
    pub(crate) variables: Vec<usize>,
    /// For each neighbour and then itself, that agent's variables among those that it sees.
    pub(crate) imports: Vec<Vec<usize>>,
    /// Likewise, what that agent reads of its block, in the order of that agent's imports.
    pub(crate) exports: Vec<Vec<usize>>,
    /// The problem's start, and the variables' lengths there.
    pub(crate) start: Vec<f64>,
    pub(crate) lengths: Vec<f64>,
    pub(crate) bound: Mutex<RunningBound>,
}

impl Term<'_> {
    pub(crate) fn owned(&self) -> usize {
        self.private.l1.len()
    }

    /// What it sees of a point.
    pub(crate) fn seen(&self, point: &[f64]) -> Vec<f64> {
        self.variables.iter().map(|&j| point[j]).collect()
    }

    /// What it sees of each neighbour's block in a point, and then its own block.
    pub(crate) fn parts(&self, point: &[f64]) -> Vec<Vec<f64>> {
        let part = |places: &Vec<usize>| places.iter().map(|&k| point[self.variables[k]]).collect();
        self.imports.iter().map(part).collect()
    }

    fn joined<'v>(&self, parts: impl IntoIterator<Item = &'v [f64]>) -> Vec<f64> {
        let mut x = self.start.clone();
        for (places, part) in self.imports.iter().zip(parts) {
            places.iter().zip(part).for_each(|(&k, &value)| x[k] = value);
        }
        x
    }

    fn gradient(&self, x: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; x.len()];
        self.local.objective.evaluate(x, &mut gradient);
        gradient
    }

    /// The length of variable `k`, or its distance from the start if that is greater.
    fn extent(&self, k: usize, value: f64) -> f64 {
        self.lengths[k].max((value - self.start[k]).abs())
    }

    /// A bound on the term's curvature at `point`, for each variable that it sees. Where the term
    /// is flat, it is that under which the gradient moves a variable by its extent.
    pub(crate) fn curvatures(&self, point: &[f64]) -> Vec<f64> {
        let x = self.seen(point);
        let gradient = self.gradient(&x);
        let bound = diagonal_bound(&*self.local.objective, &x, &gradient);
        (0..x.len()).map(|k| bound[k].max(gradient[k].abs() / self.extent(k, x[k]))).collect()
    }

    /// Moves `x` to the minimiser of `sum weight move^2 / 2`, and of `private` if there is one,
    /// within the constraints. `near` is a guess at it.
    fn project(&self, x: &mut [f64], near: &[f64], weights: &[f64], private: Option<&Separable>) {
        let roots: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
        let stretch =
            |x: &[f64]| -> Vec<f64> { x.iter().zip(&roots).map(|(x, root)| x * root).collect() };
        let constraints = self.local.constraints.iter().map(|it| LocalConstraint {
            function: Box::new(Stretched(&*it.function, &roots)),
            equality: it.equality,
        });
        let mut set =
            LocalProblem::new(Stretched(&*self.local.objective, &roots), constraints.collect());
        set.penalty = private.and_then(|Separable { l1, lower, upper }| {
            let l1 = l1.iter().zip(&roots).map(|(l1, root)| l1 / root).collect();
            Separable { l1, lower: stretch(lower), upper: stretch(upper) }.penalty()
        });
        let mut y = stretch(x);
        set.prox(&mut y, &stretch(near), 1.0);
        (0..x.len()).for_each(|k| x[k] = y[k] / roots[k]);
    }
}

/// A function of `x`, in the variables `x` times these factors.
struct Stretched<'a>(&'a dyn Smooth, &'a [f64]);

impl Smooth for Stretched<'_> {
    fn evaluate(&self, y: &[f64], gradient: &mut [f64]) -> f64 {
        let x: Vec<f64> = y.iter().zip(self.1).map(|(y, factor)| y / factor).collect();
        let value = self.0.evaluate(&x, gradient);
        gradient.iter_mut().zip(self.1).for_each(|(slope, factor)| *slope /= factor);
        value
    }

    fn is_affine(&self) -> bool {
        self.0.is_affine()
    }
}

impl Piece for Term<'_> {
    fn export(&self, block: &[f64], views: &mut [Vec<f64>]) {
        for (view, places) in views.iter_mut().zip(&self.exports) {
            view.clear();
            view.extend(places.iter().map(|&k| block[k]));
        }
    }

    /// A partial is the slopes, and then a curvature for each.
    fn differentiate(&self, views: &[&[f64]], partials: &mut [Vec<f64>]) {
        let x = self.joined(views.iter().copied());
        let (gradient, mut bound) = (self.gradient(&x), self.bound.lock());
        let extents: Vec<f64> = (0..x.len()).map(|k| self.extent(k, x[k])).collect();
        let bound = bound.follow(&*self.local.objective, &x, &gradient, &extents);
        for (partial, places) in partials.iter_mut().zip(&self.imports) {
            partial.clear();
            partial.extend(places.iter().map(|&k| gradient[k]));
            partial.extend(places.iter().map(|&k| bound[k]));
        }
    }

    fn respond(&self, block: &[f64], partials: &[&[f64]], surrogate: Surrogate, best: &mut [f64]) {
        let (mut slopes, mut curvatures) = (vec![0.0; block.len()], vec![0.0; block.len()]);
        for (partial, places) in partials.iter().zip(&self.exports) {
            for (entry, &k) in places.iter().enumerate() {
                slopes[k] += partial[entry];
                curvatures[k] += partial[places.len() + entry];
            }
        }
        for (k, curvature) in curvatures.iter_mut().enumerate() {
            // With no curvature, a step is as long as the variable's extent.
            let flat = (slopes[k].abs() + self.private.l1[k]) / self.extent(k, block[k]);
            *curvature = match surrogate {
                Surrogate::Scaled { weight, .. } => weight * curvature.max(flat).max(1e-100),
                Surrogate::Linearised { tau } => tau,
                Surrogate::Exact { .. } => unreachable!("a general term has no exact response"),
            };
        }
        (0..block.len()).for_each(|k| best[k] = block[k] - slopes[k] / curvatures[k]);
        if self.local.constraints.is_empty() {
            return self.prox_weighted(best, &curvatures);
        }
        // A variable that only the constraints involve must not be infinitely cheap to move.
        let energy = |k: usize| curvatures[k] * self.extent(k, block[k]).powi(2);
        let least = 1e-3 * (0..block.len()).map(energy).fold(0.0, f64::max);
        for (k, curvature) in curvatures.iter_mut().enumerate() {
            *curvature = curvature.max(least / self.extent(k, block[k]).powi(2));
            best[k] = block[k] - slopes[k] / *curvature;
        }
        // The constraints ignore the others' variables.
        let rest = &self.start[block.len()..];
        let (mut moved, near) = ([best, rest].concat(), [block, rest].concat());
        curvatures.resize(near.len(), 1.0);
        self.project(&mut moved, &near, &curvatures, Some(&self.private));
        best.copy_from_slice(&moved[..block.len()]);
    }

    fn trace(&self, point: &[f64]) -> f64 {
        let x = self.seen(point);
        diagonal_bound(&*self.local.objective, &x, &self.gradient(&x)).iter().sum()
    }
}

impl Split for Term<'_> {
    fn exported(&self, link: usize) -> &[usize] {
        &self.exports[link]
    }

    fn prox_weighted(&self, block: &mut [f64], weights: &[f64]) {
        (0..block.len())
            .for_each(|k| block[k] = self.private.shrink(k, block[k], 1.0 / weights[k]));
    }

    /// The replicas keep the constraints, which may therefore couple agents.
    fn minimise(&self, at: &[Vec<f64>], _: bool, replicas: &mut [Replica]) {
        let near = self.joined(at.iter().map(Vec::as_slice));
        let (gradient, mut x, mut weights) = (self.gradient(&near), near.clone(), near.clone());
        for (replica, places) in replicas.iter().zip(&self.imports) {
            for (entry, &k) in places.iter().enumerate() {
                weights[k] = replica.penalty(entry);
                x[k] = replica.x[entry] - gradient[k] / weights[k];
            }
        }
        if !self.local.constraints.is_empty() {
            self.project(&mut x, &near, &weights, None);
        }
        for (replica, places) in replicas.iter_mut().zip(&self.imports) {
            replica.x.iter_mut().zip(places).for_each(|(value, &k)| *value = x[k]);
        }
    }
}
