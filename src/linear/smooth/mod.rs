//! Newton-CG, for problems in which most coefficients are nonzero: a ridge penalty or none.
//!
//! Each step solves the Newton system by preconditioned conjugate gradients (Dembo, Eisenstat and
//! Steihaug 1982), whose products with the Hessian are passes over the data where it lies. A line
//! search on the stored predictions follows, and reads no data.

mod direction;
mod line_search;
mod preconditioner;
mod solver;

pub(super) use solver::{NewtonCg, progress};
