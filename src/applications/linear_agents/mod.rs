//! A linear model divided among agents, by columns or by rows.

mod by_columns;
mod by_rows;
mod division;
mod rows;
mod scaling;
mod shard;
mod solve;

pub(crate) use by_columns::ByColumns;
pub(crate) use by_rows::ByRows;
pub(crate) use shard::LinearShard;
pub use solve::solve;
