//! The numerics of matrix completion, dictionary learning, dynamic MRI and localization.

pub(crate) mod random;
