//! A length for each variable, which the agents agree on before they start.
//!
//! Each function proposes the distances from the start over which it changes in kind, and a
//! variable's length is the median of the proposals. They are all distances along the variable,
//! so they follow its units, and ignore its origin and the units of the functions.

use petgraph::unionfind::UnionFind;

use crate::network::problem::{LocalConstraint, LocalProblem, Smooth};
use crate::runtime::Ranks;

/// The most variables for which a dense Hessian is formed.
pub(crate) const MOST_DENSE: usize = 500;

#[derive(Debug, Clone)]
pub(crate) struct Units {
    pub(crate) lengths: Vec<f64>,
    /// The least of each variable's proposals.
    pub(super) shortest: Vec<f64>,
    /// Variables that constraints join, directly or through others, have the same number.
    pub(crate) groups: Vec<usize>,
    /// The problem's kind fixed the lengths, so they hold everywhere.
    pub(super) known: bool,
}

impl Units {
    /// The same known `length` for all of `size` variables.
    pub(crate) fn uniform(length: f64, size: usize) -> Self {
        let lengths = vec![length; size];
        Self { shortest: lengths.clone(), lengths, groups: vec![0; size], known: true }
    }

    /// Collective.
    pub(crate) fn agree(locals: &[LocalProblem], start: &[f64], ranks: &dyn Ranks) -> Self {
        let n = start.len();
        let constraints = || locals.iter().flat_map(|local| &local.constraints);
        let mut own = vec![];
        locals.iter().for_each(|local| propose(&*local.objective, false, start, &mut own));
        constraints().for_each(|c| propose(&*c.function, true, start, &mut own));
        let mut proposals = by_variable(&own, n, ranks);
        let mut gradient = vec![0.0; n];
        let slopes = |constraint: &LocalConstraint| -> Vec<(usize, f64)> {
            constraint.function.evaluate(start, &mut gradient);
            (0..n).map(|j| (j, gradient[j].abs())).filter(|&(_, slope)| slope != 0.0).collect()
        };
        let slopes: Vec<_> = constraints().map(slopes).collect();
        // A variable with no proposal takes the length that matches its partners' in a constraint.
        for _ in 0..n {
            let lengths: Vec<f64> =
                proposals.iter().map(|it| lower_median(it).unwrap_or(0.0)).collect();
            let mut own = vec![];
            for slopes in &slopes {
                let change =
                    slopes.iter().map(|&(j, slope)| slope * lengths[j]).fold(0.0, f64::max);
                let lacking = slopes.iter().filter(|&&(j, _)| lengths[j] == 0.0);
                let matched = lacking.map(|&(j, slope)| [j as f64, change / slope]);
                own.extend(matched.filter(|[_, length]| length.is_normal()).flatten());
            }
            let more = by_variable(&own, n, ranks);
            if more.iter().all(Vec::is_empty) {
                break;
            }
            proposals.iter_mut().zip(more).for_each(|(known, more)| known.extend(more));
        }
        Self {
            lengths: proposals.iter().map(|it| lower_median(it).unwrap_or(1.0)).collect(),
            shortest: proposals.iter().map(|it| it.first().copied().unwrap_or(1.0)).collect(),
            groups: groups(locals, n, ranks),
            known: false,
        }
    }

    /// Gives each variable the sum of `values` over its group.
    pub(crate) fn group_sums(&self, values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; values.len()];
        self.groups.iter().zip(values).for_each(|(&group, value)| sums[group] += value);
        self.groups.iter().map(|&group| sums[group]).collect()
    }
}

/// The entries of a point of `size` variables that `function` may read.
pub(crate) fn variables_of(function: &dyn Smooth, size: usize) -> Vec<usize> {
    function.variables().map_or_else(|| (0..size).collect(), <[usize]>::to_vec)
}

/// Appends pairs of a variable and a length: for a constraint the distance to its boundary, and
/// for an objective the distance over which its slope changes by its own size.
fn propose(function: &dyn Smooth, is_constraint: bool, x: &[f64], proposals: &mut Vec<f64>) {
    let n = x.len();
    let (mut gradient, mut errors) = (vec![0.0; n], vec![0.0; n]);
    let value = function.evaluate(x, &mut gradient);
    let noise = 4.0 * function.rounding(x, &mut errors);
    let dense = n <= MOST_DENSE && !function.is_affine();
    let mut hessian = vec![0.0; if dense { n * n } else { 0 }];
    if dense {
        function.add_hessian(x, 1.0, &mut hessian);
    }
    let (mut probe, mut there) = (x.to_vec(), vec![0.0; n]);
    for j in variables_of(function, n) {
        let slope = if gradient[j].abs() > 4.0 * errors[j] { gradient[j] } else { 0.0 };
        let curvature = if dense { hessian[j * n + j] } else { 0.0 };
        let mut length = if is_constraint && value.abs() > noise {
            // The root of |slope| t + |curvature| t^2 / 2 = |value|.
            2.0 * value.abs() / (slope.abs() + slope.hypot((2.0 * curvature * value).abs().sqrt()))
        } else {
            (slope / curvature).abs()
        };
        // Near an inflection or on a plateau, the derivatives promise too long a distance.
        let mut model_holds = |t: f64| {
            probe[j] = x[j] + t;
            let error =
                function.evaluate(&probe, &mut there) - value - t * (slope + 0.5 * curvature * t);
            probe[j] = x[j];
            let allowed = 0.5 * (slope.abs() + (curvature * t).abs());
            error.abs() <= allowed * t.abs() + noise
                && (there[j] - slope - curvature * t).abs() <= allowed
        };
        const QUARTERINGS: usize = 60;
        for _ in 0..if dense && !function.is_quadratic() { QUARTERINGS } else { 0 } {
            if !length.is_normal() || model_holds(length) || model_holds(-length) {
                break;
            }
            length /= 4.0;
        }
        if length.is_normal() && length > 16.0 * f64::EPSILON * x[j].abs() {
            proposals.extend([j as f64, length]);
        }
    }
}

/// Every rank's pairs of a variable and a length, as a sorted list for each variable.
fn by_variable(own: &[f64], size: usize, ranks: &dyn Ranks) -> Vec<Vec<f64>> {
    let mut lists = vec![vec![]; size];
    ranks.gather(own).chunks(2).for_each(|pair| lists[pair[0] as usize].push(pair[1]));
    lists.iter_mut().for_each(|list| list.sort_by(f64::total_cmp));
    lists
}

/// Never a mean of two, since a bound is often meant as no bound at all.
fn lower_median(sorted: &[f64]) -> Option<f64> {
    sorted.get(sorted.len().checked_sub(1)? / 2).copied()
}

fn groups(locals: &[LocalProblem], size: usize, ranks: &dyn Ranks) -> Vec<usize> {
    let mut joined = vec![];
    for constraint in locals.iter().flat_map(|local| &local.constraints) {
        let variables = variables_of(&*constraint.function, size);
        joined.extend(variables.windows(2).flatten().map(|&j| j as f64));
    }
    let mut sets = UnionFind::new(size);
    ranks
        .gather(&joined)
        .chunks(2)
        .for_each(|pair| _ = sets.union(pair[0] as usize, pair[1] as usize));
    sets.into_labeling()
}
