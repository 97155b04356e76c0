//! The best intercepts for given linear predictors. They make each output's slopes sum to zero.

use super::multinomial;
use super::{Prediction, Rows, Sums};
use crate::linalg::factor::Cholesky;
use crate::linalg::{kernels, lanes};
use crate::linear::loss::{Loss, RowLoss};
use crate::sync::ThreadPool;

/// Enough for bisection to reach the last bit.
const MOST_STEPS: usize = 200;
/// Under an exponential, a first-order update by less than this is exact to rounding.
const LINEAR_STEP: f64 = 2e-8;
/// Over a step this short, Hermite's rule integrates the slopes exactly to rounding.
const SHORT_STEP: f64 = 2e-3;
/// The longest first step of the multinomial intercepts. It doubles while steps succeed.
const FIRST_RADIUS: f64 = 2.0;

impl Rows<'_> {
    /// The loss at `linear` plus one shift for each output.
    pub(crate) fn shifted(&self, linear: &[f64], shifts: &[f64], pool: &ThreadPool) -> Prediction {
        let mut fitted = Vec::with_capacity(linear.len());
        for (linear, shift) in linear.chunks(self.len()).zip(shifts) {
            fitted.extend(linear.iter().map(|z| z + shift));
        }
        self.evaluate(fitted, pool)
    }

    /// The best intercepts of a model with nothing else, where they have a closed form; otherwise zeros.
    pub(crate) fn first_shifts(&self) -> Vec<f64> {
        let mut shifts = vec![0.0; self.outputs()];
        let mean = || kernels::dot(self.target, &self.weights) / self.total_weight;
        match self.loss {
            _ if self.response.offset.is_some() => {}
            Loss::Multinomial => {
                self.target.iter().zip(&self.weights).for_each(|(&b, w)| shifts[b as usize] += w);
                shifts.iter_mut().for_each(|total| *total = total.ln());
                lanes::center_lanes(&mut shifts, self.outputs());
            }
            Loss::Logistic => shifts[0] = 2.0 * mean().atanh(),
            loss if loss.has_log_link() => shifts[0] = mean().ln(),
            _ => {}
        }
        if shifts.iter().all(|shift| shift.is_finite()) { shifts } else { vec![0.0; shifts.len()] }
    }

    /// Moves `shifts` to where the loss of [`Self::shifted`] is least, and gives the loss there.
    pub(crate) fn best_shifts(
        &self,
        linear: &[f64],
        shifts: &mut [f64],
        pool: &ThreadPool,
    ) -> Prediction {
        if self.loss.is_coupled() {
            return self.best_class_shifts(linear, shifts, pool);
        } else if self.has_kink() {
            return self.shift_to_kink(linear, &mut shifts[0], pool);
        }
        let spread = || linear.iter().chain(self.target).fold(0.0, |most, v| v.abs().max(most));
        let mut searches = vec![RootSearch::new(); shifts.len()];
        for _ in 0..MOST_STEPS {
            let mut at = self.shifted(linear, shifts, pool);
            if let [shift] = shifts
                && self.loss.is_exponential_family()
                && (at.sums.slope / at.sums.curvature).abs() <= SHORT_STEP
            {
                *shift += self.finish_shift(&mut at);
                return at;
            }
            let sums: Vec<Sums> = match shifts.len() {
                1 => vec![at.sums],
                _ => (at.slopes.chunks(self.len()).zip(at.curvatures.chunks(self.len())))
                    .map(|(slopes, curvatures)| Sums::of(slopes, curvatures, &self.weights))
                    .collect(),
            };
            let mut moved = false;
            for ((shift, search), sums) in shifts.iter_mut().zip(&mut searches).zip(sums) {
                let next = (!self.is_balanced(sums.slope, sums))
                    .then(|| search.next(*shift, sums, spread));
                if let Some(next) = next.flatten() {
                    (*shift, moved) = (next, true);
                }
            }
            if !moved {
                return at;
            }
        }
        self.shifted(linear, shifts, pool)
    }

    /// The best shift puts some rows on their kinks, where they take the slope that balances the rest.
    fn shift_to_kink(&self, linear: &[f64], shift: &mut f64, pool: &ThreadPool) -> Prediction {
        let kink = |i: usize| self.target[i] - linear[i];
        let least = |i: usize| self.weights[i] * self.loss.at(self.target[i], self.target[i]).slope;
        let mut order: Vec<usize> = (0..self.len()).filter(|&i| self.weights[i] > 0.0).collect();
        order.sort_unstable_by(|&a, &b| kink(a).total_cmp(&kink(b)));
        let mut slopes: Vec<f64> = (0..self.len()).map(least).collect();
        // Each kink that the shift passes raises its row's slope by the row's weight.
        let mut lacking = -kernels::sum(&slopes);
        for tied in order.chunk_by(|&a, &b| kink(a) == kink(b)) {
            let weight: f64 = tied.iter().map(|&i| self.weights[i]).sum();
            tied.iter().for_each(|&i| slopes[i] += self.weights[i] * (lacking / weight).min(1.0));
            (*shift, lacking) = (kink(tied[0]), lacking - weight);
            if lacking <= 0.0 {
                break;
            }
        }
        let at = self.shifted(linear, &[*shift], pool);
        let Sums { loss, magnitude, .. } = at.sums;
        let sums = Sums { loss, magnitude, ..Sums::of(&slopes, &at.curvatures, &self.weights) };
        Prediction { slopes, sums, has_multipliers: true, ..at }
    }

    /// Takes the last Newton steps on one intercept, with no exponential for each row, and returns
    /// their sum. A step `s` turns the mean `p` into `p e^s`, over `1 + p (e^s - 1)` if logistic.
    fn finish_shift(&self, at: &mut Prediction) -> f64 {
        let (mut total, is_logistic) = (0.0, f64::from(self.loss.is_binary()));
        let mut step = -at.sums.slope / at.sums.curvature;
        // The convergence is quadratic, so this is a limit only for rounding errors.
        for _ in 0..3 {
            if step.abs() <= LINEAR_STEP {
                break;
            }
            let (growth, before) = (step.exp_m1(), at.sums);
            let rows = self.weights.iter().zip(self.target);
            let entries = at.slopes.iter_mut().zip(&mut at.curvatures).zip(rows);
            kernels::simd(
                #[inline(always)]
                || {
                    for ((slope, curvature), (&weight, b)) in entries {
                        let mean =
                            if weight > 0.0 { *slope / weight + 0.5 * (b + 1.0) } else { 0.0 };
                        let factor = 1.0 / (1.0 + is_logistic * mean * growth);
                        *slope += *curvature * growth * factor;
                        *curvature *= (1.0 + growth) * factor * factor;
                    }
                },
            );
            let (slope, curvature) = (kernels::sum(&at.slopes), kernels::sum(&at.curvatures));
            let change = step * (before.slope + slope) / 2.0
                + step * step * (before.curvature - curvature) / 12.0;
            at.sums = Sums { loss: before.loss + change, slope, curvature, ..before };
            (total, step) = (total + step, -slope / curvature);
        }
        total += step;
        at.fitted.iter_mut().for_each(|z| *z += total);
        kernels::axpy(step, &at.curvatures, &mut at.slopes);
        at.sums.loss += 0.5 * step * std::mem::take(&mut at.sums.slope);
        total
    }

    /// Whether this sum of slopes is a rounding error, or past mending.
    fn is_balanced(&self, slope: f64, sums: Sums) -> bool {
        let rounding = 16.0 * f64::EPSILON * sums.squared_slope.sqrt() * self.total_weight.sqrt();
        slope.is_nan() || (slope.abs() <= rounding && rounding.is_finite())
    }

    /// Newton's method in a trust region. The shifts keep their sum, which the loss ignores.
    fn best_class_shifts(
        &self,
        linear: &[f64],
        shifts: &mut [f64],
        pool: &ThreadPool,
    ) -> Prediction {
        let (mut at, mut radius) = (self.shifted(linear, shifts, pool), FIRST_RADIUS);
        let mut factor = None::<Cholesky>;
        for _ in 0..MOST_STEPS {
            let mut step: Vec<f64> =
                at.slopes.chunks(self.len()).map(|it| -kernels::sum(it)).collect();
            if step.iter().all(|&slope| self.is_balanced(slope, at.sums)) {
                break;
            }
            factor = factor.or_else(|| multinomial::intercept_hessian(&at, &self.weights));
            factor.iter().for_each(|factor| factor.solve(&mut step));
            let length = step.iter().fold(0.0, |most, step| step.abs().max(most));
            let mut trial = shifts.to_vec();
            kernels::axpy((radius / length).min(1.0), &step, &mut trial);
            if trial == shifts || length <= f64::EPSILON {
                break;
            }
            let next = self.shifted(linear, &trial, pool);
            if length <= LINEAR_STEP.sqrt() || next.sums.loss <= at.sums.loss {
                shifts.copy_from_slice(&trial);
                (at, radius) = (next, 2.0 * radius);
                // After a short step the Hessian is much the same.
                factor = factor.filter(|_| length <= LINEAR_STEP.sqrt());
            } else {
                radius = 0.25 * radius.min(length);
            }
        }
        at
    }
}

/// Newton's method for the root of an increasing function, with bisection when it falters.
#[derive(Clone, Copy)]
struct RootSearch {
    low: f64,
    high: f64,
    last_step: f64,
}

impl RootSearch {
    fn new() -> Self {
        Self { low: f64::NEG_INFINITY, high: f64::INFINITY, last_step: f64::INFINITY }
    }

    /// The next point, unless rounding leaves none. `spread` is the size of the data.
    fn next(&mut self, at: f64, sums: Sums, spread: impl Fn() -> f64) -> Option<f64> {
        *(if sums.slope > 0.0 { &mut self.high } else { &mut self.low }) = at;
        let (Self { low, high, last_step }, newton) = (*self, at - sums.slope / sums.curvature);
        let length = (newton - at).abs();
        let next = if newton == at {
            at
        } else if (high - low).is_finite() {
            let converges = newton > low && newton < high && length <= 0.5 * last_step;
            if converges { newton } else { 0.5 * (low + high) }
        } else if length <= 1.0 {
            newton
        } else {
            // No bracket yet: go as far as Newton says, within the data's own range.
            at - sums.slope.signum() * length.min(2.0 * spread() + at.abs() + 1.0)
        };
        self.last_step = (next - at).abs();
        (next > low && next < high).then_some(next)
    }
}
