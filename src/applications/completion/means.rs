//! The model with no factors: `mean + b_i + c_j`, the shrunken means of rows and columns.

use super::{Factors, KnownEntries};
use crate::applications::random::{gaussians, seeded};
use crate::linalg::kernels::norm;

pub(crate) struct Means {
    mean: f64,
    rows: Vec<f64>,
    columns: Vec<f64>,
}

impl Means {
    /// With zero biases.
    pub(crate) fn new(factors: &Factors) -> Self {
        Self {
            mean: factors.mean,
            rows: vec![0.0; factors.rows],
            columns: vec![0.0; factors.columns],
        }
    }

    pub(crate) fn predict(&self, row: u32, column: u32) -> f64 {
        self.mean + self.rows[row as usize] + self.columns[column as usize]
    }

    /// Minimises over the rows' biases and then over the columns', `sweeps` times.
    pub(crate) fn fit(&mut self, entries: &KnownEntries, lambda: f64, sweeps: usize) {
        let shrunk =
            |(sum, count): (f64, f64)| if count > 0.0 { sum / (count + lambda) } else { 0.0 };
        for _ in 0..sweeps {
            let mut totals = vec![(0.0, 0.0); self.columns.len()];
            for (row, bias) in self.rows.iter_mut().enumerate() {
                let own = || {
                    let entry =
                        |k: usize| (entries.columns[k] as usize, entries.values[k] - self.mean);
                    entries.range(row).map(entry)
                };
                *bias = shrunk((own().map(|(j, z)| z - self.columns[j]).sum(), own().len() as f64));
                own().for_each(|(j, z)| totals[j] = (totals[j].0 + z - *bias, totals[j].1 + 1.0));
            }
            self.columns = totals.into_iter().map(shrunk).collect();
        }
    }

    /// The spectral norm of the residuals, with zeros for the unknown ones, by power iteration.
    /// From this lambda on, the best factors are zero.
    pub(crate) fn residual_norm(&self, entries: &KnownEntries) -> f64 {
        const ITERATIONS: usize = 30; // Enough for a few percent.
        let (mut v, mut largest) = (gaussians(&mut seeded(0), self.columns.len()), 0.0);
        for _ in 0..ITERATIONS {
            let (length, mut u) = (norm(&v), vec![0.0; self.rows.len()]);
            let residuals =
                entries.iter().map(|(i, j, z)| (i as usize, j as usize, z - self.predict(i, j)));
            residuals.clone().for_each(|(i, j, r)| u[i] += r * (v[j] / length));
            largest = norm(&u);
            if !largest.is_normal() {
                return 0.0;
            }
            v.fill(0.0);
            residuals.for_each(|(i, j, r)| v[j] += r * (u[i] / largest));
        }
        largest
    }
}
