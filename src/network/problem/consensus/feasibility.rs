//! The observer's search for a feasible point. It pools the constraints of all agents.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::Consensus;
use super::expansion::Tangent;
use crate::linalg::factor::Cholesky;
use crate::linalg::kernels::{axpy, norm};
use crate::runtime::Ranks;

const STARTS: usize = 40;
const STEPS: usize = 300;

impl Consensus<'_> {
    /// Minimises the squared violations from `point`, from the problem's start, and from seeded
    /// points ever farther around them, until only rounding errors are left. Collective.
    pub(crate) fn feasible_point(&self, point: &[f64], ranks: &dyn Ranks) -> Option<Vec<f64>> {
        let mut random = Random::seed_from_u64(0);
        (0..STARTS).take_while(|_| !self.is_halted(ranks)).find_map(|attempt| {
            let centre = if attempt % 2 == 0 { point } else { &self.start };
            let radius = 0.25 * (2_f64.powf((attempt / 2) as f64 / 2.0) - 1.0);
            let moved =
                |(x, length): (&f64, &f64)| x + radius * length * random.random_range(-1.0..1.0);
            self.descend(centre.iter().zip(&self.units.lengths).map(moved).collect(), ranks)
        })
    }

    /// The method of Levenberg and Marquardt, in the variables' units and with each constraint
    /// scaled by its first gradient.
    fn descend(&self, mut x: Vec<f64>, ranks: &dyn Ranks) -> Option<Vec<f64>> {
        let (n, units) = (x.len(), &self.units.lengths);
        let scaled = |tangent: &Tangent| -> Vec<f64> {
            tangent.gradient.iter().zip(units).map(|(slope, unit)| slope * unit).collect()
        };
        let slopes = self.constraints().map(|constraint| {
            let tangent = Tangent::new(&*constraint.function, &x);
            let slope = norm(&scaled(&tangent)).max(1e-3 * tangent.value.abs());
            if slope.is_normal() { slope } else { 1.0 }
        });
        let slopes: Vec<f64> = slopes.collect();
        // The constraints that are violated, the sum of squares, half its gradient, and half its
        // Gauss-Newton Hessian.
        let model = |x: &[f64]| {
            let (mut model, mut gradient) = (vec![0.0; 2 + n], vec![0.0; n]);
            if !self
                .locals
                .iter()
                .all(|local| local.objective.evaluate(x, &mut gradient).is_finite())
            {
                model[..2].fill(f64::NAN);
            }
            for (constraint, slope) in self.constraints().zip(&slopes) {
                let tangent = Tangent::new(&*constraint.function, x);
                let excess = constraint.excess(tangent.value);
                model[0] +=
                    f64::from(excess.abs() > tangent.noise.max(1e-13 * slope) || excess.is_nan());
            }
            ranks.all_reduce_sum(&mut model[..2]);
            if model[0] == 0.0 {
                return model;
            }
            model.resize(2 + n + n * n, 0.0);
            for (constraint, slope) in self.constraints().zip(&slopes) {
                let tangent = Tangent::new(&*constraint.function, x);
                let (excess, gradient) =
                    (constraint.excess(tangent.value) / slope, scaled(&tangent));
                if excess != 0.0 {
                    model[1] += excess * excess;
                    axpy(excess / slope, &gradient, &mut model[2..n + 2]);
                    for (column, entry) in model[n + 2..].chunks_mut(n).zip(&gradient) {
                        axpy(entry / (slope * slope), &gradient, column);
                    }
                }
            }
            ranks.all_reduce_sum(&mut model[1..]);
            model
        };
        let (mut here, mut damping) = (model(&x), 1e-3);
        for _ in 0..STEPS {
            if here[0] == 0.0 {
                return Some(x);
            } else if !here[1].is_finite() || damping > 1e12 || self.is_halted(ranks) {
                break;
            }
            // Solve (J'J + damping I) step = J'r.
            let (mut step, mut hessian) = (here[2..n + 2].to_vec(), here[n + 2..].to_vec());
            hessian.iter_mut().step_by(n + 1).for_each(|diagonal| *diagonal += damping);
            Cholesky::new(n, &hessian)?.solve(&mut step);
            let trial: Vec<f64> = (0..n).map(|j| x[j] - step[j] * units[j]).collect();
            let there = model(&trial);
            if there[1] < here[1] {
                (x, here, damping) = (trial, there, (damping / 5.0).max(1e-12));
            } else {
                damping *= 4.0;
            }
        }
        None
    }
}
