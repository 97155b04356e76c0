//! networked
