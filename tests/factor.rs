//! The tests of the factorisation module, run against LAPACK without the rest of the unit tests.

#[path = "../src/linalg/factor.rs"]
mod factor;
