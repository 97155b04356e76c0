//! Minimise `sum_i f_i(own and neighbours' blocks) + g_i(own block)`.

use std::any::Any;
use std::collections::BTreeSet;
use std::ops::Range;

use super::sensor::Sensor;
use super::{LocalData, NetworkProblem, Piece, max_norm};
use crate::network::Graph;
use crate::runtime::{Certificate, Ranks};

/// A piece whose problem can be measured from its data and a whole point. Collective.
pub trait Certifiable: Piece + Sized + 'static {
    fn certify(problem: &Partitioned<Self>, point: &[f64], ranks: &dyn Ranks) -> Certificate;

    /// See [`NetworkProblem::response_distance`].
    fn response_distance(_: &Partitioned<Self>, _: &[f64], _: &dyn Ranks) -> Option<f64> {
        None
    }
}

/// A problem in which each agent owns a block of the variable.
pub struct Partitioned<P> {
    /// This rank's.
    pub(crate) pieces: Vec<P>,
    /// Every agent's, in increasing order. The relation is symmetric.
    pub(crate) neighbours: Vec<Vec<usize>>,
    /// Where every agent's block lies in a point.
    pub(crate) blocks: Vec<Range<usize>>,
    pub(crate) start: Vec<f64>,
    /// A typical distance that does not grow with a shift. `None` stands for the largest entry of the point.
    pub(crate) length: Option<f64>,
}

/// Consecutive ranges of these sizes.
pub(crate) fn consecutive(sizes: impl IntoIterator<Item = usize>) -> Vec<Range<usize>> {
    let range = |end: &mut usize, size| Some(std::mem::replace(end, *end + size)..*end);
    sizes.into_iter().scan(0, range).collect()
}

/// Every agent's neighbours, from each rank's coupled `pairs`. A ring is added, so that agents
/// that share no term still keep pace with each other.
pub(crate) fn coupling(
    agents: usize,
    pairs: impl Iterator<Item = (usize, usize)>,
    ranks: &dyn Ranks,
) -> Vec<Vec<usize>> {
    let pairs = ranks.gather(&pairs.flat_map(|(a, b)| [a as f64, b as f64]).collect::<Vec<_>>());
    let pairs = pairs.as_chunks().0.iter().map(|&[a, b]| (a as usize, b as usize));
    let mut neighbours = vec![BTreeSet::new(); agents];
    for (a, b) in pairs.chain((0..agents).map(|a| (a, (a + 1) % agents))).filter(|(a, b)| a != b) {
        neighbours[a].insert(b);
        neighbours[b].insert(a);
    }
    neighbours.into_iter().map(Vec::from_iter).collect()
}

/// The lower of the middle values. Their mean would let one outlier of two loosen a certificate.
pub(crate) fn lower_median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The median distance from the median, among the values that differ from it.
pub(crate) fn typical_deviation(values: &[f64]) -> Option<f64> {
    let centre = lower_median(values.to_vec())?;
    lower_median(values.iter().map(|value| (value - centre).abs()).filter(|&it| it > 0.0).collect())
}

impl<P: Certifiable> NetworkProblem for Partitioned<P> {
    fn local_data(&self) -> LocalData<'_> {
        // Sensors suit more methods than other pieces do.
        match (&self.pieces as &dyn Any).downcast_ref::<Vec<Sensor>>() {
            Some(sensors) => LocalData::Sensors(sensors),
            None => LocalData::Pieces(self.pieces.iter().map(|it| it as _).collect(), &self.blocks),
        }
    }

    fn start(&self) -> &[f64] {
        &self.start
    }

    fn graph(&self) -> Option<Graph> {
        Some(Graph::of_neighbours(&self.neighbours))
    }

    fn length(&self, point: &[f64]) -> f64 {
        self.length.unwrap_or_else(|| max_norm(point).max(1e-3 * max_norm(&self.start)))
    }

    fn certify(&self, point: &[f64], ranks: &dyn Ranks) -> Certificate {
        P::certify(self, point, ranks)
    }

    fn response_distance(&self, point: &[f64], ranks: &dyn Ranks) -> Option<f64> {
        P::response_distance(self, point, ranks)
    }
}
