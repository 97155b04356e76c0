//! Linear models, from settings to a result.
