//! The small quadratic program behind both projections and the stationarity measure.

use petgraph::unionfind::UnionFind;

use crate::linalg::kernels::{dot, norm};
use crate::linalg::updated_cholesky::UpdatedCholesky;

/// Keeps dependent constraints from making the program singular.
const RIDGE: f64 = 1e-13;

/// A linearised constraint, divided by the length of its gradient.
pub(crate) struct Linearization {
    pub(crate) normal: Vec<f64>,
    /// The length of the gradient.
    pub(crate) slope: f64,
    /// The signed distance to the boundary; positive outside.
    pub(crate) offset: f64,
    pub(crate) equality: bool,
}

impl Linearization {
    pub(crate) fn new(value: f64, mut gradient: Vec<f64>, equality: bool) -> Self {
        let slope = norm(&gradient);
        let scale = if slope > 0.0 { 1.0 / slope } else { 0.0 };
        gradient.iter_mut().for_each(|entry| *entry *= scale);
        Self { normal: gradient, slope, offset: value * scale, equality }
    }
}

/// Minimises `|g + sum m_c normal_c|^2 / 2 - sum offset_c m_c`, with
/// `m_c >= 0` for inequalities, by the active-set method of Lawson and Hanson (1974). Returns
/// the multipliers and `g + sum m_c normal_c`.
///
/// The certificate needs the active set exactly, and the multipliers to rounding, which an
/// interior-point solver does not give.
pub(crate) fn multipliers(rows: &[Linearization], g: &[f64]) -> (Vec<f64>, Vec<f64>) {
    multipliers_until(rows, g, &|| false)
}

/// As [`multipliers`], but a long solve ends unfinished once it is `halted`.
pub(crate) fn multipliers_until(
    rows: &[Linearization],
    g: &[f64],
    halted: &dyn Fn() -> bool,
) -> (Vec<f64>, Vec<f64>) {
    let support = |row: &Linearization| (0..g.len()).filter(|&j| row.normal[j] != 0.0).collect();
    let supports: Vec<Vec<usize>> = rows.iter().map(support).collect();
    // Rows that share no variable, directly or through others, are separate programs.
    let mut sets = UnionFind::new(g.len());
    supports.iter().flat_map(|it| it.windows(2)).for_each(|pair| _ = sets.union(pair[0], pair[1]));
    let group = |c: usize| Some((sets.find(*supports[c].first()?), c));
    let mut groups: Vec<(usize, usize)> = (0..rows.len()).filter_map(group).collect();
    groups.sort_unstable();
    let (weights, residual, noise) = (vec![0.0; rows.len()], g.to_vec(), 1e-14 * norm(g));
    let mut program = Program { rows, supports, g, noise, weights, residual };
    for group in groups.chunk_by(|a, b| a.0 == b.0) {
        program.solve(group.iter().map(|&(_, c)| c).collect(), halted);
    }
    (program.weights, program.residual)
}

struct Program<'a> {
    rows: &'a [Linearization],
    /// The variables of each row.
    supports: Vec<Vec<usize>>,
    g: &'a [f64],
    /// A smaller violation is rounding.
    noise: f64,
    weights: Vec<f64>,
    residual: Vec<f64>,
}

impl Program<'_> {
    /// The product of row `c`'s normal with `vector`.
    fn along(&self, c: usize, vector: &[f64]) -> f64 {
        let (normal, support) = (&self.rows[c].normal, &self.supports[c]);
        match 4 * support.len() > normal.len() {
            true => dot(normal, vector),
            false => support.iter().map(|&j| normal[j] * vector[j]).sum(),
        }
    }

    /// Solves for one group of rows. The factor of the active rows' Gram matrix follows each pivot.
    fn solve(&mut self, mut inactive: Vec<usize>, halted: &dyn Fn() -> bool) {
        const PIVOTS_PER_CHECK: usize = 256;
        let (rows, mut factor) = (self.rows, UpdatedCholesky::default());
        let (mut active, mut right): (Vec<usize>, Vec<f64>) = Default::default();
        let mut variables: Vec<usize> = vec![];
        for pivot in 1..=3 * inactive.len().min(4 * self.g.len()) {
            let violation = |(place, &c): (usize, &usize)| {
                let violation = rows[c].offset - self.along(c, &self.residual);
                (place, if rows[c].equality { violation.abs() } else { violation })
            };
            let violated =
                inactive.iter().enumerate().map(violation).filter(|it| it.1 > self.noise);
            let Some((place, _)) = violated.max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
            if pivot % PIVOTS_PER_CHECK == 0 && halted() {
                break;
            }
            let entering = inactive.remove(place);
            let entry = |&c: &usize| self.along(c, &rows[entering].normal);
            if !factor.push(active.iter().map(entry).collect(), entry(&entering) + RIDGE) {
                continue;
            }
            active.push(entering);
            right.push(rows[entering].offset - self.along(entering, self.g));
            variables.clear();
            active.iter().for_each(|&c| variables.extend(&self.supports[c]));
            while let Some(place) = self.step(&factor, &active, right.clone()) {
                inactive.push(active.remove(place));
                right.remove(place);
                factor.remove(place);
            }
            variables.iter().for_each(|&j| self.residual[j] = self.g[j]);
            for &c in &active {
                let add = |&j: &usize| self.residual[j] += self.weights[c] * rows[c].normal[j];
                self.supports[c].iter().for_each(add);
            }
        }
    }

    /// Moves the active multipliers towards their minimiser, and gives the place of the one that
    /// reaches 0 first, if any does.
    fn step(
        &mut self,
        factor: &UpdatedCholesky,
        active: &[usize],
        mut wanted: Vec<f64>,
    ) -> Option<usize> {
        factor.solve(&mut wanted);
        let blocked =
            (0..active.len()).filter(|&k| !self.rows[active[k]].equality && wanted[k] < 0.0);
        let fraction =
            |k: usize| (k, self.weights[active[k]] / (self.weights[active[k]] - wanted[k]));
        let first = blocked.map(fraction).min_by(|a, b| a.1.total_cmp(&b.1));
        let fraction = first.map_or(1.0, |(_, fraction)| fraction);
        for (&c, wanted) in active.iter().zip(wanted) {
            self.weights[c] += fraction * (wanted - self.weights[c]);
        }
        first.map(|(place, _)| place).inspect(|&place| self.weights[active[place]] = 0.0)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus as Random;

    use super::*;

    #[test]
    fn sparse_and_repeated_rows_meet_the_optimality_conditions() {
        let random = &mut Random::seed_from_u64(0);
        for case in 0..40 {
            let mut draw = |share: f64| -> Vec<f64> {
                (0..12)
                    .map(|_| f64::from(random.random_bool(share)) * random.random_range(-1.0..1.0))
                    .collect()
            };
            // Every row holds at `inside`, the equalities exactly.
            let (g, inside) = (draw(1.0), draw(1.0));
            let mut normals: Vec<_> = (0..20).map(|_| draw([0.1, 0.3, 1.0][case % 3])).collect();
            normals.extend_from_within(..6);
            let row = |(c, normal): (usize, Vec<f64>)| {
                let slack = if c % 20 < 2 { 0.0 } else { 0.01 * c as f64 };
                Linearization::new(dot(&normal, &inside) - slack, normal, c % 20 < 2)
            };
            let rows: Vec<_> = normals.into_iter().enumerate().map(row).collect();
            let (weights, residual) = multipliers(&rows, &g);
            for (j, residual) in residual.iter().enumerate() {
                let sum: f64 = rows.iter().zip(&weights).map(|(row, m)| m * row.normal[j]).sum();
                assert!((g[j] + sum - residual).abs() < 1e-10);
            }
            for (row, &weight) in rows.iter().zip(&weights) {
                let violation = row.offset - dot(&row.normal, &residual);
                assert!(row.equality || weight >= 0.0);
                assert!(
                    if row.equality || weight > 0.0 { violation.abs() } else { violation } < 1e-9
                );
            }
        }
    }
}
