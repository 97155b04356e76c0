//! What decides an instance, and what is known of it.

use super::columns::Streams;
use crate::linalg::Matrix;

/// All that decides an instance.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Recipe {
    pub(crate) family: Family,
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    /// Of the planted point; at most `columns`.
    pub(crate) nonzeros: usize,
    pub(crate) seed: u64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Family {
    /// `b = A x + e` for a planted signal `x`, and Gaussian `e` of standard deviation `noise`.
    Planted { design: Design, noise: f64 },
    /// Columns scaled so that a planted point is optimal (Nesterov, 2013).
    Nesterov,
    /// A planted optimum, and a chosen ratio of the extreme nonzero eigenvalues of `A'A`
    /// (after Fountoulakis and Gondzio, 2016).
    Gondzio { condition: f64 },
    /// The same from Givens rotations, which leave the columns sparse and of unequal norms. It plants
    /// at most `rows` nonzeros.
    Givens { condition: f64 },
}

#[derive(Debug, Clone)]
pub(crate) struct Instance {
    /// The columns that were asked for.
    pub(crate) matrix: Matrix,
    pub(crate) target: Vec<f64>,
    pub(crate) truth: Truth,
}

/// What the generator knows of its instance.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Truth {
    /// The weight of the l1 penalty that the instance was made for.
    pub(crate) lambda: f64,
    /// The planted point, over all columns.
    pub(crate) point: Vec<f64>,
    /// The least value of `|Ax - b|^2 / 2 + lambda |x|_1`, where `point` attains it.
    pub(crate) optimum: Option<f64>,
}

impl Truth {
    /// The truth of a LASSO whose minimiser is `point`, with `residual = b - A point`.
    pub(super) fn optimal(lambda: f64, point: Vec<f64>, residual: &[f64]) -> Self {
        let loss = residual.iter().map(|r| r * r).sum::<f64>() / 2.0;
        let optimum = loss + lambda * point.iter().map(|x| x.abs()).sum::<f64>();
        Self { lambda, point, optimum: Some(optimum) }
    }

    /// `|x - point|^2 / |point|^2`.
    pub(crate) fn nmse(&self, x: &[f64]) -> f64 {
        let error: f64 = x.iter().zip(&self.point).map(|(x, t)| (x - t) * (x - t)).sum();
        error / self.point.iter().map(|t| t * t).sum::<f64>()
    }
}

/// The distribution of the matrix.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Design {
    /// Standard normal entries (Liu and Wright, 2015).
    Gaussian,
    /// Gaussian columns of unit norm: the sparse-learning instance of Cannelli (2019).
    Normalised,
    /// Each column stores this share of its rows, scaled to the norm of a Gaussian column.
    Sparse { density: f64 },
    /// As `Sparse`, but the first quarter of the columns are full, so workers who own equally
    /// many columns have unequal work.
    Unbalanced { density: f64 },
}

impl Recipe {
    pub(super) fn streams(&self) -> Streams {
        Streams { seed: self.seed }
    }
}
