//! Sparse linear models from data in memory: one fit, a path of lambdas, or cross-validation.
//!
//! A fit minimises `sum_i w_i loss(a_i'x + c, b_i) + sum_g p_g penalty(|s_g x_g|)` over a box, for
//! rows `a_i`, targets `b_i`, sample weights `w_i` and penalty weights `p_g`. The scales `s` are
//! the columns' standard deviations under [`Settings::standardize`], and otherwise 1. So the
//! coefficients `x` are always in the data's own units, and the matrix is never changed.
//!
//! ```
//! use asyopt::Status;
//! use asyopt::linear::{Data, Settings};
//! use ndarray::array;
//!
//! let x = array![[1.0, 0.0], [0.0, 1.0]];
//! let fit = Settings::default().fit(&Data::new(&x, &[3.0, 0.5]), 1.0)?;
//! assert_eq!(fit.status(), Status::Converged);
//! assert!((fit.coefficients()[0] - 2.0_f64).abs() < 1e-6 && fit.nonzeros() == 1);
//! # Ok::<(), asyopt::Error>(())
//! ```

// The problem.
mod blocks;
mod column_stats;
mod evaluate;
pub(crate) mod loss;
mod model;
pub(crate) mod penalty;
mod problem;
pub(crate) mod prox;
mod rows;
mod workers;

// Its Hessian, and for least squares its second moments.
mod hessian;
mod moments;

// Its certificate.
mod certificate;
mod correction;
mod gather;
mod kkt;
mod screening;
mod separation;

// The methods, at one lambda.
mod dual_ascent;
mod estimate;
mod method;
mod method_choice;
mod multipliers;
pub(crate) mod published;
mod smooth;
pub(crate) mod working_set;

// Many lambdas.
mod compact;
mod continuation;
mod cross_validation;
mod lanes;
mod path;
mod task;

mod api;

pub use api::*;
#[cfg(feature = "cli")]
pub(crate) use cross_validation::Scores;
pub use cross_validation::{CrossValidated, CrossValidation, Metric, Rule};
pub(crate) use estimate::Estimate;
pub(crate) use evaluate::Evaluation;
pub(crate) use gather::gather;
pub(crate) use hessian::{Columns, Gram, integer_kernel};
pub use loss::{Loss, Ties};
pub(crate) use method_choice::Method;
pub(crate) use model::{LinearModel, Point};
pub use path::Path;
pub use penalty::Penalty;
pub(crate) use problem::LinearProblem;
pub(crate) use rows::{Prediction, Response};
pub use task::*;
