//! Points and steps of the model, with their products with its Hessian.

use crate::linalg::{Real, kernels};
use crate::sync::ThreadPool;

/// Vectors are added up in pieces of this many entries, which stay in the cache.
const PIECE: usize = 4096;
/// Additions of whole vectors are this many times quicker than the multiply-adds of a pass.
const ADDITIONS_PER_WORK: usize = 3;

/// What the Hessian makes of a step: enough to give the change in any coordinate's gradient.
#[derive(Clone)]
pub(super) struct Image<T> {
    pub(super) values: Vec<T>,
    /// For each output, the step's product with the mean components that `values` leaves in. Empty
    /// in dense Gram form.
    pub(super) means: Vec<f64>,
}

/// A point of the model with the image of its distance from the origin, or a step with its image.
#[derive(Clone)]
pub(super) struct Iterate<T> {
    pub(super) y: Vec<f64>,
    pub(super) image: Image<T>,
}

impl<T: Real> Image<T> {
    pub(super) fn add(&mut self, factor: f64, other: &Self) {
        kernels::axpy(T::narrow(factor), &other.values, &mut self.values);
        self.means.iter_mut().zip(&other.means).for_each(|(mean, other)| *mean += factor * other);
    }
}

impl<T: Real> Iterate<T> {
    /// The sum of one or more (factor, iterate).
    pub(super) fn combination(terms: &[(f64, &Self)], pool: &ThreadPool) -> Self {
        let Self { y, image: Image { values, means } } = terms[0].1;
        let image =
            Image { values: vec![T::default(); values.len()], means: vec![0.0; means.len()] };
        let mut sum = Self { y: vec![0.0; y.len()], image };
        add_all(terms.iter().map(|&(factor, it)| (factor, &it.y[..])), &mut sum.y, pool);
        add_all(
            terms.iter().map(|&(factor, it)| (factor, &it.image.values[..])),
            &mut sum.image.values,
            pool,
        );
        terms
            .iter()
            .for_each(|(factor, it)| kernels::axpy(*factor, &it.image.means, &mut sum.image.means));
        sum
    }

    pub(super) fn add(&mut self, factor: f64, other: &Self) {
        kernels::axpy(factor, &other.y, &mut self.y);
        self.image.add(factor, &other.image);
    }
}

/// Adds every (factor, vector) to `sum`.
fn add_all<'a, T: Real>(
    terms: impl ExactSizeIterator<Item = (f64, &'a [T])> + Clone + Sync,
    sum: &mut [T],
    pool: &ThreadPool,
) {
    let workers = pool.workers_for(terms.len() * sum.len() / ADDITIONS_PER_WORK);
    pool.par_map(workers, sum.chunks_mut(PIECE).zip((0..).step_by(PIECE)), |(sum, first)| {
        terms.clone().for_each(|(factor, it)| {
            kernels::axpy(T::narrow(factor), &it[first..][..sum.len()], sum)
        });
    });
}
