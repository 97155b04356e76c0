//! The loss's Hessian on chosen columns: the columns as it weighs them, and their Gram matrix.

mod columns;
mod coupled;
mod gram;
mod products;

pub(crate) use columns::Columns;
pub(in crate::linear) use coupled::{fill_by_operator, fill_coupled};
pub(crate) use gram::Gram;
pub(crate) use products::{integer_kernel, row_products_cost};
