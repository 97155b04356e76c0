//! Linear models: `sum_i w_i loss(a_i'x + c, b_i) + sum_g p_g r(s_g x_g)` over a box.
//!
//! Coefficients are always in the data's own units. Standardisation enters only through the
//! scales `s` in the penalty, so the matrix is never copied or changed.

mod blocks;
mod certificate;
mod columns;
mod correction;
mod evaluate;
mod gram;
pub(crate) mod loss;
mod model;
pub(crate) mod penalty;
mod problem;
mod products;
mod pull;
mod rows;
pub(crate) mod shrink;
mod survey;

pub(crate) use certificate::Certificate;
pub(crate) use columns::Columns;
pub(crate) use evaluate::Evaluation;
pub(crate) use gram::Gram;
pub(crate) use model::{LinearModel, Point};
pub(crate) use problem::LinearProblem;
pub(crate) use products::integer_kernel;
pub(crate) use rows::Prediction;
