//! Evidence that the objective has no lower bound: a feasible ray along which it keeps falling.

use super::Consensus;
use super::certificate::worst;
use super::expansion::{Expansion, is_feasible_beside};
use crate::linalg::kernels::{axpy, dot};
use crate::network::problem::multipliers::{Linearization, multipliers_until};
use crate::runtime::Ranks;

/// A ray is followed to `STRIDE^STRIDES`, about 1e100, times the variables' lengths.
const STRIDE: f64 = 4.0;
const STRIDES: i32 = 166;
/// After this many strides, about 1e15 lengths, a ray may end in rounding errors or overflow.
const RESOLVED_STRIDES: i32 = 25;
/// A feasible point that is this many lengths from the start, and still descending, is evidence
/// too. It stands for the paths that no ray follows.
const ESCAPED: f64 = 1e20;

impl Consensus<'_> {
    /// Whether some variable is a billion lengths from the start.
    pub(crate) fn is_remote(&self, x: &[f64]) -> bool {
        (0..x.len()).any(|j| (x[j] - self.start[j]).abs() > 1e9 * self.units.lengths[j])
    }

    /// The variable that runs away fastest, if the way from the start to `reached` leads on to
    /// ever lower feasible points. Collective.
    pub(super) fn runaway(&self, reached: &[f64], ranks: &dyn Ranks) -> Option<usize> {
        let lengths = &self.units.lengths;
        let way: Vec<f64> =
            (0..lengths.len()).map(|j| (reached[j] - self.start[j]) / lengths[j]).collect();
        let (fastest, distance) = worst(way.iter().map(|entry| entry.abs()));
        if !distance.is_normal() {
            return None;
        }
        // Far out, rounding hides a conflict between constraints; so the ray starts near by.
        let base = self.feasible_point(&self.start, ranks)?;
        let at = Expansion::new(&self.locals, &base, ranks);
        let affine: Vec<f64> =
            self.constraints().map(|c| f64::from(c.function.is_affine())).collect();
        let walls = at.rows.iter().zip(ranks.gather(&affine)).filter(|(_, affine)| *affine != 0.0);
        let walls: Vec<_> =
            walls.map(|(row, _)| Linearization { offset: 0.0, ..row.scaled(lengths) }).collect();
        // Variables that stay bounded must not drift along the ray, so small entries are dropped.
        let is_ray = |least: f64| {
            let mut direction: Vec<f64> = way.iter().map(|entry| entry / distance).collect();
            for _ in 0..3 {
                direction.iter_mut().for_each(|entry| *entry *= -f64::from(entry.abs() >= least));
                direction = multipliers_until(&walls, &direction, &|| self.is_halted(ranks))
                    .1
                    .iter()
                    .map(|entry| -entry)
                    .collect();
            }
            let entries = direction
                .iter()
                .zip(lengths)
                .map(|(d, l)| if d.abs() < 1e-13 { 0.0 } else { d * l });
            self.falls_for_ever(&base, &at, &entries.collect::<Vec<_>>(), ranks)
        };
        // Beyond such a point the objective must not turn, whatever the constraints do.
        let goes_on = |there: &Expansion| {
            let at_stride = |stride: i32| {
                let beyond = |j: usize| reached[j] + STRIDE.powi(stride) * way[j] * lengths[j];
                let far = Expansion::new(
                    &self.locals,
                    &(0..way.len()).map(beyond).collect::<Vec<_>>(),
                    ranks,
                );
                let (value, noise) = (far.objective.value, far.objective.noise);
                value == f64::NEG_INFINITY || value < there.objective.value + noise
            };
            (0..STRIDES / 2).all(|stride| !self.is_halted(ranks) && at_stride(stride))
        };
        let has_escaped = || {
            let there = Expansion::new(&self.locals, reached, ranks);
            let is_free = |wall: &Linearization| dot(&wall.normal, &way) <= 1e-9 * distance;
            let fall = at.objective.value - there.objective.value;
            let ahead = |j: usize| -there.objective.gradient[j] * way[j] * lengths[j];
            distance > ESCAPED
                && walls.iter().all(is_free)
                && there.rows.iter().all(|row| row.violation() == 0.0)
                && fall > 0.0
                && goes_on(&there)
                && (0..way.len()).map(ahead).sum::<f64>() > 0.1 * fall
        };
        ([1e-12, 1e-6, 1e-2, 1.0].into_iter().any(is_ray) || has_escaped()).then_some(fastest)
    }

    /// Whether the ray stays feasible, and in the end each stride gains as much as the last.
    fn falls_for_ever(
        &self,
        base: &[f64],
        at: &Expansion,
        direction: &[f64],
        ranks: &dyn Ranks,
    ) -> bool {
        let (mut last, mut last_gain, mut falling) = (at.objective.value, 0.0, 0);
        for stride in 0..STRIDES {
            let mut point = base.to_vec();
            axpy(STRIDE.powi(stride), direction, &mut point);
            let there = Expansion::new(&self.locals, &point, ranks);
            let (value, noise) = (there.objective.value, there.objective.noise);
            let gain = last - value;
            if !is_feasible_beside(&there.rows, &at.rows, &[]) || self.is_halted(ranks) {
                return false;
            } else if value == f64::NEG_INFINITY {
                return falling > 0;
            } else if stride > RESOLVED_STRIDES && (gain.abs() <= noise || value.is_nan()) {
                break;
            }
            falling = if gain > noise && gain >= 0.999 * last_gain { falling + 1 } else { 0 };
            (last, last_gain) = (value, gain);
        }
        falling >= RESOLVED_STRIDES / 2
    }
}
