//! Which method a fit uses.

use super::published::LinearMethod;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Method {
    WorkingSet,
    Published(LinearMethod),
}
