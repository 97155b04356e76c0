//! What every agent works out alike from the sums: the point, and what to add up next.
//!
//! A *cycle* minimises the augmented Lagrangian, plus the bounds' barrier, plus the proximal term
//! `sum_j smoothing_j ((x_j - anchor_j) / length_j)^2 / 2` about where the cycle began. Then the
//! multipliers take their step, and the smoothing falls.

use super::barrier::Bounds;
use super::line_search::{LineSearch, Outcome, direction};
use super::share::{GRADIENT, NOISE, Request, VIOLATION, Weights};
use crate::linalg::kernels::{axpy, dot};
use crate::network::problem::consensus::Units;

// These are ratios without units. The published problems in `tests/cli/network/custom/` exercise them.
/// The first smoothing, over a variable's part of the objective's scale, and its factor a cycle.
const FIRST_SMOOTHING: f64 = 0.01;
const SMOOTHING_DECAY: f64 = 0.1;
/// The objective's scale falls by at most this factor a cycle.
const ENERGY_DECAY: f64 = 0.01;
/// A cycle is complete when Newton's decrement is this part of the smoothing.
const CENTRED: f64 = 0.1;
const MOST_CYCLES: u32 = 60;
const MOST_STEPS: u32 = 60;
const MOST_STEPS_IN_ALL: u32 = 800;
/// The steps of a cycle whose gain is lost in rounding.
const MOST_BLIND_STEPS: u32 = 3;
/// A step is first tried at no more than this many lengths, or distances from the start.
const LONGEST_STEP: f64 = 2.0;
/// A cycle in which the squared violations grow this much is repeated with tenfold penalties.
const RUNAWAY_VIOLATION: f64 = 1e3;
/// A length grows to this part of the distance from the start.
const TRAVEL: f64 = 0.5;
/// The method gives up this many lengths from the start.
const FARTHEST: f64 = 1e22;

enum Stage {
    Energies { update: bool },
    Model,
    Search { search: LineSearch, direction: Vec<f64>, points: Vec<Vec<f64>>, is_last: bool },
    Finished,
}

pub(super) struct Iterate {
    pub(super) x: Vec<f64>,
    start: Vec<f64>,
    anchor: Vec<f64>,
    /// How far from the start each variable may go.
    farthest: Vec<f64>,
    units: Units,
    bounds: Bounds,
    stage: Stage,
    energies: Vec<f64>,
    smoothings: Vec<f64>,
    /// The smoothing over the objective's scale.
    fraction: f64,
    boost: f64,
    /// At the anchor.
    violation: f64,
    cycles: u32,
    steps: u32,
    blind_steps: u32,
    all_steps: u32,
}

impl Iterate {
    pub(super) fn new(start: &[f64], units: Units, bounds: Bounds) -> Self {
        let mut x = start.to_vec();
        bounds.push_inside(&mut x, &units.lengths);
        Self {
            start: x.clone(),
            anchor: x.clone(),
            farthest: units.lengths.iter().map(|length| FARTHEST * length).collect(),
            energies: vec![0.0; x.len()],
            smoothings: vec![],
            x,
            units,
            bounds,
            stage: Stage::Energies { update: false },
            fraction: FIRST_SMOOTHING,
            boost: 1.0,
            violation: 0.0,
            cycles: 0,
            steps: 0,
            blind_steps: 0,
            all_steps: 0,
        }
    }

    pub(super) fn is_finished(&self) -> bool {
        matches!(self.stage, Stage::Finished)
    }

    pub(super) fn request(&self) -> Request<'_> {
        let Self { x, energies, smoothings, boost, .. } = self;
        let lengths = &self.units.lengths;
        match &self.stage {
            Stage::Energies { update } => Request::Energies { x, lengths, update: *update },
            Stage::Model => {
                let weights = Weights { lengths, energies, smoothings, boost: *boost };
                Request::Model { x, weights: (self.steps == 0).then_some(weights) }
            }
            Stage::Search { points, .. } => Request::Changes { x, points },
            Stage::Finished => Request::Nothing,
        }
    }

    /// Takes the sum of all agents' answers to the request.
    pub(super) fn advance(&mut self, total: &[f64]) {
        self.stage = match std::mem::replace(&mut self.stage, Stage::Finished) {
            Stage::Energies { .. } => self.begin_cycle(total),
            Stage::Model => self.begin_search(total),
            Stage::Search { mut search, direction, mut points, is_last } => {
                let change = |(point, sum): (&Vec<f64>, &f64)| sum + self.shared_change(point);
                let changes: Vec<f64> = points.iter().zip(total).map(change).collect();
                match search.advance(&changes) {
                    Outcome::Take(k) => self.step_to(points.swap_remove(k), is_last),
                    Outcome::Again => self.search(search, direction, is_last),
                    Outcome::Failed => self.end_cycle(true),
                }
            }
            Stage::Finished => Stage::Finished,
        };
    }

    fn begin_cycle(&mut self, energies: &[f64]) -> Stage {
        let sizes = self.units.group_sums(&vec![1.0; energies.len()]);
        for (known, energy) in self.energies.iter_mut().zip(self.units.group_sums(energies)) {
            let energy = energy.max(ENERGY_DECAY * *known);
            *known = if energy.is_normal() { energy } else { 1.0 };
        }
        let smoothing = |(energy, size): (&f64, f64)| (self.fraction * energy / size).max(1e-200);
        self.smoothings = self.energies.iter().zip(sizes).map(smoothing).collect();
        self.bounds.reweigh(&self.x, &self.smoothings);
        self.anchor.clone_from(&self.x);
        (self.steps, self.blind_steps) = (0, 0);
        Stage::Model
    }

    /// The multipliers take their step only if the cycle is `complete`.
    fn end_cycle(&mut self, complete: bool) -> Stage {
        self.cycles += 1;
        // A start near a boundary or a minimum suggests lengths that prove too short.
        for (j, length) in self.units.lengths.iter_mut().enumerate() {
            *length = length.max(TRAVEL * (self.x[j] - self.start[j]).abs());
        }
        self.fraction *= if complete { SMOOTHING_DECAY } else { 1.0 };
        let is_spent = self.cycles == MOST_CYCLES || self.all_steps >= MOST_STEPS_IN_ALL;
        if is_spent { Stage::Finished } else { Stage::Energies { update: complete } }
    }

    fn proximal_weight(&self, j: usize) -> f64 {
        self.smoothings[j] / self.units.lengths[j].powi(2)
    }

    /// The change of the barrier and the proximal term from `x` to `point`.
    fn shared_change(&self, point: &[f64]) -> f64 {
        let proximal = |j: usize| {
            let (from, step) = (self.x[j] - self.anchor[j], point[j] - self.x[j]);
            self.proximal_weight(j) * step * (from + step / 2.0)
        };
        self.bounds.change(&self.x, point) + (0..point.len()).map(proximal).sum::<f64>()
    }

    fn begin_search(&mut self, model: &[f64]) -> Stage {
        let n = self.x.len();
        if self.steps == 0 {
            self.violation = model[VIOLATION];
        } else if model[VIOLATION] > RUNAWAY_VIOLATION * self.violation.max(1.0) {
            self.bounds.follow(&self.x, &self.anchor);
            self.x.clone_from(&self.anchor);
            self.boost *= 10.0;
            return self.end_cycle(false);
        }
        let (mut gradient, mut hessian) =
            (model[GRADIENT..][..n].to_vec(), model[GRADIENT + n..].to_vec());
        let noise =
            4.0 * (model[NOISE] + self.bounds.add_model(&self.x, &mut gradient, &mut hessian));
        for j in 0..n {
            gradient[j] += self.proximal_weight(j) * (self.x[j] - self.anchor[j]);
            hessian[j * n + j] += self.proximal_weight(j);
        }
        let centred = CENTRED * self.smoothings.iter().copied().fold(f64::INFINITY, f64::min);
        let Some((direction, decrement)) =
            direction(&gradient, &hessian, centred).filter(|_| noise.is_finite())
        else {
            return Stage::Finished;
        };
        self.blind_steps += u32::from(decrement <= noise);
        let is_last = decrement <= centred || self.blind_steps >= MOST_BLIND_STEPS;
        let room = |j: usize| {
            let extent = self.units.lengths[j].max((self.x[j] - self.start[j]).abs());
            LONGEST_STEP * extent / direction[j].abs()
        };
        let first = (0..n).map(room).fold(1.0, f64::min);
        self.search(LineSearch::new(first, dot(&gradient, &direction), noise), direction, is_last)
    }

    fn search(&self, search: LineSearch, direction: Vec<f64>, is_last: bool) -> Stage {
        let point = |&step: &f64| {
            let mut point = self.x.clone();
            axpy(step, &direction, &mut point);
            self.bounds.clip(&self.x, &mut point);
            point
        };
        Stage::Search {
            points: search.steps.iter().map(point).collect(),
            search,
            direction,
            is_last,
        }
    }

    fn step_to(&mut self, point: Vec<f64>, is_last: bool) -> Stage {
        let is_stuck = point == self.x;
        self.bounds.follow(&self.x, &point);
        (self.x, self.steps, self.all_steps) = (point, self.steps + 1, self.all_steps + 1);
        let is_lost = |j: usize| (self.x[j] - self.start[j]).abs() > self.farthest[j];
        if (0..self.x.len()).any(is_lost) {
            Stage::Finished
        } else if is_last || is_stuck || self.steps == MOST_STEPS {
            // Steps run out when the penalties are so stiff that they crawl along a boundary.
            self.boost /= if is_last || is_stuck { 1.0 } else { 10.0 };
            self.end_cycle(is_last || is_stuck)
        } else {
            Stage::Model
        }
    }
}
