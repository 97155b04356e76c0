//! Proves that constraints cannot be met, by cutting planes (Kelley's method) and Farkas's lemma.
//!
//! A convex constraint lies within each of its linearisations. So if a sum of linearisations with
//! nonnegative weights has no slope and a positive value, no point is feasible. Constraints that
//! are not proved convex are left out: a failed search among them proves nothing.

use super::Consensus;
use super::expansion::{Row, Tangent};
use crate::linalg::kernels::dot;
use crate::network::problem::max_norm;
use crate::network::problem::multipliers::{Linearization, multipliers_until};
use crate::runtime::Ranks;

const MOST_ROUNDS: usize = 100;
/// Rounds with no new cut only refine the weights, from the point that the last one found.
const MOST_IDLE_ROUNDS: usize = 3;
/// A slope has cancelled when it is this fraction of its terms, in every variable.
const CANCELLED: f64 = 1e-11;
/// Beside the weights of conflicting planes, which only a ridge bounds, the others are this small.
const BYSTANDER: f64 = 1e-7;

/// A linearisation at the current point, and the constraint that it came from.
type Cut = (Row, usize);

impl Consensus<'_> {
    /// Constraints that are proved to have no point in common. Collective.
    pub(super) fn conflict(&self, ranks: &dyn Ranks) -> Option<Vec<usize>> {
        let n = self.start.len();
        // An equality is two inequalities, of which one may be convex.
        let mut sides = vec![];
        for (c, constraint) in (self.first_row..).zip(self.constraints()) {
            let signs = &[1.0, -1.0][..1 + usize::from(constraint.equality)];
            let convex = signs.iter().filter(|&&sign| constraint.function.is_convex(sign, n));
            sides.extend(convex.map(|&sign| (c, sign, &*constraint.function)));
        }
        let origins = ranks.gather(&sides.iter().map(|side| side.0 as f64).collect::<Vec<_>>());
        let affine =
            ranks.gather(&sides.iter().map(|it| f64::from(it.2.is_affine())).collect::<Vec<_>>());
        // An affine side is its own cut, and is needed only once.
        let (mut is_cut, mut idle_rounds) = (vec![false; origins.len()], 0);
        let (mut x, mut cuts) = (self.start.clone(), Vec::<Cut>::new());
        let mut step = vec![0.0; n];
        for _ in (0..MOST_ROUNDS).take_while(|_| !self.is_halted(ranks)) {
            let next: Vec<f64> = x.iter().zip(&step).map(|(x, step)| x + step).collect();
            let own = sides.iter().map(|&(_, sign, function)| {
                let mut tangent = Tangent::new(function, &next);
                tangent.value *= sign;
                tangent.gradient.iter_mut().for_each(|slope| *slope *= sign);
                Row { tangent, equality: false }
            });
            let rows = Row::gather(own, n, ranks);
            if !rows
                .iter()
                .all(|row| row.tangent.noise.is_finite() && row.tangent.value.is_finite())
            {
                step.iter_mut().for_each(|step| *step /= 2.0);
                continue;
            }
            for (Row { tangent, .. }, _) in &mut cuts {
                tangent.value += dot(&tangent.gradient, &step);
                let terms =
                    (0..n).map(|j| tangent.gradient[j].abs() * (step[j].abs() + next[j].abs()));
                tangent.noise += 4.0 * f64::EPSILON * terms.sum::<f64>();
            }
            x = next;
            let known = cuts.len();
            for (side, row) in rows.into_iter().enumerate() {
                if row.violation() > 0.0 && !is_cut[side] {
                    is_cut[side] = affine[side] != 0.0;
                    cuts.push((row, origins[side] as usize));
                }
            }
            idle_rounds = if cuts.len() == known { idle_rounds + 1 } else { 0 };
            if cuts.is_empty() || idle_rounds > MOST_IDLE_ROUNDS {
                return None;
            }
            let is_constant = |(row, _): &&Cut| max_norm(&row.tangent.gradient) == 0.0;
            if let Some((_, c)) = cuts.iter().find(is_constant) {
                return Some(vec![*c]);
            }
            let planes: Vec<_> =
                cuts.iter().map(|(row, _)| row.scaled(&self.units.lengths)).collect();
            let (weights, back) =
                multipliers_until(&planes, &vec![0.0; n], &|| self.is_halted(ranks));
            if let Some(conflict) = farkas(&cuts, &planes, &weights) {
                return Some(conflict);
            }
            step =
                back.iter().zip(&self.units.lengths).map(|(back, length)| -back * length).collect();
        }
        None
    }
}

/// The constraints behind the heavy planes, if those planes sum to `0 x + positive <= 0`.
fn farkas(cuts: &[Cut], planes: &[Linearization], weights: &[f64]) -> Option<Vec<usize>> {
    let least = BYSTANDER * max_norm(weights);
    let heavy: Vec<usize> = (0..cuts.len()).filter(|&k| weights[k] > least).collect();
    let cancels = |j: usize| {
        let terms = || heavy.iter().map(|&k| weights[k] * planes[k].normal[j]);
        terms().sum::<f64>().abs() <= CANCELLED * terms().map(f64::abs).sum::<f64>()
    };
    let margin = |&k: &usize| {
        let Tangent { value, noise, .. } = cuts[k].0.tangent;
        weights[k] * (value - noise - CANCELLED * value.abs()) / planes[k].slope
    };
    let is_proof =
        heavy.iter().map(margin).sum::<f64>() > 0.0 && (0..planes[0].normal.len()).all(cancels);
    let mut conflict: Vec<usize> = heavy.iter().map(|&k| cuts[k].1).collect();
    conflict.sort_unstable();
    conflict.dedup();
    is_proof.then_some(conflict)
}
