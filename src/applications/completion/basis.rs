//! Changes of the factors' basis.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::Factors;
use crate::applications::random::{gaussian, seeded};
use crate::linalg::factor::symmetric_eigenvectors;
use crate::sync::ThreadPool;

/// Blocks per parallel task: enough for a matrix product to run at full speed.
const PIECE: usize = 1024;

/// The change of basis that keeps every prediction and minimises `|U|^2 + |V|^2`.
///
/// With `P = U'U` and `Q = V'V`, it takes `U A` and `V A^-1`, where `A^2 = W` and `W P W = Q`.
/// Block updates approach this only at a rate of about lambda over the singular values.
pub(super) fn balance(factors: &Factors, x: &mut [f64], pool: &ThreadPool) {
    let (rows, columns) = x.split_at_mut(factors.rows * factors.width());
    if let Some([a, inverse]) = changes(&gram(factors, rows, pool), &gram(factors, columns, pool)) {
        transform(factors, rows, &a, pool);
        transform(factors, columns, &inverse, pool);
    }
}

/// Makes one side's factors uncorrelated, with root mean square `size`. False if all are zero.
pub(super) fn whiten(factors: &Factors, side: &mut [f64], size: f64, pool: &ThreadPool) -> bool {
    let gram = gram(factors, side, pool);
    let Some([_, inverse_root]) = roots(&regularised(&gram, trace(&gram))) else { return false };
    let scale = size * ((side.len() / factors.width()) as f64 / trace(&gram)).sqrt();
    transform(factors, side, &(inverse_root * faer::Scale(scale)), pool);
    true
}

/// Gives the columns random factors in the directions that they have lost.
///
/// A large lambda takes some directions to zero. That is a saddle point at a smaller lambda, and
/// a warm start would never leave it.
pub(crate) fn revive(factors: &Factors, x: &mut [f64], seed: u64, pool: &ThreadPool) {
    /// A direction is lost below this fraction of the typical size, and is given as much: enough to
    /// leave the saddle in a few sweeps, while it adds only 4% to the variance of a prediction.
    const SIZE: f64 = 0.2;
    let ([_, columns], rank) = (factors.sides_mut(x), factors.rank);
    let gram = gram(factors, columns, pool);
    let entries: Vec<f64> = (0..rank).flat_map(|j| gram.col_as_slice(j)).copied().collect();
    let eigen = gram.is_all_finite().then(|| symmetric_eigenvectors(rank, &entries));
    let Some((values, vectors)) = eigen.flatten() else { return };
    let (size, random) = (SIZE * factors.typical_size(), &mut seeded(seed));
    let lost = values.iter().take_while(|&&it| it < size * size * factors.columns as f64).count();
    for block in columns.chunks_mut(factors.width()) {
        for direction in vectors.chunks(rank).take(lost) {
            let weight = size * gaussian(random);
            block.iter_mut().zip(direction).for_each(|(v, d)| *v += weight * d);
        }
    }
}

fn gram(factors: &Factors, side: &[f64], pool: &ThreadPool) -> Mat<f64> {
    let (rank, width) = (factors.rank, factors.width());
    let workers = pool.workers_for(side.len() * rank / 8);
    let parts = pool.par_map(workers, side.chunks(PIECE * width), |piece| {
        let piece = MatRef::from_column_major_slice(piece, width, piece.len() / width);
        product(piece.subrows(0, rank), piece.subrows(0, rank).transpose())
    });
    parts.into_iter().fold(Mat::zeros(rank, rank), |sum, part| sum + part)
}

fn transform(factors: &Factors, side: &mut [f64], change: &Mat<f64>, pool: &ThreadPool) {
    let (rank, width) = (factors.rank, factors.width());
    let workers = pool.workers_for(side.len() * rank / 8);
    pool.par_map(workers, side.chunks_mut(PIECE * width), |piece| {
        let count = piece.len() / width;
        let piece = MatMut::from_column_major_slice_mut(piece, width, count);
        let mut piece = piece.subrows_mut(0, rank);
        piece.copy_from(product(change.as_ref(), piece.as_ref()));
    });
}

fn trace(matrix: &Mat<f64>) -> f64 {
    (0..matrix.nrows()).map(|k| matrix[(k, k)]).sum()
}

/// `matrix / total` plus a small ridge, so that a null direction is not amplified.
fn regularised(matrix: &Mat<f64>, total: f64) -> Mat<f64> {
    const RIDGE: f64 = 1e-6; // No direction then grows more than a thousandfold.
    let order = matrix.nrows();
    Mat::from_fn(order, order, |i, j| matrix[(i, j)] / total + RIDGE * f64::from(i == j))
}

/// `A` and its inverse if they lower the norms; `W = P^-1/2 (P^1/2 Q P^1/2)^1/2 P^-1/2`.
fn changes(p: &Mat<f64>, q: &Mat<f64>) -> Option<[Mat<f64>; 2]> {
    let total = trace(p) + trace(q);
    let [root, inverse_root] = roots(&regularised(p, total))?;
    let [middle, _] = roots(&congruence(&root, &regularised(q, total)))?;
    let [a, inverse] = roots(&congruence(&inverse_root, &middle))?;
    (trace(&congruence(&a, p)) + trace(&congruence(&inverse, q)) < total).then_some([a, inverse])
}

/// The square root of a positive definite matrix, and the inverse of that.
fn roots(matrix: &Mat<f64>) -> Option<[Mat<f64>; 2]> {
    let order = matrix.nrows();
    let entries: Vec<f64> = (0..order).flat_map(|j| matrix.col_as_slice(j)).copied().collect();
    let (values, vectors) =
        matrix.is_all_finite().then(|| symmetric_eigenvectors(order, &entries))??;
    let vectors = MatRef::from_column_major_slice(&vectors, order, order);
    let power = |exponent: f64| {
        let scales: Vec<f64> = (0..order).map(|k| values[k].powf(exponent)).collect();
        let scaled = Mat::from_fn(order, order, |i, k| vectors[(i, k)] * scales[k]);
        product(scaled.as_ref(), vectors.transpose())
    };
    (values[0] > 0.0).then(|| [power(0.5), power(-0.5)])
}

fn congruence(outer: &Mat<f64>, inner: &Mat<f64>) -> Mat<f64> {
    product(product(outer.as_ref(), inner.as_ref()).as_ref(), outer.as_ref())
}

fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    let mut product = Mat::zeros(left.nrows(), right.ncols());
    matmul(product.as_mut(), Accum::Replace, left, right, 1.0, Par::Seq);
    product
}
