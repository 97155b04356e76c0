//! Settings to a result.
