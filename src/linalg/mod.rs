//! Dense and sparse matrices, vector kernels and factorisations.
#![allow(unsafe_code)]

mod centered;
mod column;
mod conjugate_gradients;
mod copy;
mod dense_lines;
mod design;
#[cfg(feature = "cli")]
mod edit;
pub(crate) mod elementary;
pub(crate) mod factor;
pub(crate) mod integer_product;
pub(crate) mod kernels;
pub(crate) mod lanes;
mod lines;
mod matrix;
pub(crate) mod memory;
mod modes;
mod normal;
mod passes;
pub(crate) mod product;
pub(crate) mod quantized;
mod real;
mod row_sweep;
mod scalars;
pub(crate) mod short;
pub(crate) mod small;
mod statistics;
pub(crate) mod transpose;
mod tuning;
pub(crate) mod updated_cholesky;
mod view;
mod wide;
mod workers;

pub(crate) use centered::{Centered, DenseColumns};
pub(crate) use column::{Column, Weights};
pub(crate) use conjugate_gradients::ConjugateGradients;
pub(crate) use copy::GramPanel;
pub(crate) use design::{Design, Storage};
#[cfg(any(test, feature = "cli"))]
pub(crate) use matrix::{DenseMatrix, SparseMatrix};
pub(crate) use matrix::{Matrix, MatrixView};
pub(crate) use real::Real;
pub(crate) use row_sweep::SparseRows;
pub(crate) use scalars::{median, soft_threshold};
pub(crate) use statistics::{About, Statistics, Survey};
pub(crate) use tuning::tuning;
pub(crate) use view::View;
pub(crate) use wide::Wide;
pub(crate) use workers::{Alone, Workers};
