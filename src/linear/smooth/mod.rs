//! Newton-CG, for problems in which most coefficients are nonzero: a ridge penalty, none, or an
//! elastic net with little l1 in it.
//!
//! Each step solves the Newton system by preconditioned conjugate gradients (Dembo, Eisenstat and
//! Steihaug 1982), whose products with the Hessian are passes over the data where it lies. A line
//! search on the stored predictions follows, and reads no data.

mod direction;
mod line_search;
mod penalty;
mod preconditioner;
mod solver;

pub(super) use solver::{NewtonCg, progress};
