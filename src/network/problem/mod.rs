//! Problems that are spread over agents.
//!
//! In a *consensus* problem every agent has a [`LocalProblem`] in one shared
//! variable. In a *partitioned* problem every agent has a [`Piece`]: a block of the variable, and
//! a term that couples it to its neighbours' blocks.

pub(crate) mod consensus;
mod curvature;
mod local;
pub(crate) mod multipliers;
mod norms;
pub(crate) mod partitioned;
pub(crate) mod piece;
pub(crate) mod sensor;
mod sensor_certificate;
pub(crate) mod separable;
pub(crate) mod smooth;
pub(crate) mod spectrum;
pub(crate) mod term;

use std::ops::Range;

use super::Graph;
use crate::runtime::{Certificate, Ranks};
pub use consensus::Consensus;
pub use local::{LocalConstraint, LocalProblem, Proximal};
pub(crate) use norms::{max_distance, max_norm, relative};
pub use partitioned::Partitioned;
pub use piece::{Piece, Surrogate};
use sensor::Sensor;
pub use smooth::{Affine, Smooth};
use term::Term;

/// One rank's part of a problem. A *point* is the whole variable, which every rank holds.
///
/// Methods that take `ranks` are collective.
pub trait NetworkProblem: Sync {
    #[doc(hidden)]
    fn local_data(&self) -> LocalData<'_>;

    /// Where the agents begin.
    fn start(&self) -> &[f64];

    /// Who must talk to whom, if the problem is partitioned.
    fn graph(&self) -> Option<Graph> {
        None
    }

    /// Whether its variable is the factors of a matrix.
    fn has_factors(&self) -> bool {
        matches!(self.local_data(), LocalData::Pieces(it, _) if it[0].has_exact_response())
    }

    /// The problem itself, if it is a sum of private objectives under private constraints.
    fn as_consensus(&self) -> Option<&Consensus<'_>> {
        None
    }

    /// The point that this rank's agents' `estimates` and the other ranks' stand for, and the
    /// largest distance of an estimate from it. Blocks are simply put side by side.
    fn assemble(&self, estimates: &[&[f64]], ranks: &dyn Ranks) -> (Vec<f64>, f64) {
        (ranks.gather(&estimates.concat()), 0.0)
    }

    /// The size against which distances near `point` are measured.
    fn length(&self, point: &[f64]) -> f64 {
        max_norm(point)
    }

    /// Measures `point` from the data alone; nothing that the agents computed enters.
    fn certify(&self, point: &[f64], ranks: &dyn Ranks) -> Certificate;

    /// The largest move of a coordinate to its block's exact response, where that has a closed
    /// form: the measure that Cannelli (2019) plots for matrix completion.
    fn response_distance(&self, _point: &[f64], _: &dyn Ranks) -> Option<f64> {
        None
    }

    /// `point` as users know it, where the agents work in other coordinates.
    fn solution(&self, point: &[f64]) -> Vec<f64> {
        point.to_vec()
    }
}

/// What each of a rank's agents knows.
pub enum LocalData<'p> {
    Locals(&'p [LocalProblem<'p>]),
    /// With where each agent's block lies in a point, for the agents of all ranks.
    Pieces(Vec<&'p dyn Piece>, &'p [Range<usize>]),
    /// Pieces that ADMM can split further. The blocks are of one size, and in order.
    Sensors(&'p [Sensor]),
    /// Likewise, with any term.
    Terms(&'p [Term<'p>]),
}

impl NetworkProblem for Consensus<'_> {
    fn local_data(&self) -> LocalData<'_> {
        LocalData::Locals(&self.locals)
    }

    fn start(&self) -> &[f64] {
        self.start()
    }

    fn as_consensus(&self) -> Option<&Consensus<'_>> {
        Some(self)
    }

    fn length(&self, point: &[f64]) -> f64 {
        self.length(point)
    }

    fn certify(&self, point: &[f64], ranks: &dyn Ranks) -> Certificate {
        self.certify(point, ranks)
    }
}
