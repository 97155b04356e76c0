//! The documented objective with its default parameters, and its first-order conditions.

use super::case::{Case, Fit, assert_close};

impl Case {
    /// The loss and its derivative.
    pub fn loss_at(&self, z: f64, b: f64) -> (f64, f64) {
        match self.loss {
            "logistic" => ((-b * z).exp().ln_1p(), -b / (1.0 + (b * z).exp())),
            "huber" if (z - b).abs() > 1.0 => ((z - b).abs() - 0.5, (z - b).signum()),
            "squared-hinge" => ((1.0 - b * z).max(0.0).powi(2), -2.0 * b * (1.0 - b * z).max(0.0)),
            "poisson" => (z.exp() - b * z, z.exp() - b),
            _ => ((z - b).powi(2) / 2.0, z - b),
        }
    }

    /// The penalty of a block of size `t`, and its derivative.
    fn penalty_at(&self, t: f64, lambda: f64) -> (f64, f64) {
        let (value, slope) = match self.penalty {
            "none" => (0.0, 0.0),
            "l2" => (t * t / 2.0, t),
            "elastic-net" => (t / 2.0 + t * t / 4.0, 0.5 + t / 2.0),
            "log" => ((20.0 * t).ln_1p() / 21_f64.ln(), 20.0 / (1.0 + 20.0 * t) / 21_f64.ln()),
            "exp" => (1.0 - (-20.0 * t).exp(), 20.0 * (-20.0 * t).exp()),
            "mcp" if t >= 3.0 * lambda => (1.5 * lambda, 0.0),
            "mcp" => (t - t * t / (6.0 * lambda), 1.0 - t / (3.0 * lambda)),
            "scad" if t >= 3.7 * lambda => (4.7 * lambda / 2.0, 0.0),
            "scad" if t > lambda => {
                ((7.4 * t - t * t / lambda - lambda) / 5.4, (3.7 - t / lambda) / 2.7)
            }
            _ => (t, 1.0),
        };
        (lambda * value, lambda * slope)
    }

    fn row_weights(&self) -> Vec<f64> {
        let weights = self.weights.clone().unwrap_or(vec![1.0; self.rows.len()]);
        let total = if self.average { weights.iter().sum() } else { 1.0 };
        weights.iter().map(|weight| weight / total).collect()
    }

    /// `sum_i w_i term(i)`.
    fn total(&self, term: impl Fn(usize) -> f64) -> f64 {
        let weights = self.row_weights().into_iter().enumerate();
        weights.filter(|(_, weight)| *weight > 0.0).map(|(i, weight)| weight * term(i)).sum()
    }

    fn scale(&self, j: usize) -> f64 {
        let mean = self.total(|i| self.rows[i][j]) / self.total(|_| 1.0);
        let variance = self.total(|i| (self.rows[i][j] - mean).powi(2)) / self.total(|_| 1.0);
        if self.standardize && variance > 1e-24 * mean * mean { variance.sqrt() } else { 1.0 }
    }

    /// The columns, the weight and the size of each block of the penalty.
    fn blocks(&self, x: &[f64]) -> Vec<(Vec<usize>, f64, f64)> {
        let label = |j: usize| if self.penalty == "group-l2" { self.groups[j] } else { j };
        let block = |wanted| {
            let columns: Vec<usize> = (0..x.len()).filter(|&j| label(j) == wanted).collect();
            let first = *columns.first()?;
            let squares: f64 = columns.iter().map(|&j| (self.scale(j) * x[j]).powi(2)).sum();
            let weight = self.penalty_weights.as_ref().map_or(1.0, |weights| weights[first]);
            Some((columns, weight, squares.sqrt()))
        };
        (0..x.len()).filter_map(block).collect()
    }

    pub fn score(&self, row: usize, fit: &Fit) -> f64 {
        fit.intercept + self.rows[row].iter().zip(&fit.x).map(|(a, x)| a * x).sum::<f64>()
    }

    fn objective(&self, fit: &Fit) -> f64 {
        let penalty = |(_, weight, size): (_, f64, _)| weight * self.penalty_at(size, fit.lambda).0;
        self.total(|i| self.loss_at(self.score(i, fit), self.target[i]).0)
            + self.blocks(&fit.x).into_iter().map(penalty).sum::<f64>()
    }

    /// The worst breach of the first-order conditions, relative to the largest that the gradient
    /// could be at zero.
    fn violation(&self, fit: &Fit) -> f64 {
        let slope = |i| self.loss_at(self.score(i, fit), self.target[i]).1;
        let slopes: Vec<f64> = (0..self.rows.len()).map(slope).collect();
        let at_zero = self.total(|i| self.loss_at(0.0, self.target[i]).1.powi(2)).sqrt();
        let shift = self.total(|i| slopes[i]).abs() / self.total(|_| 1.0).sqrt();
        let mut worst = if self.intercept { shift } else { 0.0 };
        for (columns, weight, size) in self.blocks(&fit.x) {
            let strength = weight * self.penalty_at(size, fit.lambda).1;
            let unbalanced = |j: usize| {
                let (x, scale) = (fit.x[j], self.scale(j));
                let direction = if size > 0.0 { scale * x / size } else { 0.0 };
                let force =
                    self.total(|i| slopes[i] * self.rows[i][j]) / scale + strength * direction;
                let Some((lower, upper)) = &self.bounds else { return force };
                assert!((lower[j]..=upper[j]).contains(&x), "{x} is out of bounds");
                let is_held = if force > 0.0 { x == lower[j] } else { x == upper[j] };
                if is_held { 0.0 } else { force }
            };
            let squares = |j: usize| self.total(|i| (self.rows[i][j] / self.scale(j)).powi(2));
            let norm = columns.iter().map(|&j| squares(j)).sum::<f64>().sqrt();
            let force = columns.iter().map(|&j| unbalanced(j).powi(2)).sum::<f64>().sqrt();
            worst = worst.max((if size > 0.0 { force } else { force - strength }) / norm);
        }
        worst / at_zero
    }

    /// A fit whose objective and first-order conditions hold when worked out again.
    #[track_caller]
    pub fn verified(&self, sets: &[&str]) -> Fit {
        let fit = self.fit(sets);
        let violation = self.violation(&fit);
        assert!(violation < 3e-5, "violation {violation}: {}{sets:?}{}", fit.config, fit.result);
        assert_close(fit.objective, self.objective(&fit), 1e-9);
        assert_eq!(fit.result["nonzeros"], fit.x.iter().filter(|x| **x != 0.0).count());
        fit
    }
}
