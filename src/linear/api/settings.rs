//! The model, the method and when to stop.

use crate::linear::{Algorithm, LinearModel, Loss, Method, Penalty};
use crate::runtime::StopRules;

/// A model and how to fit it. The default is the plain LASSO, `|Ax - b|^2 / 2 + lambda |x|_1`.
///
/// Each method sets the config key of the same name, and has its default. Values are checked by
/// [`Self::fit`], [`Self::path`] and [`Self::cross_validate`].
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Settings {
    pub(crate) model: LinearModel,
    pub(crate) method: Method,
    pub(crate) gram_bytes: usize,
    pub(crate) standardize_targets: bool,
    pub(crate) seed: u64,
    /// Of these points, the one with the lowest objective is the start.
    pub(crate) starts: Vec<Vec<f64>>,
    pub(crate) continuation: bool,
    pub(crate) restarts: Option<usize>,
    pub(crate) threads: Option<usize>,
    pub(crate) pin: bool,
    pub(crate) stop: StopRules,
    pub(crate) gradient_tolerance: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            model: LinearModel::default(),
            method: Method::Auto,
            gradient_tolerance: None,
            gram_bytes: 1 << 30,
            standardize_targets: false,
            seed: 0,
            starts: vec![],
            continuation: true,
            restarts: None,
            threads: None,
            pin: false,
            stop: StopRules::default(),
        }
    }
}

/// Defines builder methods, each of which sets one field.
macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident: $type:ty => $($field:ident).+ = $value:expr;)*) => {$(
        $(#[$doc])*
        pub fn $name(mut self, $name: $type) -> Self {
            self.$($field).+ = $value;
            self
        }
    )*};
}

impl Settings {
    /// Whether a single nonconvex fit restarts unasked. It does only where nothing asks for one
    /// particular stationary point: the nearest to a start, or that of a published method.
    pub(crate) fn restarts_by_default(&self) -> bool {
        self.continuation && !matches!(self.method, Method::Published(_)) && self.starts.is_empty()
    }

    setters! {
        /// Squared by default.
        loss: Loss => model.loss = loss;
        /// L1 by default.
        penalty: Penalty => model.penalty = penalty;
        /// Whether to fit an unpenalised intercept. Off by default.
        intercept: bool => model.intercept = intercept;
        /// Whether the penalty acts on the coefficients of standardised columns. Off by default.
        standardize: bool => model.standardize = standardize;
        /// With several targets, whether each is divided by its standard deviation, so that their
        /// units do not matter. Coefficients come in the data's units, and the objective in the scaled
        /// ones. It takes no offset, and no bound but 0. Off by default.
        standardize_targets: bool => standardize_targets = standardize_targets;
        /// Whether the loss is divided by the rows' total weight. Off by default.
        average: bool => model.average = average;
        /// With several outputs, whether the penalty is on the norm of each feature's coefficients.
        /// By default each is penalised alone.
        joint: bool => model.joint = joint;
        /// A label for each column. Columns with the same label are penalised together.
        groups: impl Into<Vec<usize>> => model.groups = Some(groups.into());
        /// A factor of each column's penalty, equal within a group. 0 leaves it unpenalised.
        penalty_weights: impl Into<Vec<f64>> => model.penalty_weights = Some(penalty_weights.into());
        /// A lower bound on each coefficient, which may be minus infinity.
        lower: impl Into<Vec<f64>> => model.lower = Some(lower.into());
        /// An upper bound on each coefficient, which may be infinity.
        upper: impl Into<Vec<f64>> => model.upper = Some(upper.into());
        /// By default it is chosen from the problem.
        algorithm: Algorithm => method = Method::of(algorithm);
        /// The most memory that Gram matrices may take; 1024 by default.
        gram_megabytes: usize => gram_bytes = gram_megabytes.saturating_mul(1 << 20);
        /// Of the order of the updates, of random folds and of restarts; 0 by default.
        seed: u64 => seed = seed;
        /// The coefficients to start from, feature by feature with each one's outputs together; zero by
        /// default.
        start: impl Into<Vec<f64>> => starts = vec![start.into()];
        /// Whether a nonconvex fit is reached in small steps from `lambda_max`. On by default.
        continuation: bool => continuation = continuation;
        /// The most times that a nonconvex fit is perturbed and solved again. By default 24 for
        /// a single fit from no start, and otherwise 0.
        restarts: usize => restarts = Some(restarts);
        /// One for each core by default.
        threads: usize => threads = Some(threads);
        /// The largest duality gap, relative to the objective, that counts as converged; `1e-6` by
        /// default. With a nonconvex penalty it bounds the stationarity.
        tolerance: f64 => stop.tolerance = tolerance;
        /// For accurate coefficients under a ridge term, where a gap bounds only their squared error.
        /// Newton-CG goes on until no entry of the gradient, per unit of sample weight, is above this.
        /// The working-set method aims for the square of the tolerance. It has no config key.
        gradient_tolerance: f64 => gradient_tolerance = Some(gradient_tolerance);
        /// For the whole call. No limit by default.
        max_seconds: f64 => stop.max_seconds = Some(max_seconds);
        /// For each lambda. No limit by default.
        max_epochs: u64 => stop.max_epochs = Some(max_epochs as f64);
    }
}
