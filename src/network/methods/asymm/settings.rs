//! ASYMM's parameters.

/// Named as in the paper.
#[derive(Debug, Clone, Copy)]
pub(super) struct AsymmSettings {
    pub(super) blocks: usize,
    /// The first penalties of links, inequalities and equalities.
    pub(super) rho: f64,
    pub(super) zeta: f64,
    pub(super) varrho: f64,
    /// A penalty grows by `beta` unless its violation shrinks by `gamma`.
    pub(super) beta: f64,
    pub(super) gamma: f64,
    /// The first tolerance on a gradient, and its factor a cycle.
    pub(super) epsilon: f64,
    pub(super) epsilon_decay: f64,
    /// In place of `1 / L_i`, as published.
    pub(super) step: Option<f64>,
}
