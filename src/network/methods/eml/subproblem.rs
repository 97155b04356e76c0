//! The semidefinite program that sensor `i` solves in each iteration of E-ML.
//!
//! `Y_ij` stands for `x_i'x_j`, `delta = Y_ii + Y_jj - 2 Y_ij` for a squared distance, and `d` for
//! a distance. An edge has the variables `y = (x_i, x_j, Y_ii, Y_jj, Y_ij, d, delta)`:
//!
//! ```text
//! minimise   sum_edges w (delta - 2 range d) / 2 + rho |y - target|^2 / 2
//!          + sum_anchors w (e - 2 range sqrt(e)),       e = Y_ii - 2 x_i'anchor + |anchor|^2
//! subject to d^2 <= delta, and [a c; c b] positive semidefinite on each edge,
//!            where a = Y_ii - |x_i|^2,  b = Y_jj - |x_j|^2,  c = Y_ij - x_i'x_j
//! ```
//!
//! It is solved by Newton's method on logarithmic barriers. Edges share only `x_i` and `Y_ii`, so a
//! step costs one small elimination an edge.

use crate::linalg::kernels::distance;
use crate::network::elimination::{add_outer, eliminate, solve, substitute};
use crate::network::problem::sensor::Position;

/// Where an edge's variables lie. Those from `X_I` on are the sensor's own, and `DELTA` follows
/// from the others.
const X_J: usize = 0;
const Y_JJ: usize = 3;
const Y_IJ: usize = 4;
const D: usize = 5;
const X_I: usize = 6;
const Y_II: usize = 9;
const DELTA: usize = 10;
const OWN: usize = DELTA - X_I;

const DELTA_GRADIENT: Variables = [0.0, 0.0, 0.0, 1.0, -2.0, 0.0, 0.0, 0.0, 0.0, 1.0];

/// The barrier's weights in turn, over a range's weight times the squared side of the region.
/// The last leaves an error near 1e-4 of that side at worst.
const BARRIERS: [f64; 5] = [1e-4, 5e-6, 2.5e-7, 1.25e-8, 1e-9];
/// The squared Newton decrement at which a point counts as centred.
const CENTRED: f64 = 0.05;
const MOST_STEPS: usize = 60;
const MOST_HALVINGS: i32 = 40;

type Variables = [f64; DELTA];

/// Each entry of a message: its place among the sender's variables, and among the receiver's.
pub(super) fn message_layout(dimension: usize) -> impl Iterator<Item = (usize, usize)> {
    let places =
        (0..dimension).flat_map(|axis| [(X_I + axis, X_J + axis), (X_J + axis, X_I + axis)]);
    places.chain([(Y_II, Y_JJ), (Y_JJ, Y_II), (Y_IJ, Y_IJ), (D, D), (DELTA, DELTA)])
}

pub(super) struct EdgeRange {
    weight: f64,
    distance: f64,
    pub(super) target: [f64; DELTA + 1],
    /// The latest solution.
    pub(super) copy: [f64; DELTA + 1],
}

impl EdgeRange {
    /// With the variables of two sensors that stand at `own` and `theirs`.
    pub(super) fn new(weight: f64, range: f64, own: Position, theirs: Position) -> Self {
        let mut y = [0.0; DELTA + 1];
        y[X_I..Y_II].copy_from_slice(&own);
        y[X_J..Y_JJ].copy_from_slice(&theirs);
        (y[Y_II], y[Y_JJ], y[Y_IJ]) =
            (inner(&own, &own), inner(&theirs, &theirs), inner(&own, &theirs));
        y[D] = distance(&own, &theirs);
        y[DELTA] = y[D] * y[D];
        Self { weight, distance: range, target: y, copy: y }
    }
}

pub(super) struct AnchorRange {
    pub(super) weight: f64,
    pub(super) distance: f64,
    pub(super) place: Position,
}

/// A point or a step: `x_i` and `Y_ii`, and the other variables of each edge.
#[derive(Clone)]
struct Unknowns {
    own: [f64; OWN],
    edges: Vec<[f64; X_I]>,
}

impl Unknowns {
    fn of_edge(&self, edge: usize) -> Variables {
        std::array::from_fn(|k| if k < X_I { self.edges[edge][k] } else { self.own[k - X_I] })
    }

    fn moved(&self, length: f64, step: &Self) -> Self {
        let edge =
            |(a, b): (&[f64; X_I], &[f64; X_I])| std::array::from_fn(|k| a[k] + length * b[k]);
        let own = std::array::from_fn(|k| self.own[k] + length * step.own[k]);
        Self { own, edges: self.edges.iter().zip(&step.edges).map(edge).collect() }
    }
}

pub(super) struct Subproblem {
    pub(super) edges: Vec<EdgeRange>,
    anchors: Vec<AnchorRange>,
    rho: f64,
    /// The unit of [`BARRIERS`].
    scale: f64,
    /// The last solution under the first barrier, which the next solve starts from.
    centre: Unknowns,
}

fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `[a, b, c, delta]`.
fn derived(v: &Variables) -> [f64; 4] {
    let (own, theirs) = (&v[X_I..Y_II], &v[X_J..Y_JJ]);
    let (a, b) = (v[Y_II] - inner(own, own), v[Y_JJ] - inner(theirs, theirs));
    [a, b, v[Y_IJ] - inner(own, theirs), v[Y_II] + v[Y_JJ] - 2.0 * v[Y_IJ]]
}

impl Subproblem {
    /// `weight` is that of a typical range, and `side` that of the region.
    pub(super) fn new(
        edges: Vec<EdgeRange>,
        anchors: Vec<AnchorRange>,
        rho: f64,
        place: Position,
        (weight, side): (f64, f64),
    ) -> Self {
        let margin = 0.01 * side * side;
        let inside = |edge: &EdgeRange| {
            std::array::from_fn(|k| edge.copy[k] + if k == Y_JJ { margin } else { 0.0 })
        };
        let own = [place[0], place[1], place[2], inner(&place, &place) + margin];
        let centre = Unknowns { own, edges: edges.iter().map(inside).collect() };
        Self { edges, anchors, rho, scale: weight * side * side, centre }
    }

    /// Sets each edge's `copy`, and returns `x_i`.
    pub(super) fn solve(&mut self) -> Position {
        let mut point = self.centre.clone();
        for (level, barrier) in BARRIERS.into_iter().enumerate() {
            self.follow(&mut point, self.scale * barrier, self.scale * BARRIERS[level.max(1) - 1]);
            if level == 0 {
                self.centre.clone_from(&point);
            }
        }
        for (k, edge) in self.edges.iter_mut().enumerate() {
            let v = point.of_edge(k);
            edge.copy[..DELTA].copy_from_slice(&v);
            edge.copy[DELTA] = derived(&v)[3];
        }
        std::array::from_fn(|axis| point.own[axis])
    }

    /// Moves `point` to the minimiser under the barrier `mu`. The first step has the Hessian of
    /// the barrier `before`, which makes it a tangent to the central path.
    fn follow(&self, point: &mut Unknowns, mu: f64, before: f64) {
        let mut value = self.value(point, mu);
        for count in 0..MOST_STEPS {
            let (step, gain) = self.newton_step(point, mu, if count == 0 { before } else { mu });
            let trial = |halvings| {
                let length = 0.5_f64.powi(halvings);
                let next = point.moved(length, &step);
                let reached = self.value(&next, mu);
                (reached <= value - 0.01 * length * gain).then_some((next, reached))
            };
            let Some(accepted) = (0..MOST_HALVINGS).find_map(trial) else { return };
            (*point, value) = accepted;
            if gain <= CENTRED * mu {
                return;
            }
        }
    }

    /// The objective with its barriers. Outside their domain it is infinite or not a number.
    fn value(&self, point: &Unknowns, mu: f64) -> f64 {
        let x = &point.own[..3];
        let slack = point.own[3] - inner(x, x);
        let mut total = -mu * slack.ln();
        for anchor in &self.anchors {
            let squared = slack + distance(x, &anchor.place).powi(2);
            total += anchor.weight * (squared - 2.0 * anchor.distance * squared.sqrt());
        }
        for (k, edge) in self.edges.iter().enumerate() {
            let v = point.of_edge(k);
            let [a, b, c, delta] = derived(&v);
            let away = v.iter().chain([&delta]).zip(&edge.target).map(|(y, t)| (y - t) * (y - t));
            total += 0.5 * edge.weight * (delta - 2.0 * edge.distance * v[D])
                + 0.5 * self.rho * away.sum::<f64>()
                - mu * ((delta - v[D] * v[D]).ln() + (a * b - c * c).ln());
        }
        total
    }

    /// The step and its first-order gain, with the barrier `mu` in the gradient and `nu` in the
    /// Hessian.
    fn newton_step(&self, point: &Unknowns, mu: f64, nu: f64) -> (Unknowns, f64) {
        let (mut hessian, own_descent) = self.own_system(&point.own, mu, nu);
        let mut own = own_descent;
        let mut reduced = Vec::with_capacity(self.edges.len());
        for (k, edge) in self.edges.iter().enumerate() {
            let (mut matrix, descent) = self.edge_system(edge, &point.of_edge(k), mu, nu);
            let mut right = descent;
            eliminate(&mut matrix, &mut right, X_I);
            for i in 0..OWN {
                own[i] += right[X_I + i];
                (i..OWN).for_each(|j| hessian[i * OWN + j] += matrix[(X_I + i) * DELTA + X_I + j]);
            }
            reduced.push((matrix, right, descent));
        }
        solve(&mut hessian, &mut own);
        let mut gain = inner(&own, &own_descent);
        let finish = |(matrix, right, descent): &mut (_, Variables, Variables)| {
            let matrix: &[f64; DELTA * DELTA] = matrix;
            right[X_I..].copy_from_slice(&own);
            substitute(matrix, right, X_I);
            gain += inner(right, descent);
            std::array::from_fn(|k| right[k])
        };
        let edges = reduced.iter_mut().map(finish).collect();
        (Unknowns { own, edges }, gain)
    }

    /// The Hessian and the negative gradient of the anchors' terms and of `-log a`.
    fn own_system(&self, own: &[f64; OWN], mu: f64, nu: f64) -> ([f64; OWN * OWN], [f64; OWN]) {
        let (mut hessian, x) = ([0.0; OWN * OWN], &own[..3]);
        let slack = own[3] - inner(x, x);
        let lifted = |p: &[f64]| [-2.0 * p[0], -2.0 * p[1], -2.0 * p[2], 1.0];
        let mut descent = lifted(x).map(|slope| mu / slack * slope);
        add_outer(&mut hessian, nu / (slack * slack), &lifted(x), &lifted(x));
        (0..3).for_each(|axis| hessian[axis * (OWN + 1)] += 2.0 * nu / slack);
        for AnchorRange { weight, distance: range, place } in &self.anchors {
            let (squared, gradient) = (slack + distance(x, place).powi(2), lifted(place));
            let ratio = range / squared.sqrt();
            (0..OWN).for_each(|k| descent[k] -= weight * (1.0 - ratio) * gradient[k]);
            add_outer(&mut hessian, 0.5 * weight * ratio / squared, &gradient, &gradient);
        }
        (hessian, descent)
    }

    /// The same for an edge's terms, with the barriers of `s = delta - d^2` and `h = a b - c^2`.
    fn edge_system(
        &self,
        edge: &EdgeRange,
        v: &Variables,
        mu: f64,
        nu: f64,
    ) -> ([f64; DELTA * DELTA], Variables) {
        let [a, b, c, delta] = derived(v);
        let (s, h) = (delta - v[D] * v[D], a * b - c * c);
        let ([mut da, mut db, mut dc], mut ds) = ([[0.0; DELTA]; 3], DELTA_GRADIENT);
        (da[Y_II], db[Y_JJ], dc[Y_IJ], ds[D]) = (1.0, 1.0, 1.0, -2.0 * v[D]);
        let mut hessian = [0.0; DELTA * DELTA];
        for (i, j) in (0..3).map(|axis| (X_I + axis, X_J + axis)) {
            (da[i], db[j], dc[i], dc[j]) = (-2.0 * v[i], -2.0 * v[j], -v[j], -v[i]);
            hessian[i * DELTA + i] = 2.0 * nu * b / h;
            hessian[j * DELTA + j] = 2.0 * nu * a / h;
            hessian[j * DELTA + i] = -2.0 * nu * c / h;
        }
        let dh: Variables = std::array::from_fn(|k| b * da[k] + a * db[k] - 2.0 * c * dc[k]);
        add_outer(&mut hessian, nu / (h * h), &dh, &dh);
        add_outer(&mut hessian, -nu / h, &da, &db);
        add_outer(&mut hessian, -nu / h, &db, &da);
        add_outer(&mut hessian, 2.0 * nu / h, &dc, &dc);
        add_outer(&mut hessian, nu / (s * s), &ds, &ds);
        add_outer(&mut hessian, self.rho, &DELTA_GRADIENT, &DELTA_GRADIENT);
        hessian[D * (DELTA + 1)] += 2.0 * nu / s;
        (0..DELTA).for_each(|k| hessian[k * (DELTA + 1)] += self.rho);
        let along_delta = 0.5 * edge.weight + self.rho * (delta - edge.target[DELTA]);
        let mut descent: Variables = std::array::from_fn(|k| {
            mu * (ds[k] / s + dh[k] / h)
                - self.rho * (v[k] - edge.target[k])
                - along_delta * DELTA_GRADIENT[k]
        });
        descent[D] += edge.weight * edge.distance;
        (hessian, descent)
    }
}
