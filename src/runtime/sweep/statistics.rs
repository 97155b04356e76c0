//! How far a ratio of two median times can be trusted.

use crate::linalg::median;

/// The standard error of a median over that of a mean, for normal samples: `sqrt(pi / 2)`.
const MEDIAN_ERROR: f64 = 1.2533;

/// The ratio of two median times.
#[derive(Debug, Clone, Copy)]
pub(super) struct Speedup {
    pub(super) ratio: f64,
    /// At 95% confidence. `None` with fewer than two rounds.
    pub(super) interval: Option<[f64; 2]>,
}

impl Speedup {
    /// From the times of the same rounds. The interval is Student's, on the logarithms of the
    /// rounds' own ratios, so a drift in the machine's speed cancels.
    pub(super) fn of(seconds: &[f64], baseline: &[f64]) -> Option<Self> {
        let ratio = median(baseline.iter().copied())? / median(seconds.iter().copied())?;
        let logs: Vec<f64> = baseline.iter().zip(seconds).map(|(a, b)| (a / b).ln()).collect();
        let interval = (logs.len() > 1).then(|| {
            let rounds = logs.len() as f64;
            let mean = logs.iter().sum::<f64>() / rounds;
            let variance = logs.iter().map(|it| (it - mean).powi(2)).sum::<f64>() / (rounds - 1.0);
            let margin = student(logs.len() - 1) * MEDIAN_ERROR * (variance / rounds).sqrt();
            [ratio / margin.exp(), ratio * margin.exp()]
        });
        ratio.is_normal().then_some(Self { ratio, interval })
    }

    /// Whether the times could be equal.
    pub(super) fn is_within_noise(self) -> bool {
        !self.interval.is_some_and(|[low, high]| low > 1.0 || high < 1.0)
    }
}

/// The 97.5% quantile of Student's t: tabulated, and then by its Cornish-Fisher expansion.
fn student(degrees: usize) -> f64 {
    let n = degrees as f64;
    let expanded = 1.96 + (2.372 + (2.823 + 2.556 / n) / n) / n;
    [12.706, 4.303, 3.182, 2.776].get(degrees - 1).copied().unwrap_or(expanded)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn the_interval_covers_the_true_speedup_and_equal_times_are_marked_as_noise() {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
        for rounds in [3, 8, 40] {
            let mut times = |mean: f64| -> Vec<f64> {
                (0..rounds)
                    .map(|_| mean * (0.1 * random.sample::<f64, _>(StandardNormal)).exp())
                    .collect()
            };
            let (mut covered, mut marked) = (0, 0);
            for _ in 0..2000 {
                let [low, high] = Speedup::of(&times(1.0), &times(2.0)).unwrap().interval.unwrap();
                covered += usize::from((low..high).contains(&2.0));
                marked +=
                    usize::from(Speedup::of(&times(1.0), &times(1.0)).unwrap().is_within_noise());
            }
            for hits in [covered, marked] {
                assert!((1860..1970).contains(&hits), "{hits} of 2000 with {rounds} rounds");
            }
        }
    }

    #[test]
    fn a_drift_that_slows_both_alike_cancels_and_one_round_proves_nothing() {
        let speedup = Speedup::of(&[1.0, 2.0, 4.0], &[2.0, 4.0, 8.0]).unwrap();
        assert!(speedup.interval.unwrap().iter().all(|end| (end - 2.0).abs() < 1e-9));
        assert!(!speedup.is_within_noise());
        assert!(Speedup::of(&[1.0], &[9.0]).unwrap().is_within_noise());
    }
}
