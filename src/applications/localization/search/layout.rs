//! The positions that the search works on, and Levenberg-Marquardt steps for any subset of them.

use crate::applications::localization::Localization;
use crate::applications::localization::geometry::{AXES, Place, add, inner, minus, padded, span};
use crate::block::RobustLoss;
use crate::linalg::ConjugateGradients;

/// How [`Layout::refine`] descends.
#[derive(Debug, Clone, Copy)]
pub(super) struct Descent {
    pub(super) loss: RobustLoss,
    /// If given, nodes may use the spare axes, at this cost relative to their ranges' weights.
    pub(super) lift: Option<f64>,
    /// Whether nodes keep to their side or height, and out of the discs.
    pub(super) confined: bool,
    /// It stops at a step that gains less than this fraction of the cost.
    pub(super) tolerance: f64,
    pub(super) max_steps: usize,
}

pub(super) struct Layout<'a> {
    pub(super) network: &'a Localization,
    /// Of every node, anchors included.
    pub(super) places: Vec<Place>,
    /// The ranges of a node that is not placed are ignored.
    pub(super) placed: Vec<bool>,
    /// Visits to a range so far. It stands in for time, so that runs repeat.
    pub(super) work: usize,
    pub(super) halted: &'a dyn Fn() -> bool,
    /// Where a free node is in the current subproblem.
    slots: Vec<Option<usize>>,
}

/// A range between two points of a subproblem.
struct Edge {
    ends: [usize; 2],
    distance: f64,
    weight: f64,
}

/// An edge's Hessian, `along u u' + across I`, with the damping in it.
#[derive(Clone, Copy, Default)]
struct EdgeHessian {
    u: Place,
    along: f64,
    across: f64,
}

/// The free nodes come first among the points; the rest are fixed.
struct Subproblem {
    edges: Vec<Edge>,
    /// Per free node and axis, the weight of the coordinate's square in the cost.
    springs: Vec<Place>,
    /// 1 for an axis along which nodes move, and otherwise 0.
    mask: Place,
    loss: RobustLoss,
}

impl<'a> Layout<'a> {
    pub(super) fn new(network: &'a Localization, x: &[f64], halted: &'a dyn Fn() -> bool) -> Self {
        let nodes = network.nodes();
        let places = (0..nodes).map(|node| padded(network.position(x, node))).collect();
        let (placed, slots) = (vec![true; nodes], vec![None; nodes]);
        Self { network, places, placed, work: 0, halted, slots }
    }

    /// The sensors' coordinates.
    pub(super) fn point(&self) -> Vec<f64> {
        let sensors = &self.places[..self.network.sensors()];
        sensors.iter().flat_map(|place| &place[..self.network.dimension]).copied().collect()
    }

    /// The cost of the ranges of `node`, were it at `place`.
    pub(super) fn cost_at(&mut self, node: usize, place: &Place, loss: RobustLoss) -> f64 {
        let links = self.network.links(node);
        self.work += links.len();
        let known = links.iter().filter(|link| self.placed[link.to]);
        known
            .map(|l| loss.value(l.weight * (l.distance - span(place, &self.places[l.to])).powi(2)))
            .sum()
    }

    /// The cost of the ranges that touch `nodes`, each counted once.
    pub(super) fn cost(&mut self, nodes: &[usize], loss: RobustLoss) -> f64 {
        let descent = Descent { loss, lift: None, confined: false, tolerance: 0.0, max_steps: 0 };
        self.refine(nodes, descent)
    }

    /// Moves the `free` nodes downhill, and returns the cost of the ranges that touch them.
    ///
    /// The damping is a multiple of the graph's Laplacian: at 1 a step is that of SMACOF
    /// (de Leeuw 1977), which cannot go uphill, and at 0 it is that of Gauss and Newton.
    pub(super) fn refine(&mut self, free: &[usize], descent: Descent) -> f64 {
        const FIRST_DAMPING: f64 = 0.03; // Near Gauss-Newton; two failures reach SMACOF.
        const RELAXATION: f64 = 0.2;
        const STIFFENING: f64 = 10.0;
        let (problem, mut points) = self.subproblem(free, descent);
        let (mut cost, mut damping) = (problem.cost(&points), FIRST_DAMPING);
        let mut trial = points.clone();
        for _ in 0..descent.max_steps {
            let (step, products) = problem.step(&points, damping);
            self.work += (products + 4) * (problem.edges.len() + free.len());
            for (k, step) in step.as_chunks().0.iter().enumerate() {
                trial[k] = add(&points[k], 1.0, step);
                if descent.confined {
                    self.network.confine(&mut trial[k][..self.network.dimension]);
                }
            }
            let gain = cost - problem.cost(&trial);
            if gain > 0.0 {
                std::mem::swap(&mut points, &mut trial);
                (cost, damping) = (problem.cost(&points), damping * RELAXATION);
            } else {
                damping *= STIFFENING;
            }
            if gain.abs() <= descent.tolerance * cost || damping > STIFFENING || (self.halted)() {
                break;
            }
        }
        self.work += problem.edges.len();
        free.iter().zip(points).for_each(|(&node, point)| self.places[node] = point);
        cost
    }

    fn subproblem(&mut self, free: &[usize], descent: Descent) -> (Subproblem, Vec<Place>) {
        let network = self.network;
        let is_spare = |axis: usize| axis >= network.dimension && descent.lift.is_some();
        let mask = std::array::from_fn(|k| f64::from(k < network.free_axes() || is_spare(k)));
        let mut points: Vec<Place> = free.iter().map(|&node| self.places[node]).collect();
        let (mut edges, mut springs) = (vec![], vec![]);
        free.iter().enumerate().for_each(|(slot, &node)| self.slots[node] = Some(slot));
        for (slot, &node) in free.iter().enumerate() {
            let mut total = 0.0;
            for link in network.links(node).iter().filter(|link| self.placed[link.to]) {
                total += link.weight;
                let other = self.slots[link.to].unwrap_or_else(|| {
                    points.push(self.places[link.to]);
                    points.len() - 1
                });
                if other > slot {
                    let (distance, weight) = (link.distance, link.weight);
                    edges.push(Edge { ends: [slot, other], distance, weight });
                }
            }
            let spring = total * descent.lift.unwrap_or(0.0);
            springs.push(std::array::from_fn(|axis| if is_spare(axis) { spring } else { 0.0 }));
        }
        free.iter().for_each(|&node| self.slots[node] = None);
        (Subproblem { edges, springs, mask, loss: descent.loss }, points)
    }
}

fn times(a: &Place, b: &Place) -> Place {
    std::array::from_fn(|axis| a[axis] * b[axis])
}

impl Subproblem {
    fn cost(&self, points: &[Place]) -> f64 {
        let term = |edge: &Edge| {
            let residual = span(&points[edge.ends[0]], &points[edge.ends[1]]) - edge.distance;
            self.loss.value(edge.weight * residual * residual)
        };
        let lifted = self.springs.iter().zip(points).map(|(k, p)| inner(k, &times(p, p)));
        self.edges.iter().map(term).sum::<f64>() + lifted.sum::<f64>()
    }

    /// Half the negative gradient, and half the Hessian of each edge and its diagonal. A robust
    /// loss enters by its weights, and only a stretched range curves across its direction.
    fn linearise(
        &self,
        points: &[Place],
        damping: f64,
    ) -> (Vec<Place>, Vec<EdgeHessian>, Vec<Place>) {
        let (mut force, mut diagonal) = (vec![[0.0; AXES]; points.len()], self.springs.clone());
        diagonal.resize(points.len(), [0.0; AXES]);
        for ((force, spring), point) in force.iter_mut().zip(&self.springs).zip(points) {
            *force = times(spring, point).map(|pull| -pull);
        }
        let hessian = |edge: &Edge| {
            let [a, b] = edge.ends;
            let apart = span(&points[a], &points[b]).max(f64::MIN_POSITIVE);
            let (u, residual) = (minus(&points[a], &points[b]), apart - edge.distance);
            let u = u.map(|part| part / apart);
            let weight = edge.weight * self.loss.slope(edge.weight * residual * residual);
            let stretch = (residual / apart).max(0.0);
            let (along, across) = (weight * (1.0 - stretch), weight * (stretch + damping));
            for (end, sign) in [(a, -1.0), (b, 1.0)] {
                force[end] = add(&force[end], sign * weight * residual, &u);
                diagonal[end] = add(&diagonal[end], along, &times(&u, &u)).map(|d| d + across);
            }
            EdgeHessian { u, along, across }
        };
        let hessians = self.edges.iter().map(hessian).collect();
        (force, hessians, diagonal)
    }

    /// The damped step by preconditioned conjugate gradients, and the products that it took.
    fn step(&self, points: &[Place], damping: f64) -> (Vec<f64>, usize) {
        const MAX_PRODUCTS: usize = 60; // An inexact step will do, since the next corrects it.
        const REDUCTION: f64 = 1e-3;
        let free = self.springs.len();
        let (force, hessians, mut inverse) = self.linearise(points, damping);
        for entry in &mut inverse[..free] {
            *entry = times(&entry.map(|d| if d.is_normal() { d.recip() } else { 0.0 }), &self.mask);
        }
        let mut solver = ConjugateGradients::new(force[..free].concat());
        let (mut product, mut first, mut products) = (force, None, 0);
        while products < MAX_PRODUCTS {
            let scaled =
                solver.residual.as_chunks().0.iter().zip(&inverse).map(|(r, d)| times(r, d));
            product.iter_mut().zip(scaled).for_each(|(to, scaled)| *to = scaled);
            let size = solver.turn(Some(product[..free].as_flattened()));
            if size <= REDUCTION * *first.get_or_insert(size) || size.is_nan() {
                break;
            }
            let direction =
                |k: usize| solver.direction.as_chunks().0.get(k).unwrap_or(&[0.0; AXES]);
            (0..free).for_each(|k| product[k] = times(&self.springs[k], direction(k)));
            for (&Edge { ends: [a, b], .. }, edge) in self.edges.iter().zip(&hessians) {
                let change = minus(direction(a), direction(b));
                let along = edge.along * inner(&edge.u, &change);
                let pull = add(&change.map(|part| edge.across * part), along, &edge.u);
                product[a] = add(&product[a], 1.0, &pull);
                product[b] = minus(&product[b], &pull);
            }
            if solver.step(product[..free].as_flattened()).is_none() {
                break;
            }
            products += 1;
        }
        (solver.x, products)
    }
}
