//! The log-cosh consensus problem.
