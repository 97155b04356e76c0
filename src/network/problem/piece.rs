//! What one agent knows of a partitioned problem.

/// A block of the variable, and a term that couples it to the neighbours' blocks.
///
/// A term seldom needs a neighbour's whole block, only a linear image of it: a *view*. A
/// *partial* is the term's gradient with respect to a view, and whatever else the block's owner
/// needs for its step. Lists of either have one entry a neighbour, and the agent's own last.
pub trait Piece: Send + Sync {
    /// Overwrites the views that the terms have of `block`.
    fn export(&self, block: &[f64], views: &mut [Vec<f64>]);

    /// Overwrites the partials of `f_i`.
    fn differentiate(&self, views: &[&[f64]], partials: &mut [Vec<f64>]);

    /// Sets `best` to the minimiser of `g_i` plus a strongly convex surrogate whose gradient at
    /// `block` is the sum of the `partials`.
    fn respond(&self, block: &[f64], partials: &[&[f64]], surrogate: Surrogate, best: &mut [f64]);

    /// Whether it offers [`Surrogate::Exact`].
    fn has_exact_response(&self) -> bool {
        false
    }

    /// The trace of the smooth part's Hessian over the agent's block at `point`, or a bound on it.
    fn trace(&self, point: &[f64]) -> f64;
}

/// A model of the smooth part in one block (Cannelli 2019, section 4.5).
#[derive(Clone, Copy)]
pub enum Surrogate<'a> {
    /// With `weight` times the curvature that is safe without delays, coordinate by coordinate.
    /// `updates` counts the agent's earlier responses.
    Scaled { weight: f64, updates: u64 },
    /// Equation (4.15): the gradient, and `tau |x - block|^2 / 2`.
    Linearised { tau: f64 },
    /// Equation (4.16): the agent's own term as it is at these views, and a proximal term.
    Exact { tau: f64, views: &'a [&'a [f64]] },
}

/// A piece that ADMM can split. The agent keeps a [`Replica`] of what it reads of each neighbour's
/// block, and last of its own block.
pub(crate) trait Split: Sync {
    /// The entries of the agent's block that the neighbour at `link` reads.
    fn exported(&self, link: usize) -> &[usize];

    /// The proximal map of the private term, with a weight on each entry of `block`.
    fn prox_weighted(&self, block: &mut [f64], weights: &[f64]);

    /// Moves the replicas to the minimiser of `sum penalty |move|^2 / 2` plus a model of the smooth
    /// term that touches it `at` these values: its tangent, or a majoriser.
    fn minimise(&self, at: &[Vec<f64>], majorized: bool, replicas: &mut [Replica]);
}

pub(crate) struct Replica {
    pub(crate) x: Vec<f64>,
    pub(crate) multiplier: Vec<f64>,
    /// One for each entry, or one for all.
    pub(crate) penalties: Vec<f64>,
}

impl Replica {
    pub(crate) fn penalty(&self, entry: usize) -> f64 {
        self.penalties[entry % self.penalties.len()]
    }
}
