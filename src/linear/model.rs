//! What a user chooses about a linear model, and a candidate answer.

use super::{Loss, Penalty};

/// The method that finds a fit. The published ones run with their default parameters.
#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    strum::EnumString,
    strum::VariantNames,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Algorithm {
    /// The faster of the next two for the problem.
    #[default]
    Auto,
    /// `newton-cg`: Newton steps by conjugate gradients, for a ridge penalty or none.
    #[strum(serialize = "newton-cg")]
    NewtonCg,
    /// `asyflexa-ws`: accelerated sweeps on working sets.
    #[strum(serialize = "asyflexa-ws")]
    WorkingSet,
    /// AsyFLEXA, with no barrier (Cannelli, Facchinei, Kungurtsev and Scutari 2020).
    AsyFlexa,
    /// FLEXA (Facchinei, Scutari and Sagratella 2015).
    Flexa,
    /// AsySPCD (Liu and Wright 2015).
    AsySpcd,
    /// ARock (Peng, Xu, Yan and Yin 2016).
    ARock,
    /// FISTA (Beck and Teboulle 2009).
    Fista,
    /// SpaRSA (Wright, Nowak and Figueiredo 2009).
    Sparsa,
    /// GRock (Peng, Yan and Yin 2013).
    GRock,
}

/// A linear model apart from its data and its lambda. The default is the lasso.
///
/// Every list has one entry per column.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct LinearModel {
    pub(crate) loss: Loss,
    pub(crate) penalty: Penalty,
    /// Columns with the same label are penalised together, by their Euclidean norm.
    pub(crate) groups: Option<Vec<usize>>,
    /// 0 means unpenalised. A group takes the weight of its first column.
    pub(crate) penalty_weights: Option<Vec<f64>>,
    pub(crate) lower: Option<Vec<f64>>,
    pub(crate) upper: Option<Vec<f64>>,
    /// Whether a feature's coefficients for all outputs are penalised together.
    pub(crate) joint: bool,
    pub(crate) intercept: bool,
    pub(crate) standardize: bool,
    /// Whether the loss is divided by the total sample weight.
    pub(crate) average: bool,
}

impl LinearModel {
    /// Whether a constant added to a column changes nothing, so that columns can be centred.
    pub(crate) fn is_centered(&self) -> bool {
        self.intercept || matches!(self.loss, Loss::Cox { .. })
    }

    /// Whether the penalty is differentiable, there is no bound, and the loss is a sum over rows.
    pub(crate) fn is_smooth(&self) -> bool {
        let mut bounds = self.lower.iter().chain(&self.upper).flatten();
        !self.penalty.is_sparse()
            && !matches!(self.loss, Loss::Cox { .. })
            && bounds.all(|bound| bound.is_infinite())
    }

    /// Whether no bound changes when a target is scaled.
    pub(crate) fn has_only_sign_bounds(&self) -> bool {
        self.lower.iter().chain(&self.upper).flatten().all(|&it| it == 0.0 || it.is_infinite())
    }

    /// The same model with one entry for each coefficient in every list.
    pub(super) fn expanded(&self, features: usize, outputs: usize) -> Self {
        let mut model = self.clone();
        if model.penalty == (Penalty::SparseGroup { l1_ratio: 1.0 }) {
            (model.penalty, model.groups, model.joint) = (Penalty::L1, None, false);
        }
        if outputs == 1 {
            return model;
        }
        for list in
            [&mut model.penalty_weights, &mut model.lower, &mut model.upper].into_iter().flatten()
        {
            *list = (0..features * outputs).map(|j| list[j / outputs]).collect();
        }
        if model.joint || model.groups.is_some() {
            let mut labels = model.groups.clone().unwrap_or_default();
            labels.sort_unstable();
            let rank = |groups: &Vec<usize>, feature: usize| {
                labels.partition_point(|&it| it < groups[feature])
            };
            let label = |j: usize| {
                let group = model.groups.as_ref().map_or(j / outputs, |it| rank(it, j / outputs));
                if model.joint { group } else { group * outputs + j % outputs }
            };
            model.groups = Some((0..features * outputs).map(label).collect());
        }
        model
    }
}

/// Coefficients and intercepts, in the data's own units. With `K` outputs, coefficient `j K + k` is
/// that of feature `j` for output `k`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Point {
    pub(crate) x: Vec<f64>,
    /// One for each output, once the point has been evaluated.
    pub(crate) intercepts: Vec<f64>,
}

impl Point {
    pub(crate) fn new(x: Vec<f64>) -> Self {
        Self { x, intercepts: vec![] }
    }

    pub(crate) fn nonzeros(&self) -> usize {
        self.x.iter().filter(|&&x| x != 0.0).count()
    }
}
