//! Points and steps of the model, with their products with its Hessian.

use crate::linalg::{Real, kernels};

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
    pub(super) fn add(&mut self, factor: f64, other: &Self) {
        kernels::axpy(factor, &other.y, &mut self.y);
        self.image.add(factor, &other.image);
    }
}
