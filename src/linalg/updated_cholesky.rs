//! A Cholesky factor that follows its matrix as rows and columns come and go, at a cost that is
//! quadratic in the order (Golub and Van Loan, Matrix Computations, section 6.5).

use super::Real;
use super::factor::Cholesky;
use super::kernels::simd;

/// `L` with `L L' = A`. Column `j` holds the rows from `j` on.
#[derive(Default)]
pub(crate) struct UpdatedCholesky<T = f64>(Vec<Vec<T>>);

impl<T: Real> UpdatedCholesky<T> {
    /// As [`Cholesky::new`].
    pub(crate) fn new(order: usize, matrix: &[f64]) -> Option<Self> {
        let factor = Cholesky::new(order, matrix)?;
        Some(Self(
            (0..order)
                .map(|j| factor.lower_column(j).into_iter().map(T::narrow).collect())
                .collect(),
        ))
    }

    /// `b = L^-1 b`.
    fn forward(&self, b: &mut [f64]) {
        simd(
            #[inline(always)]
            || {
                for (j, column) in self.0.iter().enumerate() {
                    let x = b[j] / column[0].widen();
                    b[j + 1..].iter_mut().zip(&column[1..]).for_each(|(b, l)| *b -= x * l.widen());
                    b[j] = x;
                }
            },
        );
    }

    /// Overwrites `b` with the solution of `A x = b`.
    pub(crate) fn solve(&self, b: &mut [f64]) {
        const LANES: usize = 16;
        self.forward(b);
        simd(
            #[inline(always)]
            || {
                for (j, column) in self.0.iter().enumerate().rev() {
                    // The newest unknowns come last, so that the long sum need not wait for them.
                    let (near, far) = column[1..].as_rchunks::<LANES>();
                    let (known_near, known_far) = b[j + 1..].as_rchunks::<LANES>();
                    let mut lanes = [0.0; LANES];
                    for (l, x) in far.iter().zip(known_far) {
                        (0..LANES).for_each(|lane| lanes[lane] += l[lane].widen() * x[lane]);
                    }
                    let lanes = std::hint::black_box(lanes);
                    let far: f64 =
                        lanes.chunks(4).map(|it| (it[0] + it[1]) + (it[2] + it[3])).sum();
                    let near: f64 =
                        near.iter().zip(known_near).rev().map(|(l, x)| l.widen() * x).sum();
                    b[j] = (b[j] - far - near) / column[0].widen();
                }
            },
        );
    }
}

impl UpdatedCholesky {
    /// Appends a row and a column, which are `entries` and then `diagonal`. If the matrix is then
    /// not positive definite, nothing changes and the answer is false.
    pub(crate) fn push(&mut self, mut entries: Vec<f64>, diagonal: f64) -> bool {
        self.forward(&mut entries);
        let pivot = diagonal - super::kernels::dot(&entries, &entries);
        if pivot > 0.0 {
            self.0.iter_mut().zip(entries).for_each(|(column, entry)| column.push(entry));
            self.0.push(vec![pivot.sqrt()]);
        }
        pivot > 0.0
    }

    /// Removes row and column `index`: a rank-one update of the later ones, by Givens rotations.
    pub(crate) fn remove(&mut self, index: usize) {
        let mut removed = self.0.remove(index);
        for (j, column) in self.0[..index].iter_mut().enumerate() {
            column.remove(index - j);
        }
        simd(
            #[inline(always)]
            || {
                for (first, column) in (1..).zip(&mut self.0[index..]) {
                    let v = &mut removed[first..];
                    let inverse = 1.0 / (column[0] * column[0] + v[0] * v[0]).sqrt();
                    let (cosine, sine) = (column[0] * inverse, v[0] * inverse);
                    for (l, v) in column.iter_mut().zip(v) {
                        (*l, *v) = (cosine * *l + sine * *v, cosine * *v - sine * *l);
                    }
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_solves_the_matrix_that_is_left_after_rows_come_and_go() {
        let entry = |i: usize, j: usize| 0.9_f64.powi(i.abs_diff(j) as i32);
        let mut members: Vec<usize> = (0..30).collect();
        let matrix: Vec<f64> = (0..900).map(|k| entry(k % 30, k / 30)).collect();
        let mut factor = UpdatedCholesky::<f64>::new(30, &matrix).unwrap();
        for new in 30..90 {
            assert!(factor.push(members.iter().map(|&i| entry(i, new)).collect(), 1.0));
            members.push(new);
            if new % 2 == 0 {
                let index = new * 7 % members.len();
                members.remove(index);
                factor.remove(index);
            }
        }
        assert!(!factor.push(members.iter().map(|&i| entry(i, members[3])).collect(), 0.9));
        let x = |i: usize| (i as f64).sin();
        let row = |&i: &usize| members.iter().map(|&j| entry(i, j) * x(j)).sum();
        let mut b: Vec<f64> = members.iter().map(row).collect();
        factor.solve(&mut b);
        assert!(members.iter().zip(b).all(|(&i, found)| (found - x(i)).abs() < 1e-11));
    }
}
