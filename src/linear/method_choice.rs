//! Which method a fit uses.

use super::Algorithm;
use super::published::LinearMethod;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Method {
    Auto,
    NewtonCg,
    WorkingSet,
    Published(LinearMethod),
}

impl Method {
    /// With its default parameters.
    pub(crate) fn of(algorithm: Algorithm) -> Self {
        match (algorithm, LinearMethod::of(algorithm)) {
            (_, Some(published)) => Self::Published(published),
            (Algorithm::NewtonCg, _) => Self::NewtonCg,
            (Algorithm::WorkingSet, _) => Self::WorkingSet,
            _ => Self::Auto,
        }
    }
}
