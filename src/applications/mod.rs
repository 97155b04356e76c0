//! The numerics of matrix completion, dictionary learning, dynamic MRI and localization.

pub mod field;
pub mod formula;
pub mod linear_agents;
pub mod log_cosh;
pub mod neural;
pub(crate) mod random;
pub mod source;
