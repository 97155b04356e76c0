//! A graph from the user's own mixing matrices.

use std::collections::BTreeMap;

use super::Graph;
use crate::error::{Error, Result};

/// How far a sum may be from 0 or 1, as that of printed thirds is. The diagonal is worked out
/// afresh from the other entries, so the sums that the methods rely on are exact.
const SLACK: f64 = 0.011;

impl Graph {
    /// The graph with DAGP's matrices `w` and `q`, by their entries `(row, column, value)`. Entry
    /// `(v, u)` weighs what `v` hears from `u`.
    ///
    /// The rows of `w` and the columns of `q` sum to 0. Or they sum to 1, and the matrix is taken
    /// as the stochastic `I - W` or `I - Q`.
    ///
    /// # Errors
    /// If the sums or signs are wrong, or either matrix leaves some agent unable to reach another.
    pub fn of_mixing(
        agents: usize,
        w: &[(usize, usize, f64)],
        q: &[(usize, usize, f64)],
    ) -> Result<Self, Error> {
        let weights = [arc_weights(agents, w, "W")?, arc_weights(agents, q, "Q")?];
        let graph = Self::new(agents, weights.iter().flat_map(BTreeMap::keys).copied(), true);
        Ok(Self { weights: Some(weights), ..graph })
    }
}

/// The positive weights of the matrix `name`, by (sender, receiver).
fn arc_weights(
    agents: usize,
    entries: &[(usize, usize, f64)],
    name: &str,
) -> Result<BTreeMap<(usize, usize), f64>> {
    let refuse = |cause: String| {
        let remedy = "give a W whose rows, and a Q whose columns, sum to 0 with no positive entry \
                      off the diagonal and none above 1 on it; or the stochastic I - W and I - Q";
        Err(Error::input(cause).remedy(remedy))
    };
    if agents == 0 || entries.iter().any(|it| it.0.max(it.1) >= agents || !it.2.is_finite()) {
        return refuse(format!("{name} must be a finite matrix of {agents} rows and columns"));
    }
    let line = if name == "W" { "row" } else { "column" };
    let line_of = |row, column| if name == "W" { row } else { column };
    let (mut sums, mut sizes) = (vec![0.0; agents], vec![0.0; agents]);
    for &(row, column, value) in entries {
        sums[line_of(row, column)] += value;
        sizes[line_of(row, column)] += value.abs();
    }
    let (total, sign) = if entries.iter().all(|it| it.2 >= 0.0) && sums[0] > 0.0 {
        (1.0, 1.0)
    } else {
        (0.0, -1.0)
    };
    if let Some(k) = (0..agents).find(|&k| (sums[k] - total).abs() > SLACK * sizes[k]) {
        return refuse(format!("{line} {} of {name} sums to {:.4}, not {total}", k + 1, sums[k]));
    }
    let (mut weights, mut given) = (BTreeMap::new(), vec![0.0; agents]);
    for &(row, column, value) in entries.iter().filter(|it| it.0 != it.1 && it.2 != 0.0) {
        given[line_of(row, column)] += sign * value;
        if sign * value < 0.0 || given[line_of(row, column)] > 1.0 + SLACK {
            return refuse(format!(
                "{line} {} of {name} gives a negative weight",
                line_of(row, column) + 1
            ));
        }
        *weights.entry((column, row)).or_insert(0.0) += sign * value;
    }
    Graph::new(agents, weights.keys().copied(), true)
        .require_connected(|it| (it + 1).to_string())?;
    Ok(weights)
}
