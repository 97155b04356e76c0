//! The change of basis that keeps every prediction and makes the factors' norms least.
//!
//! With `P = U'U` and `Q = V'V`, take `U A` and `V A^-1`, where `A^2 = W` and `W P W = Q`.
//! Block updates approach this only at a rate of about lambda over the singular values.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par, Side};

use super::Factors;
use crate::shared::Crew;

/// Blocks per piece of work.
const PIECE: usize = 1024;

pub(super) fn balance(factors: &Factors, x: &mut [f64], crew: &Crew) {
    let (rank, width) = (factors.rank, factors.width());
    let workers = crew.workers_for(x.len() * rank / 8);
    let (rows, columns) = x.split_at_mut(factors.rows * width);
    let gram = |side: &[f64]| {
        let parts = crew.deal(workers, side.chunks(PIECE * width), |piece| {
            let piece = MatRef::from_column_major_slice(piece, width, piece.len() / width);
            product(piece.subrows(0, rank), piece.subrows(0, rank).transpose())
        });
        parts.into_iter().fold(Mat::zeros(rank, rank), |sum, part| sum + part)
    };
    let Some(changes) = changes(&gram(rows), &gram(columns)) else { return };
    for (side, change) in [rows, columns].into_iter().zip(changes) {
        crew.deal(workers, side.chunks_mut(PIECE * width), |piece| {
            let count = piece.len() / width;
            let mut piece =
                MatMut::from_column_major_slice_mut(piece, width, count).subrows_mut(0, rank);
            let changed = product(change.as_ref(), piece.as_ref());
            piece.copy_from(changed);
        });
    }
}

/// `A` and its inverse, unless they would gain nothing.
fn changes(p: &Mat<f64>, q: &Mat<f64>) -> Option<[Mat<f64>; 2]> {
    let trace = |m: &Mat<f64>| (0..m.nrows()).map(|k| m[(k, k)]).sum::<f64>();
    let total = trace(p) + trace(q);
    // A direction that lambda has removed from both sides is left as it is.
    let lifted = |m: &Mat<f64>| {
        Mat::from_fn(m.nrows(), m.ncols(), |i, j| m[(i, j)] / total + 1e-6 * f64::from(i == j))
    };
    let [root, inverse_root] = roots(&lifted(p))?;
    let [middle, _] = roots(&sandwich(&root, &lifted(q)))?;
    let [a, inverse] = roots(&sandwich(&inverse_root, &middle))?;
    (trace(&sandwich(&a, p)) + trace(&sandwich(&inverse, q)) < total).then_some([a, inverse])
}

/// The square root of a positive definite matrix, and the inverse of that.
fn roots(matrix: &Mat<f64>) -> Option<[Mat<f64>; 2]> {
    let order = matrix.nrows();
    let eigen = matrix.is_all_finite().then(|| matrix.self_adjoint_eigen(Side::Lower))?.ok()?;
    let (vectors, values) = (eigen.U(), eigen.S());
    let power = |exponent: f64| {
        let scales: Vec<f64> = (0..order).map(|k| values[k].powf(exponent)).collect();
        let scaled = Mat::from_fn(order, order, |i, k| vectors[(i, k)] * scales[k]);
        product(scaled.as_ref(), vectors.transpose())
    };
    (values[0] > 0.0).then(|| [power(0.5), power(-0.5)])
}

fn sandwich(outer: &Mat<f64>, inner: &Mat<f64>) -> Mat<f64> {
    product(product(outer.as_ref(), inner.as_ref()).as_ref(), outer.as_ref())
}

fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    let mut product = Mat::zeros(left.nrows(), right.ncols());
    matmul(product.as_mut(), Accum::Replace, left, right, 1.0, Par::Seq);
    product
}
