//! The number that a loss or a penalty may take.

/// A parameter's name and range.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Parameter {
    /// Its key in a config, and its name in Python.
    pub key: &'static str,
    /// The range in words, which completes "it must be ...".
    pub expected: &'static str,
    /// Whether a value is in the range.
    pub accepts: fn(f64) -> bool,
}

/// A range in words, and its test.
pub(crate) type Range = (&'static str, fn(f64) -> bool);

pub(crate) const POSITIVE: Range = ("a positive number", |x| x > 0.0 && x.is_finite());
pub(super) const FRACTION: Range = ("a number from 0 to 1", |x| (0.0..=1.0).contains(&x));
pub(super) const ABOVE_1: Range = ("a number above 1", |x| x > 1.0 && x.is_finite());
pub(super) const ABOVE_2: Range = ("a number above 2", |x| x > 2.0 && x.is_finite());

impl Parameter {
    pub(crate) fn new(key: &'static str, (expected, accepts): Range) -> Self {
        Self { key, expected, accepts }
    }
}
