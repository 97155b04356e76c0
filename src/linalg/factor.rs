//! Dense factorisations. `faer` serves them, or the system's LAPACK under the `lapack` feature.

/// The factorisation `L L'` of a symmetric positive definite matrix.
pub(crate) struct Cholesky(backend::Factor);

impl Cholesky {
    /// Factors the column-major `order` x `order` matrix, of which only the lower triangle is
    /// read. `None` when it is not positive definite to working precision.
    pub(crate) fn new(order: usize, matrix: &[f64]) -> Option<Self> {
        assert_eq!(matrix.len(), order * order);
        backend::factor(order, matrix).map(Self)
    }

    /// Column `j` of `L`, from the diagonal down.
    #[allow(dead_code, reason = "the test of the LAPACK build compiles this file alone")]
    pub(crate) fn lower_column(&self, j: usize) -> Vec<f64> {
        backend::lower_column(&self.0, j)
    }

    /// Overwrites `b` with the solution of `A x = b`.
    pub(crate) fn solve(&self, b: &mut [f64]) {
        backend::solve(&self.0, b);
    }
}

/// The eigenvalues, in increasing order, of a symmetric matrix laid out as for [`Cholesky::new`].
pub(crate) fn symmetric_eigenvalues(order: usize, matrix: &[f64]) -> Option<Vec<f64>> {
    assert_eq!(matrix.len(), order * order);
    backend::eigenvalues(order, matrix)
}

/// As [`symmetric_eigenvalues`], with the orthonormal eigenvectors too, one after another.
pub(crate) fn symmetric_eigenvectors(order: usize, matrix: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
    assert_eq!(matrix.len(), order * order);
    backend::eigenvectors(order, matrix)
}

#[cfg(not(feature = "lapack"))]
mod backend {
    use faer::dyn_stack::{MemBuffer, MemStack};
    use faer::linalg::cholesky::llt::{factor, solve};
    use faer::{MatMut, MatRef, Par, Side};

    /// The order, and a matrix whose lower triangle is `L`. faer's own matrices are aligned, and
    /// glibc reuses such memory badly: that added a third to the peak of `garments-ridge`.
    pub(super) type Factor = (usize, Vec<f64>);

    pub(super) fn factor(order: usize, matrix: &[f64]) -> Option<Factor> {
        let mut values = matrix.to_vec();
        let lower = MatMut::from_column_major_slice_mut(&mut values, order, order);
        let mut scratch = MemBuffer::new(factor::cholesky_in_place_scratch::<f64>(
            order,
            Par::Seq,
            Default::default(),
        ));
        let stack = MemStack::new(&mut scratch);
        factor::cholesky_in_place(lower, Default::default(), Par::Seq, stack, Default::default())
            .ok()?;
        Some((order, values))
    }

    pub(super) fn lower_column((order, values): &Factor, j: usize) -> Vec<f64> {
        values[j * order..][j..*order].to_vec()
    }

    pub(super) fn solve(&(order, ref values): &Factor, b: &mut [f64]) {
        let lower = MatRef::from_column_major_slice(values, order, order);
        let b = MatMut::from_column_major_slice_mut(b, order, 1);
        solve::solve_in_place(lower, b, Par::Seq, MemStack::new(&mut []));
    }

    pub(super) fn eigenvalues(order: usize, matrix: &[f64]) -> Option<Vec<f64>> {
        let matrix = MatRef::from_column_major_slice(matrix, order, order);
        matrix.self_adjoint_eigenvalues(Side::Lower).ok()
    }

    pub(super) fn eigenvectors(order: usize, matrix: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let matrix = MatRef::from_column_major_slice(matrix, order, order);
        let eigen = matrix.self_adjoint_eigen(Side::Lower).ok()?;
        let vectors = (0..order * order).map(|k| eigen.U()[(k % order, k / order)]);
        Some(((0..order).map(|k| eigen.S()[k]).collect(), vectors.collect()))
    }
}

#[cfg(feature = "lapack")]
mod backend {
    use ndarray::{ArrayView2, ArrayViewMut1, OwnedRepr, ShapeBuilder};
    use ndarray_linalg::{CholeskyFactorized, EigValsh, Eigh, FactorizeC, SolveC, UPLO};

    pub(super) type Factor = CholeskyFactorized<OwnedRepr<f64>>;

    fn view(order: usize, matrix: &[f64]) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((order, order).f(), matrix).expect("the length is checked")
    }

    pub(super) fn factor(order: usize, matrix: &[f64]) -> Option<Factor> {
        view(order, matrix).factorizec(UPLO::Lower).ok()
    }

    pub(super) fn lower_column(factor: &Factor, j: usize) -> Vec<f64> {
        factor.factor.column(j).iter().skip(j).copied().collect()
    }

    pub(super) fn solve(factor: &Factor, b: &mut [f64]) {
        factor.solvec_inplace(&mut ArrayViewMut1::from(b)).expect("one entry per row");
    }

    pub(super) fn eigenvalues(order: usize, matrix: &[f64]) -> Option<Vec<f64>> {
        view(order, matrix).eigvalsh(UPLO::Lower).ok().map(|values| values.to_vec())
    }

    pub(super) fn eigenvectors(order: usize, matrix: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let (values, vectors) = view(order, matrix).eigh(UPLO::Lower).ok()?;
        Some((values.to_vec(), vectors.t().iter().copied().collect()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The second-difference matrix, with rubbish above the diagonal.
    fn second_difference(order: usize) -> Vec<f64> {
        let entry = |i: usize, j: usize| match i.checked_sub(j) {
            None => 99.0,
            Some(0) => 2.0,
            Some(1) => -1.0,
            Some(_) => 0.0,
        };
        (0..order * order).map(|k| entry(k % order, k / order)).collect()
    }

    #[test]
    fn cholesky_solves_the_discrete_poisson_equation() {
        let order = 150;
        let mut x = vec![2.0; order];
        Cholesky::new(order, &second_difference(order)).unwrap().solve(&mut x);
        for (i, x) in x.iter().enumerate() {
            assert!((x - ((i + 1) * (order - i)) as f64).abs() < 1e-7);
        }
    }

    #[test]
    fn an_indefinite_matrix_has_no_cholesky_factor() {
        assert!(Cholesky::new(2, &[1.0, 2.0, 2.0, 1.0]).is_none());
    }

    #[test]
    fn eigenvalues_and_eigenvectors_match_the_closed_form() {
        let values = symmetric_eigenvalues(9, &second_difference(9)).unwrap();
        let (again, vectors) = symmetric_eigenvectors(9, &second_difference(9)).unwrap();
        for (k, vector) in vectors.chunks(9).enumerate() {
            let angle = (k + 1) as f64 * std::f64::consts::PI / 10.0;
            for value in [values[k], again[k]] {
                assert!((value - (2.0 - 2.0 * angle.cos())).abs() < 1e-12);
            }
            let sine = |i: usize| ((i + 1) as f64 * angle).sin() / 5_f64.sqrt();
            let cosine: f64 = vector.iter().enumerate().map(|(i, v)| v * sine(i)).sum();
            assert!((cosine.abs() - 1.0).abs() < 1e-12);
        }
    }
}
