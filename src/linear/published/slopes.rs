//! What a worker derives from `x` in order to know the loss's slopes.

use super::gram::GramView;
use super::instance::Instance;

/// One worker's knowledge of the loss, in one of its forms.
pub(super) trait Slopes: Send {
    /// Moves `coordinate` by `change`.
    fn absorb(&mut self, instance: &Instance<'_>, coordinate: usize, change: f64);

    /// The loss's slope along `coordinate`, and its curvature with the proximal term added.
    fn model(&mut self, instance: &Instance<'_>, coordinate: usize, weight: f64) -> (f64, f64);
}

impl Slopes for GramView<'_> {
    fn absorb(&mut self, _: &Instance<'_>, k: usize, change: f64) {
        self.absorb(k, change);
    }

    fn model(&mut self, instance: &Instance<'_>, k: usize, weight: f64) -> (f64, f64) {
        let length = instance.problem.norm(instance.order[k]);
        (self.slope(&instance.start, k), (1.0 + weight) * length.powi(2))
    }
}
