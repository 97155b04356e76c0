//! What the solvers ask of a penalty.

/// The convex penalty `l1 t + l2 t^2 / 2`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct ElasticNetWeights {
    pub(crate) l1: f64,
    pub(crate) l2: f64,
}

impl ElasticNetWeights {
    pub(crate) fn value(self, norm: f64) -> f64 {
        norm * (self.l1 + 0.5 * self.l2 * norm)
    }
}

/// A penalty as a function of a block's norm, with `lambda` included.
pub(crate) trait NormPenalty {
    fn value(&self, norm: f64, lambda: f64) -> f64;

    /// A convex majoriser of the penalty, up to a constant, and tangent to it at `norm`. At norm 0
    /// it is the convex part, which is proportional to `lambda`.
    fn majorizer(&self, norm: f64, lambda: f64) -> ElasticNetWeights;

    /// The convex conjugate `sup_t (v t - penalty(t))` at the dual norm `v`, which may be
    /// infinite. Only a penalty that gives it gets a duality gap.
    fn conjugate(&self, _dual_norm: f64, _lambda: f64) -> Option<f64> {
        None
    }
}
