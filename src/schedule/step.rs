//! Step lengths.

use strum::{EnumString, IntoStaticStr, VariantNames};

use super::Problem;
use crate::runtime::Extra;

/// How the step length `gamma` changes with the epoch `k`, at the rate `mu`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum StepRule {
    /// It does not.
    Fixed,
    /// `gamma <- gamma (1 - mu gamma)` (Cannelli 2019, eq. 2.12).
    Diminishing,
    /// `gamma <- (gamma + mu) / (1 + mu k)` (Cannelli 2019, eq. 2.13). Synchronous only.
    Rational,
    /// `gamma <- gamma (1 - min(1, 1e-4 / |Z(x)|_inf) mu gamma)`, for the prox residual `Z`
    /// (Cannelli 2019, eq. 2.74). Synchronous only.
    Stationarity,
}

/// One step towards a response.
#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    length: f64,
    exact_zeros: bool,
}

impl Step {
    /// `values += gamma (response - values)`.
    #[inline]
    pub(super) fn take(
        self,
        problem: &impl Problem,
        block: usize,
        response: &[f64],
        values: &mut [f64],
    ) {
        if self.length == 1.0 {
            values.copy_from_slice(response);
        } else if self.exact_zeros {
            problem.relax(block, self.length, response, values);
        } else {
            for (value, target) in values.iter_mut().zip(response) {
                *value += self.length * (target - *value);
                // A value that decays for ever would otherwise end in slow subnormal arithmetic.
                if value.is_subnormal() {
                    *value = *target;
                }
            }
        }
    }
}

/// A sequence of step lengths, and a place in it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Steps {
    /// How the length changes.
    pub rule: StepRule,
    /// The step at `iteration`, in (0, 1].
    pub length: f64,
    /// `mu`, in (0, 1).
    pub decay: f64,
    /// No step is shorter than this.
    pub floor: f64,
    /// Whether a response at zero or on a bound gets a full step, which the papers do not give it.
    pub exact_zeros: bool,
    iteration: u64,
}

impl Steps {
    /// Fixed steps. The decay, used only if the rule is changed, is that of Cannelli (2019).
    pub fn fixed(length: f64) -> Self {
        Self {
            rule: StepRule::Fixed,
            length,
            decay: 1e-6,
            floor: 0.0,
            exact_zeros: true,
            iteration: 0,
        }
    }

    pub(super) fn parameters(&self) -> Extra {
        let rule = <&str>::from(self.rule);
        let mut parameters = Extra::default().with("step", self.length).with("step_rule", rule);
        if self.rule != StepRule::Fixed {
            parameters.set("step_decay", self.decay);
            parameters.set("step_floor", self.floor);
        }
        parameters.with("exact_zeros", self.exact_zeros)
    }

    /// Ends an iteration that began at a point with this prox residual.
    pub(super) fn end_iteration(&mut self, prox_residual: Option<f64>) {
        /// The residual below which the step shrinks at its full rate (Cannelli 2019, eq. 2.74).
        const NEAR: f64 = 1e-4;
        if let (StepRule::Stationarity, Some(residual)) = (self.rule, prox_residual) {
            self.length *= 1.0 - (NEAR / residual).min(1.0) * self.decay * self.length;
        }
    }

    /// The step at `iteration`, or at the latest one that was asked for.
    #[inline]
    pub(super) fn at(&mut self, iteration: u64) -> Step {
        let skipped = iteration.saturating_sub(self.iteration);
        match self.rule {
            StepRule::Fixed | StepRule::Stationarity => {}
            StepRule::Diminishing if skipped == 0 => {}
            StepRule::Diminishing if skipped == 1 => self.length *= 1.0 - self.decay * self.length,
            // A worker that was away skips epochs. Each adds `mu` to `1 / gamma`,
            // to first order in `mu`.
            StepRule::Diminishing => self.length /= 1.0 + skipped as f64 * self.decay * self.length,
            StepRule::Rational => {
                for k in self.iteration + 1..=iteration {
                    self.length = (self.length + self.decay) / (1.0 + self.decay * k as f64);
                }
            }
        }
        self.iteration += skipped;
        Step { length: self.length.max(self.floor), exact_zeros: self.exact_zeros }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn skipping_iterations_follows_the_recurrence() {
        let start = Steps { rule: StepRule::Diminishing, ..Steps::fixed(1.0) };
        let (mut singly, mut skipping) = (start, start);
        let last = (0..=1_000_000).map(|k| singly.at(k).length).last().unwrap();
        assert!((last - 0.5).abs() < 1e-6);
        assert!((skipping.at(1_000_000).length - last).abs() < 1e-6);
        assert_eq!(Steps { floor: 0.1, ..start }.at(1 << 40).length, 0.1);
    }

    #[test]
    fn the_rational_rule_matches_its_first_terms() {
        let mut steps = Steps { rule: StepRule::Rational, decay: 0.5, ..Steps::fixed(1.0) };
        assert_eq!([0, 1, 2, 3].map(|k| steps.at(k).length), [1.0, 1.0, 0.75, 0.5]);
    }
}
